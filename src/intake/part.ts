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

/** The value columns, as a select list over an expression for each value and each kept text. */
export function valueColumns(
  table: Pick<TableSpec, 'columns'>,
  value: (index: number) => string,
  keptText: (index: number) => string,
): string {
  return [
    ...table.columns.map((_, index) => `${value(index)} as value${index}`),
    ...table.columns.flatMap(({ keepsText }, index) =>
      keepsText ? [`${keptText(index)} as given${index}`] : [],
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

/** What the views call the value columns. */
export function viewNames({ columns }: TableSpec): string[] {
  return [
    ...columns.map(({ name }) => name),
    ...columns.flatMap(({ name, keepsText }) => (keepsText ? [`${name}_text`] : [])),
  ];
}
