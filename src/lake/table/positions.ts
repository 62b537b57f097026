import { version } from '@duckdb/node-api';
import type { Column } from '../../engine/columns.ts';
import { identifier } from '../../engine/sql.ts';

// Every key has a position between 0 and 2^32, and a shard is a range of positions. Files record their range and
// the SQL that gave it, so a later batch finds the files that it needs even if it has another number of shards.
// Format 1 records no SQL, so `integerPosition` and `textPosition` are part of the lake's format.

const POSITIONS = 2 ** 32;
const WHOLE_NUMBER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$/;

/** From the first position up to, not including, the second. */
export type KeyRange = [number, number];

/** SQL for the position of an INTEGER key. */
export function integerPosition(key: string): string {
  return `((${key}::bigint + 2147483648)::ubigint * 2654435761::ubigint % ${POSITIONS}::ubigint)::bigint`;
}

/** SQL for the position of a text key. */
export function textPosition(key: string): string {
  return `('0x' || left(md5(${key}), 8))::bigint`;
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
