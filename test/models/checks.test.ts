import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dataAccess } from '../../functions/stage-access.ts';
import { runAll, status } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { vacuumStage } from '../../src/lake/log/vacuum.ts';
import { define } from '../../src/project/define.ts';
import { openLake } from '../../src/project/open.ts';
import { projectOf } from '../../src/project/project.ts';
import { renderReport } from '../../src/report/render.ts';
import { writeFiles } from '../support/files.ts';
import { committed, failures } from '../support/lake.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';
import { batch, ORDERS, orders, project, SPEND } from './support.ts';

const CUSTOMERS = { columns: { customerId: 'text' } };
const customers = (batchId, ...ids) => batch('customers', batchId, 'customerId', ...ids);
const known = (name) => ({ known: { rows: `from ${name} anti join customers using (customerId)` } });
const onModel = (checks) => ({
  sources: { orders: ORDERS, customers: CUSTOMERS },
  models: { spend: { ...SPEND, checks } },
});
const onSource = (checks, source = ORDERS) => ({
  sources: { orders: { ...source, checks }, customers: CUSTOMERS },
});
const FAILED = `select stage, batch_id, "check", row ->> 'customerId' from failed_rows order by all`;
const statusOf = async (lake, name) => (await status(lake)).find(({ stage }) => stage === name);

