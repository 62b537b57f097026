import { version } from '@duckdb/node-api';
import type { Column } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { identifier } from '../../engine/sql.ts';

// Every key has a position between 0 and 2^32, and a shard is a range of positions. Files record their range and
// the SQL that gave it, so a later batch finds the files that it needs even if it has another number of shards.
// Format 1 records no SQL, so `integerPosition` is part of the lake's format.

const POSITIONS = 2 ** 32;
const WHOLE_NUMBER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$/;

/** From the first position up to, not including, the second. */
export type KeyRange = [number, number];

/** SQL for the position of an INTEGER key. */
export function integerPosition(key: string): string {
  return `((${key}::bigint + 2147483648)::ubigint * 2654435761::ubigint % ${POSITIONS}::ubigint)::bigint`;
}

/**
 * SQL for the position of a key of any columns. DuckDB's hash may change between its releases, so the SQL names
 * the release, and ranges that another one stored are not relied on.
 */
export function keyPosition(key: readonly Column[]): string {
  return valuesPosition(key.map(({ name, type }) => ({ sql: identifier(name), type })));
}

/** As `keyPosition`, for a key whose parts are quoted names or calls. */
export function valuesPosition(key: readonly { readonly sql: string; readonly type: string }[]): string {
  const values = key.map(({ sql, type }) => `${sql}::${WHOLE_NUMBER.test(type) ? 'BIGINT' : type}`);
  return `(hash(${values.join(', ')}) >> 32)::bigint /* DuckDB ${version()} */`;
}

/** SQL for the shard that holds a position. */
export function shardOf(position: string, shards: number): string {
  return `((${position}) * ${shards} // ${POSITIONS})`;
}

/** The shard that holds a position. */
export function shardAt(position: number, shards: number): number {
  return Math.floor((position * shards) / POSITIONS);
}

export function rangeOf(shard: number, shards: number): KeyRange {
  return [Math.ceil((shard * POSITIONS) / shards), Math.ceil(((shard + 1) * POSITIONS) / shards)];
}

export function overlaps([low, high]: KeyRange, other: KeyRange): boolean {
  return low < other[1] && high > other[0];
}

/** A query of the rows whose position is in the range. */
export function within(query: string, position: string, [low, high]: KeyRange): string {
  return `from (${query}) where ${position} between ${low} and ${high - 1}`;
}

/** The positions that a file can hold, where they are known, and the SQL that gave them. */
export interface Ranged {
  readonly range?: KeyRange | undefined;
  readonly keyedBy?: string | undefined;
}

/** The positions that a file can hold, if it was written by this SQL for positions. */
export function rangeBy(file: Ranged, position: string | undefined): KeyRange | undefined {
  return position !== undefined && file.keyedBy === position ? file.range : undefined;
}

/** The files that can hold a row at one of the `position`s that a query gives. */
export async function filesHolding<File extends Ranged>(
  session: Session,
  files: readonly File[],
  position: string | undefined,
  positions: string,
): Promise<File[]> {
  const ranges = [...new Set(files.flatMap((file) => rangeBy(file, position)?.join() ?? []))];
  if (ranges.length === 0) return [...files];
  const hits = await session.rows<{ range: string }>(`
    select low || ',' || high as range
    from (values ${ranges.map((range) => `(${range})`).join()}) ranges(low, high)
    semi join (${positions}) on position >= low and position < high`);
  const needed = new Set([undefined, ...hits.map((hit) => hit.range)]);
  return files.filter((file) => needed.has(rangeBy(file, position)?.join()));
}
