import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { withdraw } from '../../src/index.ts';
import { committed, failures, rowsIn, typesIn } from '../support/lake.ts';
import { batch, ORDERS, orders, project } from './support.ts';

const items = (batchId, ...lines) => batch('items', batchId, 'id,name', ...lines);
const itemsAs = (source) => ({ sources: { items: { columns: { id: 'text', name: 'text' }, ...source } } });
const ITEMS = 'select id, name from items order by all';

it('stores every type, and where each row came from', async () => {
  const columns = {
    t: 'text',
    i: 'integer',
    f: 'double',
    d: 'decimal(5,2)',
    b: 'boolean',
    day: 'date',
    'at "x"': 'timestamp',
  };
  const { run, rows, lake } = project({ sources: { all: { columns } } });
  await run(
    batch(
      'all',
      4,
      't,i,f,d,b,day,at x',
      '007,9007199254740993,0.5,1.25,true,2026-01-05,2026-01-05 10:00:00',
      'x,1.5,,,,,',
    ),
  );
  expect(await typesIn(join(lake, 'all'), 4)).toEqual([
    ...['t VARCHAR', 'i BIGINT', 'f DOUBLE', 'd DECIMAL(5,2)', 'b BOOLEAN', 'day DATE', 'at x TIMESTAMP'],
    ...['_batch BIGINT', '_file VARCHAR', '_line BIGINT'],
  ]);
  expect(await rows('from "all"')).toEqual([
    '007 9007199254740993 0.5 1.25 true 2026-01-05 2026-01-05 10:00:00 4 batch_id=4/rows.csv 2 4',
  ]);
  expect(await rows('select stage, line, kind from rejects')).toEqual(['all 3 bad']);
});

describe('a snapshot', () => {
  it('replaces all before it', async () => {
    const { run, rows } = project(itemsAs({}));
    await run({ ...items(1, '1,a', '2,b'), ...items(2, '2,c', '2,c') });
    expect([await rows(ITEMS, 1), await rows(ITEMS)]).toEqual([
      ['1 a', '2 b'],
      ['2 c', '2 c'],
    ]);
  });

  it('with a key counts repeats once, and sets aside a later row that differs or has no key', async () => {
    const { run, rows } = project(itemsAs({ key: 'id' }));
    const summary = await run(items(1, '1,a', '1,a', '1,b', ',c'));
    expect([await rows(ITEMS), await rows('select line, kind from rejects order by line')]).toEqual([
      ['1 a'],
      ['4 conflict', '5 bad'],
    ]);
    expect(summary.stages[0].committed[0]).toMatchObject({
      counts: { read: 4, written: 1, setAside: 2 },
      figures: { repeats: 1 },
    });
  });
});

describe.each([1, 3])('additions with a key, on %i shards,', (shards) => {
  it('keep the first row of all batches, and follow a late batch without the input of the others', async () => {
    const { run, rows, remove, lake } = project({ ...itemsAs({ holds: 'additions', key: 'id' }), shards });
    await run({ ...items(2, '1,a', '2,b'), ...items(3, '1,a', '2,other', '3,c', ',bad') });
    expect(await rowsIn(join(lake, 'items'), 3, 'id')).toEqual([{ id: '3' }]);
    remove('items');
    expect(committed(await run(items(1, '3,early')))).toEqual(['items 1.1', 'items 2.2', 'items 3.2']);
    expect(await rows(ITEMS)).toEqual(['1 a', '2 b', '3 early']);
    expect(await rows('select batch_id, line, kind from rejects order by all')).toEqual([
      '3 3 conflict',
      '3 4 conflict',
      '3 5 bad',
    ]);

    await withdraw(lake, 'items', { batchId: 2 });
    await run();
    expect(await rows('select id, name, _batch, _line from items order by all')).toEqual([
      '1 a 3 2',
      '2 other 3 3',
      '3 early 1 2',
    ]);
  });
});

