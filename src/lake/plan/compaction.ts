import { batchIds } from '../log/batches.ts';
import { datasetAt, stateFiles, type Table, unavailableAt } from '../table/table.ts';
import { forScan, type Job } from './job.ts';

/** The scan of the files that are merged. */
export const COMPACTED_SCAN = 'compacted batches';

/** Fetching and opening a file takes as long as reading about this many bytes. */
const BYTES_PER_FILE = 1e6;
/** Writing the state anew takes as long as reading it this many times. */
const READS_PER_REWRITE = 3;

/**
 * The job that compacts a table that is up to date, if that is due: it has enough batches since its last compaction,
 * and their number times what they add to a read exceeds the cost of a rewrite.
 * So a large table is not rewritten for a few rows.
 */
export function compactionOf(table: Table, afterBatches: number | 'never'): Job | undefined {
  const { dataset, batches, compactions = [] } = table;
  const batchId = batches.at(-1)?.batchId;
  if (!dataset.merge?.compact || afterBatches === 'never' || batchId === undefined) return undefined;
  const files = stateFiles(table, batchId);
  const [first = 0] = batchIds(files);
  const later = files.filter((file) => compactions.length === 0 || file.batchId > first);
  const count = batchIds(later).length;
  // Later rows of a dataset with a key have to be ranked against those that they replace.
  const waste = later.reduce(
    (sum, file) => sum + BYTES_PER_FILE + (dataset.merge?.key && file.batchId > first ? file.size : 0),
    0,
  );
  const size = files.reduce((sum, file) => sum + file.size, 0);
  if (count < afterBatches || count * waste < READS_PER_REWRITE * size) return undefined;
  if (datasetAt(table, batchId) !== dataset || unavailableAt(table, batchId) !== undefined) return undefined;
  return {
    ...{ batchId, mode: 'full', isCompaction: true, files: forScan(COMPACTED_SCAN, files), parameters: {} },
    ...{
      inputs: [],
      reused: [],
      passedOver: [],
      changedInput: [],
      approximate: [],
      dependencies: [],
      warnings: [],
    },
  };
}
