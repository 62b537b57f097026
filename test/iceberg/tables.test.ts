import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { runAll, runAttributes, withdraw } from '../../src/index.ts';
import { nextStep, runStage } from '../../src/lake/driver.ts';
import { emptySummary } from '../../src/lake/execute/summary.ts';
import { define } from '../../src/project/define.ts';
import { openLake } from '../../src/project/open.ts';
import { attributes } from '../lake/support.ts';
import { batch, ORDERS, orders, project, SPEND } from '../models/support.ts';
import { copyOf, projectRoot, tempFolder, writeFiles } from '../support/files.ts';
import { filesAt, metadataOf, tablesIn, tagsOf } from '../support/iceberg.ts';
import { cutAfter, runIn } from '../support/intercept.ts';
import { committed, failures, filesBelow, writeParquet } from '../support/lake.ts';
import { read, vacuumAll, wrongIn } from './support.ts';

const SETTINGS = { iceberg: true, sources: { orders: ORDERS }, models: { spend: SPEND } };
const FILES = { ...orders(1, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,D'), ...orders(2, 'a,2,5,2,', 'b,2,9,0,') };

afterEach(() => vi.restoreAllMocks());

it('has no table by default, makes those that are listed without any input, and removes them when they are not', async () => {
  const { run, remove, lake } = project({ ...SETTINGS, iceberg: undefined });
  await run(FILES);
  expect(tablesIn(lake)).toEqual([]);
  remove('orders');
  expect(committed(await run({}, { iceberg: ['spend'] }))).toEqual([]);
  expect([tablesIn(lake), await wrongIn(lake)]).toEqual([['spend'], []]);
  await run({}, { iceberg: ['spend'] });
  expect(metadataOf(lake, 'spend').version).toBe(1);
  await run();
  expect(tablesIn(lake)).toEqual([]);
});

it.each([true, false])(
  'has a keyed model of one row, and then of none, with incremental %s',
  async (incremental) => {
    const { run, lake } = project({
      ...SETTINGS,
      models: { spend: { ...SPEND, incremental, fullAfterIncrementals: 0 } },
    });
    expect([failures(await run(orders(1, 'a,1,5,1,'))), await wrongIn(lake)]).toEqual(['', []]);
    expect([failures(await run(orders(2, 'a,1,5,2,D'))), await wrongIn(lake)]).toEqual(['', []]);
  },
);

it('lets a reader finish with the old state until vacuum, which leaves nothing of it', async () => {
  const { run, lake } = project(SETTINGS);
  await run(FILES);
  const before = metadataOf(lake, 'orders');
  const { data } = await filesAt(before);
  await withdraw(lake, 'orders', { batchId: 1 });
  await run();
  await vacuumAll(lake, 7);
  expect([await read(before, 'orderid, amount'), await wrongIn(lake)]).toEqual([['a', 5, 'b', 6], []]);
  await vacuumAll(lake);
  expect([data.map((path) => existsSync(path)), await wrongIn(lake)]).toEqual([[false], []]);
  expect(metadataOf(lake, 'orders').snapshots).toHaveLength(1);
});

it('shows the old state or the new one after a crash at any write of a restatement', async () => {
  const start = project({ pipelines: ['attributes'], iceberg: true });
  await start.run(attributes(2, '1,1,1,0.5,old'));
  await start.run(attributes(3, '1,1,2,0.5,second'));
  const options = { settings: { pipelines: ['attributes'], iceberg: true } };
  const seen = new Set();
  for (let writes = 0, isCut = true; isCut; writes += writes < 24 ? 8 : 1) {
    // Paths are absolute, so a copy's table is first made its own.
    const folder = copyOf(start.folder);
    const lake = join(folder, 'lake');
    await runStage(runIn(folder, 'company_attributes', options));
    writeFiles(join(folder, 'in'), attributes(1, '1,1,1,0.9,late', '2,1,1,0.5,other'));
    const cut = cutAfter(writes);
    await runStage(runIn(folder, 'company_attributes', { ...options, around: cut.around })).catch(
      () => undefined,
    );
    isCut = cut.hasHappened;
    seen.add(`${await read(metadataOf(lake, 'company_attributes'), 'attribute_value')}`);
    await runStage(runIn(folder, 'company_attributes', options));
    expect(await wrongIn(lake)).toEqual([]);
  }
  expect([...seen]).toEqual(['old,second', 'late,other,second']);
});

it('keeps the last whole state while a restatement is stuck half-way', async () => {
  const { run, lake } = project(SETTINGS);
  await run({ ...orders(1, 'a,1,5,1,'), ...orders(2, 'b,2,1.5,1,') });
  const whole = { sources: { orders: { ...ORDERS, columns: { ...ORDERS.columns, amount: 'integer' } } } };
  const summary = await run({}, whole);
  expect(failures(summary)).toContain('batch 2 is bad');
  expect(summary.stages[0].warnings).toEqual([expect.stringContaining('It keeps the last whole state')]);
  expect(await read(metadataOf(lake, 'orders'), 'amount')).toEqual([1.5, 5]);
});

it('reads the incremental batches of a model that waits to be restated as not incremental', async () => {
  const { run, lake } = project({ ...SETTINGS, iceberg: false });
  await run(orders(2, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,'));
  await run(orders(3, 'a,1,5,2,D'));
  const { stages } = await run(orders(1, 'd,4,bad,1,'), {
    iceberg: ['spend'],
    models: { spend: { ...SPEND, incremental: false } },
  });
  expect([stages[1].waiting.length > 0, stages[1].error]).toEqual([true, undefined]);
  expect(await read(metadataOf(lake, 'spend'), 'total')).toEqual([6, 7]);
});

it('fails for a lasting fault of a table even while a batch waits', async () => {
  const spend = {
    ...SPEND,
    sql: 'select customerId, count(*) as file_index from orders group by customerId',
  };
  const { run } = project({ ...SETTINGS, iceberg: ['spend'], models: { spend } });
  await run(orders(2, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,'));
  await run(orders(3, 'a,1,5,2,D'));
  const { stages } = await run(orders(1, 'd,4,bad,1,'), {
    models: { spend: { ...spend, incremental: false } },
  });
  expect([stages[1].waiting.length > 0, stages[1].error]).toEqual([
    true,
    expect.stringContaining('a column named file_index'),
  ]);
});

it('does not let a run that stalls set the hint back', async () => {
  const definition = await define({ pipelines: [], ...SETTINGS });
  const { folder, input, lake } = project({});
  writeFiles(input, orders(1, 'a,1,5,1,'));
  let overtaking: Promise<unknown> | undefined;
  const around = async (operation, args, perform) => {
    if (operation !== 'copy' || !args[1].endsWith('version-hint.text') || overtaking) return perform();
    writeFiles(input, orders(2, 'a,1,6,2,'));
    overtaking = runStage(runIn(folder, 'orders', { definition }));
    await overtaking;
    const isCopied = await perform();
    expect([isCopied, metadataOf(lake, 'orders').version]).toEqual([false, 2]);
    return isCopied;
  };
  await runStage(runIn(folder, 'orders', { definition, around }));
  expect(await read(metadataOf(lake, 'orders'), 'amount')).toEqual([6]);
});

it('has few delete files however many batches replace rows, also where each range of keys is done alone', async () => {
  const definition = await define({ pipelines: [], ...SETTINGS, models: {} });
  const { folder, input, lake, run } = project({ ...SETTINGS, models: {} });
  const rows = (batchId) => Array.from({ length: 6 }, (_, id) => `${id + batchId},1,${batchId},${batchId},`);
  for (let batchId = 1; batchId <= 16; batchId += 1) writeFiles(input, orders(batchId, ...rows(batchId)));
  await run({}, { iceberg: false });
  await runStage(runIn(folder, 'orders', { definition, resources: { scratchBytes: 40_000 } }));
  expect((await filesAt(metadataOf(lake, 'orders'))).deletes.length).toBeLessThanOrEqual(3);
  await run();
  expect(await wrongIn(lake)).toEqual([]);
});

it('copies a file in each plan however late it is, and has no metadata until it is whole', async () => {
  const { folder, lake, run } = project({ ...SETTINGS, models: {} });
  await run(
    { ...FILES, ...orders(3, ...[...'defghi'].map((id) => `${id},1,1,1,`)) },
    { iceberg: false, shards: 2 },
  );
  const now = Date.now.bind(Date);
  let late = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + late);
  const around = (operation, args, perform) => {
    if (operation === 'read' && args[0].endsWith('version-hint.text')) late += 5 * 60_000;
    return perform();
  };
  const definition = await define({ pipelines: [], ...SETTINGS, models: {} });
  const stage = runIn(folder, 'orders', { definition, around });
  const files = () => filesBelow(join(lake, '_tables/orders')).filter((name) => /^data|\.json$/.test(name));
  let copied = 0;
  while ((await nextStep(stage, emptySummary('orders'))).next === 'plan') {
    copied += 1;
    expect(files().map((name) => name.split('/')[0])).toEqual([...Array(copied).fill('data'), 'draft.json']);
  }
  expect(copied).toBeGreaterThan(2);
  expect(files().slice(copied + 1)).toEqual(['metadata/v1.metadata.json']);
  expect([tagsOf(metadataOf(lake, 'orders')), await wrongIn(lake)]).toEqual([[1, 2, 3], []]);
});

it('sets the hint forward again if its own copy has landed late', async () => {
  const definition = await define({ pipelines: [], ...SETTINGS });
  const { folder, input, lake } = project({});
  writeFiles(input, orders(1, 'a,1,5,1,'));
  const hints = [];
  const around = async (operation, args, perform, store) => {
    if (operation !== 'copy' || !args[1].endsWith('version-hint.text')) return perform();
    hints.push(await store.read(args[0]));
    if (hints.length > 1) return perform();
    writeFiles(input, orders(2, 'a,1,6,2,'));
    await runStage(runIn(folder, 'orders', { definition }));
    await store.write(args[1], hints[0]);
    return true;
  };
  await runStage(runIn(folder, 'orders', { definition, around }));
  expect([hints, metadataOf(lake, 'orders').version]).toEqual([['1', '2'], 2]);
});

it('has the descriptions of the settings, and follows them with no restatement', async () => {
  const { run, lake } = project(SETTINGS);
  await run(FILES);
  const amount = { type: 'decimal(12,2)', description: 'In euros' };
  const described = {
    sources: { orders: { ...ORDERS, description: 'Orders', columns: { ...ORDERS.columns, amount } } },
    models: { spend: { ...SPEND, description: 'Spend', columns: { total: { description: 'Their sum' } } } },
  };
  expect(committed(await run({}, described))).toEqual([]);
  const words = async (name) => {
    const { schema } = await filesAt(metadataOf(lake, name));
    return [metadataOf(lake, name).properties.comment, ...schema.fields.flatMap(({ doc }) => doc ?? [])];
  };
  expect([await words('orders'), await words('spend'), await wrongIn(lake)]).toEqual([
    ['Orders', 'In euros'],
    ['Spend', 'Their sum'],
    [],
  ]);
});

it.each([
  ['spent', 'iceberg.1: There is no dataset "spent". Did you mean "spend"?'],
  ['documents', 'documents belongs to the documents pipeline, which "pipelines" leaves out.'],
])('refuses %s in the list', (name, message) =>
  expect(define({ ...SETTINGS, pipelines: [], iceberg: ['orders', name] })).rejects.toThrow(message),
);

it('fails the run with the reason if a table cannot be had, and commits all the same', async () => {
  const source = { holds: 'changes', key: 'file_index', columns: { file_index: 'integer' } };
  const { run, rows } = project({ iceberg: true, sources: { pages: source } });
  const { ok, stages } = await run(batch('pages', 1, 'file_index', '7'));
  expect([ok, stages[0].error, await rows('select file_index from pages')]).toEqual([
    false,
    'The Iceberg table of pages is not up to date. It cannot have a column named file_index. Rename that.',
    ['7'],
  ]);
});

it('says which file of an older lake has another type than its record', async () => {
  const lake = join(copyOf(join(projectRoot, 'test/fixtures/format-2-models')), 'lake');
  const { settings, stages } = (await openLake(lake, {})).lake.project;
  const [name] = Object.keys(settings.models);
  const [column] = stages.find((stage) => stage.name === name).datasets[0].columns;
  for (const file of filesBelow(join(lake, name)).filter((each) => /^batch_id.*\.parquet$/.test(each))) {
    const path = join(lake, name, file);
    renameSync(path, `${path}.old`);
    await writeParquet(
      path,
      `select * replace (null::blob as ${column.name}) from read_parquet('${path}.old')`,
    );
    rmSync(`${path}.old`);
  }
  const summary = await runAll(tempFolder(), lake, { settings: { ...settings, iceberg: [name] } });
  expect(summary.stages.flatMap(({ error }) => error ?? [])).toEqual([
    expect.stringMatching(`${name} is not up to date.*parquet: its column ${column.name} is BLOB`),
  ]);
});

it.each([
  ['that can be read', '0.5'],
  ['that cannot be read', `'high'`],
])(
  "leaves out another tool's batch %s, once a call has named a later one as full",
  async (_, probability) => {
    const { input, lake, run } = project({ pipelines: ['attributes'], iceberg: true });
    const outputPath = join(lake, 'company_attributes');
    const row = (id, prob) =>
      `select ${id} as company_id, 1 as source_id, 1 as attribute_type, ${prob} as attribute_prob, 'from ${id}' as attribute_value`;
    await writeParquet(join(outputPath, 'batch_id=1/spark.parquet'), row(1, probability));
    await writeParquet(join(outputPath, 'batch_id=2/spark.parquet'), row(2, 0.5));
    mkdirSync(input, { recursive: true });
    if (probability !== '0.5')
      expect((await run()).stages[0].error).toMatch(/not up to date.*batch_id=1.spark/);
    const inputPath = join(writeFiles(input, attributes(3, '3,1,1,0.9,new')), 'attributes');
    await runAttributes({ inputPath, outputPath, batchId: 3, lastFullBatchId: 2 });
    expect((await run()).ok).toBe(true);
    expect(await read(metadataOf(lake, 'company_attributes'), 'attribute_value')).toEqual(['from 2', 'new']);
  },
);

it("takes in another tool's batch, whatever its types", async () => {
  const { input, lake, run } = project({ pipelines: ['attributes'], iceberg: true });
  await writeParquet(
    join(lake, 'company_attributes/batch_id=1/spark.parquet'),
    `select 'old' as attribute_value, range as company_id, 1 as source_id, 1 as attribute_id, 0.5 as attribute_prob from range(2)`,
  );
  const inputPath = join(writeFiles(input, attributes(2, '1,1,1,0.9,new')), 'attributes');
  await runAttributes({
    inputPath,
    outputPath: join(lake, 'company_attributes'),
    batchId: 2,
    lastFullBatchId: 1,
  });
  await run();
  expect([
    await read(metadataOf(lake, 'company_attributes'), 'attribute_value'),
    await wrongIn(lake),
  ]).toEqual([['new', 'old'], []]);
});

it('is mended after the lake has moved, or a file of it was deleted', async () => {
  const { run, folder, input, lake } = project(SETTINGS);
  await run(FILES);
  const moved = join(folder, 'moved');
  renameSync(lake, moved);
  await runAll(input, moved);
  rmSync((await filesAt(metadataOf(moved, 'spend'))).data[0]);
  await vacuumAll(moved);
  await runAll(input, moved);
  expect(await wrongIn(moved)).toEqual([]);
});

it('drops the tags that keepBatches does not keep, and old metadata after a day', async () => {
  const { run, lake } = project({ ...SETTINGS, keepBatches: 1, models: { spend: { sql: SPEND.sql } } });
  for (const file of Object.entries(FILES)) await run(Object.fromEntries([file]));
  const folder = join(lake, '_tables/spend');
  for (const name of filesBelow(folder)) utimesSync(join(folder, name), 1, 1);
  await vacuumAll(lake);
  const kinds = filesBelow(folder).map((name) => name.replace(/[\da-f-]{20,}|part-.*(?=\.)/, ''));
  expect([tagsOf(metadataOf(lake, 'spend')), kinds.toSorted(), await wrongIn(lake)]).toEqual([
    [2],
    [
      'data/.parquet',
      'metadata/.avro',
      'metadata/.avro',
      'metadata/v2.metadata.json',
      'metadata/v3.metadata.json',
      'metadata/version-hint.text',
    ],
    [],
  ]);
  expect(
    JSON.parse(readFileSync(join(folder, 'metadata/v3.metadata.json'), 'utf8')).properties['gc.enabled'],
  ).toBe('false');
});
