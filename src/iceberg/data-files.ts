// A table has its own copies of the data files, since a restatement deletes a partition's before it has new ones.

import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Column, nameList } from '../engine/columns.ts';
import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { literal } from '../engine/sql.ts';
import { parseType } from '../engine/types.ts';
import { ChangedError, DataError, FileError } from '../errors.ts';
import { fieldIdsOption } from '../formats/parquet/field-ids.ts';
import { newAttempt, partName } from '../lake/log/attempts.ts';
import { Unfinished } from '../lake/log/publish.ts';
import { asWritten, type Dataset, type LakeFile, mergeOf } from '../lake/table/dataset.ts';
import { filesOf, type Table, type TableBatch } from '../lake/table/table.ts';
import { inParallel } from '../parallel.ts';
import type { TableFolder } from './folder.ts';
import type { ContentFile, Workspace } from './manifests.ts';

/** Where and until when a table is written. */
export interface Place {
  readonly folder: TableFolder;
  readonly resources: Resources;
  readonly deadline: number;
}

/** A file of a batch. */
export interface DataFile extends LakeFile {
  /** That of its copy, in the table's folder. */
  readonly name: string;
  /** The same for files with the same columns and range of keys. Only those are compacted together. */
  readonly layout: string;
}

/** A data file of a snapshot. A compacted one has the batch, layout and range of one of the files that it replaced. */
export type SnapshotFile = DataFile & { readonly entry: ContentFile };

/** A batch's files. */
export function dataFilesOf(table: Table, batch: TableBatch): DataFile[] {
  const { record, version } = batch;
  const columns = JSON.stringify([record?.format, record?.columns?.[table.dataset.name]]);
  return filesOf(table, [batch]).map((file, index) => ({
    ...file,
    name: `data/${record ? posix.basename(file.key) : `${version}-${index}.parquet`}`,
    layout: [columns, file.schemaId, file.keyedBy, file.range].join(' '),
  }));
}

/** Whether a file in the table's folder is a compacted one. */
export const isCompacted = (name: string): boolean => name.startsWith('compacted/');

/** A dataset's columns, and those that merging needs of its files, also of files from before its settings changed. */
export function storedColumns({ columns, storedAlso = [], merge }: Dataset): Column[] {
  const all = [...columns, ...storedAlso, ...(merge?.reads ?? [])];
  return all.filter(({ name }, index) => all.findIndex((other) => other.name === name) === index);
}

/** The file with the delete markers that were left out of a compacted one. No manifest names it, so no reader reads it. */
export const deleteMarkersOf = (name: string): string => name.replace('compacted/', 'tombstones/');

/** The batch's file that a file is or, if it is compacted, takes after. */
const originOf = (name: string): string => (isCompacted(name) ? `data/${name.split('/')[1]}.parquet` : name);

/**
 * A new name for a compacted file that takes after this one. It is that of an attempt at the log's next entry, so that
 * vacuum can tell when no run can commit it any more.
 */
export function compactedName(like: string, sequence: number): string {
  return `compacted/${posix.basename(originOf(like), '.parquet')}/${partName(0, newAttempt(sequence + 1))}`;
}

/** A function that says what the entries of a manifest are, in a snapshot of these batches. */
export function snapshotFilesOf(
  folder: TableFolder,
  table: Table,
  batches: readonly TableBatch[],
): (entries: readonly ContentFile[]) => SnapshotFile[] {
  const files = new Map(
    batches.flatMap((batch) => dataFilesOf(table, batch)).map((file) => [file.name, file]),
  );
  return (entries) =>
    entries.map((entry) => {
      const name = folder.nameOf(entry.file_path);
      const origin = files.get(originOf(name));
      if (!origin) throw new Error(`${entry.file_path} belongs to no batch of its snapshot.`);
      return { ...origin, name, size: entry.file_size_in_bytes, entry };
    });
}

/** Brings files of the table's folder to local disk. */
export function fetchAll({ folder, session }: Workspace, names: readonly string[]): Promise<string[]> {
  return inParallel(names, (name) => folder.store.fetch(folder.prefix + name, session.scratchPath()));
}

const gone = ({ store }: TableFolder, { key }: DataFile): DataError =>
  new DataError(`${store.url}/${key} is gone.`);

/**
 * Writes a file anew with field ids, which those of other tools and of formats 1 and 2 lack. One thread gives the same
 * bytes each time, so racing runs agree on the size.
 */
function rewritten(
  folder: TableFolder,
  resources: Resources,
  dataset: Dataset,
  file: DataFile,
): Promise<ContentFile> {
  return withSession({ ...resources, threads: 1 }, async (session) => {
    const path = await folder.store
      .fetch(file.key, session.scratchPath(), file.fingerprint)
      .catch((error: unknown) => {
        if (!(error instanceof ChangedError)) throw error;
      });
    if (!path) throw gone(folder, file);
    const columns = storedColumns(dataset);
    const rows = `select ${nameList(columns)} from (${await mergeOf(dataset).stored(session, [{ ...file, path }])})`;
    const found = await session.rows<Column>(`select column_type as type from (describe ${rows})`);
    for (const [index, { name, type }] of columns.entries()) {
      const stored = found[index]?.type ?? '';
      if (!isDeepStrictEqual(parseType(stored), parseType(type)))
        throw new FileError(file.key, `its column ${name} is ${stored}, and the table's is ${type}.`);
    }
    const local = session.scratchPath();
    const count = await session.run(
      `copy (${rows}) to ${literal(local)} (format parquet, write_bloom_filter false, ${fieldIdsOption(columns)})`,
    );
    const { size } = statSync(local);
    await folder.store.upload(local, folder.prefix + file.name);
    return { file_path: folder.pathOf(file.name), record_count: count, file_size_in_bytes: size };
  });
}

/**
 * Puts a batch's files into the table's folder.
 *
 * @throws Unfinished if files are still to be copied at the deadline. At least one is, however late it is.
 * @throws DataError if one is gone or cannot be read.
 */
export async function copyDataFiles(
  { folder, resources, deadline }: Place,
  table: Table,
  batch: TableBatch,
): Promise<ContentFile[]> {
  const { store, prefix } = folder;
  const { record } = batch;
  const rows = new Map(
    record?.files.flatMap((file) =>
      file.dataset === table.dataset.name ? [[`data/${file.name}`, file.rows]] : [],
    ),
  );
  const hasFieldIds = record !== undefined && record.format >= 3;
  let hasCopied = false;
  const copyOf = async (file: DataFile): Promise<ContentFile> => {
    const [key, count] = [prefix + file.name, rows.get(file.name)];
    const there = count === undefined ? undefined : await store.stat(key);
    const described = {
      file_path: folder.pathOf(file.name),
      record_count: count ?? 0,
      file_size_in_bytes: there?.size ?? file.size,
    };
    if (there) return described;
    if (record && hasCopied && Date.now() > deadline) throw new Unfinished();
    hasCopied = true;
    if (!hasFieldIds)
      return rewritten(folder, resources, record ? asWritten(table.dataset, record) : table.dataset, file);
    if (!(await store.copy(file.key, key))) throw gone(folder, file);
    return described;
  };
  const copies = await inParallel(dataFilesOf(table, batch), copyOf, hasFieldIds ? undefined : 1);
  return copies.filter((copy) => copy.record_count > 0);
}
