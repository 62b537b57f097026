import { describe, expect, it } from 'vitest';
import { identifier, literal } from '../../../src/engine/sql.ts';
import { UsageError } from '../../../src/errors.ts';
import { analyseExpression, analyseQuery, tablesIn } from '../../../src/models/sql/analyse.ts';
import { sharedSession } from './support.ts';

const shared = sharedSession();

const columns = (types: Record<string, string>) =>
  Object.entries(types).map(([name, type]) => ({ name, type }));
const orders = columns({ customerId: 'VARCHAR', amount: 'BIGINT', day: 'DATE', user: 'VARCHAR' });
const catalog = new Map([
  ['orders', [...orders, ...columns({ _batch: 'BIGINT', _file: 'VARCHAR', _line: 'BIGINT' })]],
  ['spend', columns({ customerId: 'VARCHAR', total: 'BIGINT' })],
]);
const analyse = (sql: string) => analyseQuery(shared.session, sql, catalog);

async function refusal(analysis: Promise<unknown>) {
  const error = await analysis.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return (error as UsageError).message;
}

describe('tablesIn', () => {
  it.each([
    ['select 1', []],
    ['from Orders join "SPEND" using (id), orders o; -- done', ['orders', 'spend']],
    [
      'select (from a), x in (from b) from c where exists (from d) order by (from e)',
      ['a', 'b', 'c', 'd', 'e'],
    ],
    ['with a as (from b) from a', ['b']],
    ['with a as (from a) from A', ['a']],
    ['with a as (from b), b as (select 1) from a', ['b']],
    ['from (with a as (select 1) from a), a', ['a']],
    ['(with a as (select 1) from a) union all from a', ['a']],
    ['with a as (select 1) from a union all select (from a)', []],
    ['with recursive r as (from a union all from r) from r', ['a']],
    ['with recursive r as (from r union all from r) from r', ['r']],
    ['with recursive r(x) using key (x) as (from a union all from recurring.r) from r', ['a']],
    ['from range(3), generate_series(1, 2), unnest((select l from a))', ['a']],
    ["pivot a on x in ('p') using sum(y)", ['a']],
    ["select age(x, y), x.age(y), t.current_date, if(x, error('no'), 1e400) from pg_orders t", ['pg_orders']],
  ])('finds the datasets of %s', async (sql, names) => {
    expect((await tablesIn(shared.session, sql)).sort()).toEqual(names);
  });

  it.each([
    ['', 'holds none'],
    ['-- nothing', 'holds none'],
    ['select 1; select 2', 'holds 2'],
    ['select 1; drop table a', 'no other statement'],
    ['delete from a', 'no other statement'],
    ["copy a to 'a.csv'", 'no other statement'],
    ['explain select 1', 'no other statement'],
    ['pivot a on x using sum(y)', 'must list its values'],
    ['select 1,\n2 frm a b', 'syntax error'],
    ['select 1\0; drop table a', 'NUL'],
    ["from read_csv('a.csv')", 'read_csv()'],
    ["select (select content from read_text('a'))", 'read_text()'],
    ["with unused as (from glob('*')) select 1", 'glob()'],
    ["from query('select 1')", 'query()'],
    ["from query_table('a')", 'query_table()'],
    ["from 'a.parquet'", 'a file or a qualified name'],
    ['from "data/a"', 'a file or a qualified name'],
    ['from a.csv', 'a file or a qualified name'],
    ['with a as (select 1) from main.a', 'a file or a qualified name'],
    ['from information_schema.tables', 'a file or a qualified name'],
    ['from duckdb_tables', 'own catalog'],
    ['from sqlite_master', 'own catalog'],
    ['from pg_class', 'own catalog'],
    ['from duckdb_settings()', 'duckdb_settings()'],
    ['from a at (version => 1)', 'another version'],
    ['describe a', 'describe, show or summarize'],
    ['show tables', 'describe, show or summarize'],
    ['from (summarize a)', 'describe, show or summarize'],
    ['select $1', 'parameter'],
    ['from a limit ?', 'parameter'],
    ['from a using sample 10', 'sample'],
    ['from a tablesample 10%', 'sample'],
  ])('refuses %j', async (sql, words) => {
    expect(await refusal(tablesIn(shared.session, sql))).toContain(words);
  });

  it.each([
    'now()',
    'NOW()',
    'main.now()',
    'today()',
    'current_date',
    '"CURRENT_DATE"',
    'current_date.year()',
    'current_timestamp',
    'current_time',
    'localtime',
    'localtimestamp',
    'current_localtimestamp()',
    'current_schema',
    'random()',
    'uuid()',
    'uuidv7()',
    "nextval('s')",
    "getenv('A')",
    "getvariable('a')",
    "current_setting('threads')",
    'version()',
    'age(x)',
    'x.age()',
    'ago(interval 1 day)',
    'pg_postmaster_start_time()',
    'pg_get_viewdef(1)',
    'pg_sleep(1)',
    'list_transform([1], x -> x + random())',
    'sum(x) over (order by random())',
    'count(*) filter (random() < 0.5)',
    '* replace (now() as x)',
  ])('refuses %s, which is no function of the input', async (expression) => {
    const message = await refusal(tablesIn(shared.session, `select ${expression} from a`));
    expect(message).toContain('must depend on the input alone');
  });
});

