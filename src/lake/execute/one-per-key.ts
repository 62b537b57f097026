import { nameList, rowText } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { literal } from '../../engine/sql.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Shard } from './computation.ts';
import { internal } from './internal-names.ts';

/** The column of `Parted.contested` that marks the first row of each key. */
export const IS_FIRST = internal('is_first');
const [ID, IS_REPEAT] = [internal('id'), internal('is_repeat')];

/** A relation, parted by key. Both are the names of views with its columns. */
export interface Parted {
  /** The first row of each key. */
  readonly first: string;
  /** The other rows, and the first rows of their keys, told apart by `IS_FIRST`. Undefined if no key repeats. */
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
    create table ${suspects} as select ${ID} from (select ${id} as ${ID} from ${rows}) qualify ${ID} = lag(${ID}) over (order by ${ID})`);
  if ((await session.rows(`from ${suspects} limit 1`)).length === 0)
    return { first: rows, contested: undefined };
  await session.run(`
    create table ${contested} as
    select *, row_number() over (partition by ${nameList(key)} order by ${order}) = 1 as ${IS_FIRST}
    from ${rows} semi join ${suspects} on ${id} = ${ID};

    create view ${first} as
    from ${rows} anti join ${suspects} on ${id} = ${ID}
    union all
    select * exclude (${IS_FIRST}) from ${contested} where ${IS_FIRST}`);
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

/**
 * Keeps the first row of each id, by file name and then line, and sets aside later rows that differ from it.
 * `alsoBy` are columns that tell ids apart, and that users do not see.
 */
export async function distinctRows(
  shard: Shard,
  table: TableSpec,
  id: readonly string[],
  rows = shard.table(table.name).rows,
  alsoBy: readonly string[] = [],
): Promise<DistinctRows> {
  const { session } = shard;
  const { first, contested } = await firstOfEachKey(session, rows, [...id, ...alsoBy], '_file, _line');
  if (!contested) return { rows, repeats: 0 };
  const judged = `select *, row_number() over (partition by ${nameList([...table.columns, ...alsoBy])} order by _file, _line) > 1 as ${IS_REPEAT} from ${contested}`;
  const reason = `an earlier row has the same ${id.join(' and ')} and other values`;
  shard.setAside(
    table.name,
    `select _file, _line, 'conflict' as _kind, ${literal(reason)} as _reason, ${rowText(table.columns)} as _text
     from (${judged}) where not ${IS_FIRST} and not ${IS_REPEAT}`,
  );
  const { repeats } = await session.row<{ repeats: number }>(
    `select count(*)::double as repeats from (${judged}) where ${IS_REPEAT}`,
  );
  return { rows: first, others: `from ${contested} where not ${IS_FIRST}`, repeats };
}
