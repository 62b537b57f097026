import { describe, expect, it } from 'vitest';
import { runAll, status } from '../../src/index.ts';
import { committed, failures } from '../support/lake.ts';
import { batch, project } from './support.ts';

const sales = (batchId, ...lines) => batch('sales', batchId, 'region,shop,amount', ...lines);
const SALES = { holds: 'additions', columns: { region: 'text', shop: 'text', amount: 'decimal(8,2)' } };
const FILES = { ...sales(1, 'north,a,10.25', 'north,b,10.25', 'south,c,3'), ...sales(2, 'south,c,1.5') };
const incremental = (by, sql) => ({ by, incremental: true, sql });
const LAST = 'select * exclude (batch_id) from last order by all';
const SHOPS = incremental(
  ['region', 'shop'],
  'select region, shop, sum(amount) as total from sales group by all',
);
const REGIONS = incremental('region', 'select region, sum(total)::double as total from first group by all');

it.each([
  ['is retyped', SHOPS, { ...SHOPS, sql: SHOPS.sql.replace('sum(amount)', 'sum(amount)::integer') }, REGIONS],
  [
    'loses a column',
    SHOPS,
    incremental('region', 'select region, amount as total from sales'),
    incremental(
      'region',
      'select region, count(*) as kinds from (select distinct * from first) group by all',
    ),
  ],
  [
    'renames a column',
    SHOPS,
    { ...SHOPS, sql: SHOPS.sql.replace('as total', 'as sum') },
    incremental('region', 'select region, to_json(first)::varchar as row from first'),
  ],
  ['gets a shorter by', SHOPS, { ...SHOPS, by: 'region' }, REGIONS],
  ['loses its by', SHOPS, { sql: SHOPS.sql }, REGIONS],
])(
  'an incremental model ends as in a fresh lake when the model that it reads %s',
  async (_title, first, changed, last) => {
    const settings = { keepBatches: 1, sources: { sales: SALES }, models: { first: changed, last } };
    const [lived, fresh] = [project(settings), project(settings)];
    for (const files of Object.entries(FILES))
      await lived.run(Object.fromEntries([files]), { models: { first, last } });
    expect(failures(await lived.run())).toBe('');
    await fresh.run(FILES);
    expect(await lived.rows(LAST)).toEqual(await fresh.rows(LAST));
  },
);

it('restates nothing for comments, spacing or the case of keywords', async () => {
  const { run } = project({ sources: { sales: SALES }, models: { first: SHOPS, last: REGIONS } });
  await run(FILES);
  const sql =
    '/* Per shop. */\nSELECT\n  region, -- it\'s a "name"\n  shop,\n  SUM( amount ) AS total,\nFROM sales\nGROUP BY ALL;';
  expect(committed(await run({}, { models: { first: { ...SHOPS, sql }, last: REGIONS } }))).toEqual([]);
  const summary = await run(sales(3, 'south,c,1'), { models: { first: { ...SHOPS, sql }, last: REGIONS } });
  expect(summary.stages[1].committed).toMatchObject([{ mode: 'incremental' }]);
});

it('gives old batches with the names, types and key that they were written with', async () => {
  const { run, rows } = project({ sources: { sales: SALES }, models: { last: SHOPS } });
  await run({ ...FILES, ...sales(3, 'north,a,1'), ...sales(4, 'north,a,1') });
  const before = await rows(LAST, 3);
  const last = incremental('region', 'select region, sum(amount)::integer as whole from sales group by all');
  expect(committed(await run({}, { models: { last } }))).toEqual(['last 4.2']);
  expect([await rows(LAST, 3), before.length]).toEqual([before, 3]);
});

describe('a late file for an old batch, whose other input has since', () => {
  const homes = (list) => ({ sql: `select ${list} from regions` });
  const settings = (list, column = 'city') => ({
    sources: { sales: SALES, regions: { columns: { region: 'text', city: 'text' } } },
    models: {
      homes: homes(list),
      last: {
        sql: `select ${column}, sum(amount) as total from sales join homes using (region) group by all`,
      },
    },
  });
  async function afterLateFile(changed) {
    const made = project(settings('region, city'));
    await made.run({
      ...FILES,
      ...batch('regions', 1, 'region,city', 'south,Rome'),
      ...batch('regions', 2, 'region,city', 'south,Rome'),
    });
    await made.run({}, changed);
    const summary = await made.run(
      { 'sales/batch_id=1/late.csv': 'region,shop,amount\nsouth,c,4\n' },
      changed,
    );
    return { ...made, summary };
  }

  it('gained a column that the query does not read, restates it', async () => {
    const { rows } = await afterLateFile(settings('region, city, 1 as t'));
    expect(await rows(LAST, 1)).toEqual(['Rome 7']);
  });

  it('renamed a column that the query reads, leaves it stale and says so', async () => {
    const { rows, summary, lake } = await afterLateFile(settings('region, city as town', 'town'));
    expect([summary.ok, await rows(LAST, 1), await rows(LAST)]).toEqual([true, ['Rome 3'], ['Rome 8.5']]);
    expect((await status(lake)).at(-1)).toMatchObject({
      stale: [{ batchId: 1 }],
      superseded: [
        { batchId: 1, reason: expect.stringContaining('homes batch 1 does not have the columns') },
      ],
    });
  });
});

