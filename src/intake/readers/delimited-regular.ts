import { exactFile, literal, textList } from '../../engine/sql.ts';
import type { Reading } from '../header.ts';
import { LIMITS } from '../limits.ts';
import { asBytes, patternOf } from '../text/bytes.ts';
import type { Dialect } from '../text/records.ts';
import { LinePattern } from '../text/sorting.ts';
import type { TextFile } from '../text/text-file.ts';
import { nullMarkersOf } from '../values/nulls.ts';
import { tidyPatternOf } from '../values/plain.ts';
import type { DelimitedHeader } from './delimited-header.ts';
import { constantCell } from './regular-lines.ts';

/** Half of DuckDB's default, to save memory. With a quarter of this, a read takes a third more work. */
const BUFFER_BYTES = 16_000_000;

/** The regular lines of a delimited file: one whole row each, with the header's fields and nothing to unescape. */
export class RegularRecords {
  readonly lineEnd: '\n' | '\r\n';
  readonly #header: DelimitedHeader;
  readonly #markers: readonly string[];
  readonly #narrowed: ReadonlyMap<number, string>;
  readonly #tidy: LinePattern;
  readonly #any: LinePattern;
  #pattern: LinePattern;

  /** Undefined if DuckDB would read none of the file's lines as we do. */
  static of(
    reading: Reading,
    text: TextFile,
    header: DelimitedHeader,
    dialect: Dialect,
  ): RegularRecords | undefined {
    const lineEnd = /\r\n?|\n/.exec(text.head)?.[0] ?? '\n';
    if (header.isPadded || header.delimiter > '~' || (lineEnd !== '\n' && lineEnd !== '\r\n'))
      return undefined;
    const markers = nullMarkersOf(reading.settings).filter(
      (marker) => text.escaped.size > 0 || !marker.includes('\\'),
    );
    return new RegularRecords(text, header, dialect, lineEnd, markers);
  }

  private constructor(
    text: TextFile,
    header: DelimitedHeader,
    dialect: Dialect,
    lineEnd: '\n' | '\r\n',
    markers: readonly string[],
  ) {
    this.lineEnd = lineEnd;
    this.#header = header;
    this.#markers = markers.filter(
      (marker) => !marker.includes(header.delimiter) && !/["\r\n\0]/.test(marker),
    );
    const delimiter = patternOf(header.delimiter);
    const field = fieldPattern(dialect, markers, this.#markers);
    // DuckDB takes "" for null.
    const notEmpty = `(?!""(?!"))${field}`;
    const exact = header.columns.flatMap(({ verbatim, position }) =>
      verbatim === 'exactly' ? [position] : [],
    );
    const notComment = dialect.comment === null ? '' : `(?!${patternOf(asBytes(dialect.comment))})`;
    const pattern = (narrowed: ReadonlyMap<number, string>): LinePattern => {
      const fields = Array.from(
        { length: header.width },
        (_, position) => narrowed.get(position) ?? (exact.includes(position) ? notEmpty : field),
      );
      return new LinePattern(`${notComment}${repeated(fields, delimiter)}${delimiter}*`, patternOf(lineEnd));
    };
    this.#narrowed = new Map(
      header.columns.flatMap((column) => {
        const tidy =
          column.position < 0 || /[-\w]/.test(header.delimiter)
            ? undefined
            : tidyPatternOf(column, text.absent);
        return tidy === undefined ? [] : [[column.position, tidy]];
      }),
    );
    this.#tidy = pattern(this.#narrowed);
    this.#any = pattern(new Map());
    this.#pattern = this.#tidy;
  }

