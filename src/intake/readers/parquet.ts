import { literal, oneOf, readParquet } from '../../engine/sql.ts';
import { FileError } from '../../errors.ts';
import { Headers, type Layout, type PlacedColumn } from '../header.ts';
import { valueColumns } from '../part.ts';
import { recordsPath } from '../paths.ts';
import type { Pool } from '../pool.ts';
import { grouped, type Source } from '../source.ts';
import type { LocalFile } from '../table.ts';
import { assumptionsFrom } from '../values/conventions.ts';
import { instantOf, ZONE_ADVICE } from '../values/instants.ts';
import { isSettled } from '../values/plain.ts';
import { firstNotNull, isInstant, type ParquetCell, parquetCell } from './parquet-cells.ts';
import {
  blamingFile,
  type Footer,
  type ParquetField,
  readFooters,
  undecodableField,
} from './parquet-footers.ts';
import { ParquetPaths, type StoredValue, withRecordsAsRows } from './parquet-paths.ts';
import { constantCell } from './regular-lines.ts';

/** A Parquet file that has the table's columns. */
interface ParquetFile extends Footer {
  readonly file: LocalFile;
  readonly source: Source;
  readonly layout: Layout;
}

/** The SQL that reads files with one schema. */
interface Schema {
  readonly columns: readonly (ParquetCell & { readonly column: PlacedColumn })[];
  /** Never null. Absent if the types and the footers prove every row plain. */
  readonly isPlain: string | undefined;
  /** For each column, SQL for one of the `ORDER_MARKS`. */
  readonly orderMarks: readonly string[];
}

interface Counts {
  readonly position: number;
  readonly unsettled: number;
  readonly rowsWithCentsCut: number;
  readonly orderMarks: readonly number[];
}

/** Reads Parquet files in place, with at most two scans for each schema. Only rows that do not simply fit are copied. */
export async function readParquetFiles(pool: Pool, sources: readonly Source[]): Promise<void> {
  if (sources.length === 0) return;
  const { session } = pool;
  const footers: (Footer & { readonly source: Source })[] = [];
  for (const { item: source, ...footer } of await readFooters(session, sources)) {
    const records = recordsPath(source.settings);
    pool.admit(source, []);
    footers.push({
      ...(records ? await withRecordsAsRows(session, source.file, footer, records) : footer),
      source,
    });
  }
  const groups: [ParquetPaths, [ParquetFile, ...ParquetFile[]]][] = [];
  for (const [first, ...others] of grouped(footers, ({ fields }) => fields)) {
    const { file, table } = first.source;
    const needsTypes = table.columns.some(({ paths }) => paths) || first.fields.some(isBytes);
    const paths = await ParquetPaths.of(session, { ...file, path: first.path }, first, needsTypes);
    const placed = (footer: typeof first): ParquetFile => ({
      ...footer,
      file: footer.source.file,
      layout: layoutOf(footer.source, footer, paths),
    });
    groups.push([paths, [placed(first), ...others.map(placed)]]);
  }
  for (const [paths, alike] of groups) await readAlike(pool, schemaOf(alike, paths), alike);
}

/** Only DuckDB knows what it makes of such a field: it reads GeoParquet's as geometries. */
const isBytes = ({ type }: ParquetField): boolean => type === 'BLOB';

/** Where a column's value may be, in order. */
function storedValues(column: PlacedColumn, { fields }: Footer, paths: ParquetPaths): StoredValue[] {
  const field = fields[column.position];
  const type = field && isBytes(field) ? paths.valueAt([field.name])?.type : undefined;
  if (field) return [{ ...field, type: type ?? field.type, field, sql: `field${column.position}` }];
  return column.paths?.flatMap((path) => paths.valueAt(path) ?? []) ?? [];
}

function layoutOf(source: Source, footer: Footer, paths: ParquetPaths): Layout {
  const { file, settings } = source;
  const layout = new Headers(source, paths).layoutOf(footer.fields.map(({ name }) => name));
  source.note(layout);
  for (const column of layout.columns) {
    const values = storedValues(column, footer, paths);
    for (const { field } of values) if (field?.undecodable) throw undecodableField(file, field);
    if (column.type !== 'JSON' && values.some(({ type }) => type === null)) {
      throw new FileError(
        file.name,
        `${column.name} is a list, a map or a struct. Give it the type json, or the path of a plain value in it.`,
      );
    }
    if (column.type === 'DATE' && settings.timeZone === null && values.some(isInstant)) {
      source.warnings.push(
        `${file.name}: ${column.name} holds instants; their dates in UTC were used. ${ZONE_ADVICE}`,
      );
    }
  }
  return layout;
}

function schemaOf(files: readonly [ParquetFile, ...ParquetFile[]], paths: ParquetPaths): Schema {
  const [first] = files;
  const assumed = assumptionsFrom(first.source.settings);
  const columns = first.layout.columns.map((column, index) => {
    const field = first.fields[column.position];
    const found = storedValues(column, first, paths);
    const values = found.length > 0 ? found : [{ sql: `folder${index}`, type: 'VARCHAR' }];
    const cell = firstNotNull(
      values.map((value) => ({ ...parquetCell(column, value.sql, value, assumed), stored: value.sql })),
    );
    const stored =
      values.length === 1
        ? `${values[0]?.sql}`
        : `nullif(${values.map(({ sql }) => `${sql} is not null`).join(' or ')}, false)`;
    const exact = cell.plain.isExact?.(cell.plain.value);
    const mayBeNull = !field?.type || !files.every(({ withoutNulls }) => withoutNulls.includes(field.name));
    return { ...cell, column, settled: mayBeNull ? isSettled(column, stored, exact) : exact && `(${exact})` };
  });
  const conditions = columns.flatMap(({ settled }) => settled ?? []);
  const { reportsInferences } = first.source.table;
  return {
    columns,
    orderMarks: columns.map(({ plain }) => (reportsInferences && plain.orderMark?.(plain.value)) || '0'),
    isPlain: conditions.length === 0 ? undefined : `coalesce(${conditions.join(' and ')}, false)`,
  };
}

