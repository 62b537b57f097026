// Times what Iceberg tables add to the attribute job, and what it takes to read one as deletes add up.
//   npm run bench:iceberg [-- --size tenth --batches 40 --only writing]
import assert from 'node:assert/strict';
import { linkSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { readParquet } from '../src/engine/sql.ts';
import { runStage } from '../src/lake/driver.ts';
import type { StageRun } from '../src/lake/stage.ts';
import { writeAttributeBatch } from '../src/pipelines/attributes/examples.ts';
import { Dice, writeExample } from '../src/pipelines/dice.ts';
import { openLake } from '../src/project/open.ts';
import type { SettingsInput } from '../src/project/settings.ts';
import { filesAt, metadataOf } from '../test/support/iceberg.ts';
import { emptyFolder, inputOf } from './data.ts';
import { startReader } from './iceberg-readers.ts';
import { median } from './measure.ts';
import { markdownTable } from './tables.ts';
import { attributesFull, SIZES, type SizeName } from './workloads.ts';

const { values } = parseArgs({
  options: {
    size: { type: 'string', default: 'large' },
    batches: { type: 'string', default: '200' },
    only: { type: 'string' },
  },
});
const [size, batches] = [values.size as SizeName, Number(values.batches)];
const { companies } = SIZES[size];
const folder = emptyFolder(`iceberg-${values.only ?? 'both'}`);
const [input, lake] = [join(folder, 'input'), join(folder, 'lake')];

/** Wall seconds and CPU seconds. */
type Times = [number, number];

function now(): Times {
  const { user, system } = process.cpuUsage();
  return [performance.now() / 1000, (user + system) / 1e6];
}

const minus = (a: Times, b: Times): Times => [a[0] - b[0], a[1] - b[1]];
const shown = ([wall, cpu]: Times): string => `${wall.toFixed(2)} (${cpu.toFixed(2)})`;
const summed = (all: readonly Times[], by: (values: number[]) => number): Times => [
  by(all.map(([wall]) => wall)),
  by(all.map(([, cpu]) => cpu)),
];

/** A function that runs the only stage of these settings, and gives the times of its batch and of its table. */
async function runnerOf(settings: SettingsInput): Promise<() => Promise<{ batch: Times; table: Times }>> {
  const opened = (await openLake(lake, { threads: 2, settings: { ...settings, iceberg: true } })).lake;
  const [stage] = opened.project.stages;
  assert(stage);
  const run = await opened.runOf(stage, input);
  return async () => {
    const updates: Times[] = [];
    const updateTables: StageRun['updateTables'] = async (...args) => {
      const start = now();
      return run.updateTables?.(...args).finally(() => updates.push(minus(now(), start))) ?? [];
    };
    const start = now();
    const summary = await runStage({ ...run, updateTables });
    assert(summary.totals.batches === 1 && !summary.error, JSON.stringify(summary));
    const table = summed(updates, (seconds) => seconds.reduce((sum, each) => sum + each, 0));
    return { batch: minus(minus(now(), start), table), table };
  };
}

async function writing(): Promise<string> {
  const generated = await inputOf(attributesFull, size);
  const names = readdirSync(generated);
  for (const name of names) {
    mkdirSync(join(input, 'attributes', name), { recursive: true });
    linkSync(join(generated, name, 'part-00000.parquet'), join(input, 'attributes', name, 'a.parquet'));
  }
  const run = await runnerOf({ pipelines: ['attributes'], attributes: { fullAfterIncrementals: batches } });
  const full = await run();
  const all: (typeof full)[] = [];
  for (let batchId = names.length + 1; all.length < batches; batchId += 1) {
    const shape = { batchId, rows: companies / 5, companies, oneIn: 100, isRealistic: true };
    await withSession(machineResources(), (session) =>
      writeAttributeBatch(session, new Dice(1), join(input, 'attributes'), shape),
    );
    const times = await run();
    console.error(`Incremental batch ${all.push(times)}: ${shown(times.batch)} and ${shown(times.table)}`);
  }
  const row = (name: string, some: typeof all, by: (values: number[]) => number = median): string[] => [
    name,
    ...(['batch', 'table'] as const).map((part) =>
      shown(
        summed(
          some.map((times) => times[part]),
          by,
        ),
      ),
    ),
  ];
  return markdownTable(
    ['Batch', 'Seconds (CPU)', 'Added by its table'],
    [
      row('Full', [full]),
      row('Incremental, median of the first 10', all.slice(0, 10)),
      row(`Incremental, median of the last 10 of ${batches}`, all.slice(-10)),
      row(`Incremental, slowest of ${batches}`, all, (seconds) => Math.max(...seconds)),
    ],
  );
}

/** Each batch after the first changes 5% of the keys, and one change in 10 is a delete. */
async function reading(): Promise<string> {
  const keys = companies / 10;
  const columns = { id: 'integer', amount: 'integer', note: 'text' };
  const orders = { holds: 'changes' as const, key: 'id', deleteWhen: 'amount = 0', columns };
  const run = await runnerOf({ pipelines: [], sources: { orders } });
  const reader = startReader('pyiceberg', folder);
  const rows: [number, number, number, number][] = [];
  try {
    for (let batchId = 0; batchId <= batches; batchId += 1) {
      const changes = `
        select range as id, hash(range, ${batchId} + 1000) % 10 + ${Number(batchId === 0)} as amount, md5(range || ' ${batchId}') as note
        from range(${keys}) where ${batchId} = 0 or md5_number(note) % 20 = 0`;
      const path = join(input, `orders/batch_id=${batchId}/a.parquet`);
      await withSession(machineResources(), async (session) => {
        await writeExample(session, path, changes);
        await run();
        const { data } = await filesAt(metadataOf(lake, 'orders'));
        const { stored } = await session.row<{ stored: number }>(
          `select count(*)::double as stored from ${readParquet(data)}`,
        );
        const read = (): Promise<number> =>
          reader.read(join(lake, '_tables/orders'), undefined, session.scratchPath());
        rows.push([batchId, data.length, stored, Math.min(await read(), await read())]);
      });
    }
  } finally {
    reader.close();
  }
  const most = (from: number, to: number): (string | number)[] => {
    const [, files = 0, stored = 0, seconds = 0] = [0, 1, 2, 3].map((index) =>
      Math.max(...rows.slice(from, to + 1).map((row) => row[index] ?? 0)),
    );
    return [`${from} to ${to}`, files, stored, seconds.toFixed(2)];
  };
  const quarter = Math.floor(batches / 4);
  return markdownTable(
    ['Batches', 'Most data files', 'Most stored rows', 'Most CPU seconds in PyIceberg'],
    [most(0, 0), most(1, quarter), most(batches - quarter + 1, batches)],
  );
}

try {
  for (const [name, part] of Object.entries({ writing, reading }))
    if (name === (values.only ?? name)) console.log(`${await part()}\n`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
