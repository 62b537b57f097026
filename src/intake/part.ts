import type { Source } from './source.ts';
import type { TableSpec } from './table.ts';

/**
 * Some of a table's rows, as a query that gives the value columns, `_file` and `_line`. Until the views are made,
 * columns go by their numbers, so that no name of a user's can hide one of ours or of DuckDB's.
 */
export interface Part {
  readonly query: string;
  readonly rows: number;
  /** The sources that may have rows in it. */
  readonly sources: readonly Source[];
  /** The table that holds it and nothing else. */
  readonly table?: string;
}

/** The value columns, as a select list over an expression for each value and each kept text or instant. */
export function valueColumns(
  table: Pick<TableSpec, 'columns'>,
  value: (index: number) => string,
  kept: (index: number) => string,
): string {
  return [
    ...table.columns.map((_, index) => `${value(index)} as value${index}`),
    ...table.columns.flatMap(({ keepsText, keepsInstant }, index) =>
      keepsText || keepsInstant ? [`${kept(index)} as given${index}`] : [],
    ),
  ].join(', ');
}

/** The value columns, as a select list over a relation that has them. */
export function valueNames(table: TableSpec): string {
  return valueColumns(
    table,
    (index) => `value${index}`,
    (index) => `given${index}`,
  );
}

/** A name with as many `_` before it as it takes to be none of these, whatever their case. */
export function unusedName(name: string, taken: readonly string[]): string {
  return taken.some((other) => other.toLowerCase() === name.toLowerCase())
    ? unusedName(`_${name}`, taken)
    : name;
}

/** What the views call the instant of a column that has `keepsInstant`. It is no name of the table's own. */
export function instantName({ columns }: TableSpec, column: string): string {
  return unusedName(
    `_utc_${column}`,
    columns.map(({ name }) => name),
  );
}

/** What the views call the value columns. */
export function viewNames(table: TableSpec): string[] {
  const kept = table.columns.flatMap(({ name, keepsText, keepsInstant }) => {
    if (keepsInstant) return [instantName(table, name)];
    return keepsText ? [`${name}_text`] : [];
  });
  return [...table.columns.map(({ name }) => name), ...kept];
}
