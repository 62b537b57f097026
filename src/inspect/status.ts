import type { Counts } from '../lake/execute/summary.ts';
import { nameOf } from '../lake/input/input-batch.ts';
import { type Log, readLog } from '../lake/log/log.ts';
import { inspect, type Partitions, untilSettled } from '../lake/log/partitions.ts';
import { type Note, readPending, type Unread } from '../lake/log/pending.ts';
import type { CommitRecord } from '../lake/log/record.ts';
import { currentNotes, pendingOf } from '../lake/outcome.ts';
import type { Action } from '../lake/plan/actions.ts';
import { checkWarnings } from '../lake/plan/checks.ts';
import { explainReasons } from '../lake/plan/explain.ts';
import { previewStage } from '../lake/preview.ts';
import type { Stage, StageRun } from '../lake/stage.ts';
import { foreignBatches } from '../lake/table/foreign.ts';
import { withoutAbsent } from '../optional.ts';
import type { Lake } from '../project/lake.ts';
import { openLake } from '../project/open.ts';
import { removedStages } from '../project/removed-stages.ts';
import type { RunOptions } from '../project/running.ts';
import { findStrays, readInputNote } from '../project/strays.ts';
import { mustExist } from '../store/locations.ts';
import { openStore } from '../store/open-store.ts';

/** The current revision of one batch. */
export interface BatchStatus {
  readonly batchId: number;
  readonly mode: 'full' | 'incremental';
  readonly revision: number;
  readonly committedAt: string;
  readonly counts: Counts;
  /** `publishing` lasts until the next run if a run was cut short. `deleted` means that its files were removed. */
  readonly state: 'published' | 'publishing' | 'deleted';
  readonly restated?: string | undefined;
}

export interface StageStatus {
  readonly stage: string;
  readonly batches: readonly BatchStatus[];
  /** Batches in the stage's folder that another tool wrote. */
  readonly foreignBatches: readonly number[];
  readonly waiting: readonly Note[];
  readonly failed: readonly Note[];
  /** Old batches that have failed or are held back, which no longer matters, since a later state is up to date. */
  readonly superseded: readonly Note[];
  /** The checks with `warn` that the newest batch fails. */
  readonly warnings: readonly Note[];
  /** Batches that a run would compute, check or take out, and why. New input is among them only when the input is given. */
  readonly stale: readonly Note[];
  /** Files whose rows are in no result, by their paths below the input: in the stage's folder, or nearest to it. */
  readonly unread: readonly Unread[];
  readonly withdrawn: readonly {
    readonly batchId: number;
    readonly file: string;
    readonly withdrawnAt: string;
  }[];
  /** What a run would do first. Known only when the input is given. */
  readonly next?: Note | undefined;
  /** Set for a stage that the settings no longer have. Its data stays in the lake until it is dropped. */
  readonly isRemoved?: true;
}

export interface StatusOptions extends RunOptions {
  /** The input folder. Without it, `waiting` and `unread` are what the last run noted. */
  readonly input?: string | undefined;
}

const UNCHECKED = explainReasons([{ kind: 'unchecked' }]);

function batchStatus(partitions: Partitions, record: CommitRecord): BatchStatus {
  const { batchId, mode, revision, committedAt, counts, restated } = record;
  const state = partitions.isDeleted(record)
    ? 'deleted'
    : partitions.isPublished(batchId)
      ? 'published'
      : 'publishing';
  return { batchId, mode, revision, committedAt, counts, state, restated };
}

function batchStatuses({ layout }: Pick<Log, 'layout'>, listed: number): Promise<BatchStatus[]> {
  return untilSettled(async () => {
    const log = await readLog(layout);
    const records = log.current.slice(-listed);
    const partitions = await inspect(
      log,
      records.map(({ batchId }) => batchId),
    );
    return records.map((record) => batchStatus(partitions, record));
  });
}

