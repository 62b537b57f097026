import type { Source } from '../source.ts';
import { asBytes, bytesAt, fromBytes } from '../text/bytes.ts';
import type { Body } from '../text/sorting.ts';
import type { StagedRow } from '../values/staging-file.ts';

/** A trailer is looked for in this many of the last rows. */
export const MOST_TRAILER_ROWS = 100;
const TAIL_BYTES = 64 * 1024;
const LINES = /[^\r\n]+/g;
const EMPTY_ROW = /^[\s,;|]*$/;
const LOOKS_LIKE_ONE =
  /^"?(?:trailer|trl|footer|eof|end of file|(?:grand )?totals?|(?:record|row) ?count)\b/i;
const TOTAL = /^(?:grand )?totals?:?$/i;
const NUMBER = /^\W*\d[\d.,' ]*\W*$/;

/** Takes a line apart, given without its end. */
type RowOf = (text: string) => StagedRow | undefined;

/** How many of a file's last rows `input.trailer` matches. */
export function trailerRows({ settings }: Source, lastRows: readonly string[]): number {
  if (settings.trailer === null) return 0;
  const pattern = new RegExp(String.raw`^\s*"?(?:${settings.trailer})`);
  return lastRows.length - 1 - lastRows.findLastIndex((row) => !pattern.test(row));
}

/**
 * Without the setting, a last row that is plainly a total would double every sum, so this gives it as a bad row.
 * One that only starts like a trailer gets a warning.
 */
export function asTotal(source: Source, last: StagedRow | undefined): StagedRow | undefined {
  const { file, settings } = source;
  if (settings.trailer !== null || last === undefined || last.fault || !LOOKS_LIKE_ONE.test(last.text))
    return undefined;
  const [label = '', ...cells] = (last.allCells ?? []).map((cell) => cell.trim());
  const hasOnlySums =
    cells.every((cell) => cell === '' || NUMBER.test(cell)) && cells.some((cell) => cell !== '');
  if (TOTAL.test(label) && hasOnlySums && cells.includes('')) {
    return { ...last, fault: 'the last row is a total, which input.trailer can skip' };
  }
  source.warnings.push(
    `${file.name}: the last row looks like a trailer or a total, and was read like any other. To skip it, ` +
      'put its first word in input.trailer.',
  );
  return undefined;
}

/** The body of a text file without its trailer or its total. The total's line is not known yet. */
export function withoutTrailer(
  source: Source,
  body: Body,
  rowOf: RowOf,
): { body: Body; total: StagedRow | undefined } {
  const { comment } = source.settings;
  const start = Math.max(body.start, body.end - TAIL_BYTES);
  const lines = [
    ...bytesAt(body.path, start, body.end - start)
      .toString('latin1')
      .matchAll(LINES),
  ]
    .slice(start > body.start ? 1 : 0)
    .filter(([line]) => !EMPTY_ROW.test(line) && (comment === null || !line.startsWith(asBytes(comment))));
  const texts = lines.slice(-MOST_TRAILER_ROWS).map(([line]) => fromBytes(line));
  const total = asTotal(source, rowOf(texts.at(-1) ?? ''));
  const count = total ? 1 : trailerRows(source, texts);
  return { body: count === 0 ? body : { ...body, end: start + (lines.at(-count)?.index ?? 0) }, total };
}
