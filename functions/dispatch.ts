import type { Logger } from '@aws-lambda-powertools/logger';
import {
  ExecutionAlreadyExists,
  ListExecutionsCommand,
  type SFNClient,
  StartExecutionCommand,
} from '@aws-sdk/client-sfn';
import type { SQSRecord } from 'aws-lambda';
import type { BucketNames, Routes } from './config.ts';
import { type Hint, hintsIn } from './hints.ts';
import type { Prompt } from './protocol.ts';
import type { Enqueue } from './queue.ts';

/** What the dispatcher works with. It keeps no state of its own. */
export interface Dispatcher {
  readonly buckets: BucketNames;
  readonly routes: Routes;
  readonly stateMachineArn: string;
  readonly stepFunctions: SFNClient;
  readonly enqueue: Enqueue;
  readonly deadLetter: Enqueue;
  readonly logger: Logger;
}

/** An execution that a dispatcher started, under the name `<series>-<number>`. */
interface Execution {
  readonly series: string;
  readonly number: number;
  readonly startedAt: number;
  readonly running: boolean;
}

/** A hint that waits for an execution comes back after this share of its age, and at least once a minute. */
const WAIT_SHARE = 0.1;
const LONGEST_WAIT_SECONDS = 60;
const NAMING_PERIOD = 10_000;
const LONGEST_PAGE = 1000;
/** A throttled hint that is older than this fails its call. Sent round for ever, it would set off no alarm. */
const LONGEST_BACKOFF_SECONDS = 600;

const secondsSince = (time: number): number => (Date.now() - time) / 1000;

function seriesOf(prompt: Prompt): string {
  return 'chore' in prompt ? `chore-${prompt.chore}` : `auto-${prompt.stage}`;
}

/** The latest executions, in one request. Missing an older one that still runs costs a race with it, which is safe. */
async function recentExecutions({ stepFunctions, stateMachineArn }: Dispatcher): Promise<Execution[]> {
  const { executions = [] } = await stepFunctions.send(
    new ListExecutionsCommand({ stateMachineArn, maxResults: LONGEST_PAGE }),
  );
  return executions.flatMap(({ name = '', startDate, status }) => {
    const [, series, number] = /^(.+)-(\d+)$/.exec(name) ?? [];
    const startedAt = startDate?.getTime() ?? 0;
    return series ? [{ series, number: Number(number), startedAt, running: status === 'RUNNING' }] : [];
  });
}

/** Whether an execution that began after the hint now exists. */
async function start(dispatcher: Dispatcher, hint: Hint, earlier: readonly Execution[]): Promise<boolean> {
  const { stepFunctions, stateMachineArn, logger } = dispatcher;
  // Dispatchers that decide from the same listing pick the same name, so only one of them starts anything.
  // The time keeps the names new when the listing no longer reaches back to the series' last one.
  const now = Math.floor(Date.now() / NAMING_PERIOD) * NAMING_PERIOD;
  const name = `${seriesOf(hint.prompt)}-${Math.max(now, ...earlier.map(({ number }) => number + 1))}`;
  try {
    const input = JSON.stringify(hint.prompt);
    const { startDate } = await stepFunctions.send(
      new StartExecutionCommand({ stateMachineArn, name, input }),
    );
    // For the name and input of a running execution, Step Functions answers with that one instead of an error.
    if ((startDate?.getTime() ?? 0) <= hint.queuedAt) return false;
    logger.info('Started an execution', { ...hint.prompt, execution: name });
    return true;
  } catch (error) {
    if (error instanceof ExecutionAlreadyExists) return false;
    throw error;
  }
}

/** A new message, since each return of the old one would count towards the dead-letter queue. */
function postpone({ enqueue }: Dispatcher, { prompt, queuedAt }: Hint, seconds: number): Promise<void> {
  const delay = Math.min(LONGEST_WAIT_SECONDS, Math.max(1, Math.floor(seconds)));
  return enqueue(JSON.stringify({ ...prompt, queuedAt }), delay);
}

/** Sends hints back for about as long as they have waited, if Step Functions throttled the listing. Throws otherwise. */
async function backOff(dispatcher: Dispatcher, hints: readonly Hint[], error: unknown): Promise<void> {
  const isThrottled = error instanceof Error && error.name === 'ThrottlingException';
  const age = secondsSince(Math.min(...hints.map(({ queuedAt }) => queuedAt)));
  if (!isThrottled || age > LONGEST_BACKOFF_SECONDS) throw error;
  dispatcher.logger.warn('Step Functions throttled the listing of executions', { postponed: hints.length });
  // They come back together, so that one listing answers for them again.
  const seconds = Math.min(age, LONGEST_WAIT_SECONDS) * (0.5 + Math.random() / 2);
  for (const hint of hints) await postpone(dispatcher, hint, seconds);
}

/** One hint that answers for two. A sweep stays quiet about known failures, so any other prompt goes before it. */
function merged(one: Hint, other: Hint = one): Hint {
  const { prompt } = 'sweep' in one.prompt ? other : one;
  return { prompt, queuedAt: Math.max(one.queuedAt, other.queuedAt) };
}

/** Makes sure that every stage or chore hinted at runs once more after its hint was queued. */
export async function dispatch(dispatcher: Dispatcher, records: readonly SQSRecord[]): Promise<void> {
  const latest = new Map<string, Hint>();
  for (const record of records) {
    try {
      for (const hint of hintsIn(record, dispatcher.routes, dispatcher.buckets)) {
        const series = seriesOf(hint.prompt);
        latest.set(series, merged(hint, latest.get(series)));
      }
    } catch {
      dispatcher.logger.error('A message is neither an S3 event nor a hint', { messageId: record.messageId });
      await dispatcher.deadLetter(record.body);
    }
  }

  if (latest.size === 0) return;
  let executions: Execution[];
  try {
    executions = await recentExecutions(dispatcher);
  } catch (error) {
    return backOff(dispatcher, [...latest.values()], error);
  }
  for (const [series, hint] of latest) {
    const own = executions.filter((execution) => execution.series === series);
    if (own.some(({ startedAt }) => startedAt > hint.queuedAt)) continue;
    const running = own.find((execution) => execution.running);
    if (running) await postpone(dispatcher, hint, secondsSince(running.startedAt) * WAIT_SHARE);
    else if (!(await start(dispatcher, hint, own))) await postpone(dispatcher, hint, 0);
  }
}
