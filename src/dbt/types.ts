import type { Session } from '../engine/session.ts';
import { identifier } from '../engine/sql.ts';
import { UsageError } from '../errors.ts';
import type { ColumnType } from '../intake/table.ts';
import type { Column } from '../models/sql/catalog.ts';
import { parseExpression } from '../models/sql/parse.ts';
import { listed } from '../words.ts';

/** A column of a dataset. `type` is what the lake stores, and `dbtType` what dbt's queries saw. */
export interface TypedColumn extends Column {
  readonly dbtType: string;
}

const INTEGER = /^U?(?:TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/;
const NESTED = /^(?:STRUCT|MAP)\(|\]$/;

/** Whether a type is an integer of any width. */
export const isInteger = (type = ''): boolean => INTEGER.test(type);

/** DuckDB's own name for a type in dbt's catalog. */
export async function duckdbType(session: Session, { name, type }: Column): Promise<string> {
  const sql = `typeof(null::${type})`;
  try {
    await parseExpression(session, sql);
    return (await session.row<{ type: string }>(`select ${sql} as type`)).type;
  } catch (cause) {
    throw new UsageError(`Its column "${name}" has the type ${type}, which DuckDB lacks.`, { cause });
  }
}

/** The type of a source's column that holds every value of one of DuckDB's. */
export function sourceType(type: string): ColumnType {
  if (/HUGEINT|UBIGINT/.test(type) && isInteger(type)) return 'DECIMAL(38,0)';
  if (isInteger(type)) return 'BIGINT';
  if (NESTED.test(type)) return 'JSON';
  if (type === 'FLOAT') return 'DOUBLE';
  if (type.startsWith('TIMESTAMP')) return 'TIMESTAMP';
  return /^(?:BOOLEAN|DOUBLE|DATE|JSON|DECIMAL\(\d+,\d+\))$/.test(type) ? (type as ColumnType) : 'VARCHAR';
}

/**
 * The entries of a `replace` that give a query the types that it had in dbt. A wider integer has the same values, so
 * it is cast only `withIntegers`, for the few functions that refuse one.
 */
export function castsBack(columns: readonly TypedColumn[], withIntegers: boolean): string[] {
  return columns
    .filter(({ type, queryType = type, dbtType }) => queryType !== dbtType)
    .filter(({ type, dbtType }) => withIntegers || !isInteger(type) || !isInteger(dbtType))
    .map(({ name, type, dbtType }) => {
      const json = NESTED.test(dbtType) && !NESTED.test(type) ? '::JSON' : '';
      return `${identifier(name)}${json}::${dbtType} as ${identifier(name)}`;
    });
}

/** Whether two types differ in more than their width. */
function areUnlike(one: string, other: string): boolean {
  const kind = (type: string): string =>
    isInteger(type) ? 'INTEGER' : type.replace(/^(DECIMAL)\(\d+/, '$1(');
  return kind(one) !== kind(other);
}

/** A sentence about the columns that the lake stores with another type than dbt did, if there are any. */
export function retyping(columns: readonly TypedColumn[]): string[] {
  const retyped = columns
    .filter(({ type, dbtType }) => areUnlike(type, dbtType))
    .map(({ name, type, dbtType }) => `${name} (${dbtType}) as ${type}`);
  return retyped.length > 0 ? [`The lake stores ${listed(retyped, Infinity)}.`] : [];
}