  /** The run of regular lines at `start`. */
  readonly run = (text: string, start: number): { next: number; lines: number } => {
    const run = this.#pattern.run(text, start);
    if (run.lines > 0 || this.#pattern === this.#any) return run;
    const wider = this.#any.run(text, start);
    if (wider.lines > 0) this.#pattern = this.#any;
    return wider;
  };

  /** The columns whose cells have all been tidy so far. What that saves DuckDB pays for the matching. */
  get tidyColumns(): string[] {
    const narrowed = this.#header.columns.filter(({ position }) => this.#narrowed.has(position));
    return this.#pattern === this.#tidy ? narrowed.map(({ name }) => name) : [];
  }

  /** A query of the cells of a file that has this many lines above its rows, all of which are regular. */
  cellsOf(path: string, linesAbove: number): string {
    const { width, columns, delimiter } = this.#header;
    const fields = Array.from({ length: width }, (_, position) => `field${position}: 'varchar'`);
    const cells = columns.map(
      ({ position, constant }, index) =>
        `${position < 0 ? constantCell(constant) : `field${position}`} as cell${index}`,
    );
    return `
      select ${cells.join(', ')}
      from read_csv(${exactFile(path)}, columns = {${fields.join(', ')}}, auto_detect = false, strict_mode = true,
        header = ${linesAbove > 0}, skip = ${Math.max(0, linesAbove - 1)}, delim = ${literal(delimiter)},
        quote = '"', escape = '"', nullstr = ${textList(['', ...this.#markers])},
        new_line = '${this.lineEnd === '\n' ? '\\n' : '\\r\\n'}', compression = 'none', hive_partitioning = false,
        max_line_size = ${LIMITS.rowCharacters}, buffer_size = ${BUFFER_BYTES})`;
  }

  /** What the casts cannot see: padding before a value, a repeated header and a row of bare separators. */
  conditions(): string[] {
    const { columns, cells } = this.#header;
    const present = [...columns.entries()].filter(([, { position }]) => position >= 0);
    const unpadded = present.flatMap(([index, { verbatim }]) =>
      verbatim ? [`(cell${index} is null or cell${index} >= '!')`] : [],
    );
    const notHeader = present
      .slice(0, 1)
      .map(([index, { position }]) => `cell${index} is distinct from ${literal(cells[position] ?? '')}`);
    const notBlank = `(${present.map(([index]) => `cell${index} is not null`).join(' or ')})`;
    return [...unpadded, ...notHeader, ...(present.some(([, { required }]) => required) ? [] : [notBlank])];
  }
}

function fieldPattern(dialect: Dialect, markers: readonly string[], bareMarkers: readonly string[]): string {
  const anyOf = (texts: readonly string[]): string => texts.map((text) => patternOf(asBytes(text))).join('|');
  const ends = String.raw`${patternOf(dialect.delimiter)}\r\n\0${dialect.escape === 'backslash' ? '\\\\' : ''}`;
  const inQuotes = String.raw`[^"\r\n\0${dialect.escape === 'none' ? '' : '\\\\'}]*`;
  // DuckDB takes a marker for null in quotes too, and does not trim it.
  const notMarker =
    markers.length > 0 ? `(?! *(?:${anyOf(markers.map((marker) => marker.replaceAll('"', '')))}) *")` : '';
  const escapedMarkers =
    dialect.escape === 'backslash' ? bareMarkers.filter((marker) => marker === '\\N') : [];
  const forms = [
    `[^"${ends}]*`,
    `"${notMarker}${inQuotes}(?:""${inQuotes})*"`,
    String.raw`[^" \t${ends}][^"${ends}]*"[^${ends}]*`,
    ...escapedMarkers.map(patternOf),
  ];
  return `(?:${forms.join('|')})`;
}

/** The fields with the delimiter between them. Runs of one pattern are counted, to keep a wide row's pattern short. */
function repeated(fields: readonly string[], delimiter: string): string {
  const runs: { field: string; count: number }[] = [];
  for (const field of fields.slice(0, -1)) {
    const last = runs.at(-1);
    if (last?.field === field) last.count++;
    else runs.push({ field, count: 1 });
  }
  return runs.map(({ field, count }) => `(?:${field}${delimiter}){${count}}`).join('') + fields.at(-1);
}
