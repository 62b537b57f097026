// Checks that other engines get the rows of `query` from the Iceberg tables, now and at a tag, through a lake's life.
//   npm run check:readers [-- pyiceberg duckdb spark]
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../scripts/tools.ts';
import { type Column, typed } from '../src/engine/columns.ts';
import { identifier, literal } from '../src/engine/sql.ts';
import { type RunOptions, runAll, type SettingsInput, withdraw } from '../src/index.ts';
import { readLake } from '../src/inspect/read-lake.ts';
import { viewsOf } from '../src/inspect/views.ts';
import { openLake } from '../src/project/open.ts';
import { vacuum } from '../src/project/vacuuming.ts';
import { writeExamples } from '../src/project/write-examples.ts';
import { event, jsonLines } from '../test/models/change-logs.ts';
import { writeFiles } from '../test/support/files.ts';
import { csv } from '../test/support/lake.ts';
import { exampleUnder } from '../test/support/manual.ts';
import { PYTHONS, type Reader, startReader } from './iceberg-readers.ts';

const folder = mkdtempSync(join(tmpdir(), 'batchlake-readers-'));
const input = join(folder, 'input');
let lake = join(folder, 'lake');
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PYTHONS);
const readers = names.map((name) => startReader(name, folder));
let compared = 0;

const settingsWith = (amount: string): SettingsInput => ({
  iceberg: true,
  sources: {
    orders: {
      holds: 'changes',
      key: 'id',
      order: 'version',
      deleteWhen: 'amount = 0',
      columns: { id: 'integer', Customer: 'text', amount, version: 'integer' },
    },
    visits: {
      holds: 'additions',
      columns: {
        Customer: 'text',
        at: 'timestamp',
        day: 'date',
        ok: 'boolean',
        rate: 'double',
        tags: 'json',
      },
    },
    accounts: { cdc: 'debezium', key: 'id', columns: { id: 'integer', state: 'text' } },
    people: { columns: { Customer: 'text', city: 'text' } },
  },
  models: {
    spend: {
      by: 'Customer',
      incremental: true,
      sql: 'select Customer, sum(amount) as total from orders group by all',
    },
    nested: {
      sql: `select Customer, list({'Id': id, 'amount': amount} order by id) as "All Orders", map {'orders': count(*)::tinyint} as counts,
              timestamptz '2026-01-05 10:00:00+01' as moment, 'ab'::blob as bytes, 0.5::float as half, [[1], []] as lists
            from orders group by all`,
    },
    large: { by: 'id', incremental: true, sql: 'select id from orders where amount > 1000' },
    nobody: { sql: `select city from people where city = 'nowhere'` },
  },
});
const orders = (batchId: number, name: string, ...rows: string[]): Record<string, string> => ({
  [`orders/batch_id=${batchId}/${name}.csv`]: ['id,Customer,amount,version', ...rows, ''].join('\n'),
});

const accounts = (batchId: number, ...events: [op: string, id: number, position: number][]) => ({
  [`accounts/batch_id=${batchId}/a.json`]: jsonLines(
    ...events.map(([op, id, position]) => event(op, { id, state: `at ${position}` }, position)),
  ),
});

async function run(options: RunOptions = {}): Promise<void> {
  const summary = await runAll(input, lake, options);
  assert(summary.ok, JSON.stringify(summary));
}

