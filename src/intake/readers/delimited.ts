import { Headers } from '../header.ts';
import type { Pool } from '../pool.ts';
import type { Source } from '../source.ts';
import type { NamedFile } from '../table.ts';
import { RecordReader, recordsInHead, type TextRecord } from '../text/records.ts';
import { sortLines } from '../text/sorting.ts';
import { type TextFile, wholeLinesOf } from '../text/text-file.ts';
import { plainTextOf, ROWS_SAMPLED } from '../values/conventions.ts';
import type { PlainText } from '../values/plain.ts';
import type { StagedRow } from '../values/staging-file.ts';
import { dialectOf } from './delimited-escapes.ts';
import { findHeader, type Names } from './delimited-header.ts';
import { RegularRecords } from './delimited-regular.ts';
import { recordRules, rowMaker } from './delimited-rows.ts';
import { readRegularLines } from './regular-lines.ts';
import { withoutTrailer } from './trailer.ts';

/** Reads CSV and its relatives. `firstPart` gives the header for a file that has none. */
export async function readDelimited(
  pool: Pool,
  source: Source,
  text: TextFile,
  firstPart: () => Promise<(Names & NamedFile) | undefined>,
): Promise<void> {
  const header = await findHeader(source, new Headers(source), text.head, firstPart);
  const { delimiter, below } = header;
  source.note(header);
  source.isCommaSeparated = delimiter === ',';
  source.spellsNulls = true;

  const above = text.head.slice(0, below.offset);
  const start = text.start + Buffer.byteLength(above);
  const rowOf = rowMaker(source, header);
  const whole = { path: text.path, start, end: text.size, line: below.line };
  const { body, total } = withoutTrailer(source, whole, (line) => {
    const [step] = recordsInHead(
      new RecordReader(source.file, { delimiter, escape: 'none', comment: null }),
      line,
      0,
      0,
    );
    return step && rowOf(step.record);
  });
  const dialect = dialectOf(source, text, header, body);
  const reader = new RecordReader(source.file, dialect);

  const sample: StagedRow[] = [];
  const wholeLines = wholeLinesOf(text, body.end);
  for (const { record } of recordsInHead(reader, wholeLines, below.offset, below.line)) {
    const row = rowOf(record);
    if (row !== undefined && sample.push(row) === ROWS_SAMPLED) break;
  }
  pool.admit(source, sample);

  const regular = pool.suitsEngine(source, text.size)
    ? RegularRecords.of(source, text, header, dialect)
    : undefined;
  const stage = (record: TextRecord): void => {
    const row = rowOf(record);
    if (row !== undefined) pool.stage(source, row);
  };
  const sorted = sortLines(source.file, body, recordRules(source, dialect, regular?.run, stage));
  if (total !== undefined) pool.stage(source, { ...total, line: sorted.nextLine });
  if (regular === undefined || source.assumed === undefined) return;

  const { lineEnd, tidyColumns } = regular;
  const emptyRow = `""${delimiter.repeat(header.width - 1)}`;
  const linesAbove = above.split(lineEnd).slice(0, -1);
  // DuckDB has its own ideas about quotes in a title, and about a blank line where there is one column.
  const canReadInPlace =
    body.end === text.size &&
    header.width > 1 &&
    linesAbove.length === below.line - 1 &&
    linesAbove.every(
      (line, at) => !/[\r\n]/.test(line) && (at === linesAbove.length - 1 || !line.includes('"')),
    );
  await readRegularLines(pool, source, body, sorted, {
    assumed: { ...plainTextOf(source.assumed), ...factsOf(text, header.columns), tidyColumns },
    conditions: regular.conditions(),
    canReadInPlace,
    top: emptyRow,
    emptyRow,
    lineEnd,
    cellsOf: (path, isCopy) => regular.cellsOf(path, isCopy ? 1 : linesAbove.length),
    rowOf(line, number) {
      const step = reader.step(line, 0, number);
      if (step === undefined) throw reader.unclosed(number);
      return rowOf(step.record);
    },
  });
}

/** What is known of the cells on regular lines. A folder's value is not among the file's bytes. */
function factsOf(
  text: TextFile,
  columns: readonly { constant: string | null }[],
): Pick<PlainText, 'isAscii' | 'absent'> {
  const constants = columns.map(({ constant }) => constant ?? '').join('');
  return {
    isAscii: text.isAscii && Buffer.byteLength(constants) === constants.length,
    absent: [...text.absent, '\r', '\n', '\0'].filter((character) => !constants.includes(character)),
  };
}
