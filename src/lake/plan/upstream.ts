// What a stage can tell of another's state at a batch, before it reads that state.

import type { CommitRecord } from '../log/record.ts';
import { batchAt, unavailableAt } from '../table/table.ts';
import type { Wait } from './actions.ts';
import type { UpstreamTable } from './context.ts';

/** Datasets with their versions. One can have two if an input is behind. */
export type Lineage = readonly (readonly [dataset: string, version: unknown])[];

/** Each dataset that a model's batch was made from, directly or not. */
export function lineageOf(record: CommitRecord | undefined): Lineage {
  return Object.entries(record?.parameters.lineage ?? {});
}

/** These datasets at a batch, and all that they were made from. */
export function lineageAt(upstream: readonly UpstreamTable[], batchId: number): Lineage {
  return upstream.flatMap(({ table }): Lineage => {
    const batch = batchAt(table, batchId);
    return [[table.dataset.name, batch?.stateVersion], ...lineageOf(batch?.record)];
  });
}

/** The wait for a dataset of which a lineage has two versions. */
export function waitToCatchUp(lineage: Lineage): Wait | undefined {
  const versions = new Map(lineage);
  const [dataset] = lineage.find(([name, version]) => versions.get(name) !== version) ?? [];
  return dataset === undefined ? undefined : { kind: 'upstream-behind', dataset };
}

/** Why a dataset's state at a batch cannot be read, or is known not to be what it will be. */
export function waitForState(
  { table, pending, accumulates }: UpstreamTable,
  batchId: number,
): Wait | undefined {
  const dataset = table.dataset.name;
  const lowest = accumulates ? 0 : (batchAt(table, batchId)?.batchId ?? 0);
  const [failed, waiting] = [pending.failed, pending.waiting].map(
    (notes) => notes.find((note) => note.batchId >= lowest && note.batchId <= batchId)?.batchId,
  );
  if (failed !== undefined) return { kind: 'failed-dependency', dataset, batchId: failed };
  const awaited = waiting ?? unavailableAt(table, batchId);
  return awaited === undefined ? undefined : { kind: 'upstream-pending', dataset, batchId: awaited };
}
