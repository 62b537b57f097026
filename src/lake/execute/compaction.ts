// Compaction merges the batches of a dataset that has no full batch, so that its state can be read from a few files.
// It runs as an attempt like any other. The partitions stay as they are, and the compacted files are only a copy.

import { nameList } from '../../engine/columns.ts';
import { batchIds } from '../log/batches.ts';
import { entryHead } from '../log/log.ts';
import type { Compaction } from '../log/record.ts';
import { COMPACTED_SCAN } from '../plan/compaction.ts';
import type { Job } from '../plan/job.ts';
import { mergeOf } from '../table/dataset.ts';
import type { Attempt, TaskResult } from './attempt.ts';
import type { Computation, Worker } from './computation.ts';

function compacting({
  name,
  datasets: [dataset],
  definition,
  sharding,
  reporting,
}: Computation): Computation {
  const merge = mergeOf(dataset);
  const written = sharding?.written;
  return {
    ...{ name, definition, reporting },
    datasets: [dataset],
    scans: [
      {
        name: COMPACTED_SCAN,
        meetBy: merge.key?.position,
        async read(files, { session, narrow }) {
          const stored = narrow(await merge.stored(session, files));
          const columns = nameList([...dataset.columns, ...(dataset.storedAlso ?? [])]);
          return `select ${columns} from (${merge.compact?.(stored, batchIds(files))})`;
        },
      },
    ],
    sharding: written ? { position: () => written, written } : {},
    async compute(shard) {
      await shard.write(dataset, await shard.scan(COMPACTED_SCAN));
      return {};
    },
  };
}

/** The worker for a job: for a compaction, one whose stage only merges its batches. */
export function workerFor(run: Worker, { isCompaction }: Job): Worker {
  return isCompaction ? { ...run, stage: compacting(run.stage) } : run;
}

/** The log entry that commits a compaction. */
export function compactionEntry(
  { layout, stage }: Worker,
  { name, job, fingerprint }: Attempt,
  results: readonly TaskResult[],
): Compaction {
  const files = results.flatMap((result) => result.files);
  const keyedBy = stage.sharding?.written;
  return { ...entryHead(layout, name), kind: 'compaction', upTo: job.batchId, fingerprint, keyedBy, files };
}

/** Removes what an attempt that can no longer commit wrote as a compaction, if it was one. */
export async function discardCompaction({ layout, stage }: Worker, attempt: string): Promise<void> {
  const written = stage.datasets[0].merge?.compact
    ? await layout.store.list(`${layout.compacted}${attempt}/`)
    : [];
  if (written.length > 0) await layout.store.delete(written.map(({ key }) => key));
}