describe('analyseQuery', () => {
  it.each([
    "select ';' as a",
    "select ';' as a;",
    "select ';' as a -- last; line",
    "select ';' as a /* ; */ ; ; -- one; two\n",
    'select $$;$$ as a;\n/* ; */',
  ])('gives %j in a form that can be wrapped', async (text) => {
    const { sql } = await analyse(text);
    expect(await shared.session.rows(`select * from (${sql}) where true`)).toEqual([{ a: ';' }]);
  });

  it.each([
    ['sum(1::bigint)', 'BIGINT'],
    ['sum(1.25::decimal(12,2))', 'DECIMAL(38,2)'],
    ['255::utinyint', 'SMALLINT'],
    ['65535::usmallint', 'INTEGER'],
    ['4294967295::uinteger', 'BIGINT'],
    ['hash(1)', 'DECIMAL(20,0)'],
    ["'a'::enum('a')", 'VARCHAR'],
    ["md5('a')::uuid", 'VARCHAR'],
    ['to_json([1])', 'VARCHAR'],
    ["time '10:00'", 'VARCHAR'],
    ["'2020-01-01'::timestamp_s", 'TIMESTAMP'],
    ['to_timestamp(0)', 'TIMESTAMP WITH TIME ZONE'],
    ['null', 'INTEGER'],
    ['[]', 'INTEGER[]'],
    ['array_value(1::hugeint)', 'BIGINT[]'],
    ['[{"a ""b": 1::hugeint, c: [time \'10:00\']}]', 'STRUCT("a ""b" BIGINT, "c" VARCHAR[])[]'],
    ['histogram(1)', 'MAP(INTEGER, DECIMAL(20,0))'],
  ])('stores %s as %s, which Parquet gives back', async (expression, type) => {
    const { session } = shared;
    const analysis = await analyse(`select ${expression} as "A b"`);
    expect(analysis.columns).toMatchObject([{ name: 'A b', type }]);
    const file = literal(session.scratchPath());
    await session.run(
      `copy (select ${identifier('A b')}::${type} as a from (${analysis.sql})) to ${file} (format parquet)`,
    );
    expect(
      await session.row(`select typeof(a) = typeof(null::${type}) as same from read_parquet(${file})`),
    ).toEqual({
      same: true,
    });
  });

  it.each([
    ['from ordres', 'There is no source, model or dataset "ordres". Did you mean "orders"?'],
    ['with recent as (from orders) from recnt', 'Did you mean "recent"?'],
    ['select customer_id from orders', 'There is no column "customer_id". Did you mean "customerId"?'],
    ['select o.amont from orders o', 'There is no column "amont". Did you mean "amount"?'],
    ['select nett from (select amount as net from orders)', 'Did you mean "net"?'],
    ['select * exclude (dai) from orders', 'Did you mean "day"?'],
    ['from orders join spend using (customer)', 'Did you mean "customerId"?'],
    ['select s.amount from orders, spend s', 'does not have a column named "amount"'],
    ['select rowid from orders', 'There is no column "rowid"'],
    ['select lenght(customerId) from orders', 'Did you mean "length"?'],
    ['select amount, count(*) from orders', 'must appear in the GROUP BY clause'],
    ['select user from spend', 'user comes from the clock or the session'],
    ['select 1 as a, 2 as "A"', 'two columns named "A"'],
    ['from orders, spend', 'two columns named "customerId"'],
    ['select 1 as Batch_Id', 'a name that the lake uses'],
    ['select true as _deleted', 'a name that the lake uses'],
    ['select [interval 1 day] as wait', 'date_diff'],
    ['select (1, 2) as pair', 'Name its fields'],
    ["select '2020-01-01'::timestamp_ns as t", 'Cast it to timestamp'],
    ['select union_value(a := 1) as u', 'UNION'],
    ['; select 1', 'no semicolon before it'],
  ])('refuses %s', async (sql, words) => {
    const message = await refusal(analyse(sql));
    expect(message).toContain(words);
    expect(message).not.toContain('\n');
  });

  const DECLARED = ['customerId', 'amount', 'day', 'user'];
  const STORED = [...DECLARED, '_batch', '_file', '_line'];
  it.each([
    ['select user, count(*) as n from orders group by all', ['user']],
    ['select count(*) as n from orders', []],
    ['with a as (select amount from orders) select * from a', ['amount']],
    ['select _FILE from orders', ['_file']],
    ['select _file.upper() as f from orders', ['_file']],
    ['select a.amount from orders a join orders b using (_line)', ['amount', '_line']],
    ['select amount from (select distinct * from orders)', DECLARED],
    ['select o::varchar as text from orders o', DECLARED],
    ['select to_json(orders) as text from orders', DECLARED],
    ['select amount from orders a natural join orders b', DECLARED],
    ["select amount from orders pivot (count(day) for customerId in ('a'))", DECLARED],
    ['select * from orders', STORED],
    ["select columns('^_') from orders", STORED],
    ['select #5 as fifth from orders', STORED],
    ['select e from orders o(a, b, c, d, e)', STORED],
  ])('says which columns %s reads', async (sql, columns) => {
    expect((await analyse(sql)).reads).toEqual({ orders: columns });
  });

  it('never runs the query', async () => {
    const { columns } = await analyse(
      "select max(error('ran ' || range)::int) as n from range(1000000000000)",
    );
    expect(columns).toEqual([{ name: 'n', type: 'INTEGER' }]);
  });

  it('leaves nothing in the session, even when calls overlap or fail', async () => {
    const results = await Promise.allSettled(
      ['from orders', 'select x from orders', 'from orders'].map(analyse),
    );
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect(await shared.session.rows('from duckdb_views() where not internal')).toEqual([]);
  });
});

