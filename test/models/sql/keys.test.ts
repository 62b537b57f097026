import { describe, expect, it } from 'vitest';
import { UsageError } from '../../../src/errors.ts';
import { analyseQuery } from '../../../src/models/sql/analyse.ts';
import {
  ACCEPTED,
  ACCEPTED_COMPOSITE,
  FOLLOWED,
  KEYED_OTHERWISE,
  KEYED_OTHERWISE_COMPOSITE,
  WRONG,
  WRONG_COMPOSITE,
  WRONG_COMPUTED,
} from './cases.ts';
import { catalog, fill, keysByName, shardingFault } from './oracle.ts';
import { tryRandomQueries } from './random-queries.ts';
import { sharedSession } from './support.ts';

const SEEDS = [1, 2, 3, 4];

const shared = sharedSession(async (session) => {
  for (const seed of SEEDS) await fill(session, seed);
});

async function firstFault(analysis, by) {
  let fault: string | undefined;
  for (const seed of SEEDS) fault ??= await shardingFault(shared.session, analysis, by, seed);
  return fault;
}

describe.each([
  { by: ['k'], accepted: ACCEPTED, otherwise: KEYED_OTHERWISE, wrong: WRONG },
  {
    by: ['k', 'region'],
    accepted: ACCEPTED_COMPOSITE,
    otherwise: KEYED_OTHERWISE_COMPOSITE,
    wrong: WRONG_COMPOSITE,
  },
])('by $by', ({ by, accepted, otherwise, wrong }) => {
  it.each(accepted)('accepts, and its shards add up: %s', async (text) => {
    const analysis = await analyseQuery(shared.session, text, catalog, by);
    for (const seed of SEEDS.slice(0, 2))
      expect(await shardingFault(shared.session, analysis, by, seed)).toBeUndefined();
  });

  it.each(otherwise)('finds keys that are right, where those by name go wrong: %s', async (sql) => {
    expect(await firstFault(await analyseQuery(shared.session, sql, catalog, by), by)).toBeUndefined();
    expect(await firstFault({ sql, keys: keysByName(by) }, by)).toBeDefined();
  });

  it.each(wrong)('refuses, and its shards do go wrong: %s', async (sql, words) => {
    const refusal = await analyseQuery(shared.session, sql, catalog, by).catch((error) => error);
    expect(refusal).toBeInstanceOf(UsageError);
    const [, clause, reason] = /^At `(.+?)…?`: (.*)$/.exec(refusal.message) ?? [];
    expect(sql.replace(/\s+/g, ' ')).toContain(clause);
    expect(reason).toContain(words);
    expect(refusal.message).toContain('Removing `by` makes it run');
    await analyseQuery(shared.session, sql, catalog);

    expect(await firstFault({ sql, keys: keysByName(by) }, by)).toBeDefined();
  });
});

describe('the key', () => {
  const typed = (one: string, other: string) =>
    new Map([
      ['one', [{ name: 'id', type: one }]],
      ['other', [{ name: 'ID', type: other }]],
    ]);
  const both = 'select id from one join other using (id)';

  it('sorts the inputs into keyed ones and lookups, whatever the case of its name', async () => {
    const sql = 'select k, name from orders join payments using (k) join products using (product)';
    expect(await analyseQuery(shared.session, sql, catalog, ['K'])).toMatchObject({
      keyed: ['orders', 'payments'],
      lookups: ['products'],
    });
  });

  it('may be integers of different widths', async () => {
    const { keyed } = await analyseQuery(shared.session, both, typed('INTEGER', 'BIGINT'), ['id']);
    expect(keyed).toEqual(['one', 'other']);
  });

  it.each([
    ['VARCHAR', 'BIGINT'],
    ['DATE', 'TIMESTAMP'],
    ['DECIMAL(9,1)', 'DECIMAL(9,2)'],
  ])('may not be %s in one input and %s in another', async (one, other) => {
    expect((await analyseQuery(shared.session, both, typed(one, other), ['id'])).lookups).toEqual(['other']);
    await expect(
      analyseQuery(shared.session, 'from one union all from other', typed(one, other), ['id']),
    ).rejects.toThrow(`"id" is ${one} in one and ${other} in other`);
  });

  it.each([
    [
      'from orders',
      ['regoin'],
      'The result has no column "regoin", which `by` names. Did you mean "region"?',
    ],
    ['select k, rate from orders, regions', ['k', 'rate'], 'No input has all of k, rate'],
    ['select id from orders', ['k'], 'The result has no column "k"'],
    ['select id + rate as n from orders, regions', ['n'], 'At `select id + rate as n`: The result\'s "n"'],
    ['select id % 9007199254740993 as n from orders', ['n'], 'cannot be shown to be the key'],
    [
      'select to_json(struct_pack(c)) as n from (select k as c from orders)',
      ['n'],
      'cannot be shown to be the key',
    ],
    ['select 1 as n', ['n'], 'reads no table'],
    ['from orders', ['k', 'K'], '`by` names "K" twice'],
  ])('is refused in %s by %s', async (sql, by, message) => {
    await expect(analyseQuery(shared.session, sql, catalog, by)).rejects.toThrow(message);
  });

  it.each(FOLLOWED)('is followed, and the shards add up, in %s', async (sql, expected) => {
    const analysis = await analyseQuery(shared.session, sql, catalog, ['k']);
    const found = Object.entries(analysis.keys).map(
      ([input, [part]]) => `${input}: ${part?.columns.toSorted().join(', ')}`,
    );
    const sorted = (text) => text.replace(/(?<=: ).*/, (names) => names.split(', ').sort().join(', '));
    expect(found.sort()).toEqual(expected.split('; ').map(sorted).sort());
    for (const seed of SEEDS.slice(0, 2))
      expect(await shardingFault(shared.session, analysis, ['k'], seed)).toBeUndefined();
  });

  it.each(WRONG_COMPUTED)('is refused, and the shards do go wrong, in %s', async (sql, key) => {
    await expect(analyseQuery(shared.session, sql, catalog, ['k'])).rejects.toThrow('Removing `by`');
    expect(await firstFault({ sql, keys: { orders: [{ sql: `(${key})` }] } }, ['k'])).toBeDefined();
  });

  it('is found among aliases that all name each other', async () => {
    const names = [...'abcdefghijlmnopq'];
    const wide = new Map([['wide', ['k', ...names].map((name) => ({ name, type: 'INTEGER' }))]]);
    const sql = `select k, ${names.map((name) => `${names.join(' + ')} as ${name}`)} from wide`;
    expect((await analyseQuery(shared.session, sql, wide, ['k'])).keyed).toEqual(['wide']);
  });
});

