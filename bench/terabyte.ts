// Runs a 5 GB batch through the real handler. Then plans a terabyte, runs a sample of its tasks at their true size,
// commits it, and prices both. `5GB` or `1TB` as an argument runs only that.
import { buffer, text } from 'node:stream/consumers';
import type { Step } from '../functions/protocol.ts';
import type { TaskResult } from '../src/lake/execute/attempt.ts';
import { partName } from '../src/lake/log/attempts.ts';
import { byteSize, figure } from '../src/words.ts';
import { bytesOf, cut, type FolderS3, fileSegment } from './folder-s3.ts';
import { type Call, type Lambda, SCRATCH_BYTES, withLambda } from './lambda.ts';
import { largeFiles } from './large-batch.ts';
import { ASSUMED, DOLLARS, LAMBDA_MEBIBYTES, TRANSITIONS } from './prices.ts';
import { markdownTable } from './tables.ts';

const STAGE = 'company_attributes';
/** Lambda gives one core for each 1,769 MB. */
const CORES = LAMBDA_MEBIBYTES / 1769;
const REQUESTS_AT_ONCE = 16;
const CONCURRENCIES = [8, 100];
const SAMPLED_SHARDS = 2;
/** The shards that start before a merged index is there, and so make it: 100 at once, for each of its three parts. */
const MERGING_SHARDS = 300;
/** From the benchmark's `attributes_full`: PySpark's seconds on two cores, less those at the example size. */
const SPARK = { coreSecondsPerRow: ((61.34 - 14.29) * 2) / 20e6, coresPerDpu: 4 };

/** A call, and how many like it the batch has. */
type Weighted = Call & { readonly times: number };

/** As if computing and waiting never overlapped. */
function secondsOf({ cpuSeconds, nodeSeconds, bytes, reads, writes }: Call): number {
  const waiting = ((reads + writes) * ASSUMED.secondsPerRequest) / REQUESTS_AT_ONCE;
  return nodeSeconds + (cpuSeconds - nodeSeconds) / CORES + bytes / ASSUMED.bytesPerSecond + waiting;
}

function report(title: string, lambda: Lambda, calls: readonly Weighted[], rows: number): void {
  const sum = (measure: (call: Call) => number, step?: Step): number =>
    calls.reduce(
      (total, call) => total + ((step ?? call.step) === call.step ? measure(call) * call.times : 0),
      0,
    );
  const whole = (value: number): string => figure(Math.round(value));
  const steps: Step[] = ['plan', 'split', 'work', 'commit'];
  const lines = steps.map((step) => [
    step,
    whole(sum(() => 1, step)),
    whole(sum((call) => call.cpuSeconds, step)),
    byteSize(sum((call) => call.bytes, step)),
    whole(sum((call) => call.reads, step)),
    whole(sum((call) => call.writes, step)),
    whole(sum(secondsOf, step)),
  ]);
  const minutesAt = (concurrency: number): number =>
    steps.reduce((total, step) => {
      const [count, seconds] = [sum(() => 1, step), sum(secondsOf, step)];
      const isMap = step === 'split' || step === 'work';
      const rounds = isMap ? Math.ceil(count / concurrency) : count;
      return total + (rounds * (seconds / count + ASSUMED.coldStartSeconds)) / 60;
    }, 0);
  const perSecond =
    (LAMBDA_MEBIBYTES / 1024) * DOLLARS.gbSecond + (SCRATCH_BYTES / 2 ** 30) * DOLLARS.scratchGbSecond;
  const dollars = {
    Lambda: sum((call) => secondsOf(call) + ASSUMED.coldStartSeconds) * perSecond,
    S3: sum(({ reads, writes }) => reads * DOLLARS.read + writes * DOLLARS.write),
    'Step Functions': sum(() => TRANSITIONS.perTask) * DOLLARS.transition,
  };
  const total = Object.values(dollars).reduce((all, part) => all + part);
  const glue = ((rows * SPARK.coreSecondsPerRow) / SPARK.coresPerDpu / 3600) * DOLLARS.dpuHour;
  const armSaving = (LAMBDA_MEBIBYTES / 1024) * (DOLLARS.gbSecond - DOLLARS.armGbSecond);
  const onArm = total - (dollars.Lambda * armSaving) / perSecond;
  const { memoryBytes, scratchBytes } = lambda.peaks();
  console.log(
    [
      `${title}: ${whole(rows)} rows`,
      markdownTable(
        ['Step', 'Calls', 'CPU s', 'Moved', 'S3 reads', 'S3 writes', 'Estimated Lambda s'],
        lines,
      ),
      `Peaks: ${whole(memoryBytes / 2 ** 20)} MiB of memory, ${byteSize(scratchBytes)} of scratch space, ${byteSize(Math.max(...calls.map((call) => call.stateBytes)))} of state`,
      ...CONCURRENCIES.map(
        (concurrency) => `${minutesAt(concurrency).toFixed(1)} minutes at ${concurrency} at once`,
      ),
      ...Object.entries({ ...dollars, 'In all': total, 'On arm64, if it is as fast': onArm, Glue: glue }).map(
        ([part, cost]) => `${part}: $${cost.toPrecision(3)}`,
      ),
      '',
    ].join('\n'),
  );
}

