import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { stateAt, type Table, type TableBatch } from '../lake/table/table.ts';
import { inParallel } from '../parallel.ts';
import { copyDataFiles, dataFilesOf } from './data-files.ts';
import { newDeletes, writeDeletes } from './deletes.ts';
import type { TableFolder } from './folder.ts';
import {
  CONTENT,
  type Content,
  type ContentFile,
  type Manifest,
  readManifest,
  readManifestList,
  type Workspace,
  writeManifest,
  writeManifestList,
} from './manifests.ts';
import type { Schema } from './schema.ts';

/** The snapshot that a batch's state is to have. */
export interface WantedSnapshot {
  readonly id: number;
  readonly batch: TableBatch;
  /** As that state is read. */
  readonly dataset: Dataset;
  readonly schema: Schema;
}

/**
 * Parts the manifests of one kind into those that stay, and the files of those that are merged with a new one of this
 * size. Each that stays is more than twice as large as the next, so readers get few, and a file is seldom written again.
 */
async function merging(
  workspace: Workspace,
  manifests: readonly Manifest[],
  content: Content,
  size: number,
): Promise<{ kept: Manifest[]; files: ContentFile[] }> {
  const sizeOf = (manifest: Manifest): number =>
    content === CONTENT.data ? manifest.added_files_count : manifest.added_rows_count;
  const kept = manifests.filter((manifest) => manifest.content === content);
  const merged: Manifest[] = [];
  for (let total = size, last = kept.at(-1); last && sizeOf(last) <= 2 * total; last = kept.at(-1)) {
    total += sizeOf(last);
    merged.unshift(...kept.splice(-1));
  }
  return {
    kept,
    files: (await inParallel(merged, (each) => readManifest(workspace, each.manifest_path))).flat(),
  };
}

/**
 * Writes the files of a snapshot, and gives the path of its manifest list. `before` is that of the batch before, for
 * a state that builds on it. Undefined if the batch's files are gone.
 */
export async function writeSnapshot(
  place: { folder: TableFolder; resources: Resources; deadline: number },
  table: Table,
  wanted: WantedSnapshot,
  before: string | undefined,
): Promise<string | undefined> {
  const { id, batch, dataset } = wanted;
  const added = await copyDataFiles(place, table, batch);
  if (!added) return undefined;
  return withSession(place.resources, async (session) => {
    const workspace = { ...place, session };
    const earlier = before === undefined ? [] : await readManifestList(workspace, before);
    const data = await merging(workspace, earlier, CONTENT.data, added.length);
    if (added.length > 0)
      data.kept.push(await writeManifest(workspace, wanted, CONTENT.data, [...data.files, ...added]));

    const state = batch.record?.mode === 'full' || added.length === 0 ? [] : stateAt(table, batch.batchId);
    const { paths, rows } = await newDeletes(
      workspace,
      dataset,
      state.flatMap((each) => dataFilesOf(table, each)),
    );
    const deletes = await merging(workspace, earlier, CONTENT.deletes, rows);
    if (rows > 0) {
      const file = await writeDeletes(workspace, paths, deletes.files);
      deletes.kept.push(await writeManifest(workspace, wanted, CONTENT.deletes, [file]));
    }
    return writeManifestList(workspace, id, [...data.kept, ...deletes.kept]);
  });
}
