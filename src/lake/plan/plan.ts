// The planner: a pure function from what has been loaded to what is to be done. It compares the batches that the
// stage's schedule expects with those that the log has.

import { coveredBy } from '../input/input-batch.ts';
import { isInScope } from '../input/stage-input.ts';
import type { CommitRecord } from '../log/record.ts';
import { batchAt, recordOf } from '../table/table.ts';
import type { Action, Compute, Incomplete, Refusal } from './actions.ts';
import { type ExpectedBatch, failedBatches, type PlanContext } from './context.ts';
import { inputChanges, reasonsToRestate } from './staleness.ts';

function lacking({ obstacle }: ExpectedBatch): Incomplete | undefined {
  return obstacle && 'wait' in obstacle && obstacle.wait.kind === 'incomplete' ? obstacle.wait : undefined;
}

/** The failed batch that stands in this one's way: itself, or a lower one where input adds up. */
function blockerOf({ stage }: PlanContext, failed: readonly number[], batchId: number): number | undefined {
  if (failed.includes(batchId)) return batchId;
  const lowest = Math.min(...failed);
  return stage.schedule.accumulates && lowest < batchId ? lowest : undefined;
}

/** The batches in the caller's scope. Where input adds up, also those below it, and the committed ones above it. */
function expectedBatches(context: PlanContext): ExpectedBatch[] {
  const { stage, table, scope } = context;
  return stage.schedule
    .batches(context)
    .filter(
      ({ batchId }) =>
        isInScope(context, batchId) ||
        (stage.schedule.accumulates && (batchId < (scope?.[0] ?? 0) || recordOf(table, batchId))),
    );
}

/** The batches that the lake will have once the run is over. */
function finalBatches(context: PlanContext, possible: readonly ExpectedBatch[]): ExpectedBatch[] {
  const failed = failedBatches(context);
  return possible.filter(
    ({ batchId, obstacle, isFrozen }) =>
      recordOf(context.table, batchId) ||
      !(isFrozen || (obstacle && 'wait' in obstacle) || blockerOf(context, failed, batchId) !== undefined),
  );
}

/** The new and stale batches from `keptFrom` on, lowest first, whether or not anything is in their way. */
function outstanding(
  context: PlanContext,
  possible: readonly ExpectedBatch[],
  surplus: readonly CommitRecord[],
  { newest, keptFrom }: { newest: number; keptFrom: number },
): Compute[] {
  const { stage, table } = context;
  // The files of the current state must be there. A newest batch that is yet to be computed can do without older ones.
  const usesStoredState = stage.schedule.buildsOnEarlier || recordOf(table, newest) !== undefined;
  const base = stage.schedule.isNeverFull ? 0 : batchAt(table, newest)?.base;
  const neededFrom = (usesStoredState ? base : undefined) ?? newest;
  // A retraction brings an older batch back among those to keep, after vacuum may have removed it.
  const hasShrunk = table.keep !== 'all' && table.log.outputs.some(({ head }) => head.kind === 'retraction');
  const stale = new Set(surplus.map(({ batchId }) => batchId));
  const computes: Compute[] = [];
  let previous: number | undefined;
  for (const expected of possible) {
    const { batchId } = expected;
    const record = recordOf(table, batchId);
    const isWanted = batchId >= keptFrom && !expected.isFrozen;
    const input = isWanted || record ? coveredBy(context.input, expected) : [];
    const isNeeded =
      batchId >= neededFrom || (hasShrunk && isWanted && input.every(({ missing }) => !missing[0]));
    const reasons = record
      ? reasonsToRestate({ context, expected, record, input, isNewest: batchId === newest, isNeeded, stale })
      : [inputChanges(input)[0] ?? { kind: 'upstream-added' as const }];
    if (reasons.length > 0 && isWanted)
      computes.push({ kind: 'compute', batchId, reasons, isCommitted: !!record, expected, previous });
    if (record && reasons.length > 0) stale.add(batchId);
    if (record) previous = stale.has(batchId) ? undefined : batchId;
  }
  return computes;
}

const refusalOf = ({ expected: { obstacle } }: Compute): Refusal | undefined =>
  obstacle && 'refuse' in obstacle ? obstacle.refuse : undefined;

/**
 * The deleted input that stops a batch. Where input adds up, so does that of a higher batch which must follow it
 * into a restatement, since stopping half-way would leave a state that is neither the old one nor the new.
 */
function missingInChain(compute: Compute, chain: readonly Compute[]): Refusal | undefined {
  const refusals = [...new Set([compute, ...chain.filter(({ batchId }) => batchId > compute.batchId)])]
    .map(refusalOf)
    .filter((refusal) => refusal?.kind === 'missing-input');
  if (refusals.length === 0) return undefined;
  const files = [...new Set(refusals.flatMap((refusal) => refusal.files))];
  return { kind: 'missing-input', files, canAcceptLoss: refusals.every((refusal) => refusal.canAcceptLoss) };
}

/** Turns each outstanding batch that has something in its way into a wait or a refusal. */
function withObstacles(context: PlanContext, computes: readonly Compute[]): Action[] {
  const { stage, table } = context;
  const { accumulates } = stage.schedule;
  const failed = failedBatches(context);
  const chain = computes.filter(
    (other) =>
      accumulates &&
      other.isCommitted &&
      refusalOf(other) &&
      (other.expected.dependencies || other.reasons.some(({ kind }) => kind === 'definition-changed')),
  );
  return computes.flatMap((compute): Action[] => {
    const { batchId, reasons, isCommitted, expected } = compute;
    const about = { batchId, reasons, isCommitted };
    const blocker = blockerOf(context, failed, batchId);
    if (blocker === batchId) return [];
    if (blocker !== undefined)
      return [{ ...about, kind: 'wait', cause: { kind: 'failed-dependency', batchId: blocker } }];
    // An old batch whose partition has been deleted is not missed.
    const isGone =
      !accumulates &&
      table.unavailable.get(batchId) === 'deleted' &&
      table.batches.at(-1)?.batchId !== batchId;
    if (expected.obstacle && isGone) return [];
    if (expected.obstacle && 'wait' in expected.obstacle) {
      const cause = expected.obstacle.wait;
      return cause.kind === 'upstream-incompatible' && !isCommitted
        ? []
        : [{ ...about, kind: 'wait', cause }];
    }
    const own = refusalOf(compute);
    const cause = own && own.kind !== 'missing-input' ? own : missingInChain(compute, chain);
    if (!cause) return [compute];
    failed.push(batchId);
    return [{ ...about, kind: 'refuse', cause }];
  });
}