describe('changes', () => {
  const STATE = 'select orderId, amount from orders order by all';

  it('go by order with nulls last, then by batch, file and line', async () => {
    const { run, rows } = project({ sources: { orders: ORDERS } });
    await run({
      ...orders(1, 'high,c,1,9,', 'batch,c,1,5,', 'null,c,1,0,'),
      ...orders(2, 'high,c,2,8,', 'batch,c,2,5,', 'null,c,2,,', 'file,c,1,5,', 'line,c,1,5,', 'line,c,2,5,'),
      'orders/batch_id=2/second.csv': 'orderId,amount,updated\nfile,2,5\n',
    });
    expect(await rows(STATE)).toEqual(['batch 2', 'file 2', 'high 1', 'line 2', 'null 1']);
  });

  it('do not let an older row that arrives later undo a delete', async () => {
    const { run, rows } = project({ sources: { orders: ORDERS } });
    await run({
      ...orders(1, 'a,c,1,1,', 'b,c,1,1,'),
      ...orders(2, 'a,c,1,5,D', 'b,c,1,5,D'),
      ...orders(3, 'a,c,3,4,', 'b,c,3,6,'),
    });
    expect([await rows(STATE, 2), await rows(STATE)]).toEqual([[], ['b 3']]);
  });

  it('restate one batch alone, and hold back those above one that fails', async () => {
    const { run, remove } = project({ sources: { orders: ORDERS } });
    await run({ ...orders(1, 'a,c,1,1,'), ...orders(2, 'a,c,2,2,') });
    remove('orders/batch_id=2');
    expect(committed(await run(orders(1, 'b,c,1,1,')))).toEqual(['orders 1.2']);
    expect(
      (await run({ ...batch('orders', 3, 'no,such', '1,2'), ...orders(4, 'a,c,4,4,') })).stages[0],
    ).toMatchObject({
      failed: [{ batchId: 3 }],
      waiting: [{ batchId: 4, reason: 'held back until batch 3 is fixed' }],
    });
  });
});

describe('checks', () => {
  const checked = itemsAs({
    holds: 'additions',
    checks: { 'name is short': 'length(name) < 3 -- a comment' },
  });

  it('make bad rows, with the name as the reason, and let null pass', async () => {
    const { run, rows } = project(checked);
    await run(items(1, '1,ok', '2,"too, long"', '3,'));
    expect(await rows(ITEMS)).toEqual(['1 ok', '3 null']);
    expect(await rows('select kind, reason, text from rejects')).toEqual(['bad name is short 2,"too, long"']);
  });

  it.each([1, 2])('count towards the limit on bad rows, on %i shards', async (shards) => {
    const { run } = project({ ...checked, shards });
    const long = Array.from({ length: 11 }, (_, id) => `${id},long`);
    expect(failures(await run(items(1, '0,ok', ...long)))).toMatch(
      /11 of 12 rows of the items table.*line 3: name is short/,
    );
  });

  it('are all counted when each shard has them from many files', async () => {
    const { run } = project({ ...checked, shards: 2 });
    const files = Array.from({ length: 60 }, (_, id) => [
      `items/${id}.csv`,
      `id,name\n${id},long\n${id + 60},ok\n`,
    ]);
    expect(failures(await run(Object.fromEntries(files)))).toMatch(/60 of 120 rows of the items table/);
  });

  it('reach every batch of a source that adds up, even where the input has expired', async () => {
    const { run, rows, remove } = project(itemsAs({ holds: 'additions' }));
    await run({ ...items(1, '1,ok', '2,long'), ...items(2, '3,ok', '4,long') });
    remove('items/batch_id=1');
    expect(committed(await run({}, checked))).toEqual(['items 1.2', 'items 2.2']);
    expect(await rows(ITEMS)).toEqual(['1 ok', '3 ok']);
  });
});

it('restates nothing for a new column, which older batches give as null', async () => {
  const { run, rows } = project(itemsAs({ holds: 'additions' }));
  await run(items(1, '1,a'));
  const wider = itemsAs({ holds: 'additions', columns: { id: 'text', size: 'integer', name: 'text' } });
  expect(committed(await run({}, wider))).toEqual([]);
  await run(batch('items', 2, 'id,name,size', '2,b,5'), wider);
  expect(await rows('select id, size, name from items order by id')).toEqual(['1 null a', '2 5 b']);
});

it("takes aliases, and input settings of its own beside the project's", async () => {
  const columns = { id: { type: 'text', aliases: ['Client No'] }, day: 'date' };
  const { run, rows } = project({
    input: { columns: { When: 'day' } },
    sources: {
      us: { columns, input: { dateOrder: 'month-first' } },
      uk: { columns, input: { dateOrder: 'day-first' } },
    },
  });
  await run({
    ...batch('us', 1, 'Client No,When', '1,1/2/2026'),
    ...batch('uk', 1, 'Client No,When', '1,1/2/2026'),
  });
  expect(await rows('select us.day, uk.day from us join uk using (id)')).toEqual(['2026-01-02 2026-02-01']);
});
