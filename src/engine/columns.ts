import { identifier } from './sql.ts';

/** A column of an input table or a dataset. */
export interface Column {
  readonly name: string;
  /** A DuckDB type. */
  readonly type: string;
  /** The type that models see, where Parquet cannot hold it. */
  readonly queryType?: string | undefined;
  readonly description?: string | undefined;
  /** Other names that files may have for it. */
  readonly aliases?: readonly string[] | undefined;
}

/** Columns from their names and types. */
export function columnsOf(types: Readonly<Record<string, string>>): Column[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

/** Names as a select list. */
export function nameList(names: readonly (string | Column)[]): string {
  return names.map((name) => identifier(typeof name === 'string' ? name : name.name)).join(', ');
}

/** A query with these columns and no rows. */
export function noRows(columns: readonly Column[]): string {
  return `select ${columns.map(({ name, type }) => `null::${type} as ${identifier(name)}`).join(', ')} where false`;
}

/** Exactly these columns of a query, each cast to its type. */
export function typed(query: string, columns: readonly Column[]): string {
  const casts = columns.map(({ name, type }) => `${identifier(name)}::${type} as ${identifier(name)}`);
  return `select ${casts.join(', ')} from (${query})`;
}

/** Whether a column holds floating-point numbers, at any depth. */
export function hasFloats({ type }: Column): boolean {
  return /\b(?:DOUBLE|FLOAT)\b/.test(type);
}

/** SQL for a row's values as one line of CSV. */
export function rowText(columns: readonly Column[]): string {
  const fields = columns.map(({ name }) => {
    const text = `coalesce(${identifier(name)}::varchar, '')`;
    return `if(regexp_matches(${text}, '[",\\r\\n]'), '"' || replace(${text}, '"', '""') || '"', ${text})`;
  });
  return `concat_ws(',', ${fields.join(', ')})`;
}
