// Partitions that another tool, such as Spark, wrote. They have no commit record.

import { DataError } from '../../errors.ts';
import { isNeverData } from '../../intake/identify.ts';
import { inParallel } from '../../parallel.ts';
import { digest } from '../../store/hash.ts';
import { writerOf } from '../log/attempts.ts';
import { type Layout, partitionId } from '../log/layout.ts';
import type { Log } from '../log/log.ts';
import type { LakeFile } from './dataset.ts';
import { batchAt, type ForeignBatch, stateAt, type Table } from './table.ts';

const FOREIGN = 'foreign-';

/** The files in a partition of the stage's first dataset that batchlake did not write. */
export async function foreignFiles(log: Log, batchId: number): Promise<LakeFile[]> {
  const { layout } = log;
  const folder = layout.partition(layout.stage, batchId);
  const files = (await layout.store.list(folder)).filter(
    ({ key }) => !isNeverData(key.slice(folder.length)) && !(log.output(batchId) && writerOf(key)),
  );
  // Files with our names and no record can be those of a run that has committed since the log was read.
  const isRaced =
    files.length > 0 &&
    files.every(({ key }) => writerOf(key)) &&
    (await layout.store.stat(layout.commitKey(log.sequence + 1)));
  return isRaced
    ? []
    : files.map(({ key, size, fingerprint }) => ({ stage: layout.stage, key, batchId, size, fingerprint }));
}

/** The partitions of the stage's first dataset that have data but no commit record, lowest first. */
export async function foreignBatches(log: Log): Promise<ForeignBatch[]> {
  const { home, store } = log.layout;
  const ids = (await store.children(home)).folders
    .flatMap((folder) => partitionId(folder.slice(home.length, -1)) ?? [])
    .filter((batchId) => !log.latest(batchId))
    .sort((a, b) => a - b);
  const batches = await inParallel(ids, async (batchId) => {
    const foreign = await foreignFiles(log, batchId);
    // Names and sizes survive a copy of the lake, and Spark names each write's files anew.
    const names = foreign.map((file) => `${file.key.slice(home.length)}:${file.size}`).join();
    return { batchId, version: FOREIGN + digest(names), foreign };
  });
  return batches.filter(({ foreign }) => foreign.length > 0);
}

/** A batch of another tool that has been deleted, although the state at this batch builds on it. */
export function deletedForeignBatch(table: Table, batchId: number): number | undefined {
  return stateAt(table, batchId)
    .flatMap(({ record }) => (record?.mode === 'incremental' ? record.basis : []))
    .find(
      (other) =>
        other.dataset === undefined &&
        other.version.startsWith(FOREIGN) &&
        batchAt(table, other.batchId)?.batchId !== other.batchId,
    )?.batchId;
}

/** Throws unless all of another tool's batches that the current state builds on are there. */
export function mustBeWhole(table: Table, layout: Layout): Table {
  const gone = table.dataset.foreignBase && deletedForeignBatch(table, Number.POSITIVE_INFINITY);
  if (gone === undefined) return table;
  const partition = layout.locate(layout.partition(layout.stage, gone));
  throw new DataError(`${partition} has been deleted, and the state builds on it. Restore it.`);
}
