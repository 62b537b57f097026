// Position deletes: the stored rows that are no part of the state, because a later row has replaced them or they are
// delete markers, which say that a key has gone. The dataset's own way of merging decides which those are.

import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { nameList, noRows } from '../engine/columns.ts';
import { withSession } from '../engine/session.ts';
import { exactFile, identifier, literal, readParquet, unionAll } from '../engine/sql.ts';
import { DataError } from '../errors.ts';
import { internal } from '../lake/execute/internal-names.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { filesHolding, type KeyRange, overlaps, rangeBy, rangeOf, within } from '../lake/table/positions.ts';
import {
  deleteMarkersOf,
  fetchAll,
  isCompacted,
  type Place,
  type SnapshotFile,
  storedColumns,
} from './data-files.ts';
import type { ContentFile, Workspace } from './manifests.ts';

/** The ids that Iceberg gives to the columns of a delete file. */
const OPTIONS = 'format parquet, field_ids {file_path: 2147483546, pos: 2147483545}';
/** DuckDB's virtual columns, which a stored column of the same name would hide. */
const VIRTUAL = ['file_index', 'file_row_number'];
const [KEYS, ROWS] = [internal('keys'), internal('rows')];
/** The files that are fetched together take at most this much of the scratch space. */
export const SHARE_OF_SCRATCH = 1 / 3;

const readByName = (paths: readonly string[]): string =>
  `read_parquet([${paths.map(exactFile).join(', ')}], hive_partitioning = false, union_by_name = true)`;

/** The rows of files, and then the delete markers of those that are compacted, each with `batch_id` and `VIRTUAL`. */
async function positioned(
  workspace: Workspace,
  files: readonly SnapshotFile[],
): Promise<{ rows: string; paths: string[] }> {
  const names = files.map(({ name }) => name);
  const markers = names.filter(isCompacted).map(deleteMarkersOf);
  const paths = await fetchAll(workspace, [...names, ...markers]);
  const ofFile = `[${files.map(({ batchId }) => batchId).join()}][file_index::bigint + 1]::bigint`;
  // A compacted file has rows of many batches, so it stores the batch of each.
  const columns =
    markers.length > 0 ? `* replace (coalesce(batch_id, ${ofFile}) as batch_id)` : `*, ${ofFile} as batch_id`;
  return { rows: `select ${columns}, ${VIRTUAL.join()} from ${readByName(paths)}`, paths };
}

/** Just what merging needs of a query's rows, with null for a column that was added after they were stored. */
function forMerging(dataset: Dataset, rows: string): string {
  const { storedAlso = [], merge } = dataset;
  const read = [
    ...(merge?.key?.columns ?? []),
    ...[...(merge?.reads ?? []), ...storedAlso].map(({ name }) => name),
  ];
  const names = [...new Set(read), 'batch_id', ...VIRTUAL];
  return `select ${nameList(names)} from ((${rows}) union all by name (${noRows(storedColumns(dataset))}))`;
}

const positionsOf = (rows: string): string => `select ${VIRTUAL.join()} from (${rows})`;

/** A relation of each file's `file_index` and `file_path`. */
function pathsOf(files: readonly SnapshotFile[]): string {
  const values = files.map(({ entry }, index) => `(${index}, ${literal(entry.file_path)})`);
  return `(values ${values.join()}) _paths(file_index, file_path)`;
}

/** A query of the positions that the last of these batches takes out of the state, among the keys in a range. */
async function deletedIn(
  workspace: Workspace,
  dataset: Dataset,
  ids: readonly number[],
  all: readonly SnapshotFile[],
  range: KeyRange,
): Promise<string | undefined> {
  const { session } = workspace;
  const { key, resolve } = dataset.merge ?? {};
  if (!key || !resolve) return undefined;
  const newest = ids.at(-1);
  const inRange = all.filter((file) => overlaps(rangeBy(file, key.position) ?? range, range));
  const own = inRange.filter(({ batchId }) => batchId === newest);
  if (own.length === 0) return undefined;
  let [files, rows] = [own, within((await positioned(workspace, own)).rows, key.position, range)];
  if (ids.length > 1) {
    await session.run(`create table ${KEYS} as select distinct ${nameList(key.columns)} from (${rows})`);
    files = await filesHolding(
      session,
      inRange,
      key.position,
      `select ${key.position} as position from ${KEYS}`,
    );
    if (files.length === 0) return undefined;
    const equals = key.isNeverNull ? '=' : 'is not distinct from';
    const same = key.columns.map(
      (name) => `${ROWS}.${identifier(name)} ${equals} ${KEYS}.${identifier(name)}`,
    );
    rows = `from (${(await positioned(workspace, files)).rows}) ${ROWS} semi join ${KEYS} on ${same.join(' and ')}`;
  }
  const before = ids.length > 1 ? [resolve(`from ${ROWS} where batch_id < ${newest}`, ids.slice(0, -1))] : [];
  return `
    with ${ROWS} as materialized (${forMerging(dataset, rows)})
    select file_path, file_row_number as pos
    from (${unionAll([...before, `from ${ROWS} where batch_id = ${newest}`].map(positionsOf))})
    anti join (${positionsOf(resolve(`from ${ROWS}`, ids))}) using (${VIRTUAL.join()})
    join ${pathsOf(files)} using (file_index)`;
}

