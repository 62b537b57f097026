// The loop that brings a stage up to date: load, plan, carry out one action, and again. Here a process runs it. In
// the cloud the state machine does, and calls `nextStep`, `split`, `work` and `commit` one at a time.

import { randomUUID } from 'node:crypto';
import { DataError } from '../errors.ts';
import { savePlan } from './execute/attempt.ts';
import { commit, failureOf, withFailure } from './execute/commit.ts';
import { workerFor } from './execute/compaction.ts';
import { describeFault } from './execute/faults.ts';
import { divide } from './execute/shards.ts';
import { split } from './execute/split.ts';
import { emptySummary, fitted, type StageSummary, withEntry } from './execute/summary.ts';
import { stopFor } from './execute/task.ts';
import { work } from './execute/work.ts';
import { coveredBy } from './input/input-batch.ts';
import { type InputScan, scanInput } from './input/listing.ts';
import { checkedPlan, inputsDigest, load, watchedBatches } from './load.ts';
import { append, entryHead, type Log, nextAttempt, readLog } from './log/log.ts';
import { untilSettled } from './log/partitions.ts';
import { finishPublishing, retract, Unfinished } from './log/publish.ts';
import { LISTED_NOTES, type Outcome, saveOutcome } from './outcome.ts';
import { compactionOf } from './plan/compaction.ts';
import { explain } from './plan/explain.ts';
import type { Job } from './plan/job.ts';
import { recheck } from './recheck.ts';
import type { Stage, StageRun } from './stage.ts';
import { foreignFiles } from './table/foreign.ts';

/** An attempt that has been saved, and whose tasks can start. */
export interface SavedAttempt {
  readonly attempt: string;
  readonly batchId: number;
  /** The number of split tasks, which come before the shards. None when there is no shuffle. */
  readonly splits: number;
  readonly shards: number;
}

/** What comes after a plan: tasks and a commit, another plan, or the end of the run. */
export type Step =
  | ({ readonly next: 'work'; readonly summary: StageSummary } & SavedAttempt)
  | { readonly next: 'plan'; readonly summary: StageSummary }
  | ({ readonly next: 'end' } & Outcome);

/** How far a batch has come. */
export interface Progress {
  readonly stage: string;
  readonly batchId: number;
  readonly tasksDone: number;
  readonly tasks: number;
}

/** A batch that is stale again after this many commits in a row would be restated for ever. */
const MOST_REPEATS = 10;
/** How often a run looks again because pending.json has changed. */
const MOST_LOOKS = 2;
const REMEMBERED_LISTINGS = 8;
/** What one plan may spend on publishing. It leaves most of a Lambda's quarter of an hour. */
const PUBLISHING_MS = 4 * 60_000;

/** The listings that runs in this process are working through. A cold Lambda has none, and lists again. */
const listings = new Map<string, InputScan & { readonly stage: Stage }>();

/** Forgets what this process has listed, as a cold Lambda has. */
export function forgetListings(): void {
  listings.clear();
}

/** A run keeps its listing for as long as no other run adds to the log. */
async function currentScan(run: StageRun, name: string, isValid: boolean): Promise<InputScan> {
  const earlier = listings.get(name)?.stage === run.stage ? listings.get(name) : undefined;
  if (earlier && isValid) return earlier;
  const scan = { ...(await scanInput(run, earlier?.reader)), stage: run.stage };
  listings.set(name, scan);
  for (const old of [...listings.keys()].slice(0, -REMEMBERED_LISTINGS)) listings.delete(old);
  return scan;
}

async function saveAttempt(
  run: StageRun,
  log: Log,
  { job, inputsDigest }: { job: Job; inputsDigest: string },
  { committed, retry }: StageSummary,
): Promise<SavedAttempt> {
  const { layout, stage } = run;
  const { batchId } = job;
  if (!log.latest(batchId) && (await foreignFiles(log, batchId)).length > 0) {
    throw new DataError(
      `${layout.locate(layout.partition(layout.stage, batchId))} holds files that batchlake did not write. Move them away, or use another batch id.`,
    );
  }
  if (
    !job.isCompaction &&
    committed.slice(-MOST_REPEATS).filter((batch) => batch.batchId === batchId).length === MOST_REPEATS
  )
    throw new DataError(
      `It had to be computed again and again, because of ${job.restated}. Run again when that stops changing.`,
    );

  const name = nextAttempt(log);
  const { splitInputs, ...division } = divide(workerFor(run, job), job, retry?.leastShards ?? 1);
  const revision = (log.output(batchId)?.replaced.length ?? 0) + (log.latest(batchId) ? 2 : 1);
  const { fingerprint } = stage.definition;
  await savePlan(layout, { name, revision, job, fingerprint, inputsDigest, ...division }, splitInputs);
  return { attempt: name, batchId, splits: division.splits, shards: division.shards };
}

