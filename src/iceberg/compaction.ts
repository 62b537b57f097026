// Additions and changes never have a full batch, so their small files and deleted rows would add up for ever. A
// snapshot therefore gets compacted files in their place. The snapshots before it keep theirs.

import { statSync } from 'node:fs';
import type { Column } from '../engine/columns.ts';
import { type Session, withSession } from '../engine/session.ts';
import { exactFile, literal, readParquet, textList } from '../engine/sql.ts';
import { fieldIdsOption } from '../formats/parquet/field-ids.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { compactedName, deleteMarkersOf, fetchAll, type Place, type SnapshotFile } from './data-files.ts';
import { liveRowsAndDeleteMarkers, SHARE_OF_SCRATCH, writeDeletes } from './deletes.ts';
import type { ContentFile, Manifests, Workspace } from './manifests.ts';

const SMALL_BYTES = 32 * 2 ** 20;
/** Of one layout. */
const MOST_SMALL_FILES = 16;
/** What is read for one compacted file, unless a single file is larger. */
const LARGEST_INPUT_BYTES = 256 * 2 ** 20;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/**
 * The smallest of too many small files. One is added only if the others come to half its size, so each time that a
 * row is written again its file grows by half.
 */
function smallFiles(files: readonly SnapshotFile[]): SnapshotFile[] {
  const small = files.filter(({ size }) => size < SMALL_BYTES).sort((a, b) => a.size - b.size);
  if (small.length <= MOST_SMALL_FILES) return [];
  const chosen = small.splice(0, MOST_SMALL_FILES / 2);
  let bytes = sum(chosen.map(({ size }) => size));
  for (const file of small) {
    if (file.size > 2 * bytes) break;
    chosen.push(file);
    bytes += file.size;
  }
  return chosen;
}

function byLayout(files: readonly SnapshotFile[]): SnapshotFile[][] {
  const groups = new Map<string, SnapshotFile[]>();
  for (const file of files) if (!groups.get(file.layout)?.push(file)) groups.set(file.layout, [file]);
  return [...groups.values()];
}

function inChunks(files: readonly SnapshotFile[], mostBytes: number): SnapshotFile[][] {
  const chunks: SnapshotFile[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const file of files) {
    bytes += file.size;
    if (bytes > mostBytes) {
      chunks.push([]);
      bytes = file.size;
    }
    chunks.at(-1)?.push(file);
  }
  return chunks;
}

async function fieldIdsIn(session: Session, path: string): Promise<number[]> {
  const query = `select field_id::double as id from parquet_schema(${exactFile(path)}) where id is not null`;
  return (await session.rows<{ id: number }>(query)).map(({ id }) => id);
}

/** Writes the rows of files of one layout that are not deleted into one, and their delete markers beside it. */
function rewrite(
  { folder, resources }: Place,
  dataset: Dataset,
  name: string,
  files: readonly SnapshotFile[],
  localDeletes: readonly string[],
): Promise<ContentFile[]> {
  return withSession(resources, async (session) => {
    const { live, markers, paths } = await liveRowsAndDeleteMarkers(
      { folder, session },
      dataset,
      files,
      localDeletes,
    );
    // Columns that the dataset no longer has are kept, since it may get them back with no restatement.
    const stored = await session.rows<Column>(
      `select column_name as name, column_type as type from (describe ${live})`,
    );
    const columns = stored.map((column) => ({
      ...column,
      aliases: dataset.columns.find(({ name, aliases = [] }) => [name, ...aliases].includes(column.name))
        ?.aliases,
    }));
    const [local, localMarkers] = [session.scratchPath(), session.scratchPath()];
    const count = await session.run(
      `copy (${live}) to ${literal(local)} (format parquet, write_bloom_filter false, ${fieldIdsOption(columns)})`,
    );
    const ids = await fieldIdsIn(session, local);
    if (!(await fieldIdsIn(session, paths[0] ?? '')).every((id) => ids.includes(id)))
      throw new Error(
        `Compacting ${dataset.name} changed a field id, so readers would get null for a column.`,
      );
    const kept = await session.run(`copy (${markers}) to ${literal(localMarkers)} (format parquet)`);
    if (count + kept === 0) return [];
    const { size } = statSync(local);
    await folder.store.upload(localMarkers, folder.prefix + deleteMarkersOf(name));
    await folder.store.upload(local, folder.prefix + name);
    return [{ file_path: folder.pathOf(name), record_count: count, file_size_in_bytes: size }];
  });
}

/**
 * A snapshot's files with fewer small ones and, once most stored rows are deleted, without those of which a third is.
 * So at most two rows are written again for each deleted one. What is left at the deadline waits for the next batch.
 */
export async function compact(
  workspace: Place & Workspace,
  dataset: Dataset,
  sequence: number,
  files: readonly SnapshotFile[],
  deletes: readonly ContentFile[],
): Promise<Manifests> {
  const { folder, session, resources, deadline } = workspace;
  const data = files.map(({ entry }) => entry);
  const rowsIn = (entries: readonly ContentFile[]): number => sum(entries.map((each) => each.record_count));
  const isMostlyDeleted = 2 * rowsIn(deletes) > rowsIn(data);
  const small = new Set(byLayout(files).flatMap(smallFiles));
  if (small.size === 0 && !isMostlyDeleted) return { data, deletes };

  const localDeletes = await fetchAll(
    workspace,
    deletes.map(({ file_path }) => folder.nameOf(file_path)),
  );
  const counts =
    deletes.length > 0
      ? await session.rows<{ index: number; path: string; rows: number }>(`
          select file_index::double as index, file_path as path, count(*)::double as rows
          from ${readParquet(localDeletes)} group by all`)
      : [];
  const deleted = new Map<string, number>();
  for (const { path, rows } of counts) deleted.set(path, rows + (deleted.get(path) ?? 0));
  const isMuchDeleted = ({ entry }: SnapshotFile): boolean =>
    3 * (deleted.get(entry.file_path) ?? -1) >= entry.record_count;
  const chosen = files.filter((file) => small.has(file) || (isMostlyDeleted && isMuchDeleted(file)));
  const mostBytes = Math.min(
    LARGEST_INPUT_BYTES,
    (resources.scratchBytes ?? Number.POSITIVE_INFINITY) * SHARE_OF_SCRATCH,
  );

  const [replaced, written] = [new Set<string>(), [] as ContentFile[]];
  for (const chunk of byLayout(chosen).flatMap((group) => inChunks(group, mostBytes))) {
    const name = compactedName(chunk[0]?.name ?? '', sequence);
    written.push(...(await rewrite(workspace, dataset, name, chunk, localDeletes)));
    for (const { entry } of chunk) replaced.add(entry.file_path);
    if (Date.now() > deadline) break;
  }
  const outdated = new Set(counts.filter(({ path }) => replaced.has(path)).map(({ index }) => index));
  const remaining = `
    from ${readParquet(localDeletes.filter((_, index) => outdated.has(index)))}
    where file_path not in (select unnest(${textList([...replaced])}))`;
  return {
    data: [...data.filter(({ file_path }) => !replaced.has(file_path)), ...written],
    deletes: [
      ...deletes.filter((_, index) => !outdated.has(index)),
      ...(outdated.size > 0 ? await writeDeletes(workspace, remaining) : []),
    ],
  };
}