/** Writes a query's positions to a delete file, sorted as Iceberg demands. None if there are none. */
export async function writeDeletes(
  { folder, session }: Workspace,
  positions: string,
): Promise<ContentFile[]> {
  const [path, name] = [session.scratchPath(), `deletes/${randomUUID()}.parquet`];
  const count = await session.run(
    `copy (select file_path, pos from (${positions}) order by all) to ${literal(path)} (${OPTIONS})`,
  );
  if (count === 0) return [];
  const { size } = statSync(path);
  await folder.store.upload(path, folder.prefix + name);
  return [{ file_path: folder.pathOf(name), record_count: count, file_size_in_bytes: size }];
}

/**
 * A snapshot's delete files, with the positions that the last of the batches `ids` deletes. Those are merged with the
 * smaller files, until each is over twice the next. So readers get few, and a position is seldom written again.
 */
export async function withNewDeletes(
  workspace: Place & Workspace,
  dataset: Dataset,
  ids: readonly number[],
  files: readonly SnapshotFile[],
  deletes: readonly ContentFile[],
): Promise<readonly ContentFile[]> {
  const { folder, session, resources } = workspace;
  if (!dataset.merge?.key) return deletes;
  const hidden = dataset.columns.find((column) => VIRTUAL.includes(column.name.toLowerCase()));
  if (hidden) throw new DataError(`It cannot have a column named ${hidden.name}. Rename that.`);
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  const ranges = Math.max(
    1,
    Math.ceil(bytes / ((resources.scratchBytes ?? Number.POSITIVE_INFINITY) * SHARE_OF_SCRATCH)),
  );
  const paths: string[] = [];
  let rows = 0;
  for (let index = 0; index < ranges; index += 1) {
    // A session for each range frees its downloads before the next is fetched.
    await withSession(resources, async (own) => {
      const query = await deletedIn({ folder, session: own }, dataset, ids, files, rangeOf(index, ranges));
      if (!query) return;
      const path = session.scratchPath();
      paths.push(path);
      rows += await own.run(`copy (${query}) to ${literal(path)} (format parquet)`);
    });
  }
  if (rows === 0) return deletes;
  const kept: ContentFile[] = [];
  for (const file of deletes.toSorted((a, b) => a.record_count - b.record_count)) {
    if (file.record_count > 2 * rows) {
      kept.push(file);
      continue;
    }
    paths.push(...(await fetchAll(workspace, [folder.nameOf(file.file_path)])));
    rows += file.record_count;
  }
  return [...kept, ...(await writeDeletes(workspace, `from ${readParquet(paths)}`))];
}

/**
 * Queries of the rows of some files that no delete file names, and of their delete markers, which must go on
 * keeping out older rows that arrive late. `paths` are the files on local disk.
 */
export async function liveRowsAndDeleteMarkers(
  workspace: Workspace,
  dataset: Dataset,
  files: readonly SnapshotFile[],
  localDeletes: readonly string[],
): Promise<{ live: string; markers: string; paths: string[] }> {
  const { key, resolve } = dataset.merge ?? {};
  if (!key || !resolve) {
    const paths = await fetchAll(
      workspace,
      files.map(({ name }) => name),
    );
    return { live: `from ${readByName(paths)}`, markers: `from ${readByName(paths)} limit 0`, paths };
  }
  const { rows, paths } = await positioned(workspace, files);
  const without = (all: string, positions: string): string =>
    `select * exclude (${VIRTUAL.join()}) from (${all}) anti join (${positions}) using (${VIRTUAL.join()})`;
  const deleted =
    localDeletes.length > 0
      ? `select file_index, pos as file_row_number from (from ${readParquet(localDeletes)}) join ${pathsOf(files)} using (file_path)`
      : `${positionsOf(rows)} limit 0`;
  return {
    live: without(`from (${rows}) where file_index < ${files.length}`, deleted),
    // Within one batch no row replaces another, so taken as one batch the rows lose only their delete markers.
    markers: without(rows, positionsOf(resolve(forMerging(dataset, rows), [0]))),
    paths,
  };
}
