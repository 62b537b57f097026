import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import type { Session } from '../../engine/session.ts';
import { literal, readParquet } from '../../engine/sql.ts';
import { FileError } from '../../errors.ts';
import { type Nesting, type Path, pathText } from '../paths.ts';
import type { LocalFile } from '../table.ts';
import type { FieldType } from './parquet-cells.ts';
import { blamingFile, type Footer, type ParquetField, readFooters } from './parquet-footers.ts';

/** A value in the rows of a Parquet file. */
export interface StoredValue extends FieldType {
  /** SQL for it, where `fieldN` is the file's top-level column N. */
  readonly sql: string;
  /** The top-level column that it is, or is in. */
  readonly field?: ParquetField;
}

interface Place {
  readonly sql: string;
  readonly type: DuckDBType;
}

const NESTED = [DuckDBTypeId.LIST, DuckDBTypeId.STRUCT, DuckDBTypeId.MAP];

function childOf({ sql, type }: Place, step: string | number): Place | undefined {
  if (typeof step === 'number')
    return type.typeId === DuckDBTypeId.LIST
      ? { sql: `${sql}[${step + 1}]`, type: type.valueType }
      : undefined;
  if (type.typeId === DuckDBTypeId.MAP && type.keyType.typeId === DuckDBTypeId.VARCHAR)
    return { sql: `${sql}[${literal(step)}]`, type: type.valueType };
  if (type.typeId !== DuckDBTypeId.STRUCT || !type.entryNames.includes(step)) return undefined;
  return { sql: `struct_extract(${sql}, ${literal(step)})`, type: type.typeForEntry(step) };
}

/** Finds paths in the files of one schema. A struct's fields, a list's items and a map's keys are all steps. */
export class ParquetPaths implements Nesting {
  readonly #fields: readonly ParquetField[];
  readonly #types: readonly DuckDBType[];

  /** Parquet has several ways to write a list, so DuckDB is asked what it makes of the schema. */
  static async of(
    session: Session,
    file: LocalFile,
    { fields }: Footer,
    isNeeded: boolean,
  ): Promise<ParquetPaths> {
    const describe = async (): Promise<DuckDBType[]> =>
      (await session.connection.run(`from ${readParquet([file.path])} limit 0`)).columnTypes();
    return new ParquetPaths(fields, isNeeded ? await blamingFile([{ file }], describe) : []);
  }

  private constructor(fields: readonly ParquetField[], types: readonly DuckDBType[]) {
    this.#fields = fields;
    this.#types = types;
  }

  has(path: Path): boolean {
    return this.placeOf(path) !== undefined;
  }

  keysAt(path: Path): readonly string[] {
    if (path.length === 0) return this.#fields.map(({ name }) => name);
    const type = this.placeOf(path)?.type;
    return type?.typeId === DuckDBTypeId.STRUCT ? type.entryNames : [];
  }

  /** The value at a path, if the schema has one. */
  valueAt(path: Path): StoredValue | undefined {
    const [place, field] = [this.placeOf(path), this.#fields.find(({ name }) => name === path[0])];
    if (place === undefined || field === undefined) return undefined;
    const type = NESTED.includes(place.type.typeId) ? null : (place.type.alias ?? place.type.toString());
    return { sql: place.sql, field, type, isInt96: field.isInt96 && type === 'TIMESTAMP' };
  }

  placeOf([first, ...rest]: Path): Place | undefined {
    const position = this.#fields.findIndex(({ name }) => name === first);
    const type = this.#types[position];
    const top = type && { sql: `field${position}`, type };
    return rest.reduce<Place | undefined>((place, step) => place && childOf(place, step), top);
  }
}

/**
 * A scratch copy of the structs at `input.records`, as a file with a row for each.
 *
 * @throws FileError if the file has none there.
 */
export async function withRecordsAsRows(
  session: Session,
  file: LocalFile,
  footer: Footer,
  records: Path,
): Promise<Footer> {
  const paths = await ParquetPaths.of(session, file, footer, true);
  const place = paths.placeOf(records);
  const isList = place?.type.typeId === DuckDBTypeId.LIST;
  if (!place || paths.keysAt(isList ? [...records, 0] : records).length === 0) {
    throw new FileError(
      file.name,
      `has no list of structs at ${pathText(records)}, where input.records says that the rows are.`,
    );
  }
  // A record's position depends on all the rows before it, which a task that has only later row groups cannot count.
  if (file.rowsBefore)
    throw new FileError(
      file.name,
      'is too large for one task to read with input.records. Cut it into smaller files.',
    );

  const [path, names] = [session.scratchPath(), footer.fields.map((_, position) => `field${position}`)];
  await blamingFile([{ file }], () =>
    session.run(`
      copy (
        select unnest(record) from (
          select ${isList ? `unnest(${place.sql})` : place.sql} as record
          from ${readParquet([file.path])} as source (${names.join(', ')})
        ) where record is not null
      ) to ${literal(path)} (format parquet)`),
  );
  const [copy = footer] = await readFooters(session, [{ file: { ...file, path } }]);
  // The copy no longer says which timestamps were Spark's.
  const isInt96 = paths.valueAt(records)?.field?.isInt96 === true;
  const fields = copy.fields.map((field) => ({
    ...field,
    isInt96: isInt96 && (field.type ?? 'TIMESTAMP') === 'TIMESTAMP',
  }));
  return { path: copy.path, rows: copy.rows, withoutNulls: copy.withoutNulls, fields };
}
