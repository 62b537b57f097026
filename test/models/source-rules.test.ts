import { describe, expect, it } from 'vitest';
import { committed, failures } from '../support/lake.ts';
import { UNCHANGED } from './change-logs.ts';
import { batch, project, warnings } from './support.ts';

const sourceOf = (source, more = {}) => project({ sources: { t: source }, ...more });
const STRICT = { badRows: { strict: true } };

it.each([
  ['changes', 1, ['a 3', 'b 2']],
  ['changes', 3, ['a 3', 'b 2']],
  ['additions', 1, ['a 1', 'b 2']],
])('takes null for a value of the key, in %s on %i shards', async (holds, shards, expected) => {
  const columns = { id: 'text', part: { type: 'text', required: false }, n: 'integer' };
  const { run, rows } = sourceOf({ holds, key: ['id', 'part'], columns }, { shards });
  await run({ ...batch('t', 1, 'id,part,n', 'a,,1', 'b,,2'), ...batch('t', 2, 'id,part,n', 'a,,3') });
  expect(await rows('select id, n from t order by all')).toEqual(expected);
});

describe('in the hour that the clocks repeat', () => {
  const ZONE = { input: { timeZone: 'America/New_York' } };
  const columns = { id: 'integer', seen: 'timestamp' };
  const [EARLY, LATE] = ['2024-11-03T01:50:00-04:00', '2024-11-03T01:10:00-05:00'];

  it.each(['seen', "coalesce(seen, timestamp '2000-01-01')"])(
    'the order %s goes by the instant',
    async (order) => {
      const { run, rows } = sourceOf({ holds: 'changes', key: 'id', order, columns }, ZONE);
      await run({
        ...batch('t', 1, 'id,seen', `1,${LATE}`, `1,${EARLY}`),
        ...batch('t', 2, 'id,seen', `1,${EARLY}`),
      });
      expect(await rows('from t')).toEqual(['1 2024-11-03 01:10:00 1 batch_id=1/rows.csv 2 1']);
    },
  );

  it.each(['changes', 'additions'])('%s are keyed by the instant, also from stored rows', async (holds) => {
    const source = { holds, key: 'seen', columns };
    const { run, rows, remove } = sourceOf(source, ZONE);
    const [first, second] = [`1,${EARLY}`, '2,2024-11-03T01:50:00-05:00'];
    await run({ ...batch('t', 1, 'id,seen', first), ...batch('t', 2, 'id,seen', second, first) });
    remove('t');
    expect(
      committed(await run({}, { sources: { t: { ...source, checks: { known: 'id > 0' } } } })),
    ).toHaveLength(2);
    expect(await rows('select id from t order by id')).toEqual(['1', '2']);
  });
});

it.each([
  [undefined, 'late batch'],
  [['_batch', '_file', '_line'], 'late batch'],
  ['parse_filename(_file)', 'ten'],
])('compares the numbers in file names by value, with the order %j', async (order, winner) => {
  const { run, rows } = sourceOf({
    holds: 'changes',
    key: 'id',
    order,
    columns: { id: 'integer', v: 'text' },
  });
  await run({
    't/batch_id=1/p-10.csv': 'id,v\n1,ten\n',
    't/batch_id=1/p-9.csv': 'id,v\n1,nine\n',
    't/batch_id=2/p-8.csv': 'id,v\n1,late batch\n',
  });
  expect([await rows('select v from t', 1), await rows('select v from t')]).toEqual([['ten'], [winner]]);
});

describe('a delete', () => {
  const source = {
    holds: 'changes',
    key: 'id',
    order: 'seq',
    deleteWhen: "op = 'D'",
    columns: { id: 'integer', seq: 'integer', op: 'text', n: { type: 'integer', required: true } },
    checks: { positive: 'n > 0' },
  };
  const changes = (batchId, ...lines) => batch('t', batchId, 'id,seq,op,n', ...lines);
  const IDS = 'select id from t order by id';

  it('needs only its key, and any other change that is set aside gets a warning', async () => {
    const { run, rows, remove } = sourceOf(source);
    const summary = await run({
      ...changes(1, '1,1,I,1', '2,1,I,1', '3,1,I,1'),
      ...changes(2, '1,2,D,', '2,2,D,0', '3,2,U,'),
    });
    expect(await rows('select id, seq from t')).toEqual(['3 1']);
    expect(warnings(summary)).toMatch(/1 change was set aside, which leaves its key out of date/);
    remove('t');
    await run({}, { sources: { t: { ...source, checks: {} } } });
    expect(await rows('select line, reason from rejects')).toEqual([
      '4 n is empty, and the row is no delete',
    ]);
  });

  it.each([1, 3])('without an order is the newest so far, on %i shards', async (shards) => {
    const { run, rows, remove } = sourceOf(source, { shards });
    await run({
      ...changes(2, '1,5,I,1', '2,5,I,1', '3,5,I,1'),
      ...changes(3, '1,,D,', '2,,D,', '3,,D,', '3,6,I,1', '4,7,I,1', '4,,D,', '5,,D,'),
      ...changes(4, '1,4,U,1', '2,6,I,1'),
    });
    expect(await rows(IDS)).toEqual(['2', '3']);
    remove('t');
    await run(changes(1, '2,9,I,1', '5,9,I,1'));
    expect(await rows(IDS)).toEqual(['3']);
  });
});