async function readAlike(
  pool: Pool,
  schema: Schema,
  files: readonly [ParquetFile, ...ParquetFile[]],
): Promise<void> {
  const total = (some: readonly ParquetFile[]): number => some.reduce((sum, { rows }) => sum + rows, 0);
  if (files[0].source.assumed === undefined) return pool.addCells(cellsOf(schema, files), total(files));

  const counts = await blamingFile(files, (some) => countRows(pool, schema, some));
  const [clean, mixed, dirty]: [ParquetFile[], ParquetFile[], ParquetFile[]] = [[], [], []];
  let allUnsettled = 0;
  for (const [position, file] of files.entries()) {
    const { unsettled = 0, rowsWithCentsCut = 0, orderMarks } = counts.get(position) ?? {};
    file.source.count({ rows: file.rows - unsettled, rowsWithCentsCut, orderMarks });
    allUnsettled += unsettled;
    if (unsettled === 0) clean.push(file);
    else dirty.push(file);
    if (unsettled > 0 && unsettled < file.rows) mixed.push(file);
  }
  for (const [some, filter] of [
    [clean, ''],
    [mixed, `where ${schema.isPlain}`],
  ] as const) {
    if (some.length === 0) continue;
    const sources = some.map(({ source }) => source);
    await pool.addPart({ query: `${plainRows(schema, some)} ${filter}`, rows: total(some), sources });
  }
  if (dirty.length > 0)
    await pool.addCells(`${cellsOf(schema, dirty)} where not ${schema.isPlain}`, allUnsettled);
}

/**
 * The one place where rows are scanned. It gives `_file`, `_line`, `position` among the files, `fieldN` for the
 * files' fields and `folderN` for the columns that they lack. Fields go by number, so that none hides DuckDB's own.
 */
function scanOf(files: readonly ParquetFile[]): string {
  const ofFile = (value: (file: ParquetFile) => string): string => {
    const values = files.map(value);
    return oneOf(new Set(values).size === 1 ? values.slice(0, 1) : values, 'file_index::bigint + 1');
  };
  const { fields = [], layout, file: first } = files[0] ?? {};
  const names = fields.map((_, position) => `field${position}`).join(', ');
  const folders = (layout?.columns ?? []).flatMap(({ position }, index) =>
    position < 0
      ? [
          `, ${ofFile((file) => constantCell(file.layout.columns[index]?.constant ?? null))} as folder${index}`,
        ]
      : [],
  );
  const areConsecutive = files.every(({ file }, position) => file.id - position === first?.id);
  const id = areConsecutive ? `${first?.id} + file_index` : ofFile(({ file }) => String(file.id));
  return `(
    select ${names} ${folders.join('')}, file_index::integer as position, (${id})::integer as _file,
      file_row_number + ${ofFile(({ source }) => String(source.lineOffset + 1))} as _line
    from ${readParquet(files.map(({ path }) => path))} as source (${names})
  )`;
}

async function countRows(
  { session }: Pool,
  { columns, isPlain, orderMarks }: Schema,
  files: readonly ParquetFile[],
): Promise<Map<number, Counts>> {
  if (isPlain === undefined) return new Map();
  const centsCut = columns.map(({ plain }) => plain.centsCut ?? 'false').join(' or ');
  const isMarked = orderMarks.map((mark) => (mark === '0' ? '' : `or ${mark} > 0`)).join(' ');
  const highestMarks = orderMarks.map((mark) =>
    mark === '0' ? mark : `coalesce(max(${mark}) filter (is_plain), 0)`,
  );
  const counts = await session.rows<Counts>(`
    select position, count(*) filter (not is_plain)::double as unsettled,
      count(*) filter (is_plain and (${centsCut}))::double as rowsWithCentsCut,
      [${highestMarks.join(', ')}]::integer[] as orderMarks
    from (select *, ${isPlain} as is_plain from ${scanOf(files)} where not ${isPlain} or ${centsCut} ${isMarked})
    group by position`);
  return new Map(counts.map((count) => [count.position, count]));
}

function plainRows({ columns }: Schema, files: readonly ParquetFile[]): string {
  const values = valueColumns(
    { columns: columns.map(({ column }) => column) },
    (index) => `${columns[index]?.plain.value}`,
    (index) => {
      const { column, plain, text } = columns[index] ?? {};
      const settings = files[0]?.source.settings;
      return column?.keepsInstant && plain && settings
        ? instantOf(plain.value, plain.instant, settings)
        : `${text}`;
    },
  );
  return `select ${values}, _file, _line from ${scanOf(files)}`;
}

function cellsOf({ columns }: Schema, files: readonly ParquetFile[]): string {
  const cells = columns.map(
    ({ text, isNumber }, index) => `${text} as cell${index}, ${isNumber} as is_number${index}`,
  );
  const faults = columns.map(
    ({ column, isUndecodable = 'false' }) =>
      `when ${isUndecodable} then ${literal(`${column.name} is not UTF-8 text`)}`,
  );
  const pairs = (files[0]?.fields ?? []).flatMap(({ name, undecodable }, position) =>
    undecodable ? [] : [`${literal(name)}, field${position}`],
  );
  return `
    select _file, _line, json_object(${pairs.join(', ')})::varchar as _text,
      case ${faults.join(' ')} end as _fault, ${cells.join(', ')}
    from ${scanOf(files)}`;
}
