import { type Layout, quoted, type Warn } from './layout.ts';

/** The cells of a row of delimited text or of a sheet. */
export type Row = readonly string[];

const LIKE_A_VALUE = /^[-+]?\d[\d.,:/ TZ+-]*$/;
const YEAR = /^(?:19|20)\d\d$/;

const isFilled = (cell: string): boolean => cell.trim() !== '';
const isValue = (cell = ''): boolean => LIKE_A_VALUE.test(cell.trim());
const widthOf = (row: Row): number => row.findLastIndex(isFilled) + 1;

/** The commonest width, and how many rows have it. A title is mostly one cell, so that loses a tie. */
export function usualWidth(widths: readonly number[]): { width: number; count: number } {
  const counts = [...new Set(widths)].map((width) => ({
    width,
    count: widths.filter((each) => each === width).length,
  }));
  counts.sort((one, other) => other.count - one.count || Number(one.width === 1) - Number(other.width === 1));
  return counts[0] ?? { width: 0, count: 0 };
}

/**
 * The position of the header: the first row that is as wide as most, and mostly filled. Rows above it are titles.
 * One with gaps is a title too, if a full row of words follows it and the values start below that.
 */
export function headerAmong(rows: readonly Row[]): number {
  const { width } = usualWidth(rows.map(widthOf));
  const isWide = (row: Row): boolean =>
    widthOf(row) >= width && row.filter(isFilled).length * 2 >= widthOf(row);
  const first = Math.max(rows.findIndex(isWide), 0);
  const full = rows.findIndex((row) => isWide(row) && row.slice(1, widthOf(row)).every(isFilled));
  const values = rows.findIndex((row, at) => at >= first && row.some(isValue));
  return full > first && values === full + 1 ? full : first;
}

/** Whether the first row has numbers or dates just where the others do. Years are often the names of columns. */
export function startsWithValues([first = [], ...below]: readonly Row[]): boolean {
  const shape = (cell = ''): string =>
    cell
      .trim()
      .replace(/^-/, '')
      .replace(/\d+(?:[.,]\d+)?/g, '9');

  const values = first.filter(isValue);
  const fits = (cell: string, at: number): boolean =>
    isValue(cell)
      ? below.length === 0 || below.some((row) => shape(row[at]) === shape(cell))
      : cell.length < 2 || below.length === 0 || !below.every((row) => isValue(row[at]));
  return !values.every((cell) => YEAR.test(cell.trim())) && first.every(fits);
}

/** The columns of a table whose first row is its header, as far as a source can tell them apart. */
export function fieldsOf(rows: readonly Row[], warn: Warn): Pick<Layout, 'fields' | 'input'> {
  const cells = (rows[0] ?? []).map((cell) => cell.trim());
  if (startsWithValues(rows) || cells.some((cell) => isValue(cell) && !YEAR.test(cell)))
    warn("a column's name looks like a value. Check that the table has a header.");

  const repeated = cells.filter((cell, at) => cell !== '' && cells.indexOf(cell) !== at);
  if (repeated.length > 0) warn(`left out ${quoted(repeated)}, because several columns have that header.`);

  const unnamed = Array.from({ length: Math.max(...rows.map(widthOf)) }, (_, at) => at).filter(
    (at) => !cells[at] && rows.some((row) => isFilled(row[at] ?? '')),
  );
  // input.columns can name the empty header, as long as there is only one.
  const named =
    cells.filter((cell) => cell === '').length === 1 ? unnamed.find((at) => cells[at] === '') : undefined;
  const lost = unnamed.filter((at) => at !== named).map((at) => at + 1);
  if (lost.length > 0) warn(`left out column ${lost.join(', ')}, because the header there is empty.`);

  const name = `column_${(named ?? 0) + 1}`;
  return {
    fields: cells
      .map((cell, at) => (at === named ? name : cell))
      .filter((header) => header !== '' && !repeated.includes(header))
      .map((header) => ({ path: [header] })),
    input: named === undefined ? {} : { columns: { '': name } },
  };
}