function upload(s3: FolderS3, paths: readonly string[]): void {
  for (const [index, path] of paths.entries())
    s3.put(`input/attributes/batch_id=1/part-${String(index).padStart(5, '0')}.parquet`, [fileSegment(path)]);
}

async function fiveGigabytes(lambda: Lambda): Promise<void> {
  upload(lambda.s3, await largeFiles());
  const { summary } = await lambda.execute();
  const calls = lambda.calls.map((call) => ({ ...call, times: 1 }));
  report('5 GB', lambda, calls, summary?.totals.read ?? 0);
}

/** One file stands for a thousand, and what the sampled tasks staged stands for what the others would have. */
async function terabyte(lambda: Lambda): Promise<void> {
  const { s3 } = lambda;
  upload(s3, new Array(1000).fill((await largeFiles(2))[1]));
  const state = await lambda.call('plan', lambda.start);
  const { job, splits = [], shards = [] } = state;
  const attempt = job?.attempt ?? '';
  const folder = `lake/${STAGE}/_batchlake/staging/${attempt}/`;
  const staged = (key: string) => s3.objects.get(folder + key)?.segments ?? [];

  await lambda.call('split', { ...state, index: 1 });
  const [blocks, splitResult] = [staged('blocks/1'), staged('split-1.json')];
  const indexBytes = (await buffer(bytesOf(cut(blocks, 0, 8)))).readDoubleLE();
  for (const split of splits) {
    // A turned index gives a shard other rows from each split.
    const turn = (split * indexBytes) / shards.length;
    const turned = [...cut(blocks, turn, indexBytes), ...cut(blocks, 0, turn)];
    s3.put(`${folder}blocks/${split}`, [...turned, ...cut(blocks, indexBytes, Number.POSITIVE_INFINITY)]);
    s3.put(`${folder}split-${split}.json`, splitResult);
  }

  for (let index = 0; index < SAMPLED_SHARDS; index += 1) await lambda.call('work', { ...state, index });
  const result: TaskResult = JSON.parse(await text(bytesOf(staged('work-0.json'))));
  const output = staged(`${STAGE}/${partName(0, attempt)}.staged`);
  for (const shard of shards) {
    const name = partName(shard, attempt);
    const files = result.files.map((file) => ({ ...file, name }));
    s3.put(`${folder}work-${shard}.json`, [Buffer.from(JSON.stringify({ ...result, files }))]);
    s3.put(`${folder}${STAGE}/${name}.staged`, output);
  }

  const { summary } = await lambda.execute(await lambda.call('commit', state));
  const times: Partial<Record<Step, number>> = { split: splits.length, work: shards.length - MERGING_SHARDS };
  const merging = lambda.calls.find((call) => call.step === 'work');
  const calls = lambda.calls.map((call) => ({
    ...call,
    times: call === merging ? MERGING_SHARDS : (times[call.step] ?? 1),
  }));
  report('1 TB', lambda, calls, summary?.totals.read ?? 0);
}

for (const [name, run] of Object.entries({ '5GB': fiveGigabytes, '1TB': terabyte }))
  if ((process.argv[2] ?? name) === name) await withLambda(STAGE, LAMBDA_MEBIBYTES, run);