it('lets a model take the name of a source, and a source that of a model', async () => {
  const asSource = { sources: { sales: SALES, last: SALES }, models: {} };
  const { run, rows } = project({ sources: { sales: SALES }, models: { last: SHOPS } });
  await run({ ...FILES, ...batch('last', 1, 'region,shop,amount', 'east,z,9') }, asSource);
  expect(failures(await run())).toBe('');
  expect(await rows('select sum(total) from last')).toEqual(['25']);
  expect(failures(await run({}, asSource))).toBe('');
  expect(await rows('select region, amount from last')).toEqual(['east 9']);
});

it('stops minding a failed check once a later state passes, and does not try it again', async () => {
  const { run, rows, input, lake } = project({
    sources: { sales: { ...SALES, holds: 'snapshot' } },
    models: {
      first: { ...SHOPS, checks: { positive: 'total > 0' } },
      last: { sql: 'select count(*) from first join sales using (shop)' },
    },
  });
  expect((await run({ ...sales(1, 'north,a,1'), ...sales(2, 'north,a,-1') })).ok).toBe(false);
  expect((await run(sales(3, 'north,a,2'))).ok).toBe(true);
  const tasks = [];
  const again = await runAll(input, lake, { onProgress: (progress) => tasks.push(progress) });
  expect([again.ok, tasks, again.stages.flatMap(({ waiting }) => waiting)]).toEqual([true, [], []]);
  expect((await status(lake))[1]).toMatchObject({ failed: [], stale: [], superseded: [{ batchId: 2 }] });
  expect(await rows('select batch_id from failed_rows')).toEqual(['2']);
  expect(committed(await run(sales(2, 'north,a,5')))).toEqual(
    expect.arrayContaining(['first 2.1', 'last 2.1']),
  );
});

it('computes the newest batch however many old ones fail', async () => {
  const { run, rows } = project({
    sources: { sales: { ...SALES, holds: 'snapshot' } },
    models: { first: { ...SHOPS, checks: { positive: 'total > 0' } } },
  });
  const batches = Array.from({ length: 22 }, (_, index) => sales(index + 1, `north,a,${index - 20}`));
  expect((await run(Object.assign({}, ...batches))).ok).toBe(true);
  expect(await rows('select total::integer from first')).toEqual(['1']);
});

describe('values that compare oddly', () => {
  const readings = (batchId, ...lines) => batch('readings', batchId, 'id,a,b', ...lines);
  const lakeWith = (holds, models) =>
    project({
      sources: { readings: { holds, columns: { id: 'integer', a: 'double', b: 'double' } } },
      models,
    });

  it('counts a new NaN key with the earlier ones', async () => {
    const { run, rows } = lakeWith('additions', {
      first: { sql: 'select a / b as rate from readings' },
      last: incremental('rate', 'select rate, count(*) as rows from first group by all'),
    });
    await run({ ...readings(1, '1,0,0', '2,1,2'), ...readings(2, '3,0,0') });
    expect(await rows(LAST)).toEqual(['0.5 1', 'NaN 2']);
  });

  it('stores -0.0 as 0.0, and notices one inside a list', async () => {
    const { run, rows } = lakeWith('snapshot', {
      first: { sql: 'select id, a::varchar as text, [b * 0] as zeros from readings' },
      last: incremental('id', 'select id, text, zeros::varchar as zeros from first'),
    });
    await run({ ...readings(1, '1,0.0,1'), ...readings(2, '1,-0.0,-1') });
    expect(await rows(LAST)).toEqual(['1 0.0 [-0.0]']);
  });

  it("passes over an input's key that is too large for the result's", async () => {
    const { run, rows } = lakeWith('additions', {
      first: { sql: 'select 1::integer as id from readings limit 1' },
      last: incremental(
        'id',
        'select first.id, sum(a) as a from first join readings on first.id = readings.id group by all',
      ),
    });
    expect(failures(await run({ ...readings(1, '1,1,1'), ...readings(2, '1,2,1', '5000000000,7,1') }))).toBe(
      '',
    );
    expect(await rows(LAST)).toEqual(['1 3']);
  });

  it("keeps an ENUM's order for the models that read it", async () => {
    const { run, rows } = lakeWith('snapshot', {
      first: {
        sql: "select ['low', 'medium', 'high'][id]::enum('low', 'medium', 'high') as level from readings",
      },
      last: { sql: 'select max(level) as level from first' },
    });
    await run(readings(1, '1,,', '3,,', '2,,'));
    expect(await rows(LAST)).toEqual(['high']);
  });
});
