import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { glueColumns } from '../../functions/glue-columns.ts';
import { nameList, noRows } from '../../src/engine/columns.ts';
import { literal } from '../../src/engine/sql.ts';
import { query } from '../../src/index.ts';
import { openLake } from '../../src/project/open.ts';
import { event, jsonLines } from '../models/change-logs.ts';
import { batch, ORDERS, orders, project, SPEND } from '../models/support.ts';
import { sql } from '../support/duckdb.ts';
import { attributeFiles } from '../support/emulator-data.ts';
import { failures } from '../support/lake.ts';
import { exampleUnder } from '../support/manual.ts';

/** Compares the manual's query, over a table as Glue describes it, with `query`. Gives the number of rows. */
async function compared(heading, lake, name, page?) {
  const { stages } = (await openLake(lake, {})).lake.project;
  const { columns, storedAlso = [] } = stages
    .flatMap(({ datasets }) => datasets)
    .find((each) => each.name === name);
  const inGlue = glueColumns([...columns, ...storedAlso], expect.unreachable);
  const files = `read_parquet(${literal(`${lake}/${name}/batch_id=*/*.parquet`)}, union_by_name = true)`;
  const ids = readdirSync(`${lake}/${name}`).flatMap((folder) => /^batch_id=(\d+)$/.exec(folder)?.[1] ?? []);
  const asText = (rows) => `select concat_ws('|', ${nameList(columns)}) as line from (${rows}) order by all`;
  const rows = await sql(`
    with ${name} as (
      select ${nameList(inGlue)}, batch_id
      from (from ${files} union all by name ${noRows(inGlue.map((column) => ({ ...column, type: '"NULL"' })))})
    ), "${name}$partitions" as (select unnest([${ids}]) as batch_id)
    ${asText(exampleUnder(heading, page))}`);
  expect(rows).toEqual(await query(lake, asText(`from ${name} ours(${nameList(columns)})`), { threads: 1 }));
  return rows.length;
}

it('gives a whole state, also an empty one', async () => {
  const { run, lake } = project({ sources: { customer_scores: { columns: { id: 'text' } } } });
  const counts = [];
  for (const [batchId, ...ids] of [[9, 'a', 'b'], [10, 'c'], [11]]) {
    expect(failures(await run(batch('customer_scores', batchId, 'id', ...ids)))).toBeFalsy();
    counts.push(await compared('Whole states', lake, 'customer_scores'));
  }
  expect(counts).toEqual([2, 1, 0]);
});

it('gives changes and an incremental model, whose deleted keys stay away after full batches', async () => {
  const spend = { ...SPEND, fullAfterIncrementals: 1 };
  const { run, lake } = project({ sources: { orders: ORDERS }, models: { spend } });
  const counts = [];
  for (const files of [
    orders(8, 'a,1,5,1,', 'b,2,6,1,', 'c,3,7,1,', 'd,,8,,'),
    orders(9, 'a,1,5,2,D', 'c,3,9,1,', 'b,2,1,0,'),
    orders(10, 'b,2,6,2,D', 'a,1,5,1,'),
    orders(11, 'd,,4,,'),
    orders(12, 'c,3,9,2,D', 'd,,4,1,D'),
    orders(13, 'a,1,3,3,'),
  ]) {
    expect(failures(await run(files))).toBeFalsy();
    await compared('A source of changes', lake, 'orders');
    counts.push(await compared('An incremental model', lake, 'spend'));
  }
  expect(counts).toEqual([4, 3, 2, 2, 0, 1]);
});

it('gives the state of a change log, with late events, deletes and a truncate', async () => {
  const columns = { id: 'integer', note: 'text' };
  const { run, lake } = project({ sources: { orders: { cdc: 'debezium', key: 'id', columns } } });
  const note = (op, id, lsn) => event(op, { id, note: `${op} at ${lsn}` }, lsn);
  const counts = [];
  for (const [batchId, events] of [
    [note('u', 1, 10), note('c', 2, 11), note('c', 3, 30)],
    [note('r', 1, 10), note('d', 2, 12), note('u', 3, 13)],
    [event('t', null, 20), note('c', 4, 14)],
  ].entries()) {
    expect(
      failures(await run({ [`orders/batch_id=${batchId + 1}/a.json`]: jsonLines(...events) })),
    ).toBeFalsy();
    counts.push(await compared('Reading the state with another tool', lake, 'orders', 'change-logs'));
  }
  expect(counts).toEqual([3, 2, 1]);
});

it('gives the attributes under either name of their third column', async () => {
  const { run, lake } = project({ pipelines: ['attributes'] });
  for (const batchId of [9, 10, 200]) {
    const name = batchId === 9 ? 'attribute_id' : 'attribute_type';
    const files = Object.entries(attributeFiles('attributes', [batchId], 1, 150));
    await run(Object.fromEntries(files.map(([key, text]) => [key, text.replace('attribute_type', name)])));
    expect(await compared('Company attributes', lake, 'company_attributes')).toBeGreaterThan(0);
  }
});
