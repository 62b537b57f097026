// Checks that PySpark reads every dataset with the stated types, and that a run continues from a batch that it wrote.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../scripts/tools.ts';
import { query, runAll, runAttributes } from '../src/index.ts';
import { isShown } from '../src/lake/table/dataset.ts';
import { writeExamples } from '../src/project/write-examples.ts';
import { stages } from '../test/support/stages.ts';
import { PEER_ENVIRONMENT, peerPython } from './contenders.ts';
import { BENCH_FOLDER, digestOf } from './data.ts';

const SPARK_NAMES: Record<string, string> = { VARCHAR: 'string', INTEGER: 'int' };

/** A DuckDB type as Spark prints it. */
function sparkType(type: string): string {
  const fields = /^STRUCT\((.*)\)\[\]$/.exec(type)?.[1]?.split(', ');
  if (!fields) return SPARK_NAMES[type] ?? type.toLowerCase();
  return `array<struct<${fields.map((field) => field.replace(/ (.*)/, (_, inner) => `:${sparkType(inner)}`)).join(',')}>>`;
}

const folder = join(BENCH_FOLDER, 'interop');
const [input, lake, mixed] = [join(folder, 'input'), join(folder, 'lake'), join(folder, 'mixed')];
rmSync(folder, { recursive: true, force: true });
await writeExamples(input);
assert((await runAll(input, lake)).ok);

const datasets = stages.flatMap((stage) => stage.datasets).filter(isShown);
const printed = execFileSync(
  peerPython(),
  [
    join(root, 'bench/peers/spark_interop.py'),
    join(input, 'attributes/run_1'),
    join(mixed, 'batch_id=495'),
    ...datasets.map(({ name }) => join(lake, name)),
  ],
  { env: { ...process.env, ...PEER_ENVIRONMENT }, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
);
const seen: { types: string[][]; rows: number }[] = JSON.parse(printed);
for (const [index, dataset] of datasets.entries()) {
  const types = [...dataset.columns.map(({ name, type }) => [name, sparkType(type)]), ['batch_id', 'int']];
  const [count] = await query(lake, `select count(*) as rows from ${dataset.name}`);
  assert.deepEqual(seen[index], { types, rows: count?.rows });
  console.log(`PySpark reads ${dataset.name}: ${count?.rows} rows, with the stated types.`);
}

const common = { outputPath: mixed, lastFullBatchId: 495 };
assert((await runAttributes({ ...common, inputPath: join(input, 'attributes/run_2'), batchId: 597 })).ok);
assert(
  (
    await runAttributes({
      ...common,
      inputPath: join(input, 'attributes/run_3'),
      batchId: 648,
      createFullBatch: true,
    })
  ).ok,
);
assert.equal(
  await digestOf(mixed, ['batch_id=648']),
  await digestOf(lake, ['company_attributes/batch_id=648']),
);
console.log("Batch 648, continued from PySpark's batch 495, equals a run from scratch.");