async function stepOnce(run: StageRun, before: StageSummary, mayReuse: boolean): Promise<Step> {
  const { layout } = run;
  const deadline = Date.now() + PUBLISHING_MS;
  // What a run has listed holds for as long as only that run adds to the log.
  const isAlone = (log: Log): boolean =>
    mayReuse && before.cursor?.sequence === log.sequence && !before.retry;
  const watchedIn = (log: Log): number[] => {
    const all = watchedBatches(run, log);
    // A source's state has all its batches, which are too many to list for each plan.
    return isAlone(log) && before.cursor?.isIntact && run.stage.schedule.isNeverFull ? all.slice(-1) : all;
  };
  const partitions = await finishPublishing(layout, watchedIn, deadline);
  const { log } = partitions;
  const watched = watchedIn(log);
  const isIntact = watched.every((batchId) => partitions.isPublished(batchId));
  const cursor = { listing: before.cursor?.listing ?? randomUUID(), sequence: log.sequence, isIntact };
  const summary = { ...before, cursor };
  const scan = await currentScan(run, cursor.listing, isAlone(log));
  const loaded = await load(run, partitions, scan, { failed: before.failed, hasNoDeadline: false, watched });
  if (!loaded.context || loaded.fileNotes.length > 0) {
    const note = {
      ...entryHead(layout, nextAttempt(log)),
      kind: 'sighting' as const,
      batches: loaded.fileNotes,
    };
    return { next: 'plan', summary: (await append(layout, note)) ? withEntry(summary) : summary };
  }

  const planned = await checkedPlan(loaded.context, loaded.logs, summary.failed.length);
  const { context, actions } = planned;
  const refusal = actions.find((action) => action.kind === 'refuse' && action.cause.kind !== 'failed');
  if (run.isCall && refusal) throw new DataError(explain(context, refusal));
  const check = actions.find((action) => action.kind === 'check');
  if (check) return { next: 'plan', summary: await recheck(run, log, context, check, summary) };
  // Only a run that changed the table compacts, and only once, so a compaction that fails is not paid for at every sweep.
  const mayCompact =
    actions.length === 0 && summary.totals.batches + summary.removed.length > 0 && !summary.compaction;
  const job =
    planned.job ?? (mayCompact ? compactionOf(context.table, run.settings.compactAfterBatches) : undefined);
  if (job) {
    const attempt = { job, inputsDigest: inputsDigest(run, context, job.batchId) };
    try {
      return { next: 'work', summary, ...(await saveAttempt(run, log, attempt, summary)) };
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      return { next: 'plan', summary: withFailure(summary, job, failureOf(attempt, stopFor(run, error))) };
    }
  }
  const isComputed = actions.every(({ kind }) => kind !== 'compute');
  const retraction = isComputed && actions.find((action) => action.kind === 'retract');
  if (!retraction) {
    // Between two commits of a restatement the state is neither the old one nor the new, so this waits for the end.
    const tableFaults = (await run.updateTables?.(context.table, deadline)) ?? [];
    return {
      next: 'end',
      ...(await saveOutcome(run, planned, scan, summary, tableFaults)),
    };
  }
  const note = { batchId: retraction.batchId, reason: explain(context, retraction) };
  const changedInput = run.stage.input && log.input(note.batchId)?.read.length ? [note.batchId] : [];
  const kept = coveredBy(context.input, note).flatMap((batch) => batch.kept);
  if (!(await retract(log, { ...note, changedInput, kept }))) return { next: 'plan', summary };
  return {
    next: 'plan',
    summary: withEntry({ ...summary, removed: [...summary.removed, note].slice(-LISTED_NOTES) }),
  };
}

/** Publishes what has been committed, plans, and says what comes next. */
export async function nextStep(run: StageRun, summary: StageSummary): Promise<Step> {
  let [tries, hasNewFailures] = [0, false];
  try {
    for (let looks = 0; ; looks += 1) {
      const step = await untilSettled(() => stepOnce(run, summary, tries++ === 0));
      if (step.next !== 'end') return { ...step, summary: fitted(step.summary) };
      hasNewFailures ||= step.hasNewFailures;
      // Later stages go by pending.json. A run that has fallen behind may overwrite a newer one, so whoever writes looks again.
      if (step.hasWritten && looks < MOST_LOOKS && !run.isCall) continue;
      listings.delete(summary.cursor?.listing ?? '');
      return { ...step, hasNewFailures, summary: fitted(step.summary) };
    }
  } catch (error) {
    if (error instanceof Unfinished) return { next: 'plan', summary };
    throw error;
  }
}

/** Notes in the log that the rows which a stage has stored so far may stand in for deleted input under today's definition. */
export async function acceptLoss({ layout, stage }: StageRun): Promise<void> {
  const { fingerprint } = stage.definition;
  for (;;) {
    const head = entryHead(layout, nextAttempt(await readLog(layout)));
    if (await append(layout, { ...head, kind: 'acceptance', fingerprint })) return;
  }
}

/** Runs an attempt's tasks one after another, and gives the fault that stopped them, if any. */
async function runTasks(
  run: StageRun,
  { attempt, batchId, splits, shards }: SavedAttempt,
  report?: (progress: Progress) => void,
): Promise<string | undefined> {
  const tasks = splits + shards;
  try {
    for (let task = 0; task < tasks; task += 1) {
      report?.({ stage: run.stage.name, batchId, tasksDone: task, tasks });
      await (task < splits ? split(run, attempt, task) : work(run, attempt, task - splits));
    }
    return undefined;
  } catch (error) {
    return describeFault(error);
  }
}

/** Brings a stage up to date in this process. */
export async function runStage(run: StageRun, report?: (progress: Progress) => void): Promise<StageSummary> {
  let summary = emptySummary(run.stage.name);
  for (;;) {
    const step = await nextStep(run, summary);
    summary = step.summary;
    if (step.next === 'end') return summary;
    if (step.next === 'work')
      summary = await commit(run, step.attempt, summary, await runTasks(run, step, report));
  }
}
