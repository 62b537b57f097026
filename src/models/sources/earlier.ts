// The changes that mean nothing without those before them: a truncate, a placeholder, and a delete without an order.
// They are worked out when their batch is computed, so that each row of the state is one stored row. A row that is
// filled in keeps its file and line, and the batch holds the row as it was read.

import { z } from 'zod';
import { nameList } from '../../engine/columns.ts';
import { identifier } from '../../engine/sql.ts';
import { DataError } from '../../errors.ts';
import type { Figures, Scan, Shard } from '../../lake/execute/computation.ts';
import { internal } from '../../lake/execute/internal-names.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import type { Dataset } from '../../lake/table/dataset.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import { columnsIn, columnsNamed, countOf, readColumns, tableOf, viewOf } from '../stored.ts';
import { isPlaceholder, reasonOf } from './checks.ts';
import { byKeysOf, readStored } from './dataset.ts';
import { newestFirst, orderValues, padded } from './order.ts';
import type { Source } from './source.ts';
import { instantsOf, LOG_COLUMNS, PROVENANCE } from './table.ts';

/** The places of a batch's truncates in the log. */
export const TRUNCATES: Dataset = {
  name: '_truncates',
  columns: columnsNamed(LOG_COLUMNS, ['_position', '_offset']),
};

/** What a source reads of the batches before one. */
export const EARLIER = { rows: 'earlier batches', held: 'earlier held rows', truncates: 'earlier truncates' };

/** The place of a row's file among those of its batch. */
export const FILE_RANK = internal('file_rank');

const parametersSchema = z.object({ hasPlaceholdersBefore: z.boolean().default(false) });

/** Whether a source can have changes of these kinds. */
export function canLookBack({ preset, settings }: Source): boolean {
  return Boolean(preset ? (preset.isTruncate ?? preset.placeholders) : settings.order && settings.deleteWhen);
}

/** Whether the batches above this one must look back, since they can bring late events that it bears on. */
export function bearsOnLater({ figures }: CommitRecord): boolean {
  return Boolean(figures.truncates || figures.placeholders);
}

/** The scans of earlier batches. Only additions with a key need them for every batch. */
export function earlierScans(source: Source): Scan[] {
  const read: Scan['read'] = (files, { session }) => readStored(source, session, files);
  return [
    { name: EARLIER.rows, read, isOnDemand: source.settings.holds === 'changes' },
    { name: EARLIER.held, read, isOnDemand: true },
    {
      name: EARLIER.truncates,
      isLookup: true,
      read: (files, { session }) => readColumns(session, files, TRUNCATES.columns),
    },
  ];
}

/** A query of the rows in a scan of earlier batches that have the keys of these rows. */
export async function earlierRows(shard: Shard, source: Source, scan: string, rows: string): Promise<string> {
  const position = keyPosition(columnsNamed(source.values, source.settings.key ?? []));
  const earlier = await shard.scan(scan, `select ${position} as position from ${rows}`);
  return byKeysOf(source, `(${earlier})`, 'semi', rows);
}

const storedNames = ({ values }: Source): string => nameList([...values, ...PROVENANCE]);

/** A truncate's place in the log. */
export interface Truncate {
  readonly position: bigint;
  readonly offset: bigint;
  /** Whether it is this batch's, and no earlier batch has it too. */
  readonly isNew: boolean;
}

/** The last truncate in the log, among those of this batch and the ones before it. */
export async function lastTruncate(shard: Shard): Promise<Truncate | undefined> {
  const earlier = await shard.scan(EARLIER.truncates);
  const [last] = await shard.session.rows<Truncate>(`
    select _position as position, _offset as "offset", isNew
    from (select *, false as isNew from (${earlier}) union all select *, true from (${shard.shared}))
    where _position is not null order by _position desc, _offset desc, isNew limit 1`);
  return last;
}

/** SQL for whether a row is before a truncate. One without a position is the oldest of all. */
export function isBefore({ position, offset }: Truncate): string {
  return `coalesce(_position < ${position} or (_position = ${position} and _offset < ${offset}), true)`;
}

/** A delete at a truncate's position for each key that it removes from earlier batches. These have no file and line. */
export async function truncatedKeys(
  shard: Shard,
  source: Source,
  truncate: Truncate,
  kept: string,
): Promise<string> {
  const key = nameList(source.key);
  const removed = `(
    select ${key} from (${await shard.scan(EARLIER.rows)})
    qualify row_number() over (partition by ${key} order by ${newestFirst(source, '_batch')}) = 1
      and not _deleted and ${isBefore(truncate)})`;
  return `
    select *, ${truncate.position} as _position, ${truncate.offset} as _offset, true as _deleted, ${shard.job.batchId} as _batch
    from (${byKeysOf(source, removed, 'anti', `(${kept})`)})`;
}

/** The newest row of some keys, filled in. */
export interface Filled {
  /** The name of a table. Each row has the file and line of one of the batch's rows of its key. */
  readonly rows?: string;
  readonly figures: Figures;
}