/** Compares each reader's rows of a dataset, now or at a batch, with those of `query`. */
function compare(dataset: string, asOf?: number, engines: readonly Reader[] = readers): Promise<void> {
  return readLake(lake, { asOf }, async (lakeReader, { project }) => {
    const { session } = lakeReader;
    const state = `select * exclude (batch_id) from (${await viewsOf(project).get(dataset)?.(lakeReader)})`;
    const describe = (query: string): Promise<Column[]> =>
      session.rows(`select column_name as name, column_type as type from (describe ${query})`);
    const columns = (await describe(state)).map((column) => ({
      ...column,
      inTable: column.name.toLowerCase().replace(/^_file$/, '_source_file'),
    }));
    for (const reader of engines) {
      const target = session.scratchPath();
      await reader.read(
        join(lake, '_tables', dataset),
        asOf === undefined ? undefined : `batch_${asOf}`,
        target,
      );
      const read = `from read_parquet(${literal(statSync(target).isDirectory() ? `${target}/*.parquet` : target)})`;
      const what = `${reader.name}, ${dataset}${asOf === undefined ? '' : ` at batch ${asOf}`}`;
      assert.deepEqual(
        (await describe(read)).map(({ name }) => name),
        columns.map(({ inTable }) => inTable),
        what,
      );
      const theirs = typed(
        `select ${columns.map(({ name, inTable }) => `${identifier(inTable)} as ${identifier(name)}`)} from (${read})`,
        columns,
      );
      const differing = await session.rows(
        `((${state}) except all (${theirs})) union all ((${theirs}) except all (${state})) limit 3`,
      );
      assert.deepEqual(differing, [], what);
      compared += 1;
    }
  });
}

/** Compares every dataset now, and at the tags of its first and its last two kept batches. */
async function check(event: string): Promise<void> {
  const tables = await readLake(lake, {}, (reader, opened) =>
    Promise.all(opened.icebergDatasets().map(({ name }) => reader.table(name))),
  );
  for (const { dataset, batches, keptFrom } of tables) {
    const kept = batches.map(({ batchId }) => batchId).filter((batchId) => batchId >= keptFrom);
    for (const asOf of new Set([undefined, kept[0], kept.at(-2)])) await compare(dataset.name, asOf);
  }
  console.log(`${event}: ${tables.length} tables are right in ${names.join(', ')}.`);
}

/** Runs the manual's examples as they are printed, each in an engine of its own. */
async function checkExamples(): Promise<void> {
  const headings: Record<string, string> = { pyiceberg: 'Python', duckdb: 'DuckDB', spark: 'Spark' };
  for (const name of names) {
    const example = startReader(name, folder, exampleUnder(headings[name] ?? name));
    try {
      for (const asOf of name === 'duckdb' ? [undefined] : [undefined, 1])
        await compare('orders', asOf, [example]);
    } finally {
      example.close();
    }
  }
  console.log(`The manual's examples are right in ${names.join(', ')}.`);
}

async function aWholeLife(): Promise<void> {
  await writeExamples(input, { scale: 0.1 });
  writeFiles(input, {
    ...orders(1, 'a', '1,ann,10.25,1', '2,bob,20,1', '3,cy,0,1', '4,,7,1'),
    ...orders(2, 'a', '1,bob,11,2', '2,bob,99,0'),
    ...orders(3, 'a', '1,bob,0,3', '3,cy,5,2', '4,,8,2'),
    'visits/batch_id=1/a.json':
      '{"Customer": "ann", "at": "2026-01-05 10:00:00", "day": "2026-01-05", "ok": true, "rate": 0.5, "tags": ["é"]}\n',
    'visits/batch_id=2/a.json': '{"Customer": "bob"}\n',
    ...accounts(1, ['r', 1, 10], ['r', 2, 10], ['c', 3, 11]),
    // With every key deleted, the table's only data file is a compacted one with no rows.
    ...accounts(2, ['d', 1, 20], ['d', 2, 21], ['d', 3, 22]),
    ...accounts(3, ['u', 1, 15], ['c', 2, 30], ['c', 4, 31]),
    'people/batch_id=1/a.csv': 'Customer,city\nann,Oslo\n',
    'people/batch_id=2/a.csv': 'Customer,city\nann,Rome\nbob,Oslo\n',
  });
  await run({ settings: { ...settingsWith('decimal(8,2)'), iceberg: false } });
  writeFiles(input, { 'attributes/batch_id=700/a.csv': csv('attributes', '1,1,1,1.0,new') });
  await run({ settings: { ...settingsWith('decimal(8,2)'), shards: 3 } });
  await check('Turned on');
  await checkExamples();
  writeFiles(input, {
    ...orders(2, 'late', '5,dee,1,1'),
    ...accounts(4, ['t', 0, 35], ['c', 5, 40]),
    'attributes/batch_id=699/a.csv': csv('attributes', '2,1,1,1.0,late'),
  });
  await run();
  await check('Late input');
  await withdraw(lake, 'orders', { batchId: 3 });
  await run();
  await check('A withdrawal');
  writeFiles(input, orders(4, 'a', '2,bob,0,5'));
  await run({ settings: { ...settingsWith('double'), customers: { keepCents: true } } });
  await check('Changed types');
  await run({ settings: { ...settingsWith('double'), customers: { keepCents: true }, keepBatches: 2 } });
  const opened = (await openLake(lake, {})).lake;
  for (const stage of opened.project.stages) await vacuum(opened, stage, { retentionDays: 0 });
  await check('Vacuum');
  renameSync(lake, join(folder, 'moved lake'));
  lake = join(folder, 'moved lake');
  await run();
  await check('A move');
}

async function anOlderLake(): Promise<void> {
  rmSync(input, { recursive: true });
  mkdirSync(input);
  lake = join(folder, 'older');
  cpSync(join(root, 'test/fixtures/format-2-models/lake'), lake, { recursive: true });
  const { settings } = (await openLake(lake, {})).lake.project;
  await run({ settings: { ...settings, iceberg: true } });
  await check('A lake of format 2, without its input');
}

try {
  await aWholeLife();
  await anOlderLake();
  console.log(`${compared} passed, 0 failed`);
} finally {
  for (const reader of readers) reader.close();
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