/** The batches whose input cannot be used, or that have been tried and have failed. */
function failures(context: PlanContext, computes: readonly Compute[], keptFrom: number): Action[] {
  const { stage, table, input, ownsInput } = context;
  const refuse = (batchId: number, cause: Refusal): Action => {
    const reasons = computes.find((compute) => compute.batchId === batchId)?.reasons ?? [];
    return { kind: 'refuse', batchId, reasons, isCommitted: !!recordOf(table, batchId), cause };
  };
  const isReported = (batchId: number): boolean =>
    ownsInput && isInScope(context, batchId) && (stage.schedule.accumulates || batchId >= keptFrom);
  return [
    ...context.failures
      .filter(({ batchId }) =>
        computes.some((other) => blockerOf(context, [batchId], other.batchId) !== undefined),
      )
      .map((failure) => refuse(failure.batchId, { kind: 'failed', failure })),
    ...input.flatMap(({ batchId, refusal }) =>
      refusal && isReported(batchId) ? [refuse(batchId, { kind: 'invalid', message: refusal })] : [],
    ),
  ];
}

function retraction(context: PlanContext, record: CommitRecord, expected: readonly ExpectedBatch[]): Action {
  const { batchId } = record;
  const [lacks] = expected.flatMap((batch) => (batch.batchId === batchId && lacking(batch)) || []);
  const [change] = inputChanges(coveredBy(context.input, { batchId }));
  const reason = change ?? lacks ?? { kind: context.upstream.length > 0 ? 'upstream-gone' : 'input-gone' };
  return { kind: 'retract', batchId, reasons: [reason], isCommitted: true };
}

/** Beyond this many failed batches the cause is unlikely to lie in each of them, so a run stops trying old ones. */
export const MOST_FAILURES = 20;

/** The batch to compute now: the lowest or, after too many failures, the newest if it needs none of the others. */
export function nextCompute(
  context: PlanContext,
  actions: readonly Action[],
  failedInRun: number,
): Compute | undefined {
  const computes = actions.filter((action) => action.kind === 'compute');
  if (failedInRun < MOST_FAILURES) return computes[0];
  const newest = computes.at(-1);
  const isNewest = [...actions, ...context.table.batches].every(
    ({ batchId }) => batchId <= (newest?.batchId ?? -1),
  );
  return isNewest && !context.stage.schedule.accumulates ? newest : undefined;
}

/**
 * What it takes to bring a stage up to date. A `compute` is to be carried out first or, if there is none, the first
 * `retract`. After each, the stage is planned again.
 */
export function plan(context: PlanContext): Action[] {
  const { stage, table } = context;
  const failed = failedBatches(context);
  const expected = expectedBatches(context);
  const possible = expected.filter((batch) => !lacking(batch));
  const ids = new Set(possible.map(({ batchId }) => batchId));
  const surplus = table.batches.flatMap(({ batchId, record }) =>
    record && !ids.has(batchId) && isInScope(context, batchId) && !context.isCall ? [record] : [],
  );
  const final = finalBatches(context, possible);
  const newest = final.at(-1)?.batchId ?? 0;
  const keptFrom =
    (!stage.schedule.buildsOnEarlier && typeof table.keep === 'number' && final.at(-table.keep)?.batchId) ||
    0;

  const computes = outstanding(context, possible, surplus, { newest, keptFrom });
  const incomplete = expected.flatMap((batch): Action[] => {
    const [{ batchId }, cause] = [batch, lacking(batch)];
    const isAwaited =
      batchId >= keptFrom && !batch.isFrozen && !(context.ownsInput && failed.includes(batchId));
    return cause && isAwaited ? [{ kind: 'wait', batchId, reasons: [], isCommitted: false, cause }] : [];
  });
  const actions = [
    ...failures(context, computes, keptFrom),
    ...incomplete,
    ...withObstacles(context, computes),
  ];

  // Where input adds up, a stale batch may still rest on the one that is to go, or need its rows.
  const defersRetractions =
    stage.schedule.accumulates &&
    computes.some((compute) => (compute.isCommitted || refusalOf(compute)) && !actions.includes(compute));
  const retractions = surplus
    .filter(({ batchId }) => !defersRetractions && !failed.includes(batchId))
    .map((record) => retraction(context, record, expected))
    .reverse();

  // Input files must all be accounted for. A stage without any is judged by its newest batch.
  const last = expected.at(-1)?.batchId ?? 0;
  const isLastGood = !stage.input && ids.has(last) && computes.at(-1)?.batchId !== last;
  const isSuperseded = (action: Action): boolean =>
    isLastGood &&
    (action.kind === 'wait' ||
      (action.kind === 'refuse' && action.cause.kind === 'failed' && !!action.cause.failure.inputs));
  return [
    ...actions
      .map((action) => (isSuperseded(action) ? { ...action, isSuperseded: true } : action))
      .sort((a, b) => a.batchId - b.batchId),
    ...retractions,
  ];
}
