import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import { type Content, contentsOf } from '../../intake/content/contents.ts';
import { notRows } from '../../intake/content/signatures.ts';
import { glimpseOfText } from '../../intake/glimpse.ts';
import type { Path } from '../../intake/paths.ts';
import { readFooters } from '../../intake/readers/parquet-footers.ts';
import { ParquetPaths } from '../../intake/readers/parquet-paths.ts';
import type { ColumnType, LocalFile } from '../../intake/table.ts';
import { emptyFile } from '../../intake/text/bytes.ts';
import { headOf, withTextFile } from '../../intake/text/text-file.ts';
import { debeziumLog } from './debezium.ts';
import { delimitedLayout, dialectOf } from './delimited.ts';
import { dmsLog } from './dms.ts';
import { fieldsOf, headerAmong } from './header.ts';
import { jsonLayouts } from './json.ts';
import { DEFAULTS, type Field, type Layout, quoted, UNKNOWN_TABLE, type Warn } from './layout.ts';

async function textLayouts(session: Session, file: LocalFile, warn: Warn): Promise<Layout[]> {
  const head = await headOf(file, DEFAULTS);
  if (head.trim() === '') throw emptyFile(file);
  const dialect = dialectOf(file, head);
  const { isData, isJson } = glimpseOfText(file, head, [UNKNOWN_TABLE], { ...DEFAULTS, ...dialect.input });
  if (!isData) return [];
  if (isJson) return withTextFile(session, file, DEFAULTS, (text) => jsonLayouts(session, file, text, warn));
  const warnings: string[] = [];
  const layout = delimitedLayout(dialect, (warning) => warnings.push(warning));
  const log = dmsLog(file.name, layout, dialect.rows);
  if (log?.isBare)
    warn(
      'has no header, so its columns are numbered. Rename them, and keep their order. A time before them is left out.',
    );
  else warnings.forEach(warn);
  return [{ ...layout, log }];
}

async function sheetLayouts(file: LocalFile, warn: Warn): Promise<Layout[]> {
  const { sheetHeaders } = await import('../../intake/readers/xlsx.ts');
  const { withArchive } = await import('../../intake/readers/xlsx-archive.ts');
  const { readWorkbook } = await import('../../intake/readers/xlsx-workbook.ts');
  const { sheets } = await withArchive(file, (archive) => readWorkbook(file, archive));
  const rows = await sheetHeaders(file, DEFAULTS);
  const hidden = sheets.filter(({ isHidden }) => isHidden).map(({ name }) => name);
  if (hidden.length > 0)
    warn(`left out the hidden sheets ${quoted(hidden)}. A source can name one in input.sheet.`);
  const names = [...new Set(rows.map(({ sheet }) => sheet.name))];
  return names.map((name) => {
    const own = rows.filter(({ sheet }) => sheet.name === name).map(({ cells }) => cells);
    const part = names.length > 1 ? name : undefined;
    const warnOfSheet: Warn = (warning) =>
      warn(part ? `in the sheet ${quoted([part])}, ${warning}` : warning);
    const { fields, input } = fieldsOf(own.slice(headerAmong(own)), warnOfSheet);
    return { format: 'xlsx', part, fields, input: { ...(part && { sheet: part }), ...input } };
  });
}

/** The type to read a Parquet column as. Text holds those that a source has no type for, such as a time of day. */
function declaredType(type: string | null): ColumnType {
  if (type === null || type === 'JSON' || type === 'VARIANT') return 'JSON';
  if (/^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(type)) return 'BIGINT';
  if (type === 'FLOAT' || type === 'DOUBLE') return 'DOUBLE';
  if (type.startsWith('TIMESTAMP')) return 'TIMESTAMP';
  return /^(BOOLEAN|DATE|DECIMAL\(\d+,\d+\))$/.test(type) ? (type as ColumnType) : 'VARCHAR';
}

async function parquetLayouts(session: Session, file: LocalFile): Promise<Layout[]> {
  const [footer] = await readFooters(session, [{ file }]);
  if (footer === undefined) return [];
  const paths = await ParquetPaths.of(session, file, footer, true);
  const fieldsAt = (parent: Path): Field[] =>
    paths.keysAt(parent).flatMap((key) => {
      const path = [...parent, key];
      if (paths.keysAt(path).length > 0) return fieldsAt(path);
      const type = paths.valueAt(path)?.type ?? null;
      return { path, type: declaredType(type), storedAs: type === 'BLOB' ? 'bytes' : undefined };
    });
  const layout: Layout = { format: 'parquet', input: {}, fields: fieldsAt([]) };
  return [{ ...layout, log: dmsLog(file.name, layout) ?? debeziumLog(layout.fields) }];
}

async function layoutsOfContent(session: Session, { file, form }: Content, warn: Warn): Promise<Layout[]> {
  switch (form) {
    case 'document':
      return [];
    case 'text':
      return textLayouts(session, file, warn);
    case 'xlsx':
      return sheetLayouts(file, warn);
    case 'parquet':
      return parquetLayouts(session, file);
  }
}

/**
 * Finds a file's tables without knowing any of their names.
 *
 * @throws FileError if it holds none, or is a zip of files that differ.
 */
export async function tablesOf(session: Session, file: LocalFile, warn: Warn): Promise<Layout[]> {
  const members: Layout[][] = [];
  for await (const content of contentsOf(session, file)) {
    const layouts = await layoutsOfContent(session, content, warn);
    if (layouts.length > 0) members.push(layouts);
  }
  const [first] = members;
  if (!first) throw notRows(file);
  const columnsOf = (layouts: readonly Layout[]): string =>
    JSON.stringify(layouts.map(({ input, fields }) => [input, fields.map(({ path }) => path).sort()]));
  if (members.every((layouts) => columnsOf(layouts) === columnsOf(first))) return first;
  throw new FileError(file.name, 'holds files with different columns. Unpack it, and give the folder.');
}
