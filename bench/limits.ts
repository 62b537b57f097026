// Holds the real handler to Lambda's limits: memory, scratch space, 1,024 descriptors, and the size of the state.
// An argument runs only the cases whose name matches it.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { State } from '../functions/protocol.ts';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import type { TaskResult } from '../src/lake/execute/attempt.ts';
import { writeExample } from '../src/pipelines/dice.ts';
import { digest } from '../src/store/hash.ts';
import { byteSize, figure } from '../src/words.ts';
import { BENCH_FOLDER } from './data.ts';
import { bytesOf, type FolderS3, fileSegment } from './folder-s3.ts';
import { type Lambda, SCRATCH_BYTES, withLambda } from './lambda.ts';
import { largeFiles } from './large-batch.ts';
import { LAMBDA_MEBIBYTES } from './prices.ts';
import { markdownTable } from './tables.ts';
import { SIZES, WORKLOADS } from './workloads.ts';

const ATTRIBUTES = 'company_attributes';
const INPUT_FOLDER = join(BENCH_FOLDER, 'limits');
const LARGEST_STATE = 256 * 1024;

interface Case {
  readonly name: string;
  readonly stage: string;
  readonly memorySize: number;
  /** Fills the input bucket, and gives the number of rows if it knows it. */
  upload(s3: FolderS3): Promise<number | undefined>;
  /** By default the whole execution. */
  readonly execute?: (lambda: Lambda) => Promise<State>;
}

const HEADER = 'company_id,source_id,attribute_type,attribute_prob,attribute_value';
const SMALL_ROWS = 200;

/** Half are Parquet with a null key, and half are CSV with a short row and a probability that is no number. */
async function smallFiles(s3: FolderS3, count: number): Promise<number> {
  const path = join(INPUT_FOLDER, 'odd.parquet');
  const query = `select nullif(i, 7)::integer as company_id, 1 as source_id, 1 as attribute_type,
    0.5::double as attribute_prob, 'value' as attribute_value from range(${SMALL_ROWS}) rows(i)`;
  await withSession(machineResources(), (session) => writeExample(session, path, query));
  const parquet = readFileSync(path);
  for (let id = 0; id < count; id += 2) {
    const rows = Array.from({ length: SMALL_ROWS - 2 }, (_, row) => `${id * SMALL_ROWS + row},1,1,0.5,value`);
    const csv = [HEADER, ...rows, '1,1', '1,1,1,high,value', ''].join('\n');
    s3.put(`input/attributes/batch_id=1/${id}.csv`, [Buffer.from(csv)]);
    s3.put(`input/attributes/batch_id=1/${id + 1}.parquet`, [parquet]);
  }
  return count * SMALL_ROWS;
}

/** Files of one row and one size, named as Spark names them. */
function tinyFiles(s3: FolderS3, count: number): number {
  for (let id = 0; id < count; id += 1) {
    const number = String(id).padStart(5, '0');
    const key = `input/attributes/batch_id=1/part-${number}-5f0c2a91-1d7e-4b0c-9a55-3c1f0e2b7d64-c000.csv`;
    s3.put(key, [Buffer.from(`${HEADER}\n1${number},1,1,0.5,value\n`)]);
  }
  return count;
}

/** Runs the first split, lets what it staged stand for the others', and runs all other steps. */
async function withOneSplit({ s3, call, execute, start }: Lambda): Promise<State> {
  const state = await call('plan', start);
  await call('split', { ...state, index: 0 });
  const folder = `lake/${ATTRIBUTES}/_batchlake/staging/${state.job?.attempt}/`;
  const staged = (key: string) => s3.objects.get(folder + key)?.segments ?? [];
  const { reports, ...rest }: TaskResult = JSON.parse(await text(bytesOf(staged('split-0.json'))));
  for (const split of state.splits ?? []) {
    const moved = reports.map((report) => ({ ...report, id: report.id + split * reports.length }));
    const own = Object.fromEntries(moved.map(({ id }) => [id, digest(id).repeat(4)]));
    s3.put(`${folder}split-${split}.json`, [
      Buffer.from(JSON.stringify({ ...rest, reports: moved, hashes: own })),
    ]);
    s3.put(`${folder}blocks/${split}`, staged('blocks/0'));
  }
  for (const index of state.shards ?? []) await call('work', { ...state, index });
  return execute(await call('commit', state));
}

