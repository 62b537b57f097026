// The reasons to restate a committed batch that hold for every kind of stage. A new one is a function in `RULES`.
// A reason that only one kind of stage has comes from its schedule, as `ExpectedBatch.reasons`.

import { coveredBy, type Dropped, type InputBatch, nameOf } from '../input/input-batch.ts';
import type { CommitRecord, Dependency, InputFile } from '../log/record.ts';
import { batchAt } from '../table/table.ts';
import type { Reason } from './actions.ts';
import type { ExpectedBatch, PlanContext } from './context.ts';

/** A committed batch, and what the planner knows by the time that it comes to it. */
export interface Committed {
  readonly context: PlanContext;
  readonly expected: ExpectedBatch;
  readonly record: CommitRecord;
  /** The input batches that it covers. */
  readonly input: readonly InputBatch[];
  /** Whether it is the highest batch that the lake will have. */
  readonly isNewest: boolean;
  /** Whether its files must be in the lake. */
  readonly isNeeded: boolean;
  /** The stage's lower batches that are stale, or are to be retracted. */
  readonly stale: ReadonlySet<number>;
}

const WAYS_TO_GO: readonly Dropped['why'][] = ['replaced', 'withdrawn', 'moved', 'deleted', 'ignored'];

/** What has happened to input batches that the lake has not taken in yet. */
export function inputChanges(batches: readonly InputBatch[]): Reason[] {
  const changed = batches.filter(({ added, dropped }) => added.length + dropped.length > 0);
  if (changed.length === 0) return [];
  const dropped = changed.flatMap((batch) => batch.dropped);
  const droppedAs = (way: Dropped['why']): InputFile[] =>
    dropped.flatMap(({ file, why }) => (why === way ? [file] : []));
  const replaced = new Set(droppedAs('replaced').map(nameOf));
  const added = changed.flatMap((batch) => batch.added).filter(({ key }) => !replaced.has(key));
  return [['new', added] as const, ...WAYS_TO_GO.map((way) => [way, droppedAs(way)] as const)]
    .filter(([, files]) => files.length > 0)
    .map(([how, files]) => ({ kind: 'input-changed', how, files: files.map(nameOf) }));
}

/** An old batch keeps the definition that it was written with, unless the current state rests on it. */
function definitionChanged({ context: { stage }, expected, record, isNewest }: Committed): Reason[] {
  if (expected.keepsDefinition || !(isNewest || stage.schedule.buildsOnEarlier)) return [];
  const settings = stage.definition.changedSince(record);
  return settings.length > 0 ? [{ kind: 'definition-changed', settings }] : [];
}

/** A lake batch that it was built on has changed or is about to, or a later commit took in new files of an input batch that it covers. */
function dependencyChanged({ context, expected, record, input, stale }: Committed): Reason[] {
  const { dependencies } = expected;
  const isRetracted = (batchId: number): boolean =>
    batchAt(context.table, batchId)?.batchId !== batchId &&
    context.table.log.outputs.some((output) => output.batchId === batchId);
  const isOwnAndStale = ({ dataset, batchId }: Dependency): boolean =>
    dataset === undefined && batchId !== record.batchId && (stale.has(batchId) || isRetracted(batchId));
  const changed =
    dependencies?.find(({ version }) => !record.basis.some((had) => had.version === version)) ??
    // Format 1 names the batch before as a dependency of documents, where the input says all that matters.
    (dependencies && record.basis.find(isOwnAndStale));
  if (changed) return [{ kind: 'dependency-changed', dataset: changed.dataset, batchId: changed.batchId }];
  const late = input.find(({ changedAt }) => changedAt > record.sequence);
  return late ? [{ kind: 'earlier-input-changed', batchId: late.batchId }] : [];
}

function inputRestored({ record, input }: Committed): Reason[] {
  const batchId = record.approximate?.find((batchId) =>
    coveredBy(input, { batchId }).some(({ files, missing }) => files.length > 0 && missing.length === 0),
  );
  return batchId === undefined ? [] : [{ kind: 'input-restored', batchId }];
}

function outputDeleted({ context, record, isNeeded }: Committed): Reason[] {
  return isNeeded && context.table.unavailable.get(record.batchId) === 'deleted'
    ? [{ kind: 'output-deleted' }]
    : [];
}

const RULES: readonly ((batch: Committed) => readonly Reason[])[] = [
  ({ expected }) => expected.reasons ?? [],
  ({ input }) => inputChanges(input),
  definitionChanged,
  dependencyChanged,
  inputRestored,
  outputDeleted,
];

/** Why a committed batch is stale. None if it is up to date. */
export function reasonsToRestate(batch: Committed): Reason[] {
  return RULES.flatMap((rule) => rule(batch));
}
