import fc from 'fast-check';
import { expect, it } from 'vitest';
import { withSession } from '../../src/engine/session.ts';
import { sievedRows } from '../../src/pipelines/attributes/sieved-rows.ts';
import { contest } from '../../src/pipelines/attributes/winners.ts';
import { testResources } from '../support/duckdb.ts';

const BATCH_IDS = [3, 3, 20260105, 9007199254740991];
const row = fc.tuple(
  fc.constantFrom(0, 1, -1, 2147483647, -2147483648, 256, 65536),
  fc.constantFrom(1, 2, -2147483648, 2147483647, null),
  fc.constantFrom(0, 1),
  fc.constantFrom("'0.5'", "'0.5'", "'0.50000000000001'", "'0'", "'-0.0'", "'inf'", "'-inf'", null),
  fc.constantFrom("'a'", "'b'", null),
  fc.nat({ max: BATCH_IDS.length - 1 }),
);

/** The winners and the count of losers, with the sieve and by the SQL rule alone. */
async function bothWays(session, query, batchIds = BATCH_IDS) {
  await session.run(`create or replace table candidates as ${query}`);
  const results = [];
  for (const leastSieved of [1, Number.POSITIVE_INFINITY]) {
    const { winners, losers } = await contest(session, { rows: 'candidates' }, batchIds, leastSieved);
    expect(winners.includes('get_bit')).toBe(leastSieved === 1);
    // Zero and minus zero tie, so either may win.
    results.push({
      losers,
      ...(await session.row(`select count(*) as rows, sum(hash(winner)) as hash from (${winners}) winner`)),
    });
  }
  return results;
}

it('drops only the rows that the rule would, for any mix of ties, nulls and extremes', () =>
  withSession(testResources, (session) =>
    fc.assert(
      fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 120, size: 'max' }), async (rows) => {
        const values = rows.map((fields, line) => `(${fields.map(String)}, ${line + 1})`);
        const [sieved, plain] = await bothWays(
          session,
          `select a::integer as company_id, b::integer as source_id, c::integer as attribute_type, d::double as attribute_prob,
             e::varchar as attribute_value, f::integer as _file, g::bigint as _line
           from (values ${values}) rows(a, b, c, d, e, f, g)`,
        );
        expect(sieved).toEqual(plain);
      }),
      { seed: 7, numRuns: 40 },
    ),
  ));

it('leaves a great many ties to the rule', () =>
  withSession(testResources, async (session) => {
    const [sieved, plain] = await bothWays(
      session,
      `select (i // 3)::integer as company_id, 1 as source_id, 1 as attribute_type, 0.5::double as attribute_prob,
         hash(i)::varchar as attribute_value, (i % 2)::integer as _file, i // 2 + 1 as _line
       from range(120000) rows(i)`,
    );
    expect([sieved, plain.losers]).toEqual([plain, 80000]);
  }));

it('stands back from a few rows among the lines of long files', () =>
  withSession(testResources, async (session) => {
    await session.run(
      `create view candidates as select 0 as _file, i * 9 + 1 as _line from range(100) rows(i)`,
    );
    expect(await sievedRows(session, { rows: 'candidates' }, [1], 1)).toBeUndefined();
  }));

it('takes several passes over rows that do not fit in memory, and follows batches through shuffled blocks', () =>
  withSession(testResources, async (session) => {
    await session.run(`
      create table candidates as
      select (hash(i) % 9000)::integer as company_id, 1 as source_id, 1 as attribute_type, hash(i, 1) % 2 / 2 as attribute_prob,
        'value' as attribute_value, (hash(i, 2) % 50)::integer as _file, (i % 3)::integer as _block, i // 3 as _line
      from range(600000) rows(i)`);
    const batchIds = Array.from({ length: 50 }, (_, file) => file);
    const best = await session.row(`
      select count(*) as rows, sum(_line) as lines from (
        from candidates qualify rank() over (partition by company_id order by attribute_prob desc, _file desc) = 1)`);
    await session.run(`set memory_limit = '20MB'`);
    const sieved = await sievedRows(session, { rows: 'candidates', blocks: 3 }, batchIds, 1);
    await session.run(`set memory_limit = '200MB'`);
    for (const kept of [`(${await sieved.alone()}) union all (${await sieved.tied()})`, await sieved.both()])
      expect(await session.row(`select count(*) as rows, sum(_line) as lines from (${kept})`)).toEqual(best);
  }));

it.each([1, 4, 10, 23])(
  'agrees with the rule over many chunks in %i files, when one key has half the rows',
  (files) =>
    withSession(testResources, async (session) => {
      const [sieved, plain] = await bothWays(
        session,
        `select if(i % 2 = 0, 7, hash(i) % 3000 * 34166)::integer as company_id, (hash(i, 1) % 3)::integer as source_id,
         if(i % 2 = 0, 1, hash(i, 2) % 3)::integer as attribute_type, hash(i, 3) % 4 / 4 as attribute_prob,
         (hash(i, 4) % 9)::varchar as attribute_value, (i % ${files})::integer as _file, i // ${files} + 1 as _line
       from range(60000) rows(i)`,
        Array.from({ length: files }, (_, file) => file >> 1),
      );
      expect([sieved, plain.losers + Number(plain.rows)]).toEqual([plain, 60000]);
    }),
);