/** A workload in proportion to the memory, so that it fills several shards. */
function workloadAt(memorySize: number, name: string, stage: string, folder: string): Case {
  return {
    name: `${name} at ${memorySize}`,
    stage,
    memorySize,
    async upload(s3) {
      const input = join(INPUT_FOLDER, `${name}-${memorySize}`);
      const share = (count: number): number => (count * memorySize) / 2048;
      const { companies, customers, documents } = SIZES.large;
      const size = { companies: share(companies), customers: share(customers), documents: share(documents) };
      for (const workload of WORKLOADS.filter((each) => each.name === name))
        await withSession(machineResources(), (session) => workload.generate(session, input, size));
      const files = readdirSync(input, { recursive: true, encoding: 'utf8' });
      for (const file of files.filter((each) => /\.(csv|parquet)$/.test(each)))
        s3.put(`input/${folder}/${file}`, [fileSegment(join(input, file))]);
      return undefined;
    },
  };
}

const usual = { stage: ATTRIBUTES, memorySize: LAMBDA_MEBIBYTES };
const CASES: readonly Case[] = [
  {
    ...usual,
    name: 'One Parquet file of 2 GB',
    async upload(s3) {
      s3.put('input/attributes/batch_id=1/large.parquet', (await largeFiles(1)).map(fileSegment));
      return 126_000_000;
    },
  },
  { ...usual, name: '5,000 files with odd rows', upload: (s3) => smallFiles(s3, 5000) },
  {
    ...usual,
    name: '100,000 files, one split sampled',
    upload: async (s3) => tinyFiles(s3, 100_000),
    execute: withOneSplit,
  },
  ...[512, 1024].flatMap((memorySize) => [
    workloadAt(memorySize, 'attributes_full', ATTRIBUTES, 'attributes'),
    workloadAt(memorySize, 'customers', 'customer_accounts', 'customers'),
    workloadAt(memorySize, 'documents', 'documents', 'documents'),
  ]),
];

async function measure(
  { name, memorySize, upload, execute }: Case,
  lambda: Lambda,
): Promise<(string | number)[]> {
  const rows = await upload(lambda.s3);
  const read = (await (execute?.(lambda) ?? lambda.execute())).summary?.totals.read;
  if (!read || read !== (rows ?? read)) throw new Error(`${name}: ${read} rows were read.`);
  const { calls } = lambda;
  const { memoryBytes, scratchBytes } = lambda.peaks();
  const stateBytes = Math.max(...calls.map((call) => call.stateBytes));
  const count = (step: string): number => calls.filter((call) => call.step === step).length;
  const longest = (...steps: string[]): string =>
    Math.max(...calls.map((call) => (steps.includes(call.step) ? call.cpuSeconds : 0))).toFixed(0);
  const fits =
    memoryBytes < memorySize * 2 ** 20 && scratchBytes < SCRATCH_BYTES && stateBytes < LARGEST_STATE;
  if (!fits) process.exitCode = 1;
  return [
    name,
    figure(read),
    `${count('split')}, ${count('work')}`,
    `${figure(Math.round(memoryBytes / 2 ** 20))} of ${figure(memorySize)}`,
    byteSize(scratchBytes),
    byteSize(stateBytes),
    `${longest('split', 'work')}, ${longest('plan', 'commit')}`,
    fits ? 'yes' : '**no**',
  ];
}

const head = [
  'Case',
  'Rows',
  'Splits, shards',
  'Peak MiB',
  'Scratch',
  'State',
  'Longest task, plan or commit: CPU s',
  'Fits',
];
console.log(markdownTable(head, []));
for (const each of CASES.filter(({ name }) => new RegExp(process.argv[2] ?? '').test(name))) {
  const cells = await withLambda(each.stage, each.memorySize, (lambda) => measure(each, lambda));
  console.log(`| ${cells.join(' | ')} |`);
}
rmSync(INPUT_FOLDER, { recursive: true, force: true });
