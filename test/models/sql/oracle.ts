// Runs a query whole and in shards, on seeded random tables.

import fc from 'fast-check';
import type { Session } from '../../../src/engine/session.ts';
import { partOf } from '../../../src/models/queries/keys.ts';

// `a` and `A` differ only by case, and each value is both a `k` and a `region`, so that mixing them up shows.
const KEYS = ["'a'", "'A'", "'b'", 'null'];
const SMALL = ['1', '2', '3', 'null'];
const key = { type: 'VARCHAR', values: KEYS };
const small = { type: 'INTEGER', values: SMALL };
/** Different in each row of a table, so that no order has ties. */
const serial = { type: 'INTEGER', values: [] };

const TABLES: Record<string, Record<string, { type: string; values: string[] }>> = {
  orders: {
    k: key,
    region: key,
    id: serial,
    product: small,
    amount: small,
    note: key,
    tags: { type: 'VARCHAR[]', values: ["['a', 'b']", "['b']", '[]', 'null'] },
    detail: { type: 'STRUCT(k VARCHAR, n INTEGER)', values: ["{k: 'a', n: 1}", "{k: 'b', n: 2}", 'null'] },
  },
  payments: { pid: serial, K: key, region: key, paid: small },
  visits: { k: key, region: key, vid: serial },
  products: { product: small, name: key },
  vips: { customer: key, level: small },
  regions: { region: key, rate: small },
};

export const catalog = new Map(
  Object.entries(TABLES).map(([table, columns]) => [
    table,
    Object.entries(columns).map(([name, { type }]) => ({ name, type })),
  ]),
);

/** Fills the tables of one seed. Some keys are missing from some tables. */
export async function fill(session: Session, seed: number) {
  for (const [place, [table, columns]] of Object.entries(TABLES).entries()) {
    const count = { orders: 14, payments: 7 }[table] ?? 4;
    const dice = fc.sample(fc.noBias(fc.nat()), { seed: seed * 100 + place, numRuns: count * 10 });
    const rows = Array.from({ length: count }, (_, row) => {
      const cells = Object.values(columns).map(
        ({ type, values }, column) =>
          `${values[(dice[row * 10 + column] ?? 0) % values.length] ?? row}::${type}`,
      );
      return `(${cells})`;
    });
    await session.run(
      `create or replace table ${table}_${seed} as from (values ${rows}) t(${Object.keys(columns)})`,
    );
  }
}

/** The keys of the tables that have the columns of `by`, under those names. */
export const keysByName = (by: string[]) =>
  Object.fromEntries(
    ['orders', 'payments', 'visits'].map((table) => [table, by.map((name) => ({ columns: [name] }))]),
  );

/** What is wrong with running the query in shards, with these keys for its inputs, or nothing. */
export async function shardingFault(session: Session, { sql, keys }, by: string[], seed: number) {
  // The values of `KEYS` are on different shards. So are composite keys that differ in one part.
  const shardOf = (parts: string[]) => {
    const places = parts.map(
      (part, index) =>
        `${2 * index + 1} * coalesce(list_position([${KEYS}], ${part}::varchar), hash(${part}::varchar) % 101)`,
    );
    return `(${places.join(' + ')}) % ${KEYS.length}`;
  };
  const run = (shard?: number) => {
    const filter = (parts?: string[]) =>
      parts && shard !== undefined ? `${shardOf(parts)} = ${shard}` : 'true';
    const views = Object.keys(TABLES)
      .filter((table) => sql.toLowerCase().includes(table))
      .map((table) => `${table} as (from ${table}_${seed} where ${filter(keys[table]?.map(partOf))})`);
    return `with ${views} select result::varchar as text, ${filter(by)} as own from (\n${sql}\n) result`;
  };
  const whole = await session.rows<{ text: string }>(run());
  const parts = [];
  for (const shard of KEYS.keys())
    for (const row of await session.rows<{ text: string; own: boolean }>(run(shard))) parts.push(row);
  const sorted = (rows: { text: string }[]) => rows.map(({ text }) => text).sort();
  if (sorted(whole).join('\n') !== sorted(parts).join('\n')) return 'the shards give other rows';
  return parts.every(({ own }) => own) ? undefined : "a shard gives another's key";
}
