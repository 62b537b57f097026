import fc from 'fast-check';
import { expect, it } from 'vitest';
import { select } from '../../src/engine/values.ts';
import { UsageError } from '../../src/errors.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { define } from '../../src/project/define.ts';
import { failures } from '../support/lake.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';
import { batch, project } from './support.ts';

const QUERIES_IN_A_LAKE = 5;
const BATCHES = [1, 2, 3];

// Every `id` means something else, and an order can pass to another customer or day.
const SOURCES = {
  orders: {
    holds: 'changes',
    key: 'id',
    deleteWhen: 'amount = 0',
    columns: { id: 'integer', customer: 'integer', day: 'integer', amount: 'integer' },
  },
  customers: { key: 'id', columns: { id: 'integer', tier: 'integer' } },
  visits: { holds: 'additions', columns: { visitor: { type: 'integer', required: true }, id: 'integer' } },
};

// Chance seldom gives a query that is wrong in just one place, so each lake is also offered one of each kind.
const MIXING = [
  'select k, rank() over (order by v) as v from spent',
  'select k, count(*) as v from spent group by rollup (k)',
  'select a.k, b.k as v from spent a join spent b on a.v = b.v',
  'select a.k, b.k as v from spent a left join spent b on a.v = b.v',
  'from spent where k not in (select k from spent where v > 2 or k is null)',
  'from spent where v in (select k from spent)',
  'from spent union all (select id, tier from customers order by id limit 1)',
  'from spent order by all limit 3',
].map(
  (sql) => `with spent as (select customer as k, amount as v from orders) select k as id, v from (${sql})`,
);

/** A query of `k` and `v`, built as dbt models are. Some do not keep `k` apart. */
function generated(seed) {
  const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 100 });
  const pick = (...options) => options[dice.pop() % options.length];
  const steps = [];
  const named = (sql) => `step_${steps.push(`step_${steps.length + 1} as (${sql})`)}`;
  const staged = () =>
    named(
      pick(
        'select customer as k, amount as v from orders',
        'select customer::bigint as k, id as v from orders',
        'select id as k, day as v from orders',
        'select day + customer as k, amount as v from orders',
        'select id as k, tier as v from customers',
        'select visitor as k, id as v from visits',
        'select id // 2 as k, visitor as v from visits',
      ),
    );
  const step = (depth) => {
    if (depth === 0) return staged();
    const [a, b] = [step(depth - 1), staged()];
    const on = pick('a.k = b.k', 'a.k = b.k', 'a.k = b.k', 'a.k is not distinct from b.k', 'a.v = b.v');
    return named(
      pick(
        `select * from ${a} where v > 1`,
        `select k, sum(v)::bigint as v from ${a} group by k`,
        `select coalesce(k % 3, 0) as k, count(*) as v from ${a} group by ${pick('1', 'k')}`,
        `select k, rank() over (partition by ${pick('k', 'k', 'v')} order by v) as v from ${a}`,
        `select a.k, b.v from ${a} a ${pick('', 'left')} join ${b} b on ${on}`,
        `select a.k, n as v from ${a} a left join (select k, count(*) as n from ${b} group by 1) using (k)`,
        `select coalesce(a.k, b.k) as k, a.v from ${a} a full join ${b} b on ${on}`,
        `from ${a} ${pick('union', 'union all', 'except')} from ${b}`,
        `from ${a} where k ${pick('in', 'not in', 'not in')} (select k from ${b} where v > 1)`,
      ),
    );
  };
  const last = step(pick(1, 2, 2, 3));
  const key = pick('k', 'k', 'k', 'k // 2', "'#' || k");
  return `with ${steps.join(',\n')}\nselect ${key} as id, v from ${last}`;
}

async function acceptedQueries(firstSeed) {
  const accepted = [];
  const offer = (sql) =>
    define({ pipelines: [], sources: SOURCES, models: { one: { by: 'id', sql } } }).then(
      () => accepted.push(sql),
      (error) =>
        expect([error instanceof UsageError, error.message]).toEqual([true, expect.stringContaining('`by`')]),
    );
  for (let seed = firstSeed; accepted.length < QUERIES_IN_A_LAKE; seed += 1) await offer(generated(seed));
  for (const sql of MIXING) await offer(sql);
  return accepted;
}

/** The files of one batch. Later batches are small and leave sources out, so that most keys stay untouched. */
function filesOf(seed, batchId) {
  const small = (max) => fc.nat({ max });
  const orNull = (value) => fc.option(value, { nil: null, freq: 7 });
  const rows = {
    orders: fc.tuple(small(11), orNull(small(7)), small(3), small(4)),
    customers: fc.tuple(small(7), small(3)),
    visits: fc.tuple(small(7), orNull(small(9))),
  };
  const files = Object.entries(rows).map(([source, row], index) => {
    if (batchId > 1 && source !== 'orders' && (seed + batchId + index) % 2 === 0) return {};
    const numRuns = batchId === 1 || source === 'customers' ? 12 : 3;
    const drawn = fc.sample(fc.noBias(row), { seed: seed * 100 + batchId * 10 + index, numRuns });
    const lines = source === 'customers' ? [...new Map(drawn)] : drawn;
    return batch(source, batchId, Object.keys(SOURCES[source].columns).join(), ...lines.map(String));
  });
  return Object.assign({}, ...files);
}

it.each([...Array(PROPERTY_RUNS).keys()])(
  'gives the rows of the plain query on one shard, on many and incrementally, for the accepted queries of seed %i',
  async (seed) => {
    const queries = await acceptedQueries(seed * 1000);
    const modes = new Set();
    for (const { shards, incremental } of [
      { shards: [1], incremental: false },
      { shards: [3], incremental: false },
      // Files are passed over by their ranges only after a batch that had several shards.
      { shards: seed % 2 === 0 ? [4, 1, 2] : [1, 3, 1], incremental: true },
    ]) {
      const models = Object.fromEntries(
        queries.map((sql, index) => [`m${index}`, { by: 'id', sql, incremental }]),
      );
      const { run, lake } = project({ sources: SOURCES, models });
      const all = Object.assign({}, ...BATCHES.map((batchId) => filesOf(seed, batchId)));
      for (const batchId of incremental ? BATCHES : [1]) {
        const files = incremental ? filesOf(seed, batchId) : all;
        const summary = await run(files, { shards: shards[batchId - 1] });
        expect(failures(summary)).toBe('');
        for (const { stage, committed } of summary.stages)
          if (stage in models) for (const { mode } of committed) modes.add(mode);
      }
      await readLake(lake, { threads: 1 }, async (reader) => {
        const { session } = reader;
        for (const batchId of BATCHES) {
          const stateOf = (name) => reader.at(batchId).state(name);
          const inputs = [];
          for (const name of Object.keys(SOURCES)) inputs.push(`${name} as (${await stateOf(name)})`);
          for (const [name, { sql }] of Object.entries(models)) {
            const plain = await select(session, `with ${inputs} from (${sql}) order by all`);
            const stored = await select(session, `select id, v from (${await stateOf(name)}) order by all`);
            expect(stored, `batch ${batchId}, incremental ${incremental}: ${sql}`).toEqual(plain);
          }
        }
      });
    }
    expect(modes).toEqual(new Set(['full', 'incremental']));
  },
);
