import { coveredBy, hasInput, nameOf } from '../input/input-batch.ts';
import { batchIds } from '../log/batches.ts';
import { holdsTable } from '../log/record.ts';
import { filesOf, isCurrent, recordOf } from '../table/table.ts';
import type { Obstacle } from './actions.ts';
import { type ExpectedBatch, missingInput, type PlanContext, type Schedule } from './context.ts';
import { forScan } from './job.ts';

function expectedAt({ stage, input, upstream }: PlanContext, batchId: number): ExpectedBatch {
  const covered = coveredBy(input, { batchId });
  const files = covered.flatMap((batch) => [...batch.files, ...batch.missing]);
  const tables = (stage.input?.tables ?? [])
    .map(({ name }) => name)
    .filter((name) => !files.some((file) => holdsTable(file, name)));
  const parent = upstream[0]?.table;
  const dataset = parent?.dataset.name ?? '';
  const record = parent && recordOf(parent, batchId);
  const state = parent?.unavailable.get(batchId);

  const datasets = parent && !record ? [{ name: dataset, batchId }] : [];
  const withdrawn = covered.flatMap((batch) => batch.withdrawn.map(nameOf));
  const obstacle: Obstacle | undefined =
    datasets.length + tables.length > 0
      ? { wait: { kind: 'incomplete', datasets, tables, withdrawn } }
      : state && { wait: { kind: 'upstream-pending', dataset, batchId } };
  return {
    batchId,
    dependencies: record ? [{ dataset, batchId, version: record.attempt }] : [],
    obstacle: obstacle ?? missingInput(covered),
    isFrozen: parent && (batchId < parent.keptFrom || (state === 'deleted' && !isCurrent(parent, batchId))),
  };
}

/** Batch N is made of input batch N and, where the stage has an upstream dataset, of its batch N. */
export const snapshots: Schedule = {
  accumulates: false,
  batches(context) {
    const begun = context.input.filter(
      (batch) => hasInput(batch) || batch.passedOver.some((file) => !file.isNotData),
    );
    const upstream = context.upstream.flatMap(({ table }) => table.batches);
    return batchIds([...begun, ...upstream]).map((batchId) => expectedAt(context, batchId));
  },
  inputsOf: ({ upstream }, { batchId }) => ({
    files: upstream.flatMap(({ table }) =>
      forScan(table.dataset.name, filesOf(table, [{ record: recordOf(table, batchId) }])),
    ),
  }),
};
