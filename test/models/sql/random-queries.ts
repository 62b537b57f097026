// Random queries over the oracle's tables. Each gives the columns k, region and v, so that they nest freely.
// Most choices favour the key, so that many queries are right and the rest are wrong in one place.

import fc from 'fast-check';
import type { Session } from '../../../src/engine/session.ts';
import { UsageError } from '../../../src/errors.ts';
import { analyseQuery } from '../../../src/models/sql/analyse.ts';
import { catalog, shardingFault } from './oracle.ts';

function randomQuery(seed: number, by: string[]) {
  const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 400 });
  let rolls = 0;
  let names = 0;
  const pick = <T>(...options: T[]) => options[(dice[rolls++ % dice.length] ?? 0) % options.length] as T;
  const mostly = (usual: string, ...others: string[]) => (pick(0, 0, 0, 0, 0, 1) ? pick(...others) : usual);

  const key = (table = '') =>
    by.map((part) => mostly(`${table}${part}`, `${table}k`, `${table}region`, part, 'null')).join();
  const equal = (one: string, other: string) => {
    const parts = by.map(
      (part) =>
        `${one}.${part} ${mostly('=', 'is not distinct from', '<=')} ${mostly(`${other}.${part}`, `${other}.k`, `${other}.region`, `${one}.${part}`)}`,
    );
    return (
      parts.join(' and ') +
      mostly('', ` and ${one}.v = ${other}.v`, ` and ${one}.v > 1`, ` and ${other}.v > 1`, ` or ${one}.v = 1`)
    );
  };
  const kind = () => pick('', '', 'left', 'left', 'right', 'full', 'full');

  const leaf = () =>
    pick(
      'select k, region, amount as v from orders',
      'select k, region, amount as v from orders',
      'select k, region, paid as v from payments',
      'select k, region, paid as v from payments',
      'select k, region, vid as v from visits',
      pick(
        'select customer as k, customer as region, level as v from vips',
        'select region collate nocase as k, region, rate as v from regions',
      ),
    );

  function query(depth: number): string {
    if (depth <= 0) return leaf();
    const inner = () => query(depth - pick(1, 1, 2));
    const [a = '', b = '', c = ''] = [1, 2, 3].map((place) => mostly(`t${names++}`, `s${place}`));
    const from = (alias: string) => `(${inner()}) ${alias}${mostly('', '(k, region)', '(region, k)')}`;
    const columns = (...tables: string[]) => {
      const [one, other] = [pick(...tables), pick(...tables)];
      const source = pick(
        (part: string) => `${one}.${part}`,
        (part: string) => `${tables[0]}.${part}`,
        (part: string) => `coalesce(${one}.${part}, ${other}.${part})`,
        (part: string) => `coalesce(${tables.map((table) => `${table}.${part}`)})`,
      );
      return `${source('k')} as k, ${source('region')} as region, ${other}.v`;
    };
    const formula = pick(
      (table: string) => `lower(${table}k)`,
      (table: string) => `coalesce(${table}k, 'a')`,
      (table: string) => `${table}k::text`,
      (table: string) => `concat(${table}k, ${table}region)`,
      (table: string) => `if(${table}v > 1, ${table}region, 'b')`,
    );
    const near = (table = '') =>
      pick(formula(table), formula(table), `${table}k`, `${table}k, ${table}region`, `upper(${table}k)`);
    const using = `using (${by})`;
    const region = by.includes('region') ? 'region' : `${a}.region`;
    return pick(
      () => `select ${formula('')} as k, region, v from ${from(a)}`,
      () =>
        `select ${formula('')} as k, 'a' as region, count(*) as v from ${from(a)} group by ${mostly(near(), `rollup (${near()})`, `k, rollup (region)`)}`,
      () =>
        `select ${formula(`${a}.`)} as k, region, count(*) over (partition by ${near(`${a}.`)}) as v from ${from(a)}`,
      () =>
        `select ${mostly(formula(`${a}.`), formula(`${b}.`), `concat(${a}.k, ${b}.region)`)} as k, ${a}.region, ${b}.v from ${from(a)} ${kind()} join ${from(b)} on ${pick(equal(a, b), `${a}.k = ${b}.k and ${a}.region = ${b}.region`, `${formula(`${a}.`)} = ${mostly(formula(`${b}.`), `${b}.k`)}`)}`,
      () =>
        `select ${mostly('*', '* replace (region as k)', 'region as k, k as region, v', 'columns(*)', '* exclude (v), 1 as v')} from ${from(a)} where ${pick('true', 'v > 1', 'k is not null')}`,
      () =>
        `select ${mostly('k, region', 'region as k, k as region', 'k, max(region) as region')}, count(*) as v from ${from(a)} group by ${mostly(pick('all', '1, 2', 'k, region'), 'k, rollup (region)', 'cube (k, region)', 'k')}`,
      () =>
        `select k, region, ${pick('count(*)', 'sum(v)')} over (partition by ${key()}) as v from ${from(a)}`,
      () =>
        `select ${mostly('k, region', 'region as k, k as region')}, v from ${from(a)} qualify rank() over (partition by ${key()} order by v) = 1`,
      () =>
        `select distinct ${pick('', `on (${key()})`)} ${mostly('k, region', 'region as k, k as region')}, v from ${from(a)} order by 1, 2, 3 ${mostly('', 'limit 2')}`,
      () => `select ${columns(a, b)} from ${from(a)} ${kind()} join ${from(b)} on ${equal(a, b)}`,
      () =>
        `select ${columns(a, b)} from ${from(a)} ${kind()} join ${from(b)} on ${mostly(`${a}.v = ${b}.v`, 'true')} where ${mostly(equal(a, b), 'true')}`,
      () =>
        `select ${columns(a, b, c)} from ${from(a)} ${kind()} join ${from(b)} on ${equal(a, b)} ${kind()} join ${from(c)} on ${equal(pick(a, b), c)}`,
      () =>
        `select ${columns(a, b, c)} from ${from(a)} ${kind()} join (${from(b)} ${kind()} join ${from(c)} on ${equal(b, c)}) on ${equal(a, pick(b, c))}`,
      () =>
        `select ${columns(a, b, c)} from ${from(a)}, ${from(b)} ${kind()} join ${from(c)} on ${equal(b, c)} where ${equal(a, pick(b, c))}`,
      () =>
        `select ${mostly('k', `${a}.k`, `${b}.k`)}, ${region}, ${b}.v from ${from(a)} ${kind()} join ${from(b)} ${using}`,
      () =>
        `select k, ${region}, ${c}.v from ${from(a)} ${kind()} join ${from(b)} ${using} ${kind()} join ${from(c)} ${using}`,
      () =>
        `select k, ${region}, ${c}.v from ${from(a)} ${kind()} join (${from(b)} ${kind()} join ${from(c)} ${using}) ${using}`,
      () => `select ${mostly('*', `${a}.*`, `${b}.*`)} from ${from(a)} natural ${kind()} join ${from(b)}`,
      () => `from ${from(a)} ${pick('semi', 'anti')} join ${from(b)} ${pick(using, `on ${equal(a, b)}`)}`,
      () => `from ${from(a)} where ${pick('', 'not')} exists (from ${from(b)} where ${equal(a, b)})`,
      () => `from ${from(a)} where (${key()}) ${mostly('in', 'not in')} (select ${key()} from ${from(b)})`,
      () =>
        `select k, region, (select ${pick('count(*)', 'max(v)')} from ${from(b)} where ${equal(b, a)}) as v from ${from(a)}`,
      () =>
        `select ${columns(a, c)} from ${from(a)} ${pick('', 'left')} join lateral (from ${from(b)} where ${mostly(equal(b, a), `${b}.v = ${a}.v`)} ${pick('', 'order by all limit 1')}) ${c} on ${mostly('true', equal(a, c))}`,
      () =>
        `(${inner()}) ${pick('union', 'union all', 'union all by name', 'except', 'except all', 'intersect')} (select ${mostly('*', 'region, k, v')} from ${from(a)})`,
      () =>
        `with ${c}${mostly('', '(region, k)')} as (${inner()}) select ${columns(a, b)} from ${c} ${a} ${kind()} join ${c} ${b} on ${equal(a, b)}`,
    )();
  }
  return query(pick(1, 1, 2, 2, 3));
}

/** Holds each accepted query of these seeds to the oracle, on the tables of `tableSeeds`. */
export async function tryRandomQueries(session: Session, seeds: number[], tableSeeds: number[]) {
  const outcome = { accepted: 0, refused: 0, wrong: [] as string[] };
  for (const seed of seeds) {
    const by = seed % 4 === 0 ? ['k', 'region'] : ['k'];
    const sql = randomQuery(seed, by);
    const analysis = await analyseQuery(session, sql, catalog, by).catch((error) => {
      if (!(error instanceof UsageError)) throw error;
    });
    if (!analysis) {
      outcome.refused += 1;
      continue;
    }
    outcome.accepted += 1;
    const tables = tableSeeds[seed % tableSeeds.length] ?? 0;
    const fault = await shardingFault(session, analysis, by, tables).catch(String);
    // DuckDB cannot run some outer joins inside a correlated subquery, in shards or whole.
    if (fault && !fault.includes('Unsupported join type'))
      outcome.wrong.push(`seed ${seed}, by ${by}, ${fault}: ${sql}`);
  }
  return outcome;
}
