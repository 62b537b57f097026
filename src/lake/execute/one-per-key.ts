import { nameList, rowText } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { literal } from '../../engine/sql.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Shard } from './computation.ts';

/** A relation, parted by key. Both are the names of views with its columns. */
export interface Parted {
  /** The first row of each key. */
  readonly first: string;
  /** The other rows, and the first rows of their keys, told apart by `_is_first`. Undefined if no key repeats. */
  readonly contested: string | undefined;
}

/** Finds the first row of each key, in the order given. */
export async function firstOfEachKey(
  session: Session,
  rows: string,
  key: readonly string[],
  order: string,
): Promise<Parted> {
  const id = `hash(${nameList(key)})`;
  const [suspects, contested, first] = [
    session.uniqueName('_suspects'),
    session.uniqueName('_contested'),
    session.uniqueName('_first'),
  ];
  // Sorting hashes is far cheaper than ranking every row, and leaves only the few keys that may repeat.
  await session.run(`
    create table ${suspects} as select _id from (select ${id} as _id from ${rows}) qualify _id = lag(_id) over (order by _id)`);
  if ((await session.rows(`from ${suspects} limit 1`)).length === 0)
    return { first: rows, contested: undefined };
  await session.run(`
    create table ${contested} as
    select *, row_number() over (partition by ${nameList(key)} order by ${order}) = 1 as _is_first
    from ${rows} semi join ${suspects} on ${id} = _id;

    create view ${first} as
    from ${rows} anti join ${suspects} on ${id} = _id
    union all
    select * exclude (_is_first) from ${contested} where _is_first`);
  return { first, contested };
}

/** A table with one row per id. */
export interface DistinctRows {
  /** The name of a view of the first row of each id. */
  readonly rows: string;
  /** A query of the other rows, if there are any. */
  readonly others?: string;
  /** Rows that repeat an earlier one exactly. */
  readonly repeats: number;
}

/** Keeps the first row of each id, by file name and then line, and sets aside later rows that differ from it. */
export async function distinctRows(
  shard: Shard,
  table: TableSpec,
  id: readonly string[],
  rows = shard.table(table.name).rows,
): Promise<DistinctRows> {
  const { session } = shard;
  const { first, contested } = await firstOfEachKey(session, rows, id, '_file, _line');
  if (!contested) return { rows, repeats: 0 };
  const judged = `select *, row_number() over (partition by ${nameList(table.columns)} order by _file, _line) > 1 as _is_repeat from ${contested}`;
  const reason = `an earlier row has the same ${id.join(' and ')} and other values`;
  shard.setAside(
    table.name,
    `select _file, _line, 'conflict' as _kind, ${literal(reason)} as _reason, ${rowText(table.columns)} as _text
     from (${judged}) where not _is_first and not _is_repeat`,
  );
  const { repeats } = await session.row<{ repeats: number }>(
    `select count(*)::double as repeats from (${judged}) where _is_repeat`,
  );
  return { rows: first, others: `from ${contested} where not _is_first`, repeats };
}
