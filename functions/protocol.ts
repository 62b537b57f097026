import type { StageSummary } from '../src/lake/execute/summary.ts';

/** The name of the error that a handler throws when another try may succeed. */
export const PASSING_FAULT = 'PassingFault';

/** What Step Functions calls the end of a task that ran out of time or memory. Older runtimes say `Lambda.Unknown`. */
export const KILLED = ['Sandbox.Timedout', 'Runtime.OutOfMemory', 'Runtime.ExitError', 'Lambda.Unknown'];

/** What it calls a task that could not start, because the account's concurrency is used up. */
export const THROTTLED = 'Lambda.TooManyRequestsException';

/** The executions that belong to no stage. */
export const CHORES = ['sweep', 'strays', 'vacuum'] as const;
export type Chore = (typeof CHORES)[number];

/** The input of an execution that the stack starts by itself. */
export type Prompt = { readonly stage: string; readonly sweep?: true } | { readonly chore: Chore };

/** The object that each sweep writes to the lake. Its event has the catalog's function check all of Glue. */
export const SWEPT_KEY = '_batchlake/swept';

/** The name in Glue of a dataset's Iceberg table. */
export const currentName = (dataset: string): string => `${dataset}_current`;

/** Where the metrics are in CloudWatch. */
export const METRICS = { namespace: 'batchlake', service: 'batchlake' };
export type MetricName =
  'RowsRead' | 'RowsWritten' | 'RowsSetAside' | 'FailedBatches' | 'LongestWaitSeconds' | 'UnreadFiles';

/** Step Functions' limit for a failure's cause. */
const LONGEST_CAUSE = 32_768;

/** One execution plans at most this often, which keeps its history within Step Functions' 25,000 entries. */
export const ROUNDS_PER_EXECUTION = 100;

/** What the state machine can ask of a stage's handler. */
export type Step = 'plan' | 'split' | 'work' | 'abandon' | 'commit';

/** Where the state machine goes after a plan or a commit. */
export type Next = 'plan' | 'work' | 'fan-out' | 'hand-over' | 'succeed' | 'fail';

/** What Step Functions catches when a task's retries have run out. */
export interface Caught {
  readonly Error: string;
  readonly Cause?: string;
}

/** An execution's state. A task inside a Map gets only the parts that it needs. */
export interface State<Summary = StageSummary> {
  /** The execution's input, as the caller wrote it. */
  readonly request: unknown;
  readonly execution: string;
  /** The ARN of the handler of the stage or chore. */
  readonly handler: string;
  readonly next?: Next;
  readonly rounds?: number;
  /** In the end, the execution's output. */
  readonly summary?: Summary;
  readonly job?: { readonly attempt: string; readonly batchId: number };
  /** The items of the two Maps. */
  readonly splits?: readonly number[];
  readonly shards?: readonly number[];
  /** A Map task's item. */
  readonly index?: number;
  readonly caught?: Caught;
  readonly failure?: { readonly error: string; readonly cause: string };
}

/** What a stage's handler is called with. */
export interface StageEvent {
  readonly step: Step;
  readonly state: State;
}

/** Why an execution failed, cut to what Step Functions takes. */
export function failure(error: string, cause: string): NonNullable<State['failure']> {
  return { error, cause: cause.slice(0, LONGEST_CAUSE) };
}

/** Whether an execution's input is a JSON object. */
export function isObject(request: unknown): request is Record<string, unknown> {
  return typeof request === 'object' && request !== null && !Array.isArray(request);
}
