import fc from 'fast-check';
import { expect, it } from 'vitest';
import { withSession } from '../../src/engine/session.ts';
import { select } from '../../src/engine/values.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { testResources } from '../support/duckdb.ts';
import { failures } from '../support/lake.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';
import { batch, project } from './support.ts';

const SOURCES = {
  orders: {
    holds: 'changes',
    key: 'id',
    order: 'version',
    deleteWhen: 'amount = 0',
    columns: { id: 'integer', customer: 'integer', amount: 'integer', version: 'integer' },
  },
  visits: { holds: 'additions', columns: { customer: 'integer', page: 'integer' } },
  people: { columns: { customer: 'integer', tier: 'integer' } },
  tiers: { columns: { tier: 'integer', rate: 'integer' } },
};

const QUERIES = {
  spend: [
    'customer',
    'select customer, count(*) as orders, sum(amount) as total from orders group by customer',
  ],
  ranks: [
    'customer',
    `select customer, page, total * coalesce(rate, 1) as worth, rank() over (partition by customer order by page) as place
     from visits join spend using (customer) left join people using (customer) left join tiers using (tier) where total > 1`,
  ],
  // Another key than that of the incremental model that it reads.
  sizes: ['orders', 'select orders, count(*) as customers from spend group by orders'],
};

const small = (max) => fc.nat({ max });
const orNull = (value) => fc.option(value, { nil: null, freq: 6 });
const ROWS = {
  orders: fc.tuple(small(6), orNull(small(4)), small(3), orNull(small(3))),
  visits: fc.tuple(orNull(small(4)), small(2)),
  people: fc.tuple(small(4), small(1)),
  tiers: fc.tuple(small(1), small(3)),
};
const upload = (source, batchId) =>
  fc.record({
    source: fc.constant(source),
    batchId,
    rows: fc.array(ROWS[source], { minLength: 1, maxLength: 8 }),
  });
const laterUpload = fc
  .constantFrom('orders', 'orders', 'orders', 'visits', 'people', 'tiers')
  .chain((source) => upload(source, fc.integer({ min: 1, max: 5 })));
/** Rounds of uploads, with a run after each. Batches come in any order, and some replace earlier ones. */
const rounds = (count) =>
  fc.tuple(
    fc.tuple(
      ...Object.keys(SOURCES).map((source) => upload(source, fc.constant(1))),
      laterUpload,
      laterUpload,
    ),
    ...Array.from({ length: count }, () => fc.array(laterUpload, { minLength: 1, maxLength: 3 })),
  );

/** Each source's state at a batch, worked out in plain TypeScript. */
function statesAt(uploads, batchId) {
  const batches = (source) =>
    [
      ...new Map(
        uploads
          .filter((each) => each.source === source && each.batchId <= batchId)
          .map((each) => [each.batchId, each.rows]),
      ),
    ]
      .sort(([a], [b]) => a - b)
      .map(([, rows]) => rows);
  const newest = new Map();
  for (const row of batches('orders').flat())
    if ((row[3] ?? -1) >= (newest.get(row[0])?.[3] ?? -1)) newest.set(row[0], row);
  return {
    orders: [...newest.values()].filter((row) => row[2] !== 0),
    visits: batches('visits').flat(),
    people: batches('people').at(-1),
    tiers: batches('tiers').at(-1),
  };
}

async function plainResults(session, states) {
  for (const [name, rows] of Object.entries(states)) {
    const columns = Object.keys(SOURCES[name].columns).map((column) => `${column} bigint`);
    await session.run(`create or replace table ${name} (${columns})`);
    if (rows.length > 0)
      await session.run(`insert into ${name} values ${rows.map((row) => `(${row.map(String)})`)}`);
  }
  const results = {};
  for (const [name, [, sql]] of Object.entries(QUERIES)) {
    await session.run(`create or replace table ${name} as ${sql}`);
    results[name] = await select(session, `from ${name} order by all`);
  }
  return results;
}

it.each([
  { shards: [1], numRuns: 3, later: 2 },
  { shards: [3], numRuns: 1, later: 1 },
  { shards: [1, 16, 3], numRuns: 1, later: 2 },
])(
  'incremental models equal the plain query from scratch at every batch, with $shards shards in turn',
  async ({ shards, numRuns, later }) => {
    const modes = new Set();
    const models = Object.fromEntries(
      Object.entries(QUERIES).map(([name, [by, sql]]) => [
        name,
        { by, sql, incremental: true, fullAfterIncrementals: 3 },
      ]),
    );
    await fc.assert(
      fc.asyncProperty(rounds(later), async (history) => {
        const { run, lake } = project({ sources: SOURCES, models });
        for (const [round, uploads] of history.entries()) {
          const files = uploads.map(({ source, batchId, rows }) =>
            batch(
              source,
              batchId,
              Object.keys(SOURCES[source].columns).join(),
              ...rows.map((row) => row.join()),
            ),
          );
          const summary = await run(Object.assign({}, ...files), { shards: shards[round % shards.length] });
          expect(failures(summary)).toBe('');
          for (const { mode } of summary.stages.flatMap((stage) => stage.committed)) modes.add(mode);
        }
        await withSession(testResources, (session) =>
          readLake(lake, { threads: 1 }, async (reader) => {
            for (let batchId = 1; batchId <= 5; batchId += 1) {
              for (const [name, rows] of Object.entries(
                await plainResults(session, statesAt(history.flat(), batchId)),
              )) {
                const state = `select * exclude (batch_id) from (${await reader.at(batchId).state(name)}) order by all`;
                expect(await select(reader.session, state), `${name} at batch ${batchId}`).toEqual(rows);
              }
            }
          }),
        );
      }),
      { seed: 20 + shards.length + later, numRuns: numRuns * PROPERTY_RUNS, endOnFailure: true },
    );
    expect(modes).toContain('incremental');
  },
);
