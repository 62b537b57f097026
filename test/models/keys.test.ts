import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { explain } from '../../src/inspect/explain.ts';
import { define } from '../../src/project/define.ts';
import { projectOf } from '../../src/project/project.ts';
import { failures } from '../support/lake.ts';
import { batch, project } from './support.ts';

const required = { type: 'integer', required: true };
const SOURCES = {
  orders: {
    holds: 'changes',
    key: 'id',
    columns: { id: 'integer', customer_id: required, country: 'text', ts: 'timestamp', amount: 'integer' },
  },
  customers: { columns: { id: 'integer', name: 'text' } },
  countries: { columns: { id: 'integer', code: 'text', name: 'text' } },
  blocked: { columns: { customer_id: required } },
};
const orders = (batchId, ...lines) => batch('orders', batchId, 'id,customer_id,country,ts,amount', ...lines);
const DAILY = 'select ts::date as day, sum(amount) as total from orders group by day';
const NAMED = 'select o.customer_id, c.name, o.amount from orders o join customers c on o.customer_id = c.id';
const ALLOWED =
  'select customer_id, amount from orders where customer_id not in (select customer_id from blocked)';

const committed = (summary, name) => summary.stages.find(({ stage }) => stage === name).committed;

it.each([
  ['id', 'select o.id, c.name from orders o join countries c on o.country = c.code', ['orders']],
  ['day', DAILY, ['orders']],
  ['customer_id', 'select id as customer_id, name from customers', ['customers']],
  [
    'customer_id',
    'select c.id as customer_id, count(o.id) as n from customers c left join orders o on o.customer_id = c.id group by c.id',
    ['customers', 'orders'],
  ],
  ['customer_id', ALLOWED, ['blocked', 'orders']],
  [
    'customer_id',
    'select customer_id::bigint as customer_id, sum(amount) as total from orders group by 1',
    ['orders'],
  ],
  ['customer_id', NAMED, ['customers', 'orders']],
])('by %s, %s has the keyed inputs %j', async (by, sql, keyed) => {
  const { models } = await define({ pipelines: [], sources: SOURCES, models: { one: { by, sql } } });
  expect(models[0].keyed.toSorted()).toEqual(keyed);
});

it.each([1, 3])('computes both days when an order moves to another, on %i shards', async (shards) => {
  const { run, rows } = project({
    shards,
    sources: { orders: SOURCES.orders },
    models: { daily: { by: 'day', incremental: true, sql: DAILY } },
  });
  await run(orders(1, '1,1,GB,2024-01-01 09:00,5', '2,1,GB,2024-01-02 09:00,7', '3,1,GB,2024-01-03 09:00,9'));
  const summary = await run(orders(2, '1,1,GB,2024-01-02 23:00,5'));
  expect(committed(summary, 'daily')).toMatchObject([
    { headline: '2 keys computed: 1 new or changed, 1 gone.' },
  ]);
  expect(await rows('select day::text, total from daily order by 1')).toEqual([
    '2024-01-02 12',
    '2024-01-03 9',
  ]);
});

it('takes the position of a renamed key from the column by which the input was stored', async () => {
  const models = { one: { by: 'number', incremental: true, sql: 'select id as number, amount from orders' } };
  const { stages } = projectOf(await define({ pipelines: [], sources: { orders: SOURCES.orders }, models }));
  const [source, model] = stages.map(({ sharding }) => sharding);
  expect(['orders', 'orders touched', 'own state'].map(model.position)).toEqual([
    source.written,
    source.written,
    model.written,
  ]);
  expect(model.written).not.toBe(source.written);
});

describe('a model whose inputs name the key differently', () => {
  const settings = {
    sources: { orders: SOURCES.orders, customers: SOURCES.customers },
    models: { named: { by: 'customer_id', incremental: true, sql: NAMED } },
  };
  const first = {
    ...orders(1, '2,1,GB,,5', '1,2,GB,,7'),
    ...batch('customers', 1, 'id,name', '1,Ann', '2,Bo'),
  };

  it('goes on from the batches of a release that read one of them whole', async () => {
    const { run, rows, lake } = project(settings);
    await run(first);
    const path = join(lake, '_batchlake/project.json');
    const current = readFileSync(path, 'utf8');
    const file = JSON.parse(current);
    file.models = file.models.map(({ keys, required, warnings, ...model }) => ({
      ...model,
      keyed: ['orders'],
      lookups: ['customers'],
    }));
    writeFileSync(path, JSON.stringify(file));
    expect(committed(await run(batch('customers', 2, 'id,name', '1,Ann', '2,Bob')), 'named')).toMatchObject([
      { batchId: 2, mode: 'full' },
    ]);

    writeFileSync(path, current);
    expect(committed(await run(batch('customers', 3, 'id,name', '1,Anne', '2,Bob')), 'named')).toMatchObject([
      { batchId: 3, headline: '1 key computed: 1 new or changed, 0 gone.' },
    ]);
    expect(await rows('select name, amount from named order by 1')).toEqual(['Anne 5', 'Bob 7']);
  });

  it('explains a key by the rows that it came from, and not by columns of its name', async () => {
    const models = {
      ...settings.models,
      renamed: { by: 'id', sql: 'select customer_id as id, amount from named' },
      doubled: { by: 'id', sql: 'select id * 2 as id from renamed' },
    };
    const { run, lake } = project({ ...settings, models });
    await run(first);
    const behind = async (name, key) => (await explain(lake, name, key, { threads: 1 })).data.behind;
    expect(await behind('renamed', '1')).toMatchObject([
      { dataset: 'named', rows: [{ amount: 5 }] },
      { dataset: 'orders', rows: [{ id: 2 }] },
      { dataset: 'customers', rows: [{ name: 'Ann' }] },
    ]);
    expect(await behind('doubled', '2')).toMatchObject([{ dataset: 'renamed', rows: [{ id: 1 }] }]);
  });
});

