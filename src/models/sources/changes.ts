// The rows that a batch of changes stores.

import { nameList } from '../../engine/columns.ts';
import { oneOf } from '../../engine/sql.ts';
import type { Figures, Shard } from '../../lake/execute/computation.ts';
import { firstOfEachKey, IS_FIRST, type Parted } from '../../lake/execute/one-per-key.ts';
import { FILE_NAME, withFileNames } from '../../lake/execute/rejects.ts';
import type { Job } from '../../lake/plan/job.ts';
import { countOf, tableOf, viewOf } from '../stored.ts';
import { byKeysOf } from './dataset.ts';
import { FILE_RANK, filledIn, isBefore, lastTruncate, TRUNCATES, truncatedKeys } from './earlier.ts';
import { newestFirst, ranksOf } from './order.ts';
import type { Source } from './source.ts';

/** Queries of the rows that a batch adds to the state, and of those that it only holds. */
export interface Parts {
  readonly kept: readonly string[];
  readonly held: readonly string[];
  readonly figures: Figures;
}

/** A query's rows as they are stored: with their batch, and the name of their file in place of its number. */
export function placed({ values }: Source, job: Job, query: string): string {
  const ranks = ranksOf([...job.inputs, ...job.reused].map(({ key }) => key));
  const rank = ranks.every((each, index) => each === index)
    ? 'numbered._file'
    : oneOf(ranks.map(String), 'numbered._file + 1');
  return `
    select ${nameList(values)}, ${job.batchId}::bigint as _batch, ${FILE_NAME} as _file, _line, ${rank} as ${FILE_RANK}
    from (${withFileNames(job, query)}) numbered`;
}

/** With fewer keys than this for each row, looking for those that repeat costs more than it saves. */
const KEYS_PER_ROW = 0.6;

async function isMostlyRepeats({ session }: Shard, key: string, rows: string): Promise<boolean> {
  const { share } = await session.row<{ share: number }>(
    `select approx_count_distinct(hash(${key})) / count(*) as share from ${rows}`,
  );
  return share < KEYS_PER_ROW;
}

/** Finds the newest row of each key. A change log can have most keys several times. */
async function ranked(shard: Shard, source: Source, rows: string): Promise<Parted> {
  const [key, order] = [nameList(source.key), newestFirst(source, FILE_RANK, '_line')];
  if (!(source.preset && (await isMostlyRepeats(shard, key, rows))))
    return firstOfEachKey(shard.session, rows, source.key, order);
  const contested = await tableOf(
    shard,
    `select *, row_number() over (partition by ${key} order by ${order}) = 1 as ${IS_FIRST} from ${rows}`,
  );
  const first = await viewOf(shard, `select * exclude (${IS_FIRST}) from ${contested} where ${IS_FIRST}`);
  return { first, contested };
}

/** The newest row of each key. */
async function newestRows(shard: Shard, source: Source, all: string): Promise<Parts> {
  const filled = await filledIn(shard, source, all);
  const rows = filled.rows ? await viewOf(shard, byKeysOf(source, all, 'anti', filled.rows)) : all;
  const { first, contested } = await ranked(shard, source, rows);
  const beaten = contested && `from ${contested} where not ${IS_FIRST}`;
  const asRead = filled.rows && byKeysOf(source, all, 'semi', filled.rows);
  const superseded =
    (beaten ? await countOf(shard, beaten) : 0) +
    (asRead ? (await countOf(shard, asRead)) - (await countOf(shard, `from ${filled.rows}`)) : 0);
  return {
    kept: [first, filled.rows].flatMap((rows) => (rows ? [`from ${rows}`] : [])),
    held: [beaten, asRead].flatMap((query) => query ?? []),
    figures: { ...filled.figures, superseded },
  };
}

/** Splits a shard's usable changes into kept and held. A truncate deletes what is before it in the log, whenever that arrives. */
export async function splitChanges(shard: Shard, source: Source, usable: string): Promise<Parts> {
  const all = await viewOf(shard, placed(source, shard.job, `from ${usable}`));
  const truncate = source.preset?.isTruncate && (await lastTruncate(shard));
  if (!truncate) return newestRows(shard, source, all);

  const isGone = `(_deleted is null or ${isBefore(truncate)})`;
  const { kept, held, figures } = await newestRows(
    shard,
    source,
    await viewOf(shard, `from ${all} where not ${isGone}`),
  );
  const truncates = await countOf(shard, `from ${all} where _deleted is null`);
  if (truncates > 0) await shard.write(TRUNCATES, `from ${all} where _deleted is null`);
  const gone = `from ${all} where ${isGone}`;
  const deletes = truncate.isNew
    ? await viewOf(shard, await truncatedKeys(shard, source, truncate, kept.join(' union all by name ')))
    : undefined;
  return {
    kept: [...kept, ...(deletes ? [`from ${deletes}`] : [])],
    held: [...held, gone],
    figures: {
      ...figures,
      lookedBack: 1,
      superseded: (figures.superseded ?? 0) + (await countOf(shard, gone)) - truncates,
      ...(truncates > 0 && { truncates }),
      ...(deletes && { truncatedKeys: await countOf(shard, `from ${deletes}`) }),
    },
  };
}
