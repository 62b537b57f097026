import { expect, it } from 'vitest';
import { analyseQuery } from '../../../src/models/sql/analyse.ts';
import { catalog } from './oracle.ts';
import { sharedSession } from './support.ts';

const shared = sharedSession();
const warnings = async (sql) => (await analyseQuery(shared.session, sql, catalog)).warnings;

it.each([
  ['from orders\nlimit 3', 'At `limit 3`: A limit or offset'],
  ['from (from orders order by id)\noffset 3', 'At `offset 3`: A limit or offset'],
  ['select k,\nfirst(id) as id from orders group by k', 'At `first(id) as id`: first()'],
  ['select\nlist(distinct id) as ids,\n1 as one from orders', 'list()', 1],
  ["select k,\nSTRING_AGG(note, ',') as notes from orders group by k", 'string_agg()'],
  ['select k,\njson_group_array(id) as ids from orders group by k', 'json_group_array()'],
  ['from orders\nqualify row_number() over (partition by k) = 1', 'row_number()'],
  ['select k,\nlag(id) over w as before from orders window w as (partition by k)', 'lag()'],
  ['select k,\nsum(id) over (rows 2 preceding) as n from orders', 'sum()'],
  ['with t as (\nselect distinct on (k) * from orders) from t', 'A distinct on'],
])('warns of %j', async (sql, words, line = 2) => {
  expect(await warnings(sql)).toEqual([{ line, message: expect.stringContaining(`${words} has no order`) }]);
});

it.each([
  'from orders order by id limit 3',
  'from orders limit 0',
  'select distinct k from orders',
  'select first(id order by id) as one, list_sort(list(id)) as ids from orders',
  'select row_number() over (order by id) as n, lag(k order by id) over () as before from orders',
  'select sum(id) over (partition by k) as n from orders',
  'select sum(id) over (rows between unbounded preceding and unbounded following) as n from orders',
  'from orders where exists (from payments limit 1)',
])('does not warn of %s', async (sql) => {
  expect(await warnings(sql)).toEqual([]);
});
