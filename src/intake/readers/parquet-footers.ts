import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Session } from '../../engine/session.ts';
import { exactFile, readParquet } from '../../engine/sql.ts';
import { FileError, messageOf } from '../../errors.ts';
import { isFaultOfTheBytes } from '../engine-faults.ts';
import { LIMITS, UnpackingLimit } from '../limits.ts';
import type { LocalFile } from '../table.ts';
import { firstBytes } from '../text/bytes.ts';

/** A top-level column of a Parquet file. */
export interface ParquetField {
  readonly name: string;
  /** DuckDB's name for the type, or null for a list, a map or a struct. */
  readonly type: string | null;
  /** Whether it is Spark's timestamp, or has one inside. */
  readonly isInt96: boolean;
  /** The schema of all that is inside it, as text to compare. */
  readonly inner: string;
  /** What it is stored with, if DuckDB cannot decode that. */
  readonly undecodable: string | undefined;
}

/** What the footer of a Parquet file says. */
export interface Footer {
  readonly path: string;
  readonly fields: readonly ParquetField[];
  readonly rows: number;
  /** The columns that the footer's statistics show to have no nulls. */
  readonly withoutNulls: readonly string[];
}

interface SchemaNode extends Omit<ParquetField, 'undecodable' | 'inner'> {
  readonly children: number;
  /** What tells a list, a map and a struct apart. */
  readonly form: string;
}

interface Chunks {
  readonly name: string;
  readonly hasNoNulls: boolean;
  readonly undecodable: string | null;
}

interface Found {
  readonly path: string;
  readonly nodes: readonly SchemaNode[];
  readonly columns: readonly Chunks[];
  readonly rows: number;
  readonly unpackedBytes: number;
}

const UNSUPPORTED = /not implemented|unsupported|(?:not|only) supported|encrypt/i;
const WRITE_AGAIN = 'Write it again with Snappy or zstd and the default encodings.';

/** Reads the footers of all the files in one statement. */
export async function readFooters<Item extends { readonly file: LocalFile }>(
  session: Session,
  items: readonly Item[],
): Promise<(Footer & { readonly item: Item })[]> {
  const found = await blamingFile(items, (some) => {
    const paths = [...new Set(some.map(({ file }) => exactFile(resolve(file.path))))].join(', ');
    return session.rows<Found>(`
      with schemas as (
        select file_name as path, list({
          name: name, children: coalesce(num_children, 0)::integer, isInt96: type is not distinct from 'INT96',
          type: if(repetition_type = 'REPEATED' or num_children > 0, null, duckdb_type),
          form: concat_ws(' ', repetition_type = 'REPEATED', converted_type, duckdb_type)
        } order by column_id) as nodes
        from parquet_schema([${paths}]) group by all
      ),
      chunks as (
        select file_name as path, column_id, path_in_schema as name, sum(row_group_num_rows) as size,
          sum(total_uncompressed_size) as bytes, bool_and(stats_null_count is not distinct from 0) as has_no_nulls,
          max(case
            when compression in ('LZ4', 'LZO') then 'the codec ' || compression
            when type not in ('FLOAT', 'DOUBLE') and contains(encodings, 'BYTE_STREAM_SPLIT')
              then 'the encoding BYTE_STREAM_SPLIT for ' || type
          end) as undecodable
        from parquet_metadata([${paths}]) group by all
      ),
      files as (
        select path, max(size) as size, sum(bytes) as bytes,
          list({name: name, hasNoNulls: has_no_nulls, undecodable: undecodable}) as columns
        from chunks group by path
      )
      select path, nodes, coalesce(size, 0)::double as "rows", coalesce(bytes, 0)::double as unpackedBytes,
        coalesce(columns, []) as columns
      from schemas left join files using (path)`);
  });
  const byPath = new Map(found.map((footer) => [footer.path, footer]));
  return items.map((item) => {
    const path = resolve(item.file.path);
    const footer = byPath.get(path);
    if (footer === undefined) throw damaged(item.file);
    const { nodes, columns, rows, unpackedBytes } = footer;
    // Runs of one value take next to no bytes even unpacked, so a row counts as one at least.
    new UnpackingLimit(item.file, LIMITS.otherRatio)
      .addPacked(statSync(path).size)
      .addUnpacked(Math.max(unpackedBytes, rows));
    const withoutNulls = columns.flatMap(({ name, hasNoNulls }) => (hasNoNulls ? [name] : []));
    return { item, path, fields: topLevel(nodes, columns), rows, withoutNulls };
  });
}

