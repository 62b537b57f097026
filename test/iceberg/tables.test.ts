import { existsSync, readFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { withSession } from '../../src/engine/session.ts';
import { select } from '../../src/engine/values.ts';
import { runAll, runAttributes, withdraw } from '../../src/index.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { runStage } from '../../src/lake/driver.ts';
import { define } from '../../src/project/define.ts';
import { openLake } from '../../src/project/open.ts';
import { vacuum } from '../../src/project/vacuuming.ts';
import { attributes } from '../lake/support.ts';
import { ORDERS, orders, project, SPEND } from '../models/support.ts';
import { testResources } from '../support/duckdb.ts';
import { copyOf, writeFiles } from '../support/files.ts';
import { differences, filesAt, metadataOf, rowsAt, tablesIn, tagsOf } from '../support/iceberg.ts';
import { cutAfter, runIn } from '../support/intercept.ts';
import { committed, failures, filesBelow, writeParquet } from '../support/lake.ts';

const SETTINGS = { iceberg: true, sources: { orders: ORDERS }, models: { spend: SPEND } };
const FILES = { ...orders(1, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,D'), ...orders(2, 'a,2,5,2,', 'b,2,9,0,') };

afterEach(() => vi.restoreAllMocks());

const wrongIn = (lake) =>
  readLake(lake, { threads: 1 }, async (reader, opened) => {
    const found = [];
    for (const { name } of opened.icebergDatasets()) found.push(...(await differences(reader, lake, name)));
    return found;
  });
const read = (metadata, list) =>
  withSession(testResources, async (session) =>
    (await select(session, `select ${list} from (${await rowsAt(session, metadata)}) order by all`)).flatMap(
      Object.values,
    ),
  );
async function vacuumAll(lake, retentionDays = 0) {
  const opened = (await openLake(lake, { threads: 1 })).lake;
  for (const stage of opened.project.stages) await vacuum(opened, stage, { retentionDays });
}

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
  expect([data.map((path) => existsSync(path)), await wrongIn(lake)]).toEqual([[false, true], []]);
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
  expect(failures(await run({}, whole))).toContain('batch 2 is bad');
  expect(await read(metadataOf(lake, 'orders'), 'amount')).toEqual([1.5, 5]);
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

it('goes on over several plans if one has no time for every snapshot, and shows nothing until then', async () => {
  const { folder, lake, run } = project({ ...SETTINGS, models: {} });
  await run(FILES, { iceberg: false });
  const now = Date.now.bind(Date);
  let late = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + late);
  const hinted = [];
  const around = (operation, args, perform) => {
    if (operation === 'copy' && args[1].includes('/data/')) late += 5 * 60_000;
    if (operation === 'create') hinted.push(metadataOf(lake, 'orders'));
    return perform();
  };
  await runStage(
    runIn(folder, 'orders', { definition: await define({ pipelines: [], ...SETTINGS, models: {} }), around }),
  );
  expect([hinted, tagsOf(metadataOf(lake, 'orders'))]).toEqual([
    [undefined, undefined, undefined],
    [1, 2],
  ]);
});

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
