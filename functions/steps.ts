import type { Logger } from '@aws-lambda-powertools/logger';
import { BatchlakeError, ChangedError } from '../src/errors.ts';
import { nextStep } from '../src/lake/driver.ts';
import { loadDocument, type Stop, saveDocument } from '../src/lake/execute/attempt.ts';
import { commit } from '../src/lake/execute/commit.ts';
import { describeFault } from '../src/lake/execute/faults.ts';
import { split } from '../src/lake/execute/split.ts';
import { type BatchSummary, emptySummary } from '../src/lake/execute/summary.ts';
import { work } from '../src/lake/execute/work.ts';
import { finishPublishing } from '../src/lake/log/publish.ts';
import type { StageRun } from '../src/lake/stage.ts';
import { withoutAbsent } from '../src/optional.ts';
import type { Withdrawn } from '../src/project/withdrawing.ts';
import {
  type Caught,
  failure,
  isObject,
  KILLED,
  PASSING_FAULT,
  ROUNDS_PER_EXECUTION,
  type StageEvent,
  type State,
  THROTTLED,
} from './protocol.ts';

/** What the steps work with. */
export interface Worker {
  /** Checks an execution's input, and binds the stage to the places that it names. */
  open(request: unknown, isFirst: boolean): Promise<StageRun>;
  withdraw(request: Record<string, unknown>): Promise<Withdrawn>;
  readonly logger: Logger;
  /** Makes sure that the lake has the definition that the commit rests on. */
  beforeCommit(): Promise<void>;
  committed(batch: BatchSummary): void;
}

const indexes = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function isFinal(error: unknown): error is BatchlakeError {
  return error instanceof BatchlakeError && !(error instanceof ChangedError);
}

/** The state without what belonged to the last job. */
function settled({ request, execution, handler, rounds = 0 }: State): State<never> & { rounds: number } {
  return { request, execution, handler, rounds };
}

function failed({ logger }: Worker, state: State, error: string, cause: string): State {
  logger.error(cause);
  return { ...settled(state), next: 'fail', failure: failure(error, cause) };
}

function attemptOf({ job }: State): string {
  if (!job) throw new Error('The step was called without a job.');
  return job.attempt;
}

/** Only our own messages are passed on, since only they are known to hold no row values. */
function stopFor({ Error: name, Cause = '{}' }: Caught): Stop {
  if (name === PASSING_FAULT)
    return { kind: 'fault', reason: (JSON.parse(Cause) as { errorMessage: string }).errorMessage };
  if (KILLED.includes(name)) {
    const reason = `A task ran out of time or memory (${name}). Give the stage's handler more memory, or raise the "shards" setting.`;
    return { kind: 'memory', reason };
  }
  const reason =
    name === THROTTLED
      ? 'Lambda kept throttling a task. Lower the "cloud.maxConcurrency" setting, or raise the concurrency quota of the account.'
      : `A task kept failing with ${name}. The execution's history has the cause.`;
  return { kind: 'fault', reason };
}

/**
 * Ends an attempt, unless another task has. Its other tasks then return at once, and the commit gets the reason,
 * which a failed Distributed Map would not pass on.
 */
async function stop({ layout }: StageRun, state: State, why: Stop): Promise<void> {
  const attempt = attemptOf(state);
  if (!(await loadDocument(layout, attempt, 'stop'))) await saveDocument(layout, attempt, 'stop', why);
}

async function planNext(worker: Worker, run: StageRun, state: State): Promise<State> {
  const { rounds } = settled(state);
  const before = state.summary ?? emptySummary(run.stage.name);
  // A run with a scope is one explicit batch, which no later execution would know about.
  if (rounds >= ROUNDS_PER_EXECUTION && !run.scope) {
    await finishPublishing(run.layout);
    return {
      ...settled(state),
      next: 'hand-over',
      summary: { ...before, cursor: undefined, retry: undefined },
    };
  }
  const planned = await nextStep(run, before);
  const { summary } = planned;
  if (planned.next === 'plan') return { ...settled(state), next: 'plan', rounds: rounds + 1, summary };
  if (planned.next === 'work') {
    const { attempt, batchId, splits, shards } = planned;
    worker.logger.info('Planned a batch', { batch: batchId, splits, shards });
    return {
      ...settled(state),
      next: splits === 0 && shards === 1 ? 'work' : 'fan-out',
      rounds: rounds + 1,
      summary,
      job: { attempt, batchId },
      splits: indexes(splits),
      shards: indexes(shards),
    };
  }
  // A sweep that failed over what is already known would raise the alarm anew each time.
  if ((summary.failed.length > 0 || summary.error) && (planned.hasNewFailures || !run.skipsKnownFailures)) {
    const reasons = summary.failed.map(
      ({ batchId, reason }) => `${summary.stage}, batch ${batchId}: ${reason}`,
    );
    return failed(
      worker,
      state,
      'BatchFailed',
      [...reasons, ...(summary.error ? [`${summary.stage}: ${summary.error}`] : [])].join('\n'),
    );
  }
  worker.logger.info('Nothing more to do', { totals: summary.totals, waiting: summary.waiting });
  return { ...settled(state), next: 'succeed', summary };
}

async function commitJob(worker: Worker, run: StageRun, state: State): Promise<State> {
  const before = state.summary ?? emptySummary(run.stage.name);
  if (state.caught) await stop(run, state, stopFor(state.caught));
  await worker.beforeCommit();
  const summary = await commit(run, attemptOf(state), before);
  const batch = summary.committed.at(-1);
  if (batch && summary.totals.batches > before.totals.batches) worker.committed(batch);
  return { ...settled(state), next: 'plan', summary };
}

async function perform(run: StageRun, { step, state }: StageEvent): Promise<void> {
  if (state.caught) return stop(run, state, stopFor(state.caught));
  try {
    await (step === 'split' ? split : work)(run, attemptOf(state), state.index ?? 0);
  } catch (error) {
    if (!isFinal(error)) throw error;
    await stop(run, state, { kind: 'fault', reason: error.message });
  }
}

/**
 * Runs one step. A plan or a commit gives the next state, also when it fails for good. Whatever is thrown
 * is a passing fault, which the state machine retries.
 */
export async function runStep(
  worker: Worker,
  event: StageEvent,
): Promise<State | State<Withdrawn> | Record<string, never>> {
  const { step, state } = event;
  const steers = step === 'plan' || step === 'commit';
  try {
    const request = isObject(state.request) ? withoutAbsent(state.request) : state.request;
    if (isObject(request) && 'withdraw' in request)
      return { ...settled(state), next: 'succeed', summary: await worker.withdraw(request) };
    const run = await worker.open(request, step === 'plan' && !state.rounds);
    if (steers) return await (step === 'plan' ? planNext : commitJob)(worker, run, state);
    await perform(run, event);
    return {};
  } catch (error) {
    if (steers && isFinal(error)) return failed(worker, state, error.name, error.message);
    // Lambda logs what is thrown, and the original may quote a row.
    const fault = Object.assign(new Error(describeFault(error)), { name: PASSING_FAULT });
    worker.logger.warn(fault.message);
    throw fault;
  }
}