describe('a check that is a query', () => {
  it.each([1, 3])(
    'sees the whole state on %i shards, and stops the batch before its commit',
    async (shards) => {
      const { run, rows, lake } = project({
        shards,
        ...onModel({
          small: { rows: 'select sum(total) from spend having sum(total) > 20' },
          'not empty': { rows: 'select 1 from spend having count(*) = 0' },
          positive: 'total > 0',
        }),
      });
      expect((await run(orders(1, 'a,1,8,1,', 'b,2,8,1,'))).ok).toBe(true);
      const summary = await run(orders(2, 'c,3,8,1,', 'd,4,-1,1,'));
      expect(failures(summary)).toMatch(/1 row fails the check "small"\. 1 row fails the check "positive"/);
      expect(await rows('select customerId from spend order by all')).toEqual(['1', '2']);
      expect(await rows(FAILED)).toEqual(['spend 2 positive 4', 'spend 2 small null']);
      expect(await renderReport(lake, { threads: 1 })).toMatch(
        /fails<\/span> small.*passes<\/span> not empty/s,
      );

      expect((await run(orders(3, 'c,3,,2,D', 'd,4,1,2,'))).ok).toBe(true);
      expect((await statusOf(lake, 'spend')).superseded.map(({ batchId }) => batchId)).toEqual([2]);
    },
  );

  it.each([2, 5])(
    'is tried again when batch %i of the other dataset brings what it lacked',
    async (batchId) => {
      const { run, rows } = project(onModel(known('spend')));
      expect((await run({ ...customers(1, '1'), ...orders(2, 'a,1,5,1,', 'b,2,5,1,') })).ok).toBe(false);
      expect(await rows(FAILED)).toEqual(['spend 2 known 2']);
      const summary = await run(customers(batchId, '1', '2'));
      expect([summary.ok, committed(summary)]).toEqual([true, [`customers ${batchId}.1`, 'spend 2.1']]);
      expect(await rows(FAILED)).toEqual([]);
    },
  );

  it('waits until the other dataset has a batch, unless it only warns', async () => {
    const { run } = project(onSource(known('orders')));
    const { stages } = await run({ ...orders(1, 'a,1,5,1,'), ...orders(2, 'b,1,5,1,') });
    expect(stages.map(({ stage, waiting }) => [stage, waiting.map(({ reason }) => reason)])).toEqual([
      ['customers', []],
      ['orders', Array(2).fill('waiting for a batch of customers')],
    ]);
    const warning = onSource({ known: { ...known('orders').known, warn: true } });
    expect(committed(await run({}, warning))).toEqual(['orders 1.1', 'orders 2.1']);
    expect((await run(customers(3, '9'), warning)).stages[1].warnings[0]).toContain(
      '2 rows fail the check "known"',
    );
  });

  it('restates nothing when it is added, and is run again when the other dataset changes', async () => {
    const { run, rows, remove, lake } = project({ ...onSource({}), models: { spend: SPEND } });
    await run({ ...customers(1, '1', '2'), ...orders(1, 'a,1,5,1,', 'b,2,5,1,') });
    remove('orders');
    const added = await run({}, onSource(known('orders')));
    expect([added.ok, committed(added), added.stages[1].checked]).toEqual([true, [], 1]);
    expect((await run({}, onSource(known('orders')))).stages[1].checked).toBeUndefined();

    const broken = await run(customers(2, '1'), onSource(known('orders')));
    expect(failures(broken)).toContain('1 row fails the check "known". Batch 1 was committed earlier');
    expect(await rows(FAILED)).toEqual(['orders 1 known 2']);
    expect((await statusOf(lake, 'orders')).failed).toHaveLength(1);
    expect((await run(orders(2, 'b,2,,2,D'), onSource(known('orders')))).ok).toBe(true);
    expect(await rows('select orders from spend')).toEqual(['1']);
  });

  it('holds back the later batches of changes, and stops a late batch that would spoil the current state', async () => {
    const { run, rows, remove } = project(
      onSource({ one: { rows: 'select customerId from orders group by all having count(*) > 1' } }),
    );
    await run({ ...orders(1, 'a,1,5,1,'), ...orders(3, 'c,3,5,1,') });
    const late = await run({ ...orders(2, 'b,3,5,1,'), ...orders(4, 'd,4,5,1,') });
    expect([committed(late), late.stages[0].waiting[0].batchId]).toEqual([[], 4]);
    expect(await rows(FAILED)).toEqual(['orders 2 one 3']);
    remove('orders/batch_id=2');
    expect(committed(await run())).toEqual(['orders 4.1']);
  });

  it('lets a later snapshot supersede one that failed', async () => {
    const checks = { some: { rows: 'select 1 from customers having count(*) < 2' } };
    const { run, lake, input } = project({ sources: { customers: { ...CUSTOMERS, checks } } });
    expect((await run(customers(1, '1'))).ok).toBe(false);
    expect((await run(customers(2, '1', '2'))).ok).toBe(true);
    expect((await run()).ok).toBe(true);
    for (const options of [{}, { input }])
      expect(await status(lake, options)).toMatchObject([
        { failed: [], stale: [], superseded: [{ batchId: 1 }] },
      ]);
  });

  it('warns, lets the batch through, and keeps the rows until the state passes', async () => {
    const large = { rows: 'from spend where total > 10', warn: true };
    const { run, rows, lake } = project({ ...onModel({ '<few> are large': large }), shards: 2 });
    const summary = await run(orders(1, 'a,1,50,1,', 'b,2,5,1,'));
    const sentence = '1 row fails the check "<few> are large".';
    expect([summary.ok, summary.stages[2].committed[0].warnings[0]]).toEqual([
      true,
      expect.stringContaining(sentence),
    ]);
    expect((await statusOf(lake, 'spend')).warnings).toEqual([{ batchId: 1, reason: sentence }]);
    const opened = (await openLake(lake, {})).lake;
    await vacuumStage(opened.layoutOf(opened.project.stages[2]), { retentionDays: 0 });
    expect(await rows(FAILED)).toEqual(['spend 1 <few> are large 1']);
    expect(await renderReport(lake, { threads: 1 })).toContain(
      'warns of 1 row</span> &#60;few&#62; are large',
    );
    await run(orders(2, 'a,1,5,2,'));
    expect([await rows(FAILED), (await statusOf(lake, 'spend')).warnings]).toEqual([[], []]);
  });

  it('fails on a value that it cannot take, without quoting it', async () => {
    const { run } = project(onSource({ number: { rows: 'from orders where customerId::integer < 0' } }));
    const reason = failures(await run(orders(1, 'a,secret,5,1,')));
    expect([
      reason.startsWith('The check "number" of orders met a value'),
      reason.includes('secret'),
    ]).toEqual([true, false]);
  });

  it('does not compare a model with a sibling that is ahead of it', async () => {
    const { run, lake, input, rows } = project({
      sources: { orders: ORDERS },
      models: {
        copy: { sql: 'select amount from orders' },
        total: {
          sql: 'select sum(amount) as total from copy',
          checks: { same: { rows: 'from total where total != (select sum(amount) from orders)' } },
        },
      },
    });
    await run(orders(1, 'a,1,5,1,'));
    writeFiles(input, orders(2, 'b,1,5,1,'));
    const opened = (await openLake(lake, { threads: 1 })).lake;
    for (const index of [0, 2, 1, 2]) {
      const { failed, waiting } = await runStage(await opened.runOf(opened.project.stages[index], input));
      expect([...failed, ...waiting]).toEqual([]);
    }
    expect(await rows('select total from total')).toEqual(['10']);
  });

  it.each([
    [onSource({ c: { rows: 'from ordrs' } }), 'Did you mean "orders"?'],
    [onSource({ c: { rows: 'select amont from orders' } }), 'Did you mean "amount"?'],
    [onSource({ c: { rows: "from 'a.csv'" } }), 'a file'],
    [onSource({ c: { rows: 'from orders where random() < 1' } }), 'random'],
    [onSource({ c: { row: 'from orders' } }), 'sources.orders.checks.c.rows'],
    [
      { ...onSource({ c: { rows: 'from spend' } }), models: { spend: SPEND } },
      'spend -> orders. Give the check to spend.',
    ],
    [
      {
        sources: {
          ...onSource(known('orders')).sources,
          customers: { ...CUSTOMERS, checks: { c: { rows: 'from orders' } } },
        },
      },
      'orders -> customers. Give the check to orders.',
    ],
  ])('is refused when the settings load: %#', (settings, message) =>
    expect(define({ pipelines: [], ...settings })).rejects.toThrow(message),
  );

  it("lets its stage's role read the other dataset", async () => {
    const defined = projectOf(await define({ pipelines: [], ...onSource(known('orders')) }));
    const { read } = dataAccess(defined, defined.stages[1], { input: 'in', lake: 'lake' });
    expect(read.map(({ bucket, prefix }) => `${bucket}/${prefix}`)).toEqual([
      'in/orders/',
      'lake/customers/',
    ]);
  });
});

