import { FileError } from '../../errors.ts';
import { type Candidate, Headers, type Layout, type Reading, titleWarnings } from '../header.ts';
import { looksLike } from '../header-names.ts';
import { LIMITS } from '../limits.ts';
import type { IntakeSettings } from '../settings.ts';
import type { NamedFile } from '../table.ts';
import { emptyFile } from '../text/bytes.ts';
import { isBlank, RecordReader, recordsInHead, type Step, type TextRecord } from '../text/records.ts';

/** A row near the top of a delimited file, split by one of the delimiters. */
interface HeaderCandidate extends TextRecord {
  readonly delimiter: string;
  readonly titleRows: number;
  readonly step: Step;
}

/** The names of a delimited file's fields, and what separates them. */
export interface Names {
  readonly cells: readonly string[];
  readonly delimiter: string;
  /** The number of fields in a row. Empty ones may follow. */
  readonly width: number;
}

/** The header of a delimited file, and what it says about the rows below it. */
export interface DelimitedHeader extends Names, Layout {
  /** Spaces around the names show that spaces around values are padding too. */
  readonly isPadded: boolean;
  /** Where the rows start: the place in the head, and the line. */
  readonly below: { readonly offset: number; readonly line: number };
}

/** A file, and what the settings say of its lines. */
interface Delimited {
  readonly file: NamedFile;
  readonly settings: Pick<IntakeSettings, 'separator' | 'comment'>;
}

/** The last is Hive's and Athena's. */
const DELIMITERS = [',', ';', '\t', '|', '\x01'];
const SEP_LINE = /^"?sep=([^\w"\r\n\\ ])"?[,;\t]*[\r\n]/i;
const LINE_START = /(?<=\n|\r(?!\n))/g;
const RULE = /^[-=+ ]*$/;
const ROWS_PROBED = 20;

/** The rows that could be the header. Each line is a fresh start, so a quote in a title hides nothing. */
export function* headerCandidates(
  file: NamedFile,
  head: string,
  { separator, comment }: Delimited['settings'] = { separator: null, comment: null },
): Generator<HeaderCandidate> {
  const declared = SEP_LINE.exec(head)?.[1];
  const usual = new Set(declared === undefined ? DELIMITERS : [declared, ...DELIMITERS]);
  const readers = (separator === null ? [...usual] : [separator]).map((delimiter) => ({
    delimiter,
    reader: new RecordReader(file, { delimiter, escape: 'none', comment }),
  }));
  let [line, offset, titleRows, comments] = [1, 0, declared === undefined ? 0 : -1, 0];
  while (offset < head.length && line - comments <= LIMITS.rowsAboveHeader + 1) {
    if (comment !== null && head.startsWith(comment, offset)) comments++;
    let hasText = true;
    for (const { delimiter, reader } of readers) {
      const [step] = recordsInHead(reader, head, offset, line);
      if (step !== undefined && isBlank(step.record.cells)) hasText = false;
      else if (step !== undefined) yield { ...step.record, delimiter, titleRows, step };
    }
    if (hasText) titleRows++;
    LINE_START.lastIndex = offset + 1;
    offset = LINE_START.exec(head)?.index ?? head.length;
    line++;
  }
}

/** The names that `input.header` gives to the fields of a table's files. One list serves the tables that it fits. */
export function namesInSettings(
  { table, settings: { header } }: Reading,
  headers: Headers,
): readonly string[] | undefined {
  if (table.header) return table.header;
  if (Array.isArray(header)) return headers.suffice(header) ? header : undefined;
  return header !== null && Object.hasOwn(header, table.name) ? header[table.name] : undefined;
}

/** The delimiter that splits the most of a file's first rows into this many fields, if any does so for one. */
export function delimiterFor(
  reading: Delimited,
  head: string,
  width: number,
  among = reading.settings.separator === null ? DELIMITERS : [reading.settings.separator],
): string | undefined {
  const fits = among.map(
    (delimiter) =>
      firstRows(reading, head, delimiter).filter(
        (cells) => cells.length >= width && isBlank(cells.slice(width)),
      ).length,
  );
  const most = Math.max(...fits);
  return most > 0 ? among[fits.indexOf(most)] : undefined;
}

/** The cells of a file's first rows under each delimiter that it may have. Prose has spaces too, so not under that. */
export function splitsOf(reading: Delimited, head: string): (readonly string[])[][] {
  const given = reading.settings.separator?.replace(' ', '');
  return [...DELIMITERS, ...(given ? [given] : [])].map((delimiter) => firstRows(reading, head, delimiter));
}

