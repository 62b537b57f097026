// What query checks add to a plan. A batch is checked before its commit, and waits for the datasets that its checks
// read. A committed batch that the current state rests on is checked again, and not restated, when a check or what
// it reads has changed.

import { counted } from '../../words.ts';
import { between } from '../log/batches.ts';
import { type LogState, lastCheck } from '../log/log-state.ts';
import type { Note } from '../log/pending.ts';
import type { CheckResult } from '../log/record.ts';
import { batchAt, recordOf, type Table, type TableBatch, tableOf } from '../table/table.ts';
import type { Action, Checking, Wait } from './actions.ts';
import { type CheckedBatch, checkDigest, type QueryCheck, statesToTry } from './check-states.ts';
import type { PlanContext, PlannedStage } from './context.ts';
import { lineageAt, lineageOf } from './upstream.ts';

/**
 * The batch that is checked against the other datasets' current states: the last one that is committed or is due to be
 * computed. A batch that fails still counts. One that lacks a table does not.
 */
function newestBatch(context: PlanContext): number | undefined {
  return context.stage.schedule.batches(context).findLast(({ batchId, obstacle, isFrozen }) => {
    const wait = obstacle && 'wait' in obstacle ? obstacle.wait : undefined;
    return wait?.kind !== 'incomplete' && (recordOf(context.table, batchId) || !(wait || isFrozen));
  })?.batchId;
}

/** A table without the batches that are about to be retracted. */
export function withoutSurplus(table: Table, { surplus }: Pick<Checking, 'surplus'>): Table {
  return surplus.length > 0 ? tableOf(table, ({ batchId }) => !surplus.includes(batchId)) : table;
}

/** The version of the state that a batch is merged with, if it is. */
export function builtOn(table: Table, record: TableBatch['record']): string | undefined {
  return record?.mode === 'incremental' ? batchAt(table, record.batchId - 1)?.stateVersion : undefined;
}

/** Plain data that changes with anything that can decide whether a batch fails a query check. */
export function checkInputs(context: PlanContext, batchId: number): unknown[] {
  const { stage, table, input, checked = [] } = context;
  if (!stage.checks?.length) return [];
  const { accumulates } = stage.schedule;
  const isNewest = batchId === newestBatch(context);
  const others = checked.map(({ table, pending }) => {
    const versions = between(
      table.batches,
      batchAt(table, batchId)?.batchId ?? 0,
      Number.POSITIVE_INFINITY,
    ).map(({ stateVersion }) => stateVersion);
    const notes = [...pending.failed, ...pending.waiting].map((note) => note.batchId);
    return isNewest || accumulates ? [versions, notes, table.keptFrom] : versions[0];
  });
  const own = accumulates && [
    table.batches.at(-1)?.stateVersion,
    input.map(({ files }) => files.map(({ fingerprint }) => fingerprint)),
  ];
  return [stage.checks.map(({ fingerprint }) => fingerprint), isNewest, others, own];
}

function waitFor({ stage, checked = [] }: PlanContext, batch: CheckedBatch): Wait | undefined {
  for (const check of stage.checks?.filter(({ warn }) => !warn) ?? []) {
    const states = statesToTry(check, checked, batch, stage.schedule.accumulates);
    if (states !== 'gone' && 'wait' in states) return states.wait;
  }
  return undefined;
}

/** Whether the log has the result that a check would give for a committed batch, or none is needed. */
function hasResult(context: PlanContext, table: Table, batch: CheckedBatch, check: QueryCheck): boolean {
  const { stage, checked = [] } = context;
  const results = lastCheck(table.log, batch.batchId)?.checks ?? [];
  const version = builtOn(table, recordOf(table, batch.batchId));
  const digestAt = (at: number): string => checkDigest(check, checked, version, at);
  if (!batch.isNewest) return check.warn || results.some(({ digest, at }) => digest === digestAt(at));
  const states = statesToTry(check, checked, batch, stage.schedule.accumulates);
  if (states === 'gone' || 'wait' in states) return check.warn;
  return [...states.at].some((at) => results.some(({ digest }) => digest === digestAt(at)));
}

