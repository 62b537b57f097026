// A table has its own copies of the data files, since a restatement deletes a partition's before it has new ones.

import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Column, nameList } from '../engine/columns.ts';
import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { literal } from '../engine/sql.ts';
import { parseType } from '../engine/types.ts';
import { ChangedError } from '../errors.ts';
import { fieldIdsOption } from '../formats/parquet/field-ids.ts';
import { Unfinished } from '../lake/log/publish.ts';
import { asWritten, type Dataset, type LakeFile, mergeOf } from '../lake/table/dataset.ts';
import { filesOf, type Table, type TableBatch } from '../lake/table/table.ts';
import { inParallel } from '../parallel.ts';
import type { TableFolder } from './folder.ts';
import type { ContentFile } from './manifests.ts';

/** A file of a batch, and the name of its copy in the table's folder. */
export type DataFile = LakeFile & { readonly name: string };

/** A batch's files. */
export function dataFilesOf(table: Table, batch: TableBatch): DataFile[] {
  return filesOf(table, [batch]).map((file, index) => ({
    ...file,
    name: `data/${batch.record ? posix.basename(file.key) : `${batch.version}-${index}.parquet`}`,
  }));
}

/**
 * Writes a file anew with field ids, which those of other tools and of formats 1 and 2 lack. One thread gives the same
 * bytes each time, so racing runs agree on the size. Undefined if the file is gone, or its types are not the recorded ones.
 */
function rewritten(
  folder: TableFolder,
  resources: Resources,
  dataset: Dataset,
  file: DataFile,
): Promise<ContentFile | undefined> {
  return withSession({ ...resources, threads: 1 }, async (session) => {
    const path = await folder.store
      .fetch(file.key, session.scratchPath(), file.fingerprint)
      .catch((error: unknown) => {
        if (!(error instanceof ChangedError)) throw error;
      });
    if (!path) return undefined;
    const columns = [...dataset.columns, ...(dataset.storedAlso ?? [])];
    const rows = `select ${nameList(columns)} from (${await mergeOf(dataset).stored(session, [{ ...file, path }])})`;
    const found = await session.rows<Column>(`select column_type as type from (describe ${rows})`);
    const typesOf = (some: readonly Column[]): unknown => some.map(({ type }) => parseType(type));
    if (!isDeepStrictEqual(typesOf(found), typesOf(columns))) return undefined;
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
 * Puts a batch's files into the table's folder. Undefined if its partition no longer has them all.
 *
 * @throws Unfinished if files are still to be copied at the deadline.
 */
export async function copyDataFiles(
  { folder, resources, deadline }: { folder: TableFolder; resources: Resources; deadline: number },
  table: Table,
  batch: TableBatch,
): Promise<ContentFile[] | undefined> {
  const { store, prefix } = folder;
  const { record } = batch;
  const rows = new Map(
    record?.files.flatMap((file) =>
      file.dataset === table.dataset.name ? [[`data/${file.name}`, file.rows]] : [],
    ),
  );
  const hasFieldIds = record !== undefined && record.format >= 3;
  const copyOf = async (file: DataFile): Promise<ContentFile | undefined> => {
    const [key, count] = [prefix + file.name, rows.get(file.name)];
    const there = count === undefined ? undefined : await store.stat(key);
    const described = {
      file_path: folder.pathOf(file.name),
      record_count: count ?? 0,
      file_size_in_bytes: there?.size ?? file.size,
    };
    if (there) return described;
    if (record && Date.now() > deadline) throw new Unfinished();
    if (hasFieldIds) return (await store.copy(file.key, key)) ? described : undefined;
    return rewritten(folder, resources, record ? asWritten(table.dataset, record) : table.dataset, file);
  };
  const copies = await inParallel(dataFilesOf(table, batch), copyOf, hasFieldIds ? undefined : 1);
  return copies.every((copy) => copy !== undefined)
    ? copies.filter((copy) => copy.record_count > 0)
    : undefined;
}
