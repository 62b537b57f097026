import type { InputBatch } from '../input/input-batch.ts';
import type { Input, Scoped } from '../input/stage-input.ts';
import type { Failure, Pending } from '../log/pending.ts';
import type { Dependency } from '../log/record.ts';
import type { StageDefinition } from '../table/definition.ts';
import type { Table } from '../table/table.ts';
import type { Compute, Obstacle, Reason } from './actions.ts';
import type { QueryCheck } from './check-states.ts';
import type { JobInputs } from './job.ts';

/** What the planner knows of a stage. */
export interface PlannedStage {
  readonly name: string;
  readonly definition: StageDefinition;
  readonly schedule: Schedule;
  readonly input?: Input | undefined;
  readonly checks?: readonly QueryCheck[];
}

/** Another stage's dataset, and what that stage's last run could not do. */
export interface UpstreamTable {
  readonly table: Table;
  readonly pending: Pick<Pending, 'failed' | 'waiting'>;
  readonly accumulates: boolean;
}

/** All that the planner decides from. Nothing in it reads or writes. */
export interface PlanContext extends Scoped {
  readonly stage: PlannedStage;
  /** The stage's first dataset. */
  readonly table: Table;
  /** Every input batch that is there or ever was, lowest first. */
  readonly input: readonly InputBatch[];
  /** Of the stages that read one folder, the first owns it, and reports what is wrong with its files. */
  readonly ownsInput: boolean;
  readonly upstream: readonly UpstreamTable[];
  /** The other datasets that its query checks read. */
  readonly checked?: readonly UpstreamTable[];
  /** Batches that have been tried, and would fail again. */
  readonly failures: readonly Failure[];
  /** Rows that were committed before this place in the log may stand in for deleted input, even at a loss. */
  readonly lossAcceptedBefore: number;
  /** The lake's path or URL, for the commands that messages give. */
  readonly lake: string;
}

/** A batch that a fresh lake would have. */
export interface ExpectedBatch {
  readonly batchId: number;
  /** The lowest input batch that it covers. By default it covers only its own. */
  readonly from?: number;
  /** The versions of lake batches that it must be built on. */
  readonly dependencies?: readonly Dependency[] | undefined;
  /** What would stand in the way of computing it. */
  readonly obstacle?: Obstacle | undefined;
  /** It is never computed: another tool wrote it, or what it is built on is no longer kept. */
  readonly isFrozen?: boolean | undefined;
  /** A changed definition is no reason to restate it. */
  readonly keepsDefinition?: boolean | undefined;
  /** Reasons to restate it that only its kind of stage knows. */
  readonly reasons?: readonly Reason[];
}

/** Says which batches one kind of stage has, and what each is computed from. The planner decides what is stale. */
export interface Schedule {
  /** Whether input adds up from batch to batch. A failed batch then holds back those above, and files can move. */
  readonly accumulates: boolean;
  /** Whether each batch is built on those before it. Then a changed definition restates them all. */
  readonly buildsOnEarlier?: boolean;
  /** For such a stage: whether it can do without the batches below a full one, so that `keepBatches` lets them go. */
  readonly expires?: boolean;
  /** Whether its state needs every batch. A full one in its log is then of an earlier definition, and replaces none. */
  readonly isNeverFull?: boolean;
  /** Lowest first. A committed batch that is not among them is retracted. */
  batches(context: PlanContext): ExpectedBatch[];
  /** What to read for a batch that has no obstacle. */
  inputsOf(context: PlanContext, action: Compute): JobInputs;
}

/** The input batches that cannot be used, or have failed. */
export function failedBatches({ failures, input }: PlanContext): number[] {
  return [...failures, ...input.filter(({ refusal }) => refusal)].map(({ batchId }) => batchId);
}

/** The obstacle of a batch that would have to read these input batches, if some of their files are gone. */
export function missingInput(batches: readonly InputBatch[], canAcceptLoss = false): Obstacle | undefined {
  const files = batches.flatMap(({ missing }) => missing);
  return files.length > 0 ? { refuse: { kind: 'missing-input', files, canAcceptLoss } } : undefined;
}
