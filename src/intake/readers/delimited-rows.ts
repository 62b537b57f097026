import type { Reading } from '../header.ts';
import { LIMITS, rowTooLong } from '../limits.ts';
import { patternOf } from '../text/bytes.ts';
import { type Dialect, isBlank, RecordReader, type TextRecord } from '../text/records.ts';
import type { LineRules } from '../text/sorting.ts';
import { isBase64 } from '../values/kinds.ts';
import { NULL_WORDS, nullMarkersOf } from '../values/nulls.ts';
import type { StagedRow } from '../values/staging-file.ts';
import { type DelimitedHeader, isPadding } from './delimited-header.ts';

/** The rules that hand `take` each record that is not on a regular line. */
export function recordRules(
  { file }: Reading,
  dialect: Dialect,
  regular: LineRules['regular'],
  take: (record: TextRecord) => void,
): LineRules {
  const reader = new RecordReader(file, dialect);
  return {
    regular,
    blanks: new RegExp(String.raw`[ \t\r\n${patternOf(dialect.delimiter)}]*`, 'y'),
    odd(text, start, line, decode) {
      const step = reader.step(text, start, line, decode);
      if (step === undefined) return undefined;
      const decoded = decode(step.record.text);
      if (decoded.length > LIMITS.rowCharacters) throw rowTooLong(file, line);
      const record = decoded === step.record.text ? step.record : reader.step(decoded, 0, line)?.record;
      if (record === undefined) throw reader.unclosed(line);
      take(record);
      return step;
    },
    unclosed: (line) => reader.unclosed(line),
  };
}

/** Gives the function that makes a record a row, or nothing if it is blank. */
export function rowMaker(
  { settings }: Reading,
  header: DelimitedHeader,
): (record: TextRecord) => StagedRow | undefined {
  const markers = new Set(nullMarkersOf(settings));
  const others = header.columns.filter(({ verbatim }) => !verbatim);
  const exact = header.columns.filter(({ verbatim }) => verbatim === 'exactly');
  return (record) => {
    if (isBlank(record.cells) && !exact.some(({ position }) => record.quoted.includes(position)))
      return undefined;
    const cells = header.columns.map((column) => {
      const { type, verbatim, position, constant } = column;
      if (position < 0) return constant;
      const given = record.cells[position] ?? '';
      const isPadded =
        verbatim === true &&
        isPadding(record, position) &&
        (header.isPadded || others.some((other) => isPadding(record, other.position)));
      const cell = isPadded ? given.trim() : given;
      const word = verbatim ? cell : cell.trim();
      const isNull = record.quoted.includes(position)
        ? markers.has(`"${cell}"`) || (type !== 'VARCHAR' && markers.has(word))
        : markers.has(word);
      if (isNull || (isBase64(column) && NULL_WORDS.includes(word))) return null;
      if (verbatim === 'exactly' && record.quoted.includes(position)) return cell;
      // bcp writes a NUL for an empty text, and nothing for null.
      return cell === '\0' ? '' : cell || null;
    });
    const fault =
      misfitOf(record, header) ?? (repeats(record, header) ? 'the row repeats the header' : undefined);
    return { line: record.line, text: record.text, fault, cells, allCells: record.cells };
  };
}

/** Why a record does not have the shape of the header, if it does not. */
export function misfitOf(
  { cells, hasStrayQuote }: TextRecord,
  { width }: DelimitedHeader,
): string | undefined {
  if (hasStrayQuote) return 'the row has text after a closing quote';
  if (cells.length === width || (cells.length > width && isBlank(cells.slice(width)))) return undefined;
  return `the row has ${cells.length === 1 ? '1 field' : `${cells.length} fields`} and the header has ${width}`;
}

function repeats({ cells }: TextRecord, header: DelimitedHeader): boolean {
  return header.columns.every(({ position }) => cells[position]?.trim() === header.cells[position]?.trim());
}
