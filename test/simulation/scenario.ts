import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HEADERS } from '../support/lake.ts';

/** A seeded source of choices (mulberry32). */
export function randomFrom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    const more = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((more ^ (more >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return {
    below,
    chance: (probability: number) => next() < probability,
    pick: <T>(items: readonly T[]) => items[below(items.length)],
    take: <T>(items: T[]) => items.splice(below(items.length), 1)[0],
  };
}

const PLACES = ['1, High Street, Leeds, United Kingdom', '2, Bay Road, Road Town, British Virgin Islands'];

const ROWS = {
  customers: ({ below, pick }) => [below(4), pick(['Ann', 'Bo']), 'Lee'],
  accounts: ({ below }) => [below(5), `A${below(6)}`, below(100)],
  addresses: ({ below, pick }) => [`D${below(6)}`, below(4), pick(PLACES)],
  attributes: ({ below, pick }) => [
    below(4),
    below(2),
    below(2),
    pick([0.5, 0.5, 0.7]),
    pick(['a', 'b', null]),
  ],
  documents: ({ below, pick }) => [
    1 + below(3),
    '1/2/1995',
    pick(['A', 'J', 'T', 'R']),
    1 + below(3),
    1995,
    null,
  ],
  orders: ({ below }) => [below(5), below(3), below(4), below(3)],
  visits: ({ below }) => [below(8), below(3)],
  rates: ({ below }) => [1 + below(3)],
};

const COLUMNS = { ...HEADERS, orders: 'id,customer,amount,version', visits: 'id,customer', rates: 'rate' };
/** Values that one type keeps and another changes, or cannot hold. */
const CHANGING_ROWS = {
  ...ROWS,
  orders: ({ below, pick }) => [
    below(5),
    pick([0, 1, '01', 2]),
    pick([0, 1, 2, 2, 1.25]),
    below(3),
    pick(['a', 'b']),
  ],
};
const CHANGING_COLUMNS = { ...COLUMNS, orders: `${COLUMNS.orders},note` };
const integers = (table) => Object.fromEntries(COLUMNS[table].split(',').map((name) => [name, 'integer']));

/** A source of each kind, an incremental model, and one that reads a source both directly and through that model. */
export const DECLARED = {
  sources: {
    orders: {
      holds: 'changes',
      key: 'id',
      order: 'version',
      deleteWhen: 'amount = 0',
      columns: integers('orders'),
    },
    visits: { holds: 'additions', key: 'id', columns: integers('visits') },
    rates: { columns: integers('rates') },
  },
  models: {
    spend: {
      by: 'customer',
      incremental: true,
      sql: 'select customer, sum(amount) * (select max(rate) from rates) as total from orders group by customer',
    },
    activity: {
      by: 'customer',
      sql: 'select customer, total, count(*) as pairs from spend join orders using (customer) join visits using (customer) group by all',
    },
  },
};

/** Each project's files, as `folder/batch/name`. */
const FILES = {
  customers: ['1/customers', '1/accounts', '1/accounts_2', '1/addresses'].map(
    (place) => `customers/${place}`,
  ),
  attributes: ['1/attributes', '2/attributes', '2/attributes_2', '3/attributes', '10/attributes'].map(
    (place) => `attributes/${place}`,
  ),
  documents: ['1/documents', '1/documents_2', '2/documents', '3/documents'].map(
    (place) => `documents/${place}`,
  ),
  declared: [
    'orders/1/orders',
    'orders/2/orders',
    'orders/3/orders',
    'visits/1/visits',
    'visits/2/visits',
    'rates/1/rates',
  ],
};

/** The tables of a whole batch that is sent under a mistyped id. */
const MISTYPED = {
  customers: ['customers', 'accounts', 'addresses'],
  attributes: ['attributes'],
  documents: ['documents'],
  declared: ['orders'],
};

/**
 * One project's input. Each file has a final text, and `draft` gives an earlier one: other rows, or a broken file.
 * `isWithdrawn` says that it ends up withdrawn, as all of `mistyped` does.
 */
export function scenario(
  number: number,
  project = Object.keys(FILES)[number % 4],
  { isChanging = false } = {},
) {
  const random = randomFrom(number);
  const [rows, columns] = isChanging ? [CHANGING_ROWS, CHANGING_COLUMNS] : [ROWS, COLUMNS];
  const fileAt = (place) => {
    const [folder, batchId, name] = place.split('/');
    const table = name.split('_')[0];
    const line = (source) =>
      rows[table](source)
        .map((value) => (`${value}`.includes(',') ? `"${value}"` : value))
        .join();
    const text = (source) =>
      `${[columns[table], ...Array.from({ length: 5 }, () => line(source))].join('\n')}\n`;
    return {
      folder,
      batchId: Number(batchId),
      name,
      // The settings may not have this source when its input would be withdrawn.
      canBeWithdrawn: !(isChanging && folder === 'visits'),
      final: text(random),
      draft: (source) => (source.chance(0.25) ? 'not,the,columns\n1,2,3\n' : text(source)),
    };
  };
  const withdrawn = random.chance(0.5) ? random.below(FILES[project].length) : -1;
  const files = FILES[project]
    .map(fileAt)
    .map((file, index) => ({ ...file, isWithdrawn: index === withdrawn && file.canBeWithdrawn }));
  const mistyped = MISTYPED[project].map((table) => fileAt(`${files[0].folder}/99/${table}`));
  return { number, project, files, mistyped, isChanging };
}

/** Half of the schedules of each kind and project keep Iceberg tables. */
export const hasIceberg = (seed: number) => (seed >> 4) % 2 === (seed >> 1) % 2;

export const keyOf = ({ folder, batchId, name }) => `in/${folder}/batch_id=${batchId}/${name}.csv`;

export async function inTempFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'batchlake-simulation-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
