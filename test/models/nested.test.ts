import { expect, it } from 'vitest';
import { project } from './support.ts';

const lines = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');

it('keeps the state of a change log that is declared by paths', async () => {
  const { run, rows } = project({
    sources: {
      parcels: {
        holds: 'changes',
        key: 'id',
        order: 'position',
        deleteWhen: "op = 'd'",
        columns: {
          id: { type: 'integer', path: ['after.id', 'before.id'] },
          town: { type: 'text', path: 'after.address.town' },
          position: { type: 'integer', path: 'source.lsn' },
          op: 'text',
        },
      },
    },
  });
  const event = (op, id, lsn, town) => ({
    before: op === 'd' ? { id } : null,
    after: op === 'd' ? null : { id, address: { town } },
    source: { lsn },
    op,
  });
  const { ok } = await run({
    'parcels/batch_id=1/a.json': lines(
      event('u', 1, 3, 'Hull'),
      event('c', 1, 1, 'Bath'),
      event('c', 2, 2, 'Ely'),
    ),
    'parcels/batch_id=2/a.json': lines(event('d', 2, 4), ...Array(20).fill(null)),
  });
  expect(ok).toBe(true);
  expect(await rows('select id, town, _line from parcels')).toEqual(['1 Hull 1']);
});

it.each([1, 2])('lets a model unnest the json column of wrapped records, in %i shards', async (shards) => {
  const { run, rows } = project({
    shards,
    sources: {
      carts: {
        holds: 'additions',
        key: 'id',
        input: { records: 'Records' },
        columns: { id: 'integer', items: 'json' },
      },
    },
    models: {
      sold: {
        sql: `select item->>'sku' as sku, sum((item->>'n')::integer) as units
              from (select unnest(items::json[]) as item from carts) group by all`,
      },
      copied: { by: 'id', incremental: true, sql: 'select id, items from carts' },
    },
  });
  const cart = (id, ...items) => ({ id, items: items.map(([sku, n]) => ({ sku, n })) });
  const { ok } = await run({
    'carts/batch_id=1/a.json': lines({ Records: [cart(1, ['pen', 2], ['ink', 1]), cart(2)] }),
    'carts/batch_id=2/a.json': lines({ Records: [cart(2), cart(3, ['pen', 5])] }),
  });
  expect(ok).toBe(true);
  expect(await rows('select sku, units from sold order by sku')).toEqual(['ink 1', 'pen 7']);
  expect(await rows('select json_array_length(items) from copied order by id')).toEqual(['2', '0', '1']);
});
