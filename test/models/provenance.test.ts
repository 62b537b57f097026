import { expect, it } from 'vitest';
import { withoutLayout } from '../../src/models/sql/tokens.ts';
import { failures } from '../support/lake.ts';
import { batch, project } from './support.ts';

const VISITS = { holds: 'additions', columns: { person: 'text', page: 'text' } };

const QUERIES = {
  'select distinct * from visits': ['ann home', 'bob shop'],
  'select distinct * from copied': ['ann home', 'bob shop'],
  'select * from visits union select * from others': ['ann home', 'bob shop'],
  'from visits except from others': ['ann home'],
  'select person, page from visits natural join others': ['bob shop'],
  'select *, count(*) as times from visits group by all': ['ann home 2', 'bob shop 1'],
  "select distinct to_json(visits)::varchar as row from visits where page = 'home'": [
    '{"person":"ann","page":"home"}',
  ],
  'select * from visits join (select * from others) using (person, page)': ['bob shop'],
  'select distinct * from visits where _batch > 0': ['ann home', 'bob shop'],
  'from visits where _line > 0 union from others': ['ann home', 'bob shop'],
  'select distinct * exclude (_batch, _file, _line) from visits': ['ann home', 'bob shop'],
  "select distinct *, _batch from visits where person = 'ann'": ['ann home 1', 'ann home 2'],
  'select max(_line) as line from copied': ['3'],
  'with all_of as (select * from visits) select max(_batch) as last from all_of': ['2'],
  'select distinct _file from appended where _batch = 2': ['batch_id=2/rows.csv'],
};

it('lets a query see _batch, _file and _line only where it names them', async () => {
  const queries = Object.keys(QUERIES);
  const { run, rows } = project({
    sources: { visits: VISITS, others: VISITS },
    models: {
      copied: { sql: 'select * from visits order by all' },
      appended: { sql: 'from copied union all from others' },
      ...Object.fromEntries(queries.map((sql, index) => [`m${index}`, { sql }])),
    },
    keepBatches: 1,
  });
  const summary = await run({
    ...batch('visits', 1, 'person,page', 'ann,home', 'bob,shop'),
    ...batch('visits', 2, 'person,page', 'ann,home'),
    ...batch('others', 1, 'person,page', 'bob,shop'),
  });
  expect(failures(summary)).toBe('');
  const results = {};
  for (const [index, sql] of queries.entries())
    results[sql] = await rows(`select * exclude (batch_id) from m${index} order by all`);
  expect(results).toEqual(QUERIES);
});

it.each([
  ['select a=-1, b<>c', 'SELECT a = - 1 ,\n b <> c'],
  ['select /* a /* nested */ comment */ 1', 'select 1 -- one'],
  ['select a::INT, COUNT(*), from t;', 'select a :: int, count ( * ) from t'],
  ['select 1 +/* plus */2', 'select 1 + 2'],
])('takes %s and %s for the same SQL', (one, other) => {
  expect(withoutLayout(one)).toBe(withoutLayout(other));
});

it.each([
  ["select 'a  b'", "select 'a b'"],
  ["select '-- a'", "select '-- b'"],
  ['select "a  b"', 'select "a b"'],
  ["select e'\\' -- a'", "select e'\\' -- b'"],
  ['select $x$ a -- b $x$', 'select $x$ a -- c $x$'],
  ['select $$a  b$$', 'select $$a b$$'],
  ['select 1 - -1', 'select 1 --1'],
  ["select x'41'", "select x '41'"],
  ['select 1e5', 'select 1 e5'],
  ['select struct_pack(Date := 1)', 'select struct_pack(date := 1)'],
  ['select to_json(t) from (select 1 as Text, 2) t', 'select to_json(t) from (select 1 as text, 2) t'],
])('tells %s from %s', (one, other) => {
  expect(withoutLayout(one)).not.toBe(withoutLayout(other));
});
