import { withSession } from '../engine/session.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { stateAt, type Table, type TableBatch } from '../lake/table/table.ts';
import { compact } from './compaction.ts';
import { copyDataFiles, type Place, snapshotFilesOf } from './data-files.ts';
import { withNewDeletes } from './deletes.ts';
import { type Manifests, readManifests, writeManifests } from './manifests.ts';
import type { Schema } from './schema.ts';

/** The snapshot that a batch's state is to have. */
export interface WantedSnapshot {
  readonly id: number;
  readonly batch: TableBatch;
  /** As that state is read. */
  readonly dataset: Dataset;
  readonly schema: Schema;
}

/** A full batch replaces no row. But an incremental model's has one delete marker if it is empty. */
function mayDelete({ record }: TableBatch, rows: number): boolean {
  return record?.mode === 'full' ? Boolean(record.figures.emptyMarkers) : rows > 0;
}

/**
 * Writes the files of a snapshot, and gives the path of its manifest list. `before` is that of the batch before, for
 * a state that is that one's and one batch more.
 *
 * @throws DataError if a batch's files are gone or cannot be read.
 */
export function writeSnapshot(
  place: Place,
  table: Table,
  wanted: WantedSnapshot,
  before: string | undefined,
): Promise<string> {
  const { dataset } = wanted;
  const state = stateAt(table, wanted.batch.batchId);
  const filesIn = snapshotFilesOf(place.folder, table, state);
  return withSession(place.resources, async (session) => {
    const workspace = { ...place, session };
    let { data, deletes }: Manifests = before
      ? await readManifests(workspace, before)
      : { data: [], deletes: [] };
    for (const batch of before ? [wanted.batch] : state) {
      const added = await copyDataFiles(place, table, batch);
      data = [...data, ...added];
      const rows = added.reduce((sum, file) => sum + file.record_count, 0);
      const ids = state.map(({ batchId }) => batchId).filter((batchId) => batchId <= batch.batchId);
      if (mayDelete(batch, rows))
        deletes = await withNewDeletes(workspace, dataset, ids, filesIn(data), deletes);
    }
    const manifests = before
      ? await compact(workspace, dataset, table.log.sequence, filesIn(data), deletes)
      : { data, deletes };
    return writeManifests(workspace, wanted, manifests);
  });
}