it('does not run `not in` by key on a snapshot from before its column was required', async () => {
  const lax = { orders: SOURCES.orders, blocked: { columns: { customer_id: 'integer', note: 'text' } } };
  const { run, rows } = project({ sources: lax });
  await run({
    ...orders(1, '1,1,GB,,5', '2,2,GB,,7', '3,3,GB,,9'),
    ...batch('blocked', 1, 'customer_id,note', ',unknown'),
    ...batch('blocked', 2, 'customer_id,note', '1,late'),
  });
  const summary = await run(
    {},
    {
      shards: 3,
      sources: { ...lax, blocked: { columns: { customer_id: required, note: 'text' } } },
      models: { allowed: { by: 'customer_id', incremental: true, sql: ALLOWED } },
    },
  );
  expect(failures(summary)).toBe('');
  expect(committed(summary, 'allowed')).toMatchObject([{ batchId: 2, mode: 'full' }]);
  expect(await rows('select customer_id from allowed order by 1')).toEqual(['2', '3']);
});

describe('a model that reads no table', () => {
  const settingsFor = (days) => ({
    sources: { orders: SOURCES.orders },
    models: {
      calendar: { sql: `select date '2024-01-01' + range::int as day from range(${days})` },
      days: { by: 'day', sql: 'from calendar' },
      totals: {
        by: 'day',
        incremental: true,
        sql: 'select day, count(id) as n from days left join orders on ts::date = day group by day',
      },
    },
  });
  const ids = (summary) => summary.stages.map(({ committed }) => committed.map(({ batchId }) => batchId));

  it('has batch 0, and neither delays its readers nor gives them a batch', async () => {
    const { run, rows } = project(settingsFor(2));
    const empty = await run({ 'orders/.keep': '' });
    expect([ids(empty), empty.stages.flatMap(({ waiting }) => waiting)]).toEqual([[[], [0], [0], []], []]);
    expect(ids(await run(orders(5, '1,1,GB,2024-01-02 09:00,5')))).toEqual([[5], [], [], [5]]);
    expect(ids(await run(orders(0, '2,1,GB,2024-01-02 09:00,5')))).toEqual([[0], [], [], [0, 5]]);
    expect(ids(await run({}, settingsFor(3)))).toEqual([[], [0], [0], [0, 5]]);
    expect(await rows('select n from totals order by day')).toEqual(['0', '2', '0']);
  });
});

it.each([
  ['_row', '_key', '_keys', '_key_0'],
  ['_rank', '_rule_0', '_choice_0', '__rank'],
  ['_fresh', '_touched', '_changed', '_gone'],
  ['_shard', '_any', '_new', '_old'],
])('keeps columns named %s, %s, %s and %s apart from its own names', async (...names) => {
  const [key, value, order, other] = names.map((name) => `"${name}"`);
  const columns = Object.fromEntries(
    ['id', 'a', 'b', 'c', 'd'].map((name, index) => [
      names[index - 1] ?? name,
      { type: 'integer', aliases: [`as ${name}`] },
    ]),
  );
  const { run, rows } = project({
    shards: 2,
    sources: { given: { holds: 'changes', key: 'id', columns } },
    models: {
      picked: {
        from: 'given',
        by: names[0],
        incremental: true,
        pick: { [names[1]]: [{ highest: names[2] }], [names[3]]: ['mostFrequent'] },
      },
      summed: {
        by: names[0],
        incremental: true,
        sql: `select ${other} + 1 as ${key}, sum(${value}) as ${order} from given group by 1`,
      },
    },
  });
  const given = (batchId, ...lines) => batch('given', batchId, 'id,as a,as b,as c,as d', ...lines);
  const summary = await run({
    ...given(1, '1,7,10,2,5', '2,7,20,1,5', '3,8,30,1,6'),
    ...given(2, '3,9,40,1,8'),
  });
  expect(failures(summary)).toBe('');
  expect(await rows(`select ${key}, ${value}, ${other} from picked order by 1`)).toEqual([
    '7 10 5',
    '9 40 8',
  ]);
  expect(await rows(`select ${key}, ${order} from summed order by 1`)).toEqual(['6 30', '9 40']);
});
