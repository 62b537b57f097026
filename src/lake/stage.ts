import type { Computation, Limits, Worker } from './execute/computation.ts';
import type { InputRun } from './input/stage-input.ts';
import { compactedKey, type Layout } from './log/layout.ts';
import type { Log } from './log/log.ts';
import type { Compaction } from './log/record.ts';
import type { PlannedStage } from './plan/context.ts';
import type { Dataset } from './table/dataset.ts';
import { foreignBatches } from './table/foreign.ts';
import { type Table, tableOf } from './table/table.ts';

/** A dataset, and the stage that writes it. */
export interface Upstream {
  readonly stage: Stage;
  readonly dataset: Dataset;
}

/** One step of a pipeline: what it reads, which batches it has, and how it computes one. */
export interface Stage extends PlannedStage, Computation {
  readonly upstream?: readonly Upstream[];
  /** The other datasets that its query checks read. No row comes from them. */
  readonly checkedAgainst?: readonly Upstream[];
}

/** The stages that must run before one: those that it reads, and those that its checks read. */
export function stagesBefore({ upstream = [], checkedAgainst = [] }: Stage): Stage[] {
  return [...new Set([...upstream, ...checkedAgainst].map(({ stage }) => stage))];
}

/** A stage, bound to an input and a lake. */
export interface StageRun extends Worker, InputRun {
  readonly stage: Stage;
  readonly location: InputRun['location'];
  readonly settings: Limits & {
    readonly keepBatches: number | 'all';
    readonly compactAfterBatches: number | 'never';
  };
  /** Where another stage is in the same lake. */
  layoutOf(stage: Stage): Layout;
  /** The fingerprint that the stage had when the lake was upgraded to format 3, if the lake noted one. */
  fingerprintAtUpgrade(): Promise<string | undefined>;
  /**
   * Brings what is derived from the stage's log up to date, once its run has nothing more to commit, or says why it
   * cannot. Throws `Unfinished` at the deadline.
   */
  updateTables?(table: Table, deadline: number): Promise<readonly TableFault[]>;
  /** Batches whose data is known to be bad are not tried again while nothing has changed. */
  readonly skipsKnownFailures?: boolean;
}

/** The first stage that reads a stage's input folder. Its log holds the folder's withdrawals. */
export function ownerOf(stage: Stage): Stage {
  const earlier = stage.upstream?.find(
    (other) => stage.input && other.stage.input?.folder === stage.input.folder,
  );
  return earlier ? ownerOf(earlier.stage) : stage;
}

/** A compaction is only a copy, so one whose files have been deleted is passed over. */
async function usableCompactions({ definition }: Stage, { layout, state }: Log): Promise<Compaction[]> {
  const own = state.compactions?.filter(({ fingerprint }) => fingerprint === definition.fingerprint) ?? [];
  if (own.length === 0) return [];
  const sizes = new Map((await layout.store.list(layout.compacted)).map(({ key, size }) => [key, size]));
  return own.filter(({ attempt, files }) =>
    files.every(({ name, size }) => sizes.get(compactedKey(layout, attempt, name)) === size),
  );
}

/** One of a stage's datasets, as its log has it. */
export async function readTable(
  { stage, dataset }: Upstream,
  log: Log,
  keepBatches: number | 'all',
): Promise<Table> {
  const { buildsOnEarlier, expires } = stage.schedule;
  const foreign = dataset.foreignBase ? await foreignBatches(log) : [];
  return tableOf({
    folder: { stage: log.layout.stage, home: log.layout.home },
    dataset,
    log: log.state,
    foreign,
    compactions: dataset.merge?.compact ? await usableCompactions(stage, log) : [],
    // What is built on another tool's batches cannot be computed again from the input.
    keep: buildsOnEarlier && !(expires && foreign.length === 0) ? 'all' : keepBatches,
    format1Position: stage.sharding?.writtenInFormat1,
  });
}

/** Why an Iceberg table is out of date. */
export interface TableFault {
  readonly message: string;
  /** If so, the table catches up once the stage's other batches have been restated. */
  readonly isPartlyRestated: boolean;
}
