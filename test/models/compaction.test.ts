import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { withdraw } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { compactionOf } from '../../src/lake/plan/compaction.ts';
import { tableOf } from '../../src/lake/table/table.ts';
import { define } from '../../src/project/define.ts';
import { openLake } from '../../src/project/open.ts';
import { vacuum } from '../../src/project/vacuuming.ts';
import { writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { batch, ORDERS, orders, project, SPEND } from './support.ts';

const DECLARED = { sources: { orders: ORDERS }, models: { spend: SPEND }, compactAfterBatches: 2 };
const STATE = 'select orderId, customerId, amount::integer from orders order by all';
const SPENT = 'select customerId, total::integer from spend order by all';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
const compacted = (lake) => filesIn(lake).filter((path) => path.endsWith('.compacted'));

async function withTwoBatches(more = {}) {
  const made = project({ ...DECLARED, ...more });
  await made.run(orders(1, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,'));
  const { stages } = await made.run(orders(2, 'a,2,5,2,', 'c,3,7,9,D'));
  expect(stages[0].compaction).toEqual({ upTo: 2 });
  return made;
}

describe('a compacted source of changes', () => {
  it.each([1, 3])('keeps its deletes and its history, and feeds a model, in %i shards', async (shards) => {
    const { run, rows } = await withTwoBatches({ shards });
    expect(await rows(SPENT)).toEqual(['2 11']);
    await run(orders(3, 'c,3,8,5,', 'b,4,6,2,'));
    expect(await rows(STATE)).toEqual(['a 2 5', 'b 4 6']);
    expect(await rows(SPENT)).toEqual(['2 5', '4 6']);
    expect(await rows(STATE, 1)).toEqual(['a 1 5', 'b 2 6', 'c 3 7']);
  });

  it('is read from the compacted files, and from the partitions if those are deleted', async () => {
    const [one, other] = [await withTwoBatches(), await withTwoBatches()];
    rmSync(join(one.lake, 'orders/batch_id=1'), { recursive: true });
    for (const path of compacted(other.lake)) rmSync(path);
    for (const { rows } of [one, other]) expect(await rows(STATE)).toEqual(['a 2 5', 'b 2 6']);
  });

  it('takes in a late file', async () => {
    const { run, rows } = await withTwoBatches();
    await run({ 'orders/batch_id=1/late.csv': 'orderId,customerId,amount,updated,op\nd,2,1,1,\n' });
    expect([await rows(STATE), await rows(SPENT)]).toEqual([['a 2 5', 'b 2 6', 'd 2 1'], ['2 12']]);
  });

  it('has no trace of a withdrawn file after vacuum', async () => {
    const { run, rows, input, lake } = project(DECLARED);
    await run({ ...orders(1, 'a,1,5,1,'), ...orders(2, 'b,Marguerite,6,1,'), ...orders(3, 'c,3,7,1,') });
    const traces = () => filesIn(lake).filter((path) => readFileSync(path).includes('Marguerite'));
    expect(traces()).toEqual(expect.arrayContaining([compacted(lake)[0]]));
    await withdraw(lake, 'orders', { batchId: 2, input });
    await run();
    const opened = (await openLake(lake, { threads: 1 })).lake;
    for (const stage of opened.project.stages) await vacuum(opened, stage, { retentionDays: 0 });
    expect([traces(), compacted(lake).length, await rows(STATE)]).toEqual([[], 1, ['a 1 5', 'c 3 7']]);
  });
});

it('compacts additions, whose keys still repeat no earlier one', async () => {
  const visits = { holds: 'additions', key: 'id', columns: { id: 'integer' } };
  const { run, rows, lake } = project({ sources: { visits }, compactAfterBatches: 2 });
  await run({ ...batch('visits', 1, 'id', '1'), ...batch('visits', 2, 'id', '2') });
  await run(batch('visits', 3, 'id', '1', '3'));
  expect([compacted(lake).length, await rows('select id, _batch from visits order by id')]).toEqual([
    1,
    ['1 1', '2 2', '3 3'],
  ]);
});

it('only warns when a compaction fails, and does not try it again until the next batch', async () => {
  const { folder, input } = project({});
  writeFiles(input, { ...orders(1, 'a,1,5,1,'), ...orders(2, 'b,2,6,1,') });
  const around = (operation, args, perform) =>
    operation === 'upload' && args[1].endsWith('.compacted')
      ? Promise.reject(new Error('No room.'))
      : perform();
  const definition = await define({ pipelines: [], sources: { orders: ORDERS }, compactAfterBatches: 2 });
  const run = () => runStage(runIn(folder, 'orders', { around, definition }));
  expect(await run()).toMatchObject({
    failed: [],
    warnings: [expect.stringMatching(/not compacted.*No room/)],
  });
  expect((await run()).compaction).toBeUndefined();
});

it.each([
  ['1 kB of additions', 1e3, false, true],
  ['1 GB of additions', 1e9, false, false],
  ['1 GB of changes', 1e9, true, true],
])('says whether compacting 20 batches of %s pays', (_what, size, hasKey, pays) => {
  const outputs = Array.from({ length: 20 }, (_, batchId) => {
    const files = [{ dataset: 'rows', name: 'file', size, rows: 1 }];
    return { batchId, head: { batchId, mode: 'incremental', fingerprint: '', files } };
  });
  const merge = { compact: (rows) => rows, key: hasKey && {} };
  const table = tableOf({ folder: { stage: 'rows' }, dataset: { name: 'rows', merge }, log: { outputs } });
  expect([20, 21, 'never'].map((least) => !!compactionOf(table, least))).toEqual([pays, false, false]);
});
