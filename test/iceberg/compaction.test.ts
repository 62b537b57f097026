import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readParquet } from '../../src/engine/sql.ts';
import { withdraw } from '../../src/index.ts';
import { attributes } from '../lake/support.ts';
import { batch, ORDERS, orders, project, SPEND } from '../models/support.ts';
import { sql } from '../support/duckdb.ts';
import { seeded } from '../support/emulator-data.ts';
import { filesAt, metadataOf } from '../support/iceberg.ts';
import { committed, filesBelow } from '../support/lake.ts';
import { read, vacuumAll, wrongIn } from './support.ts';

const batches = (count, filesOf) =>
  Object.assign({}, ...Array.from({ length: count }, (_, index) => filesOf(index + 1)));

/** What a reader of the current state has to read. */
async function burden(lake, dataset) {
  const { data, deletes } = await filesAt(metadataOf(lake, dataset));
  const rowsIn = async (paths) =>
    paths.length > 0 ? Number((await sql(`select count(*) as n from ${readParquet(paths)}`))[0].n) : 0;
  return { files: data.length, stored: await rowsIn(data), deleted: await rowsIn(deletes) };
}

it('stores at most twice the current rows, whatever is replaced, deleted and sent late', async () => {
  const columns = `customerId, list({'Id': orderId, 'amount': amount} order by orderId) as orders, map {'n': count(*)::tinyint} as counts, to_json(count(*)) as text`;
  const spend = { ...SPEND, fullAfterIncrementals: 100, sql: `select ${columns} from orders group by all` };
  const { run, lake } = project({ iceberg: true, sources: { orders: ORDERS }, models: { spend } });
  const next = seeded(1);
  const change = (id) => `${next(8)},${next(4)},${id},${id + next(6)},${next(3) === 0 ? 'D' : ''}`;
  await run(batches(12, (id) => orders(id, ...Array.from({ length: 5 }, () => change(id)))));
  await vacuumAll(lake);
  for (const dataset of ['orders', 'spend']) {
    const { stored, deleted } = await burden(lake, dataset);
    expect(2 * deleted).toBeLessThanOrEqual(stored);
    expect(filesBelow(join(lake, '_tables', dataset, 'compacted'))).not.toEqual([]);
  }
  expect(await wrongIn(lake)).toEqual([]);
});

it('keeps out a late row whose delete was compacted away, and keeps nothing of withdrawn rows', async () => {
  const { run, lake } = project({ iceberg: true, sources: { orders: ORDERS } });
  await run({ ...orders(1, 'a,1,5,1,', 'b,1,6,1,', 'c,1,7,1,'), ...orders(2, 'a,1,5,9,D', 'b,1,6,9,D') });
  expect(await burden(lake, 'orders')).toMatchObject({ stored: 1, deleted: 0 });
  await vacuumAll(lake);
  await run(orders(3, 'a,1,8,2,', 'b,1,9,10,'));
  expect(await read(metadataOf(lake, 'orders'), 'amount')).toEqual([7, 9]);

  const tombstones = join(lake, '_tables/orders/tombstones');
  rmSync(join(tombstones, filesBelow(tombstones)[0]));
  await vacuumAll(lake);
  await run();
  expect(await wrongIn(lake)).toEqual([]);

  for (const batchId of [1, 2]) await withdraw(lake, 'orders', { batchId });
  await run();
  await vacuumAll(lake);
  const holdsRows = (name) => /^(data|compacted|tombstones)\//.test(name);
  expect(filesBelow(join(lake, '_tables/orders')).filter(holdsRows)).toHaveLength(1);
});

it('has few files however many batches add rows, and keeps a column that the settings drop for a while', async () => {
  const visits = (columns) => ({ sources: { visits: { holds: 'additions', columns } } });
  const both = { page: 'text', file_index: 'integer' };
  const { run, lake } = project({ iceberg: true, ...visits(both) });
  await run(
    batches(17, (id) => batch('visits', id, 'page,file_index', `p${id},${id}`)),
    { iceberg: false },
  );
  await run({}, visits({ page: 'text' }));
  expect(await burden(lake, 'visits')).toEqual({ files: 1, stored: 17, deleted: 0 });
  await run();
  expect(await wrongIn(lake, [16, 17])).toEqual([]);
});

it('compacts attributes under either name of their third column', async () => {
  const settings = { pipelines: ['attributes'], iceberg: true, attributes: { fullAfterIncrementals: 100 } };
  const { run, lake } = project(settings);
  for (const [id, name] of [
    'attribute_id',
    'attribute_id',
    'attribute_type',
    'attribute_type',
    'attribute_id',
  ].entries()) {
    const [[key, text]] = Object.entries(
      attributes(
        id,
        `1,1,1,0.${id + 1},v${id}`,
        `2,1,1,0.${id + 1},v${id}`,
        ...(id === 0 ? ['3,1,1,0.5,stays'] : []),
      ),
    );
    expect(committed(await run({ [key]: text.replace('attribute_type', name) }))).toHaveLength(1);
  }
  const { stored, deleted } = await burden(lake, 'company_attributes');
  expect([stored - deleted, 2 * deleted <= stored, await wrongIn(lake)]).toEqual([3, true, []]);
});