describe('analyseExpression', () => {
  it.each([
    ['amount >= 0 -- never negative', 'BOOLEAN'],
    ["customerId in ('a', ')') and user is not null", 'BOOLEAN'],
    ['length(customerId)', 'BIGINT'],
    ['list_sum([x * 2 for x in [amount]]) > 0', 'BOOLEAN'],
    ['(day)', 'DATE'],
  ])('gives the type of %s', async (expression, type) => {
    expect(await analyseExpression(shared.session, expression, orders)).toEqual({ type });
  });

  it.each([
    ['', 'cannot be read'],
    ['amount >', 'cannot be read'],
    ['true /*', 'cannot be read'],
    ['amount as a', 'cannot be read'],
    ['true) or (false', 'one expression'],
    ['1) from orders where (true', 'one expression'],
    ['1); select (2', 'one expression'],
    ['amount, day', 'one expression'],
    ['amount > (select 1)', 'a subquery'],
    ['count(*) > 0', 'count()'],
    ['geomean(amount) > 0', 'geomean()'],
    ['row_number() over () = 1', 'a window'],
    ['unnest([1, 2])', 'unnest()'],
    ["regexp_split_to_table(customerId, ',')", 'regexp_split_to_table()'],
    ['columns(*) is not null', 'columns()'],
    ['#1', "a column's number"],
    ['day < current_date', 'input alone'],
    ['random() < 0.5', 'input alone'],
    ['amount > $1', 'parameter'],
    ['amont > 0', 'There is no column "amont". Did you mean "amount"?'],
  ])('refuses %j', async (expression, words) => {
    expect(await refusal(analyseExpression(shared.session, expression, orders))).toContain(words);
  });
});
