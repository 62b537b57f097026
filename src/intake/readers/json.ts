import { FileError } from '../../errors.ts';
import type { Reading } from '../header.ts';
import { LIMITS, rowTooLong } from '../limits.ts';
import { recordsPath } from '../paths.ts';
import type { Pool } from '../pool.ts';
import type { Source } from '../source.ts';
import { afterLastAscii, cutChunks, emptyFile, endOf, ROW_BYTES } from '../text/bytes.ts';
import { type LineRules, sortLines } from '../text/sorting.ts';
import { type TextFile, wholeLinesOf, withCopy, withoutMark, withTextFile } from '../text/text-file.ts';
import { plainTextOf, ROWS_SAMPLED } from '../values/conventions.ts';
import { jsonCells, tidyTypes } from './json-cells.ts';
import { isOneObjectALine, objectsIn, TOMBSTONE } from './json-objects.ts';
import { RegularObjects } from './json-regular.ts';
import { JsonRows } from './json-rows.ts';
import { readRegularLines } from './regular-lines.ts';

const LINE = /[^\r\n]*/y;
const LINE_END = /\r\n?|\n|$/y;
const BLANKS = /[ \t\r\n]*/y;
const CHARACTERS_PER_WRITE = 1 << 18;

/** Reads JSON objects. Those that are not on a line each are first put so, which makes their positions their lines. */
export async function readJson(pool: Pool, source: Source, text: TextFile): Promise<void> {
  const { file, settings } = source;
  if (text.head.trim() === '') throw emptyFile(file);
  if (settings.records === null && isOneObjectALine(text.head)) return readLines(pool, source, text);
  await withCopy(pool.session, asLines(source, text), (path) =>
    withTextFile(pool.session, { ...file, path }, settings, async (lines) => {
      if (lines.size > 0) await readLines(pool, source, lines);
    }),
  );
}

/** The text of each row of a JSON file. */
export function* objectsOf({ file, settings }: Reading, text: TextFile): Generator<string> {
  function* chunks(): Generator<string> {
    for (const bytes of cutChunks(text.path, ROW_BYTES, afterLastAscii, {
      start: text.start,
      end: text.size,
    }))
      yield bytes.toString();
  }
  if (settings.records !== null || !isOneObjectALine(text.head))
    return yield* objectsIn(file, chunks(), recordsPath(settings));
  let rest = '';
  for (const chunk of chunks()) {
    const lines = (rest + chunk).split(chunk.includes('\r') ? /[\r\n]/ : '\n');
    rest = lines.pop() ?? '';
    yield* lines;
    // The reader refuses such a row, and knows its line.
    if (rest.length > ROW_BYTES) return;
  }
  yield rest;
}

function* asLines(source: Source, text: TextFile): Generator<string> {
  let lines = '';
  for (const object of objectsOf(source, text)) {
    lines += `${object}\n`;
    if (lines.length < CHARACTERS_PER_WRITE) continue;
    yield lines;
    lines = '';
  }
  yield lines;
}

async function readLines(pool: Pool, source: Source, text: TextFile): Promise<void> {
  const { file, table } = source;
  const rows = new JsonRows(source);
  const regular = new RegularObjects(rows.fields);
  pool.admit(source, rows.sample(wholeLinesOf(text, text.size).split(/\r\n?|\n/, ROWS_SAMPLED)));

  let hasOddRows = false;
  const isForEngine = pool.suitsEngine(source, text.size);
  const rules: LineRules = {
    regular: isForEngine ? (chunk, start) => regular.run(chunk, start) : undefined,
    blanks: BLANKS,
    odd(chunk, start, line, decode) {
      const end = endOf(LINE, chunk, start);
      const content = withoutMark(decode(chunk.slice(start, end)));
      if (content.length > LIMITS.rowCharacters) throw rowTooLong(file, line);
      const { version } = rows.fields;
      const row = rows.rowOf(content, line);
      // A line that only brought a new key is tried again, since one odd line means a copy of the whole file.
      if (isForEngine && rows.fields.version > version) return { next: start, lines: 0 };
      if (row !== undefined) pool.stage(source, row);
      hasOddRows ||= row !== undefined;
      return { next: endOf(LINE_END, chunk, end), lines: 1 };
    },
    unclosed: (line) => rowTooLong(file, line),
  };
  const body = { path: text.path, start: text.start, end: text.size, line: 1 };
  const sorted = sortLines(file, body, rules);

  if (!rows.hasKeys) {
    if (!hasOddRows) return;
    throw new FileError(
      file.name,
      'is not JSON. Write an object for each row, on a line each or in an array.',
    );
  }
  source.note(rows.layout());
  if (source.assumed === undefined) return;
  // DuckDB has parsed a json column's values, and written them as it always does.
  const tidy = tidyTypes(source, rows);
  const tidyColumns = table.columns.flatMap((column) =>
    column.type === 'JSON' || tidy.has(column) ? [column.name] : [],
  );
  await readRegularLines(pool, source, body, sorted, {
    assumed: { ...plainTextOf(source.assumed), isMarkCertain: true, tidyColumns },
    conditions: ['has_a_value'],
    canReadInPlace: text.start === 0,
    top: undefined,
    emptyRow: TOMBSTONE,
    regularEmptyRows: regular.tombstones,
    lineEnd: '\n',
    cellsOf: (path) => jsonCells(source, rows, path),
    rowOf: (line, number) => rows.rowOf(line, number),
  });
}
