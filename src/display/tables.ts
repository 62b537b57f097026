import Table from 'cli-table3';
import type { Row, Value } from '../engine/values.ts';
import { harmless } from './harmless.ts';

/** A value as one line for people: nested values without JSON's quotes. */
export function display(value: Value | undefined): string {
  if (value === null || value === undefined) return 'NULL';
  if (typeof value !== 'object') return String(value);
  const items = Object.values(value).map(display).join(', ');
  return Array.isArray(value) ? `[${items}]` : `{${items}}`;
}

interface TableOptions {
  readonly columns?: readonly string[] | undefined;
  /** Longer cells are cut and end in `…`. */
  readonly width?: number | undefined;
  /** The digits after the point of each decimal column, by its name. */
  readonly scales?: ReadonlyMap<string, number>;
}

/** Rows as a table with borders. */
export function renderTable(rows: readonly Row[], options: TableOptions = {}): string {
  const { columns = Object.keys(rows[0] ?? {}), width = Number.POSITIVE_INFINITY, scales } = options;
  const cell = (text: string): string => {
    const characters = [...harmless(text.replaceAll('\n', ' '))];
    return characters.length > width ? `${characters.slice(0, width - 1).join('')}…` : characters.join('');
  };
  const isNumeric = (name: string): boolean => rows.some((row) => typeof row[name] === 'number');
  const table = new Table({
    head: columns.map(cell),
    colAligns: columns.map((name) => (isNumeric(name) ? 'right' : 'left')),
    style: { head: [], border: [], compact: true },
  });
  const textOf = (value: Value | undefined, scale: number | undefined): string =>
    typeof value === 'number' && scale !== undefined ? value.toFixed(scale) : display(value);
  for (const row of rows) table.push(columns.map((name) => cell(textOf(row[name], scales?.get(name)))));
  return table.toString();
}

/** A titled table as lines, after an empty one. */
export function titledTable(
  title: string,
  rows: readonly Row[],
  columns?: readonly string[],
  width?: number,
): string[] {
  return rows.length > 0 ? ['', title, renderTable(rows, { columns, width })] : ['', `${title}: none`];
}
