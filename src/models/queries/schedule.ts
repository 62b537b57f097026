import { batchIds, between, newestUpTo } from '../../lake/log/batches.ts';
import type { CommitRecord, Dependency } from '../../lake/log/record.ts';
import type { Compute, Wait } from '../../lake/plan/actions.ts';
import type { ExpectedBatch, PlanContext, Schedule, UpstreamTable } from '../../lake/plan/context.ts';
import { forScan, type JobInputs } from '../../lake/plan/job.ts';
import { lineageAt, waitForState, waitToCatchUp } from '../../lake/plan/upstream.ts';
import type { Stage } from '../../lake/stage.ts';
import { canRead, type LakeFile, wasWrittenWith } from '../../lake/table/dataset.ts';
import {
  batchAt,
  filesOf,
  isCurrent,
  recordOf,
  stateAt,
  stateFiles,
  type TableBatch,
  unavailableAt,
} from '../../lake/table/table.ts';
import { recordedSource } from '../definition.ts';
import type { Model, ModelInput } from './model.ts';
import { requiredColumns } from './required.ts';
import { before, canChangeKey, OWN_STATE, touchedIn } from './scans.ts';

/** One of a model's inputs in the lake. */
interface Input extends UpstreamTable, ModelInput {
  readonly name: string;
  /** Its batches that were written under a definition which the query cannot read. */
  readonly incompatible: readonly TableBatch[];
}

/** The files that a scan reads. */
interface Reading {
  readonly scan: string;
  readonly files: readonly LakeFile[];
}

/** The one batch of a model that reads no table. No batch is lower, so it neither delays nor adds to those of its readers. */
const CONSTANT_BATCH = 0;

const isConstant = ({ input, upstream = [] }: Stage): boolean =>
  !input && upstream.every(({ stage }) => isConstant(stage));

/** Whether a batch may have nulls where the proof for `by` needs none, because the column was not yet required. */
function mayHaveNulls({ required }: ModelInput, record: CommitRecord): boolean {
  if (required.length === 0) return false;
  const source = recordedSource(record);
  const had = source ? requiredColumns(record.stage, source) : [];
  return !required.every((name) => had.includes(name));
}

function inputsIn({ inputs }: Model, { upstream }: PlanContext): Input[] {
  return inputs.flatMap((input) => {
    const { dataset, columns } = input;
    const found = upstream.find(({ table }) => table.dataset.name === dataset.name);
    if (!found) return [];
    // The current state is about to be restated. An old batch stays as it is, and may have all that the query reads.
    const incompatible = found.table.batches.filter(
      ({ batchId, record }) =>
        record &&
        (mayHaveNulls(input, record) ||
          (!canRead(dataset, record) &&
            (isCurrent(found.table, batchId) || !wasWrittenWith(dataset, columns, record)))),
    );
    return [{ ...input, ...found, name: dataset.name, incompatible }];
  });
}

function isCompatibleAt({ table, incompatible }: Input, batchId: number): boolean {
  return (newestUpTo(incompatible, batchId)?.batchId ?? -1) < (batchAt(table, batchId)?.base ?? 0);
}

function dependenciesAt(inputs: readonly Input[], batchId: number): Dependency[] {
  return inputs.map(({ name, table }) => {
    const batch = batchAt(table, batchId);
    return { dataset: name, batchId: batch?.batchId ?? batchId, version: batch?.stateVersion ?? '' };
  });
}

/** Why an input's state at a batch cannot be read, or is known not to be what it will be. */
function waitFor(input: Input, batchId: number): Wait | undefined {
  const { name: dataset, table } = input;
  const own = batchAt(table, batchId)?.batchId ?? 0;
  const wait = waitForState(input, batchId);
  if (wait || isCompatibleAt(input, batchId)) return wait;
  return isCurrent(table, own)
    ? { kind: 'upstream-outdated', dataset }
    : { kind: 'upstream-incompatible', dataset, batchId: own };
}

function waitAt(inputs: readonly Input[], batchId: number): Wait | undefined {
  return (
    inputs.map((input) => waitFor(input, batchId)).find(Boolean) ?? waitToCatchUp(lineageAt(inputs, batchId))
  );
}

/** Whether an input's state at a batch has been removed for good, by `keepBatches` or by hand. */
function isGoneAt({ table }: Input, batchId: number): boolean {
  const missing = unavailableAt(table, batchId);
  const isDeleted = missing !== undefined && table.unavailable.get(missing) === 'deleted';
  return batchId < table.keptFrom || (isDeleted && !isCurrent(table, missing));
}