describe('`not in`', () => {
  const analyse = (sql, required) => analyseQuery(shared.session, sql, catalog, ['id'], required);
  const required = { orders: ['id', 'amount'], payments: ['pid'] };

  it('keys both sides where both columns are required, and says that it relies on that', async () => {
    const sql = 'select id from orders where id not in (select id + 0 from orders)';
    await expect(analyse(sql, required)).rejects.toThrow('subquery');
    expect(
      await analyse(
        'select id from orders where id not in (select id from orders where amount = 1)',
        required,
      ),
    ).toMatchObject({ keyed: ['orders'], required: { orders: ['id'] } });
  });

  it.each([
    ['select id from orders where id not in (select pid from payments)', { orders: ['id'] }],
    ['select id from orders where id not in (select pid from payments)', { payments: ['pid'] }],
    [
      'select id from orders where id not in (select pid from visits left join payments on pid = vid)',
      required,
    ],
    [
      'select id from orders where id not in (select pid from payments union all select vid from visits)',
      required,
    ],
  ])('reads the subquery whole in %s if only %j are required', async (sql, some) => {
    expect(await analyse(sql, some)).toMatchObject({ keyed: ['orders'], required: {} });
  });
});

it.each([
  ['select k, id\nfrom orders\norder by id\nlimit 3;', 4, 'limit 3'],
  [
    "select 'ééééééééééééééé' as e,\n  k,\n  rank() over (order by id) as n,\n  1 as one from orders",
    3,
    'rank() over (order by id) as n',
  ],
  [
    'with t as (\n  select max(k) as k\n  from orders -- group by k\n  group by product\n) from t',
    4,
    'group by product',
  ],
  ['select max(k) as k, product\nfrom orders\ngroup by all', 3, 'group by all'],
  [
    'select a.k from orders a\njoin (select k from orders) b\n  on a.k is distinct from b.k\nwhere a.id > 1',
    2,
    'join (select k from orders) b on a.k is distinct from b.k',
  ],
  [
    'select a.k from orders a\nleft outer join orders b on left(a.k, 1) = b.k\nleft join regions on true',
    2,
    'left outer join orders b on left(a.k, 1) = b.k',
  ],
  ["select k from orders\nunion all\nselect 'a'", 2, "union all select 'a'"],
  [
    'select k\nfrom orders\nwhere id in (select amount from orders)\norder by 1',
    3,
    'where id in (select amount from orders)',
  ],
  ['select k\nfrom orders\nwhere k not in (select k from payments)\nlimit 3', 4, 'limit 3'],
  [
    'select k,\nrank() over (order by n) as place\nfrom orders left join (\n  select k, count(*) as n from products left join payments on paid = product group by k\n) using (k)',
    2,
    'rank() over (order by n) as place',
  ],
  [
    'select k, 1 as n from orders\nunion all\nselect k,\n  rank() over (order by pid) from payments',
    4,
    'rank() over (order by pid)',
  ],
  [
    'select a.k from orders a\nleft join (from orders) b on a.id = b.id\nunion all select k from payments',
    2,
    'left join (from orders) b on a.id = b.id',
  ],
])('points at the clause in %j', async (sql, line, clause) => {
  const refusal = await analyseQuery(shared.session, sql, catalog, ['k']).catch((error) => error);
  expect([refusal.line, refusal.message.split('`')[1]]).toEqual([line, clause]);
});

// For a longer search: RANDOM_QUERIES=20000 npx vitest run test/models/sql/keys -t random --testTimeout 0
it('accepts no random query whose shards go wrong', async () => {
  const seeds = [...Array(Number(process.env.RANDOM_QUERIES ?? 150)).keys()];
  const { accepted, refused, wrong } = await tryRandomQueries(shared.session, seeds, SEEDS);
  expect(wrong).toEqual([]);
  expect(Math.min(accepted, refused)).toBeGreaterThan(seeds.length / 10);
});