/** What to do about the lowest committed batch that lacks a result, among those that nothing else is to change. */
function recheck(context: PlanContext, actions: readonly Action[], checking: Checking): Action[] {
  const { stage, failures } = context;
  const table = withoutSurplus(context.table, checking);
  const changing = actions.filter(({ kind, reasons }) => kind !== 'retract' && reasons.length > 0);
  const isSettled = ({ batchId }: TableBatch): boolean =>
    stage.schedule.accumulates
      ? batchId < (changing[0]?.batchId ?? Number.POSITIVE_INFINITY)
      : batchId === checking.newest && !changing.some((action) => action.batchId === batchId);
  const unchecked = table.batches
    .filter(isSettled)
    .map(({ batchId, record }) => ({
      batchId,
      isNewest: batchId === checking.newest,
      lineage: lineageOf(record),
    }))
    .find((batch) => stage.checks?.some((check) => !hasResult(context, table, batch, check)));
  if (!unchecked) return [];
  const about = { batchId: unchecked.batchId, reasons: [{ kind: 'unchecked' as const }], isCommitted: true };
  const failure = failures.find(({ batchId }) => batchId === unchecked.batchId);
  if (failure) return [{ ...about, kind: 'refuse', cause: { kind: 'failed', failure } }];
  const cause = waitFor(context, unchecked);
  return [cause ? { ...about, kind: 'wait', cause } : { ...about, kind: 'check', checking }];
}

const hasFailed = (action: Action): boolean => action.kind === 'refuse' && action.cause.kind === 'failed';

/** A plan, with what the stage's query checks add to it. */
export function withChecks(context: PlanContext, planned: readonly Action[]): Action[] {
  const { stage, table, upstream } = context;
  if (!stage.checks?.length) return [...planned];
  const { accumulates } = stage.schedule;
  const retractions = planned.filter(({ kind }) => kind === 'retract');
  const checking = { newest: newestBatch(context), surplus: retractions.map(({ batchId }) => batchId) };
  const [again] = recheck(context, planned, checking);
  const last = withoutSurplus(table, checking).batches.at(-1)?.batchId ?? 0;

  let holding = accumulates && again?.kind === 'wait' ? again.cause : undefined;
  const actions = planned
    .filter(
      (action) => action.kind !== 'retract' && !(hasFailed(action) && action.batchId === again?.batchId),
    )
    .map((action): Action => {
      if (action.kind !== 'compute') return action;
      const { batchId, reasons, isCommitted } = action;
      const isNewest = batchId === checking.newest;
      const cause = holding ?? waitFor(context, { batchId, isNewest, lineage: lineageAt(upstream, batchId) });
      if (accumulates) holding = cause;
      if (cause) return { kind: 'wait', batchId, reasons, isCommitted, cause };
      // A late batch changes the current state as soon as it is committed, so that state is checked as well.
      const isLate =
        accumulates &&
        batchId < last &&
        !planned.some(
          (other) => other.kind !== 'retract' && other.batchId > batchId && other.batchId <= last,
        );
      return { ...action, checking: { ...checking, ...(isLate && { alsoAt: last }) } };
    });
  const all = [...actions, ...(again ? [again] : [])].sort((a, b) => a.batchId - b.batchId);

  const { newest = 0 } = checking;
  const isNewestGood =
    !accumulates && !!recordOf(table, newest) && all.every(({ batchId }) => batchId < newest);
  const isSuperseded = (action: Action): boolean =>
    isNewestGood &&
    (action.kind === 'wait' ||
      (action.kind === 'refuse' && action.cause.kind === 'failed' && !!action.cause.failure.inputs?.isCheck));
  // A stale batch that waits may still rest on one that is to go.
  const isHeld = accumulates && actions.some((action) => action.kind === 'wait' && action.isCommitted);
  return [
    ...all.map((action) => (isSuperseded(action) ? { ...action, isSuperseded: true } : action)),
    ...(isHeld ? [] : retractions),
  ];
}

/** What a check found, in words. */
export function resultSentence({ name, rows }: Pick<CheckResult, 'name' | 'rows'>): string {
  return `${counted(rows, 'row fails', 'rows fail')} the check "${name}".`;
}

/** The warnings of the checks that a stage still has, about its newest committed batch. */
export function checkWarnings({ checks = [] }: PlannedStage, log: LogState): Note[] {
  const batchId = log.outputs.findLast(({ head }) => !head.kind)?.batchId ?? 0;
  return (lastCheck(log, batchId)?.checks ?? [])
    .filter(({ name, rows }) => rows > 0 && checks.some((check) => check.warn && check.name === name))
    .map((result) => ({ batchId, reason: resultSentence(result) }));
}

/** A warning with its stage and batch. */
export function warningSentence(stage: string, { batchId, reason }: Note): string {
  return `${stage}, batch ${batchId}: ${reason}`;
}
