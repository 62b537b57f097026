import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runAll, status } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { define } from '../../src/project/define.ts';
import { writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { committed, csv, failures, rowsIn, typesIn } from '../support/lake.ts';
import { batch, ORDERS, orders, project, SPEND } from './support.ts';

const rates = (batchId, ...lines) => batch('rates', batchId, 'op,rate', ...lines);
const RATES = { columns: { op: 'text', rate: 'integer' } };
const modes = (summary, stage) =>
  summary.stages.find((each) => each.stage === stage).committed.map((each) => `${each.batchId} ${each.mode}`);

describe('a model', () => {
  it('has a batch for each id of its inputs, once all have one', async () => {
    const { run, rows } = project({
      sources: { orders: ORDERS, rates: RATES },
      models: { cost: { sql: 'select sum(amount * rate) as cost from orders join rates using (op)' } },
    });
    expect((await run({ ...orders(1, 'a,c,1,1,I'), ...orders(5, 'b,c,2,1,I') })).stages[2].waiting).toEqual([
      { batchId: 5, reason: 'waiting for a batch of rates' },
    ]);
    expect(modes(await run({ ...rates(3, 'I,10'), ...rates(7, 'I,100') }), 'cost')).toEqual([
      '3 full',
      '5 full',
      '7 full',
    ]);
    expect(await Promise.all([2, 4, 5, 9].map((asOf) => rows('select cost from cost', asOf)))).toEqual([
      [],
      ['10'],
      ['30'],
      ['300'],
    ]);
  });

  it('takes its types from the query, in forms that other tools read', async () => {
    const sql = 'select sum(updated) as whole, list(orderId) as ids, max(_batch) as seen from orders';
    const { run, lake } = project({ sources: { orders: ORDERS }, models: { typed: { sql } } });
    await run(orders(1, 'a,c,1,1,'));
    expect(await typesIn(join(lake, 'typed'), 1)).toEqual(['whole BIGINT', 'ids VARCHAR[]', 'seen BIGINT']);
  });

  it('reads the datasets of built-in pipelines', async () => {
    const { run, rows } = project({
      pipelines: ['customers', 'attributes'],
      shards: 2,
      sources: { orders: ORDERS },
      models: {
        offshore: {
          by: 'customerId',
          sql: 'select customerId, amount, watchlist from orders join customer_risk using (customerId)',
        },
        best: {
          by: 'source_id',
          incremental: true,
          sql: 'select source_id, count(*) as wins from company_attributes group by all',
        },
      },
    });
    await run({
      'customers/batch_id=1/customers.csv': csv('customers', '1,Ann,Lee', '2,Bo,Ito'),
      'customers/batch_id=1/accounts.csv': csv('accounts'),
      'customers/batch_id=1/addresses.csv': csv(
        'addresses',
        'D1,1,"1, Bay Road, Road Town, British Virgin Islands"',
      ),
      'attributes/batch_id=1/rows.csv': csv('attributes', '1,1,1,0.5,a', '2,2,1,0.5,b'),
      ...orders(1, 'a,1,5,1,', 'b,2,6,1,'),
    });
    expect(failures(await run({ 'attributes/batch_id=2/rows.csv': csv('attributes', '1,2,1,0.9,c') }))).toBe(
      '',
    );
    expect([await rows('from offshore'), await rows('from best')]).toEqual([['1 5 bvi 1'], ['2 2 2']]);
  });

  it('is restated in its newest batch, in full, when its definition changes', async () => {
    const { run, rows } = project({ sources: { orders: ORDERS }, models: { spend: SPEND } });
    await run({ ...orders(1, 'a,1,5,1,'), ...orders(2, 'b,2,6,1,') });
    const doubled = {
      models: { spend: { ...SPEND, sql: SPEND.sql.replace('sum(amount)', '2 * sum(amount)') } },
    };
    const summary = await run({}, doubled);
    expect([modes(summary, 'spend'), committed(summary)]).toEqual([['2 full'], ['spend 2.2']]);
    expect([
      await rows('select total from spend', 1),
      await rows('select total from spend order by 1'),
    ]).toEqual([['5'], ['10', '12']]);
  });

  it('fails on a value that its query cannot take, without quoting it', async () => {
    const { run } = project({
      sources: { orders: ORDERS },
      models: { cast: { sql: 'select orderId::integer as id from orders' } },
    });
    const message = failures(await run(orders(1, 'secret,1,5,1,')));
    expect(message).toMatch(/^The query of cast.*Conversion Error/);
    expect(message).not.toContain('secret');
  });

  it('waits for an input that has yet to catch up with another', async () => {
    const definition = await define({
      pipelines: [],
      sources: { orders: ORDERS },
      models: {
        spend: SPEND,
        share: { sql: 'select orderId, amount / total as share from orders join spend using (customerId)' },
      },
    });
    const { folder, input } = project({});
    const step = (stage) => runStage(runIn(folder, stage, { definition }));
    writeFiles(input, orders(1, 'a,1,5,1,'));
    for (const stage of ['orders', 'spend', 'share']) await step(stage);
    writeFiles(input, orders(2, 'b,1,5,1,'));
    await step('orders');
    expect(await step('share')).toMatchObject({
      committed: [],
      waiting: [{ batchId: 2, reason: expect.stringContaining('catch up with orders') }],
    });
    await step('spend');
    expect((await step('share')).committed).toMatchObject([{ batchId: 2, revision: 1 }]);
  });
});

describe('an incremental model', () => {
  it('stores the keys that changed or have gone, and a full batch at intervals', async () => {
    const { run, lake } = project({
      sources: { orders: ORDERS },
      models: { spend: { ...SPEND, fullAfterIncrementals: 2 } },
    });
    const summary = await run({
      ...orders(1, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,', 'd,4,8,1,'),
      ...orders(2, 'a,2,5,2,', 'c,3,7,2,'),
      ...orders(3, 'b,2,6,2,D'),
      ...orders(4),
    });
    expect(modes(summary, 'spend')).toEqual(['1 full', '2 incremental', '3 incremental', '4 full']);
    expect(summary.stages[1].committed[1].figures).toMatchObject({
      keysComputed: 3,
      keysChanged: 2,
      keysGone: 1,
    });
    expect(await rowsIn(join(lake, 'spend'), 2)).toEqual([
      { customerId: '1', orders: null, total: null, _deleted: true, _base_batch: 1 },
      { customerId: '2', orders: 2, total: 11, _deleted: false, _base_batch: 1 },
    ]);
  });

  it('leaves a deleted row in an empty full batch, so that other engines see it', async () => {
    const { run, lake } = project({
      sources: { orders: ORDERS },
      models: { spend: { ...SPEND, fullAfterIncrementals: 0 } },
    });
    const summary = await run({ ...orders(1, 'a,1,5,1,'), ...orders(2, 'a,1,5,2,D') });
    expect(summary.stages[1].committed[1].headline).toBe('0 rows in all.');
    expect(await rowsIn(join(lake, 'spend'), 2)).toEqual([
      { customerId: null, orders: null, total: null, _deleted: true, _base_batch: 2 },
    ]);
  });

  it('is full when a lookup table changes, and computes only what differs in a snapshot', async () => {
    const { run } = project({
      sources: { orders: { columns: ORDERS.columns }, rates: RATES },
      models: {
        spend: {
          ...SPEND,
          sql: 'select customerId, sum(amount * rate) as total from orders join rates using (op) group by all',
        },
      },
    });
    const summary = await run({
      ...rates(1, 'I,1'),
      ...orders(1, 'a,1,5,1,I', 'b,2,6,1,I'),
      ...orders(2, 'b,2,6,1,I', 'a,1,9,1,I'),
      ...rates(3, 'I,2'),
    });
    expect(modes(summary, 'spend')).toEqual(['1 full', '2 incremental', '3 full']);
    expect(summary.stages[2].committed[1].figures.keysComputed).toBe(1);
  });
});

describe('a check that fails', () => {
  const guarded = (rules) => ({
    sources: { orders: ORDERS },
    models: {
      big: {
        by: 'customerId',
        incremental: true,
        sql: 'select customerId, op, amount from orders',
        ...rules,
      },
      both: { sql: 'select count(*) as pairs from big join orders using (customerId)' },
    },
  });

  it.each([
    [{ checks: { 'amount is small': 'amount < 10' } }, 1, '1 row fails the check "amount is small"', ['2']],
    [{ unique: ['customerId', 'op'] }, 3, '2 rows fail the check "unique (customerId, op)"', ['2', '2']],
    [{ unique: 'amount' }, 3, '2 rows fail the check "unique (amount)"', ['1', '2']],
  ])(
    'with %j stops the batch before its commit, and all that follows it',
    async (rules, shards, message, customers) => {
      const { run, rows, lake } = project({ ...guarded(rules), shards });
      await run(orders(1, 'a,1,5,1,I'));
      const summary = await run(orders(2, 'b,2,5,1,I', 'c,2,50,1,I'));
      expect([summary.ok, committed(summary)]).toEqual([false, ['orders 2.1']]);
      expect(failures(summary)).toContain(message);
      expect(summary.stages[2].waiting).toEqual([
        { batchId: 2, reason: 'held back until big batch 2 is fixed' },
      ]);
      expect(await rows(`select row->>'customerId' from failed_rows order by 1`)).toEqual(customers);
      expect(await rows('select customerId from big')).toEqual(['1']);

      expect(committed(await run(orders(2, 'b,2,6,1,I')))).toEqual(['orders 2.2', 'big 2.1', 'both 2.1']);
      expect(await rows('from failed_rows')).toEqual([]);
      expect(
        (await status(lake)).flatMap((stage) => [...stage.failed, ...stage.waiting, ...stage.stale]),
      ).toEqual([]);
    },
  );

  it('does not hold back a later batch that passes', async () => {
    const { run, rows } = project(guarded({ checks: { small: 'amount < 10' } }));
    const summary = await run({
      ...orders(1, 'a,1,5,1,'),
      ...orders(2, 'a,1,50,2,', 'b,2,1,1,'),
      ...orders(3, 'a,1,6,3,'),
    });
    expect([summary.ok, modes(summary, 'big'), modes(summary, 'both')]).toEqual([
      true,
      ['1 full', '3 incremental'],
      ['1 full', '3 full'],
    ]);
    expect(await rows('select amount from big order by 1')).toEqual(['1', '6']);
  });
});

describe('pick', () => {
  const columns = {
    id: 'text',
    system: 'text',
    email: 'text',
    street: 'text',
    city: 'text',
    seen: 'integer',
  };
  const contacts = batch(
    'contacts',
    1,
    'id,system,email,street,city,seen',
    ...['1,web,w@x,Elm,Leeds,9', '1,crm,old@x,Oak,,1', '1,crm,new@x,Oak,,2', '1,manual,,,,5'],
    ...['2,web,bb@x,,York,', '2,,a@x,Ash,Hull,', '3,web,,,,', ',web,n@x,,,'],
  );

  it.each([
    [
      { email: [{ prefer: 'system', order: ['manual', 'crm'] }, { highest: 'seen' }] },
      ['1 new@x', '2 a@x', '3 null', 'null n@x'],
    ],
    [{ 'street, city': ['mostFrequent'] }, ['1 Oak null', '2 Ash Hull', '3 null null', 'null null null']],
    [
      { email: [{ highest: 'length(email)' }], city: [{ lowest: 'seen' }] },
      ['1 new@x Leeds', '2 bb@x Hull', '3 null null', 'null n@x null'],
    ],
  ])('chooses by %j', async (pick, expected) => {
    const { run, rows } = project({
      sources: { contacts: { columns } },
      models: { people: { from: 'contacts', by: 'id', pick } },
    });
    await run(contacts);
    expect(await rows('select * exclude (batch_id) from people order by id')).toEqual(expected);
  });
});

it('runs with the definitions that the lake recorded when it is given no settings, and says so', async () => {
  const { run, rows, input, lake } = project({ sources: { orders: ORDERS }, models: { spend: SPEND } });
  await run(orders(1, 'a,1,5,1,'));
  const summary = await runAll(writeFiles(input, orders(2, 'b,1,6,1,')), lake);
  expect([committed(summary), summary.notes]).toEqual([
    ['orders 2.1', 'spend 2.1'],
    [expect.stringContaining('those that the lake recorded')],
  ]);
  expect(await rows('select total from spend')).toEqual(['11']);
  expect((await run({}, { models: {} })).notes).toEqual([expect.stringContaining('no longer have spend')]);
});