async function stageStatus(run: StageRun, hasInput: boolean, listed: number): Promise<StageStatus> {
  const { stage, layout } = run;
  const noted = await readPending(layout);
  const preview = await previewStage(run);
  const { context, actions, scan } = preview;
  const outstanding = actions.filter(({ reasons }) => reasons.length > 0);
  // Without the input, only the last run knows what is wrong with it.
  const pending = hasInput ? pendingOf(preview, scan) : noted;
  // A batch that failed when it was tried counts only while there is still work that it can belong to.
  const tried = noted.failed.filter(
    ({ batchId, cause = 'failed' }) =>
      cause === 'failed' &&
      outstanding.some((action) => action.batchId >= batchId) &&
      !pending.failed.some((note) => note.batchId === batchId),
  );
  const [failed, waiting] = [currentNotes([...tried, ...pending.failed]), currentNotes(pending.waiting)];
  const superseded = [...pending.failed, ...pending.waiting].filter((note) => note.isSuperseded);
  const isAmong = (notes: readonly Note[], batchId: number): boolean =>
    notes.some((note) => note.batchId === batchId);
  const noteOf = ({ batchId, reasons }: Action): Note => ({ batchId, reason: explainReasons(reasons) });
  const next =
    actions.find(({ kind }) => kind === 'compute' || kind === 'check') ??
    actions.find(({ kind }) => kind === 'retract');
  return {
    stage: stage.name,
    batches: await batchStatuses(run, listed),
    foreignBatches: (await foreignBatches(await readLog(layout))).map(({ batchId }) => batchId),
    waiting,
    failed,
    superseded: superseded.map(({ batchId, reason }) => ({ batchId, reason })),
    warnings: checkWarnings(stage, context.table.log),
    // An old revision that could not be restated is still in the lake, and may hold rows that were withdrawn.
    stale: outstanding
      .filter(({ batchId }) => !isAmong([...failed, ...waiting], batchId))
      .filter(({ batchId, isCommitted }) => isCommitted || !isAmong(superseded, batchId))
      .map((action) =>
        action.kind === 'retract'
          ? {
              batchId: action.batchId,
              reason: `the next run takes it out, because of ${explainReasons(action.reasons)}`,
            }
          : noteOf(action),
      ),
    unread: pending.unread.map(({ file, reason }) => ({ file: `${stage.input?.folder}/${file}`, reason })),
    withdrawn: (context.ownsInput ? context.input : []).flatMap(({ batchId, withdrawn }) =>
      withdrawn.map((file) => ({ batchId, file: nameOf(file), withdrawnAt: file.withdrawnAt })),
    ),
    next: hasInput && next ? noteOf(next) : undefined,
  };
}

async function removedStatus(log: Log, listed: number): Promise<StageStatus> {
  const nothing = {
    foreignBatches: [],
    waiting: [],
    failed: [],
    superseded: [],
    warnings: [],
    stale: [],
    unread: [],
    withdrawn: [],
  };
  return { stage: log.layout.stage, batches: await batchStatuses(log, listed), ...nothing, isRemoved: true };
}

/** A stage's plan knows only what its inputs have committed. After `run --select`, a model before it may have yet to run. */
function withStaleInputs(stages: readonly Stage[], statuses: readonly StageStatus[]): StageStatus[] {
  const staleModels = new Set<string>();
  return statuses.map((status) => {
    const { input, upstream = [] } = stages.find(({ name }) => name === status.stage) ?? {};
    const behind = upstream.find(({ stage }) => staleModels.has(stage.name));
    const newest = status.batches.at(-1);
    const isLast = ({ batchId, reason }: Note): boolean =>
      batchId >= (newest?.batchId ?? 0) && reason !== UNCHECKED;
    if (!input && (behind || status.stale.some(isLast))) staleModels.add(status.stage);
    if (!behind || !newest || [...status.stale, ...status.failed, ...status.waiting].length > 0)
      return status;
    return {
      ...status,
      stale: [{ batchId: newest.batchId, reason: `it reads ${behind.dataset.name}, which is stale` }],
    };
  });
}

/** The status of each stage of an open lake, with its newest `listed` batches. */
export async function statusOf(
  lake: Lake,
  input: string | undefined,
  listed = Number.POSITIVE_INFINITY,
): Promise<StageStatus[]> {
  const { project, store } = lake;
  const strays =
    input === undefined
      ? ((await readInputNote(store))?.strays ?? [])
      : await findStrays(project, await openStore(input), store);
  const homeOf = (folder: string): string | undefined =>
    (project.stages.find((stage) => stage.input?.folder === folder) ?? project.stages[0])?.name;
  const removed = await Promise.all((await removedStages(lake)).map((log) => removedStatus(log, listed)));
  const declared = await Promise.all(
    project.stages.map(async (stage) => {
      const run = await lake.runOf(stage, input);
      const own = await stageStatus(run, input !== undefined, listed);
      const near = strays
        .filter(({ nearest }) => homeOf(nearest) === stage.name)
        .map(({ file, reason }) => ({ file, reason }));
      return { ...own, unread: [...own.unread, ...near] };
    }),
  );
  return [...withStaleInputs(project.stages, declared), ...removed];
}

/** Whether a stage's results are all there and up to date. */
export function isWell({ failed, waiting, stale, unread, batches, isRemoved }: StageStatus): boolean {
  return (
    failed.length + waiting.length + stale.length + unread.length === 0 &&
    batches.every(({ state }) => isRemoved || state !== 'publishing')
  );
}

/** Each stage's batches, and what is waiting, failed, stale or unread. It changes nothing. */
export async function status(location: string, given: StatusOptions = {}): Promise<StageStatus[]> {
  const options = withoutAbsent(given);
  const { input } = options;
  if (input === undefined) mustExist(location, 'lake');
  else mustExist(input, 'input folder');
  return statusOf((await openLake(location, options)).lake, input);
}