it('warns of a Debezium placeholder and a DMS load that no setting accounts for', async () => {
  const { run } = sourceOf({ holds: 'changes', key: 'id', columns: { id: 'integer', v: 'text' } });
  expect(warnings(await run(batch('t', 1, 'id,v', `1,${UNCHANGED}`)))).toMatch(/Declare "cdc: debezium"/);
  expect(warnings(await run({ 't/batch_id=2/LOAD00000001.csv': 'id,v\n1,a\n' }))).toMatch(
    /Declare "cdc: dms"/,
  );
});

it('fails a strict run on a missing column, unless the file has only deletes', async () => {
  const columns = { id: 'integer', gone: 'boolean', v: 'text' };
  const { run } = sourceOf({ holds: 'changes', key: 'id', deleteWhen: 'gone', columns }, STRICT);
  const summary = await run({
    ...batch('t', 1, 'id,gone', '1,true'),
    ...batch('t', 2, 'id,gone', '1,false'),
  });
  expect([committed(summary), warnings(summary)]).toEqual([['t 1.1'], '']);
  expect(failures(summary)).toMatch(/batch_id=2\/rows.csv lacks v/);
});

describe('a snapshot', () => {
  const source = { columns: { id: 'integer', v: 'text' } };

  it('that empties its table gets a warning, and fails a strict run', async () => {
    const { run } = sourceOf(source);
    const files = { ...batch('t', 1, 'id,v'), ...batch('t', 2, 'id,v', '1,a'), ...batch('t', 3, 'id,v') };
    expect(failures(await run(files, STRICT))).toMatch(/^[^\n]*batch 3 has no rows[^\n]*$/);
    expect(warnings(await run())).toMatch(/the table becomes empty/);
  });

  it.each([
    ['dt=2024-03-05/hour=09', 'dt=2024-03-05/hour=10', {}, /different times of day/],
    ['2024/03/05/09', '2024/03/05/10', {}, /different times of day/],
    ['2024-03-05T09', '2024-03-05T10', {}, /different times of day/],
    ['dt=2024-03-05/hour=09', 'dt=2024-03-05/hour=10', { hour: 'integer' }, /^$/],
    ['dt=2024-03-05/shop=09', 'dt=2024-03-05/shop=10', {}, /^$/],
  ])('in %s and %s with the further columns %j fails with %s', async (one, other, more, reason) => {
    const { run } = sourceOf({ columns: { ...source.columns, ...more } }, { input: { batchFrom: 'date' } });
    expect(
      failures(await run({ [`t/${one}/a.csv`]: 'id,v\n1,a\n', [`t/${other}/a.csv`]: 'id,v\n1,b\n' })),
    ).toMatch(reason);
  });
});

describe('dates that no setting explains', () => {
  const source = { holds: 'additions', columns: { id: 'integer', seen: 'timestamp' } };
  const checked = { sources: { t: { ...source, checks: { known: 'id > 0' } } } };
  const seen = (batchId, value) => batch('t', batchId, 'id,seen', `${batchId},${value}`);

  it.each([
    ['25/02/2024', '01/03/2024', /Set input.dateOrder/],
    ['01/03/2024', '25/02/2024', /Set input.dateOrder/],
    ['02/25/2024', '01/03/2024', /^$/],
    ['02/25/2024', '25/02/2024', /^$/],
    ['1709632800000', '2678400000', /Give the column a format/],
  ])('such as %s and then %s fail with %s', async (first, second, reason) => {
    const { run, remove } = sourceOf(source);
    await run(seen(2, first));
    remove('t');
    expect(committed(await run({}, checked))).toEqual(['t 2.2']);
    expect(failures(await run(seen(1, second), checked))).toMatch(reason);
  });
});

it.each([
  ['changes', 1],
  ['additions', 3],
])("keeps columns with names like the stage's own, in %s on %i shards", async (holds, shards) => {
  const names =
    '_id _is_first _is_repeat _file_name _name _index _shard _kind _reason _text _row_text _stored numbered'.split(
      ' ',
    );
  const source = { holds, key: '_id', columns: Object.fromEntries(names.map((name) => [name, 'integer'])) };
  const { run, rows, remove } = sourceOf(source, { shards });
  const row = (id, value) => names.map((_, at) => (at === 0 ? id : value));
  const lines = [row(1, 7), row(1, 7), row(2, 0), row(3, 'x')].map(String);
  await run({ ...batch('t', 1, String(names), ...lines), ...batch('t', 2, String(names), ...lines) });
  remove('t');
  await run({}, { sources: { t: { ...source, checks: { positive: '_reason > 0' } } } });
  expect(await rows(`select ${names} from t`)).toEqual([row(1, 7).join(' ')]);
  expect(await rows('select reason from rejects where batch_id = 1 order by line')).toEqual([
    'positive',
    '_is_first is not a number',
  ]);
});
