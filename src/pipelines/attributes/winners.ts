import type { Session } from '../../engine/session.ts';
import { oneOf } from '../../engine/sql.ts';
import { type Candidates, sievedRows } from './sieved-rows.ts';
import { COLUMNS } from './state.ts';

/** The order in which candidates for one company and attribute are believed. */
export const PRECEDENCE =
  'attribute_prob desc nulls last, batch_id desc, source_id nulls last, attribute_value nulls last';

/** One row per company and attribute: the value to believe. */
export function winners(candidates: string): string {
  return `
    select ${COLUMNS} from (${candidates})
    qualify row_number() over (partition by company_id, attribute_type order by ${PRECEDENCE}) = 1`;
}

/** With fewer rows than this, sorting them all is as quick as sieving them first. */
const SIEVED_ROWS = 250_000;

/**
 * The winners among the candidates, whose `_file` is an index into `batchIds`, and how many rows they beat.
 * Those are counted without the query of the winners, so that the two can be checked against each other.
 */
export async function contest(
  session: Session,
  candidates: Candidates,
  batchIds: readonly number[],
  leastSieved = SIEVED_ROWS,
): Promise<{ winners: string; losers: number }> {
  const sieved = await sievedRows(session, candidates, batchIds, leastSieved);
  const alone = sieved && `select ${COLUMNS} from (${await sieved.alone()})`;
  const tied = await sieved?.tied();
  if (alone && !tied) return { winners: alone, losers: sieved.dropped };
  let rivals = `select ${COLUMNS}, ${oneOf(batchIds.map(String), '_file + 1')} as batch_id from (${tied ?? `from ${candidates.rows}`})`;
  if (sieved) {
    const table = session.uniqueName('ties');
    await session.run(`create table ${table} as ${rivals}`);
    rivals = `from ${table}`;
  }
  const { losers } = await session.row<{ losers: number }>(`
    select coalesce(sum(candidates - 1), 0)::double as losers
    from (select count(*) as candidates from (${rivals}) group by company_id, attribute_type)`);
  return {
    winners: alone ? `${alone} union all (${winners(rivals)})` : winners(rivals),
    losers: losers + (sieved?.dropped ?? 0),
  };
}

/** Sieving before a shuffle costs about as much as shuffling this share of the rows. */
const LEAST_LOSING = 0.4;
const ONE_COMPANY_IN = 64;

/** A query of the rows of a view, less the certain losers if a sample of its companies shows enough of them. */
export async function withoutLosers(
  session: Session,
  view: string,
  batchIds: readonly number[],
): Promise<{ query: string; dropped: number }> {
  const { rows, keys } = await session.row<{ rows: number; keys: number }>(`
    select count(*)::double as rows, count(distinct (company_id, attribute_type))::double as keys
    from ${view} where hash(company_id) & ${ONE_COMPANY_IN - 1} = 0`);
  const pays = rows - keys >= rows * LEAST_LOSING;
  const sieved = pays && (await sievedRows(session, { rows: view }, batchIds, SIEVED_ROWS));
  return sieved
    ? { query: await sieved.both(), dropped: sieved.dropped }
    : { query: `from ${view}`, dropped: 0 };
}
