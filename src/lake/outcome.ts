// What a run could not do. It goes into the run's summary, and into pending.json for `status` and later stages.

import { listed } from '../words.ts';
import { checkWarning } from './execute/checks.ts';
import { fewWarnings, type StageSummary } from './execute/summary.ts';
import type { InputScan } from './input/listing.ts';
import type { CheckedPlan } from './load.ts';
import {
  type Failure,
  type Note,
  type Pending,
  readPending,
  savePending,
  unreadSentence,
} from './log/pending.ts';
import { checkWarnings } from './plan/checks.ts';
import { explain } from './plan/explain.ts';
import { MOST_FAILURES } from './plan/plan.ts';
import { doubledWarnings, unreadFiles } from './plan/warnings.ts';
import type { StageRun, TableFault } from './stage.ts';

export const LISTED_NOTES = 100;

/** How a run ended. */
export interface Outcome {
  readonly summary: StageSummary;
  /** Whether anything failed that the last run had not already reported. */
  readonly hasNewFailures: boolean;
  /** Whether pending.json has changed. */
  readonly hasWritten: boolean;
}

/** The lowest notes and the highest, since later stages are held back by either. */
function bothEnds<Item>(items: readonly Item[]): Item[] {
  return items.filter((_, index) => index < LISTED_NOTES / 2 || index >= items.length - LISTED_NOTES / 2);
}

/** A plan's waits and refusals, and the files that it leaves unread. */
export function pendingOf({ context, actions }: CheckedPlan, { listing }: InputScan): Pending {
  const waiting = actions.flatMap((action) =>
    action.kind === 'wait'
      ? [{ batchId: action.batchId, reason: explain(context, action), isSuperseded: action.isSuperseded }]
      : [],
  );
  const failed = actions.flatMap((action): Failure[] => {
    if (action.kind !== 'refuse') return [];
    const { batchId, cause, isSuperseded } = action;
    const { inputs, backOff }: Partial<Failure> = cause.kind === 'failed' ? cause.failure : {};
    return [{ batchId, reason: explain(context, action), cause: cause.kind, inputs, backOff, isSuperseded }];
  });
  const unread = [...((context.ownsInput && listing?.misfiled) || []), ...unreadFiles(context)];
  return { waiting: bothEnds(waiting), failed: bothEnds(failed), unread: unread.slice(0, LISTED_NOTES) };
}

/** The notes that still matter, without what only the planner needs. */
export function currentNotes(
  notes: readonly (Note & { readonly isSuperseded?: boolean | undefined })[],
): Note[] {
  return notes.flatMap(({ batchId, reason, isSuperseded }) => (isSuperseded ? [] : [{ batchId, reason }]));
}

/** Ends a run whose plan has nothing left that can be done. */
export async function saveOutcome(
  run: StageRun,
  planned: CheckedPlan,
  scan: InputScan,
  summary: StageSummary,
  tableFaults: readonly TableFault[],
): Promise<Outcome> {
  const { actions, context } = planned;
  const left = pendingOf(planned, scan);
  const isSuperseded = actions.some((action) => 'isSuperseded' in action && action.isSuperseded) || undefined;
  const untried = actions
    .filter(({ kind }) => kind === 'compute')
    .slice(0, 1)
    .map(({ batchId }) => ({
      batchId,
      reason: `not tried after ${MOST_FAILURES} failed batches`,
      isSuperseded,
    }));
  const pending = { ...left, waiting: [...untried, ...left.waiting] };
  const before = await readPending(run.layout);
  const hasWritten = await savePending(run.layout, before, pending, run.scope);

  const misfiled = (context.ownsInput && scan.listing?.misfiled) || [];
  const fatal = run.settings.badRows.strict ? pending.unread : misfiled;
  const [first, ...others] = fatal;
  const isNew = ({ batchId, cause, inputs }: Failure): boolean =>
    !before.failed.some(
      (old) => old.batchId === batchId && old.cause === cause && old.inputs?.digest === inputs?.digest,
    );
  const superseded = pending.failed
    .filter((failure) => failure.isSuperseded && isNew(failure))
    .map(
      ({ batchId, reason }) =>
        `${summary.stage}, batch ${batchId}, failed, and a later batch has passed. ${reason}`,
    );
  const alsoUnread =
    others.length > 0
      ? ` Neither was ${listed(
          others.map(({ file }) => file),
          3,
        )}.`
      : '';
  const [waiting, failed] = [currentNotes(pending.waiting), currentNotes(pending.failed)];
  const tableFault = tableFaults.map(({ message }) => message).join(' ');
  // A failed batch fails the run by itself. One that waits explains only a restatement that has not finished.
  const isExplained =
    failed.length > 0 ||
    (waiting.length > 0 && tableFaults.every(({ isPartlyRestated }) => isPartlyRestated));
  return {
    hasWritten,
    hasNewFailures:
      pending.failed.some(isNew) ||
      fatal.some(({ file }) => !before.unread.some((note) => note.file === file)),
    summary: {
      ...summary,
      waiting,
      failed,
      unread: pending.unread,
      warnings: fewWarnings([
        ...(tableFault && isExplained ? [tableFault] : []),
        ...pending.unread.map(unreadSentence),
        ...doubledWarnings(context),
        ...superseded,
        ...(summary.compaction?.failure
          ? [
              `${summary.stage} was not compacted, which only makes it slower to read. ${summary.compaction.failure}`,
            ]
          : []),
        ...checkWarnings(context.stage, context.table.log).map((note) => checkWarning(run, note)),
      ]),
      ...(tableFault && !isExplained && { error: tableFault }),
      ...(first && { error: unreadSentence(first) + alsoUnread }),
      retry: undefined,
      cursor: undefined,
    },
  };
}