function firstRows(
  { file, settings: { comment } }: Delimited,
  head: string,
  delimiter: string,
): (readonly string[])[] {
  const rows: (readonly string[])[] = [];
  // Whatever the file's own dialect is, this one splits most of its rows alike.
  const dialect = { delimiter, comment, escape: /\\["|,\t\n]/.test(head) ? 'backslash' : 'none' } as const;
  for (const { record } of recordsInHead(new RecordReader(file, dialect), head, 0, 1)) {
    if (!isBlank(record.cells) && rows.push(record.cells) === ROWS_PROBED) break;
  }
  return rows;
}

/** The header that a file itself has, if it names all that the file must have. */
export function ownNames(reading: Reading, head: string): Names | undefined {
  const headers = new Headers(reading);
  const best = headers.best(headerCandidates(reading.file, head, reading.settings));
  return best && headers.suffice(best.cells) ? { ...best, width: widthOf(best.cells) } : undefined;
}

/**
 * Finds the header, and with it the delimiter: the one that splits a row into the table's columns. A file without
 * one gets the names in the settings, or else those of the first part of its export.
 */
export async function findHeader(
  reading: Reading,
  headers: Headers,
  head: string,
  firstPart: () => Promise<(Names & NamedFile) | undefined>,
): Promise<DelimitedHeader> {
  const { file, table, settings } = reading;
  const best = headers.best(headerCandidates(file, head, settings));
  if (best === undefined && head.trim() === '') throw emptyFile(file);
  const own = (header: HeaderCandidate): DelimitedHeader =>
    ownHeader(reading, head, header, headers.layoutOf(header.cells));
  const found = headers.found(best?.cells ?? []).size;
  const suffices = headers.suffice(best?.cells ?? []);
  if (best && (found > 1 || (found === 1 && best.titleRows === 0 && !suffices))) return own(best);

  // One of our names can be a value, as in a column that holds the word "email". So other headers get a hearing.
  const given = namesInSettings(reading, headers);
  const first = given ? undefined : await firstPart();
  const other = given ? fromSettings(reading, head, given) : first && fromFirstPart(reading, head, first);
  const repeats = (names: Names, { cells }: Candidate): boolean =>
    cells.some(
      (cell, at) =>
        headers.columnOf(cell) !== undefined &&
        headers.columnOf(cell) === headers.columnOf(names.cells[at] ?? ''),
    );
  if (best && suffices && (other === undefined || repeats(other, best))) return own(best);
  if (other !== undefined) {
    const warnings = first ? [`${file.name}: has no header, so that of ${first.name} was used.`] : [];
    return borrowedHeader(other, headers, warnings);
  }
  if (given === undefined) throw headers.refusal([]);
  throw new FileError(
    file.name,
    `has no header, and its rows do not have the ${given.length} fields that input.header lists for ${table.name}. ` +
      'If a space or another unusual character is between them, give it in input.separator.',
  );
}

function fromSettings(reading: Reading, head: string, cells: readonly string[]): Names | undefined {
  const { separator, comment } = reading.settings;
  // A log of an hour without events has only its comments.
  const hasNoRows =
    comment !== null && head.split(/[\r\n]+/).every((line) => line === '' || line.startsWith(comment));
  const delimiter = hasNoRows ? (separator ?? ',') : delimiterFor(reading, head, cells.length);
  return delimiter === undefined ? undefined : { cells, delimiter, width: cells.length };
}

function fromFirstPart(reading: Reading, head: string, first: Names): Names | undefined {
  const [top = []] = firstRows(reading, head, first.delimiter);
  const isName = (cell: string): boolean => first.cells.includes(cell) && cell !== '';
  const hasOtherHeader =
    top.filter(isName).length > 1 ||
    top.some((cell) => first.cells.some((name) => looksLike(cell, name, false)));
  return !hasOtherHeader && delimiterFor(reading, head, first.width, [first.delimiter]) ? first : undefined;
}

function widthOf(names: readonly string[]): number {
  return names.findLastIndex((name) => name.trim() !== '') + 1;
}

function ownHeader(
  { file, settings: { comment } }: Reading,
  head: string,
  header: HeaderCandidate,
  layout: Layout,
): DelimitedHeader {
  const { cells, delimiter, step, line } = header;
  const reader = new RecordReader(file, { delimiter, escape: 'none', comment });
  const [under] = recordsInHead(reader, head, step.next, line + step.lines);
  // sqlcmd, psql and SQL*Plus underline the header.
  const isRule =
    under !== undefined &&
    /--|==/.test(under.record.text) &&
    under.record.cells.every((cell) => RULE.test(cell));
  return {
    ...layout,
    cells,
    delimiter,
    width: widthOf(cells),
    isPadded: layout.columns.some(({ position }) => isPadding(header, position)),
    below: { offset: isRule ? under.next : step.next, line: line + step.lines + (isRule ? under.lines : 0) },
    warnings: [...titleWarnings(file, header.titleRows, line), ...layout.warnings],
  };
}

function borrowedHeader(
  { cells, delimiter, width }: Names,
  headers: Headers,
  warnings: readonly string[],
): DelimitedHeader {
  const layout = headers.layoutOf(cells);
  return {
    ...layout,
    cells,
    delimiter,
    width,
    isPadded: false,
    below: { offset: 0, line: 1 },
    warnings: [...warnings, ...layout.warnings],
  };
}

/** Whether a cell has white space at its edge that no quotes protect. */
export function isPadding(record: TextRecord, position: number): boolean {
  const cell = record.cells[position] ?? '';
  return cell !== cell.trim() && !record.quoted.includes(position);
}