/** The refusal of a sound file that DuckDB cannot decode. */
export function undecodableField(file: LocalFile, { undecodable }: ParquetField): FileError {
  return new FileError(
    file.name,
    `is Parquet with ${undecodable}, which DuckDB cannot decode. ${WRITE_AGAIN}`,
  );
}

/** Runs `read` on all the files at once. If their bytes make it fail, it finds and names the file at fault. */
export async function blamingFile<File extends { readonly file: LocalFile }, T>(
  files: readonly File[],
  read: (files: readonly File[]) => Promise<T>,
): Promise<T> {
  try {
    return await read(files);
  } catch (error) {
    const [first] = files;
    if (error instanceof FileError || !isFaultOfTheBytes(error) || first === undefined) throw error;
    if (files.length === 1) {
      if (!UNSUPPORTED.test(messageOf(error))) throw damaged(first.file);
      throw new FileError(
        first.file.name,
        `has a feature of Parquet that DuckDB cannot decode, or a wrong byte. ${WRITE_AGAIN}`,
      );
    }
    const half = Math.ceil(files.length / 2);
    for (const some of [files.slice(0, half), files.slice(half)]) await blamingFile(some, read);
    throw error;
  }
}

/** Parquet is read in place, so damage inside a file can surface in any later query. This names the file, if one is to blame. */
export async function blameDamagedParquet(
  session: Session,
  files: readonly LocalFile[],
  error: unknown,
): Promise<void> {
  if (error instanceof FileError || !isFaultOfTheBytes(error)) return;
  for (const file of files) {
    if (firstBytes(file.path, 5).toString('latin1') === 'PAR1\x15') await checkPages(session, file);
  }
}

/** Decodes every page of a file that DuckDB can, and refuses the file if one is damaged. */
export async function checkPages(session: Session, file: LocalFile): Promise<void> {
  const [{ fields = [] } = {}] = await readFooters(session, [{ file }]);
  const hashes = fields.flatMap(({ undecodable }, position) =>
    undecodable ? [] : [`max(hash(#${position + 1}))`],
  );
  await blamingFile([{ file }], () =>
    session.run(`select ${hashes.join(', ') || '1'} from ${readParquet([file.path])}`),
  );
}

function damaged(file: LocalFile): FileError {
  return new FileError(file.name, 'is not Parquet, or is damaged or cut short. Write or copy it again.');
}

/** The schema is a tree in depth-first order, starting with its root. */
function topLevel(nodes: readonly SchemaNode[], columns: readonly Chunks[]): ParquetField[] {
  const fields: ParquetField[] = [];
  const faulty = columns.filter(({ undecodable }) => undecodable !== null);
  for (let start = 1, end = 1; start < nodes.length; start = end) {
    for (let left = 1; left > 0; end++) left += (nodes[end]?.children ?? 0) - 1;
    const own = nodes.slice(start, end);
    const { name = '', type = null } = own[0] ?? {};
    const chunks = faulty.find((column) => column.name === name || column.name.startsWith(`${name}, `));
    fields.push({
      name,
      type,
      isInt96: own.some(({ isInt96 }) => isInt96),
      inner: type === null ? JSON.stringify(own) : '',
      undecodable: chunks?.undecodable ?? undefined,
    });
  }
  return fields;
}