it('passes exactly when a fresh lake does, in whatever order files come and stages run', async () => {
  const id = fc.constantFrom('1', '2');
  const upload = fc.oneof(
    fc
      .tuple(fc.integer({ min: 1, max: 3 }), fc.constantFrom(['1'], ['2'], ['1', '2'], ['1', '2']))
      .map(([batchId, ids]) => customers(batchId, ...ids)),
    fc
      .tuple(fc.integer({ min: 1, max: 3 }), id, id)
      .map(([batchId, order, customer]) => orders(batchId, `${order},${customer},5,${batchId},`)),
  );
  const steps = fc.array(fc.tuple(upload, fc.shuffledSubarray([0, 1, 2])), { minLength: 3, maxLength: 5 });
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.boolean(), steps, async (isOnSource, steps) => {
    const declared = isOnSource
      ? { ...onSource(known('orders')), models: { spend: SPEND } }
      : onModel(known('spend'));
    const { run, rows, input, lake, folder } = project(declared);
    await run({ ...customers(1, '1', '2'), ...orders(1, '1,1,5,1,') });
    const opened = (await openLake(lake, { threads: 1 })).lake;
    for (const [files, order] of steps) {
      writeFiles(input, files);
      for (const index of order) await runStage(await opened.runOf(opened.project.stages[index], input));
    }
    const grown = await run();
    const fresh = project(declared);
    const { ok } = await runAll(join(folder, 'in'), fresh.lake, {
      settings: { pipelines: [], ...declared },
      threads: 1,
    });
    expect(grown.ok).toBe(ok);
    outcomes.add(ok);
    const state = 'select customerId, total from spend order by all';
    if (ok) expect(await rows(state)).toEqual(await fresh.rows(state));
  });
  await fc.assert(property, { seed: 1, numRuns: 4 * PROPERTY_RUNS });
  expect(outcomes.size).toBe(2);
});
