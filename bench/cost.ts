// Runs the large workloads as Lambda would, one step at a time on a folder, and prices the time and the requests.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { machineResources } from '../src/engine/resources.ts';
import { runStage } from '../src/lake/driver.ts';
import type { ObjectStore } from '../src/store/object-store.ts';
import { intercepted, lakeIn } from '../test/support/intercept.ts';
import { BENCH_FOLDER, inputOf } from './data.ts';
import { ASSUMED, DOLLARS, LAMBDA_MEBIBYTES, TRANSITIONS } from './prices.ts';
import { markdownTable } from './tables.ts';
import { WORKLOADS } from './workloads.ts';

const tally = { reads: 0, writes: 0, bytes: 0 };

/** Counts what S3 would charge for. Deletes are free, and a listing costs as a write does. */
async function counting(
  operation: string,
  args: string[],
  perform: () => Promise<unknown>,
  store: ObjectStore,
): Promise<unknown> {
  const result = await perform();
  // A fetch with no scratch path re-checks a local file, which a download does not need.
  const isDownload = operation === 'fetch' && args[1] !== '';
  if (isDownload || ['read', 'stat', 'stream'].includes(operation)) tally.reads += 1;
  if (['list', 'children', 'write', 'create', 'upload', 'copy'].includes(operation)) tally.writes += 1;
  const moved = isDownload ? args[0] : operation === 'upload' ? args[1] : undefined;
  if (moved !== undefined) tally.bytes += (await store.stat(moved))?.size ?? 0;
  if (operation === 'stream') {
    const [start, end] = (args[2] as unknown as number[] | undefined) ?? [];
    tally.bytes += (end ?? (await store.stat(args[0] ?? ''))?.size ?? 0) - (start ?? 0);
  }
  return result;
}

const resources = {
  ...machineResources(),
  memoryBytes: LAMBDA_MEBIBYTES * 2 ** 20,
  threads: 2,
  scratchBytes: 10_240 * 2 ** 20,
  coreSeconds: 15 * 60,
};
const folder = join(BENCH_FOLDER, 'cost');
const lake = lakeIn(folder, { around: counting, resources });
rmSync(folder, { recursive: true, force: true });

const rows: (string | number)[][] = [];
for (const workload of WORKLOADS) {
  const source = { store: intercepted(await inputOf(workload, 'large'), counting), looseBatchId: 0 };
  Object.assign(tally, { reads: 0, writes: 0, bytes: 0 });
  const own = lake.project.pipelines.get(workload.name.split('_')[0] ?? '')?.stages ?? [];
  const tasks: number[] = [];
  const start = performance.now();
  for (const stage of own) {
    const run = lake.bind(stage, source);
    const { failed } = await runStage(run, ({ tasks: count }) => tasks.push(count));
    if (failed.length > 0) throw new Error(failed[0]?.reason);
  }
  const measured = (performance.now() - start) / 1000;
  const waiting =
    tally.bytes / ASSUMED.bytesPerSecond + (tally.reads + tally.writes) * ASSUMED.secondsPerRequest;
  const gbSeconds =
    ((measured + waiting + tasks.length * ASSUMED.coldStartSeconds) * LAMBDA_MEBIBYTES) / 1024;
  const transitions =
    own.length * (TRANSITIONS.perExecution + TRANSITIONS.perBatch) +
    tasks.filter((count) => count > 1).length * TRANSITIONS.perTask;
  const dollars =
    gbSeconds * DOLLARS.gbSecond +
    transitions * DOLLARS.transition +
    tally.writes * DOLLARS.write +
    tally.reads * DOLLARS.read;
  const measuredGbSeconds = (measured * LAMBDA_MEBIBYTES) / 1024;
  rows.push([
    workload.name,
    tasks.length,
    measuredGbSeconds.toFixed(0),
    (tally.bytes / 1e6).toFixed(0),
    `${tally.reads}, ${tally.writes}`,
    transitions,
    gbSeconds.toFixed(0),
    `$${dollars.toFixed(4)}`,
  ]);
}
const head = [
  'Workload',
  'Tasks',
  'Measured GB-s',
  'MB moved',
  'S3 reads, writes',
  'Transitions',
  'Estimated GB-s',
  'Estimated cost',
];
console.log(markdownTable(head, rows));