/** Gives each placeholder the last value before it, in whichever batch the two are. */
async function withEarlierValues(shard: Shard, source: Source, rows: string): Promise<Filled> {
  const columns = source.table.columns.flatMap((column) => {
    const isUnknown = isPlaceholder(source, column);
    return isUnknown ? [{ name: identifier(column.name), isUnknown }] : [];
  });
  if (columns.length === 0) return { figures: {} };
  const hasPlaceholder = `not _deleted and (${columns.map(({ isUnknown }) => isUnknown).join(' or ')})`;
  const placeholders = await countOf(shard, `from ${rows} where ${hasPlaceholder}`);
  const { hasPlaceholdersBefore } = parametersSchema.parse(shard.job.parameters);
  if (placeholders === 0 && !hasPlaceholdersBefore) return { figures: {} };

  const [key, names] = [nameList(source.key), storedNames(source)];
  const heldBefore = hasPlaceholdersBefore
    ? `union all by name ${await earlierRows(shard, source, EARLIER.held, rows)}`
    : '';
  const keys = await tableOf(
    shard,
    `select distinct ${key} from (from ${rows} ${heldBefore}) where ${hasPlaceholder}`,
  );
  const held = await tableOf(shard, await earlierRows(shard, source, EARLIER.held, keys));
  const asRead = `
    from (${await earlierRows(shard, source, EARLIER.rows, keys)}) anti join ${held} using (_batch, _file, _line)
    union all from ${held} where ${reasonOf(source) ?? 'null'} is null`;
  const events = `select ${names} from (${asRead}) union all select ${names} from (${byKeysOf(source, rows, 'semi', keys)})`;
  const [isLost, older] = [internal('is_lost'), internal('older')];
  // Each value is wrapped in a list, so that `ignore nulls` skips placeholders but not real nulls. A delete gives an
  // empty list, which ends the search: a row that takes over a deleted key must not get the old row's values.
  const known = ({ name, isUnknown }: (typeof columns)[number]): string =>
    `first_value(case when _deleted then [] when ${isUnknown} then null else [${name}] end ignore nulls) over ${older}`;
  const own = (name: string): string =>
    `first_value(if(_batch = ${shard.job.batchId}, ${name}, null) ignore nulls) over ${older}`;
  const filled = await tableOf(
    shard,
    `select * replace (${columns.map((column) => `if(${column.isUnknown}, (${known(column)})[1], ${column.name}) as ${column.name}`).join(', ')},
       ${shard.job.batchId} as _batch, ${own('_file')} as _file, ${own('_line')} as _line),
       not _deleted and (${columns.map((column) => `(len(${known(column)}) = 1) is not true`).join(' or ')}) as ${isLost}
     from (${events})
     window ${older} as (
       partition by ${key} order by ${newestFirst(source, '_batch', padded('_file'), '_line')}
       rows between current row and unbounded following)
     qualify row_number() over ${older} = 1`,
  );
  const lost = await countOf(shard, `from ${filled} where ${isLost}`);
  return {
    rows: filled,
    figures: {
      ...(placeholders > 0 && { placeholders }),
      ...(lost > 0 && { unknownValues: lost }),
    },
  };
}

/** Gives each delete that lacks an order that of the newest row to arrive before it, which it then beats in a tie. */
async function withEarlierOrder(shard: Shard, source: Source, rows: string): Promise<Filled> {
  const { settings, table, isDelete } = source;
  const ordering = (settings.order ?? []).flatMap((term) => columnsIn(term, table.columns));
  const columns = [...new Set(ordering), ...instantsOf(table).filter(({ of }) => ordering.includes(of))].map(
    ({ name }) => identifier(name),
  );
  const lacksOrder = `${isDelete} and (${orderValues(source)
    .map((value) => `${value} is null`)
    .join(' or ')})`;
  if (
    columns.length === 0 ||
    (await shard.session.rows(`select 1 from ${rows} where ${lacksOrder} limit 1`)).length === 0
  )
    return { figures: {} };

  const key = nameList(source.key);
  const keys = await tableOf(shard, `select distinct ${key} from ${rows} where ${lacksOrder}`);
  const [isLacking, age, newest] = [internal('is_lacking'), internal('age'), internal('newest')];
  const ties = ['_batch', FILE_RANK, '_line'];
  const events = `
    select *, ${FILE_RANK} is not null and ${lacksOrder} as ${isLacking},
      row_number() over (partition by ${key} order by ${newestFirst(source, ...ties)}) as ${age}
    from (${byKeysOf(source, rows, 'semi', keys)} union all by name ${await earlierRows(shard, source, EARLIER.rows, keys)})`;
  const fills = columns.map(
    (name) =>
      `if(${isLacking}, coalesce(${name}, arg_min_null(${name}, ${age}) over ${newest}), ${name}) as ${name}`,
  );
  const filled = await tableOf(
    shard,
    `from (
       select * replace (${fills.join(', ')}) from (${events})
       window ${newest} as (partition by ${key} order by ${ties.join(', ')} rows between unbounded preceding and 1 preceding)
     ) where ${FILE_RANK} is not null
     qualify row_number() over (partition by ${key} order by ${newestFirst(source, ...ties)}) = 1`,
  );
  const [undone] = await shard.session.rows<{ file: string; line: bigint }>(
    `select _file as file, _line as line from ${filled} where ${isLacking} and ${isDelete} is not true order by all limit 1`,
  );
  if (undone) {
    throw new DataError(
      `${undone.file}, line ${undone.line}: the delete has no order value, and filling one in makes deleteWhen false. Order by a column that deleteWhen does not read.`,
    );
  }
  return { rows: filled, figures: {} };
}

/** The newest row of each key of which a row has to be filled in. */
export async function filledIn(shard: Shard, source: Source, rows: string): Promise<Filled> {
  if (!canLookBack(source)) return { figures: {} };
  const filled = await (source.preset ? withEarlierValues : withEarlierOrder)(shard, source, rows);
  if (!filled.rows) return { figures: { lookedBack: 0 } };
  return {
    rows: await viewOf(shard, `select ${storedNames(source)} from ${filled.rows}`),
    figures: { ...filled.figures, lookedBack: 1 },
  };
}