function expectedBatches(model: Model, context: PlanContext): ExpectedBatch[] {
  const { stage, table } = context;
  const inputs = inputsIn(model, context);
  const varying = inputs.filter((input) => !isConstant(input.stage));
  const all =
    varying.length > 0 ? batchIds(varying.flatMap((input) => input.table.batches)) : [CONSTANT_BATCH];
  const datasets = inputs.flatMap(({ name, table }) => (table.batches.length === 0 ? [{ name }] : []));
  if (datasets.length > 0)
    return all
      .slice(-1)
      .map((batchId) => ({ batchId, obstacle: { wait: { kind: 'incomplete', datasets } } }));

  const start = Math.max(...inputs.map((input) => input.table.batches[0]?.batchId ?? 0));
  const ids = new Set(all.filter((batchId) => batchId >= start));
  const staying = table.batches.filter(({ batchId }) => ids.has(batchId));
  return [...ids].map((batchId) => {
    const record = recordOf(table, batchId);
    // A batch of an earlier definition goes stale only through the inputs that it had.
    const isEarlier = record && stage.definition.changedSince(record).length > 0;
    const read = dependenciesAt(inputs, batchId).filter(
      ({ dataset }) => !isEarlier || record.basis.some((had) => had.dataset === dataset),
    );
    const previous = newestUpTo(staying, batchId - 1);
    const isOnPrevious = record?.parameters.previous !== undefined;
    const own = isOnPrevious
      ? [{ batchId: previous?.batchId ?? 0, version: previous?.version ?? 'none' }]
      : [];
    const wait = waitAt(inputs, batchId);
    // Lowering the setting makes the newest batch full, which is how old rows can be erased at once.
    const isOverdue =
      record &&
      batchId === all.at(-1) &&
      stateAt(table, batchId).length - 1 > model.settings.fullAfterIncrementals;
    return {
      batchId,
      dependencies: [...read, ...own],
      obstacle: wait && { wait },
      reasons: isOverdue
        ? [{ kind: 'definition-changed', settings: [`models.${model.name}.fullAfterIncrementals`] }]
        : [],
      isFrozen: inputs.some((input) => isGoneAt(input, batchId)),
    };
  });
}

/** What an incremental batch reads to find the keys that have changed. Undefined if the batch must be full. */
function incrementOf(
  model: Model,
  { stage, table: own }: PlanContext,
  inputs: readonly Input[],
  { batchId, previous }: Compute,
): Reading[] | undefined {
  if (!model.settings.incremental || previous === undefined || recordOf(own, batchId)?.mode === 'full')
    return undefined;
  const state = stateAt(own, previous);
  const isUsable =
    state.length <= model.settings.fullAfterIncrementals &&
    state.every(({ record }) => record && stage.definition.changedSince(record).length === 0) &&
    unavailableAt(own, previous) === undefined;
  if (!isUsable) return undefined;
  const readings: Reading[] = [{ scan: OWN_STATE, files: filesOf(own, state) }];
  for (const input of inputs) {
    const { name, table, dataset, key } = input;
    if (batchAt(table, previous)?.stateVersion === batchAt(table, batchId)?.stateVersion) continue;
    if (!key || !isCompatibleAt(input, previous) || unavailableAt(table, previous) !== undefined)
      return undefined;
    const withTouchedKeys = canChangeKey(dataset, key)
      ? stateFiles(table, batchId, previous)
      : filesOf(table, between(table.batches, previous + 1, batchId));
    readings.push(
      batchAt(table, previous)?.base === batchAt(table, batchId)?.base
        ? { scan: touchedIn(name), files: withTouchedKeys }
        : { scan: before(name), files: stateFiles(table, previous) },
    );
  }
  return readings;
}

function inputsFor(model: Model, context: PlanContext, action: Compute): JobInputs {
  const { batchId } = action;
  const inputs = inputsIn(model, context);
  const increment = incrementOf(model, context, inputs, action);
  const previous = increment && batchAt(context.table, action.previous ?? -1);
  // A later compaction lacks the rows that the new batches replaced. Using one for both scans fetches each file once.
  const states = inputs.map(({ name, table }) => ({
    scan: name,
    files: stateFiles(table, batchId, previous?.batchId),
  }));
  return {
    mode: increment ? 'incremental' : 'full',
    dependencies: [
      ...dependenciesAt(inputs, batchId),
      ...(previous ? [{ batchId: previous.batchId, version: previous.version }] : []),
    ],
    files: [...states, ...(increment ?? [])].flatMap(({ scan, files }) => forScan(scan, files)),
    rowsFromLake: inputs
      .flatMap(({ name, table }) =>
        between(stateAt(table, batchId), (previous?.batchId ?? -1) + 1, batchId).flatMap(
          ({ record }) => record?.files.filter((file) => file.dataset === name) ?? [],
        ),
      )
      .reduce((sum, file) => sum + file.rows, 0),
    parameters: {
      lineage: Object.fromEntries(lineageAt(inputs, batchId)),
      previous: previous?.batchId,
      base: previous?.base,
      compared: increment?.map(({ scan }) => scan),
    },
  };
}

/** A model has a batch for each id that one of its inputs has, once all of them have a batch. */
export function modelSchedule(model: Model): Schedule {
  return {
    accumulates: false,
    batches: (context) => expectedBatches(model, context),
    inputsOf: (context, action) => inputsFor(model, context, action),
  };
}
