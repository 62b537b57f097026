import { readLedger } from '../lake/log/ledger.ts';
import { inspect, type Partitions, untilSettled } from '../lake/log/partitions.ts';
import { type Note, readPending, type Unread } from '../lake/log/pending.ts';
import type { CommitRecord } from '../lake/log/record.ts';
import { decide } from '../lake/planning/decide.ts';
import { nameOf } from '../lake/planning/input-view.ts';
import { keeperOf, type StageRun } from '../lake/planning/stage.ts';
import { type Assessment, assess } from '../lake/planning/staleness.ts';
import { sightOf, takeSurvey } from '../lake/planning/survey.ts';
import { foreignParts } from '../lake/planning/timeline.ts';
import type { Counts } from '../lake/running/summary.ts';
import { withoutAbsent } from '../optional.ts';
import type { Lake } from '../project/lake.ts';
import { openLake } from '../project/open.ts';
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
  /** Batches that a run would compute or take out, and why. New input is among them only when the input is given. */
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
}

export interface StatusOptions extends RunOptions {
  /** The input folder. Without it, `waiting` and `unread` are what the last run noted. */
  readonly input?: string | undefined;
}

function batchStatus(partitions: Partitions, record: CommitRecord): BatchStatus {
  const { batchId, mode, revision, committedAt, counts, restated } = record;
  const state = partitions.isDeleted(record)
    ? 'deleted'
    : partitions.isPublished(batchId)
      ? 'published'
      : 'publishing';
  return { batchId, mode, revision, committedAt, counts, state, restated };
}

function staleNotes({ outstanding, surplus }: Assessment, known: readonly Note[]): Note[] {
  return [
    ...outstanding.map(({ due, reason }) => ({ batchId: due.batchId, reason })),
    ...surplus.map(({ batchId }) => ({
      batchId,
      reason: 'it is to be taken out: its input is withdrawn or gone',
    })),
  ].filter(({ batchId }) => !known.some((note) => note.batchId === batchId));
}

async function stageStatus(run: StageRun, hasInput: boolean, listed: number): Promise<StageStatus> {
  const { stage, layout } = run;
  const ledger = await readLedger(layout);
  const records = ledger.current.slice(-listed);
  const partitions = await inspect(
    ledger,
    records.map(({ batchId }) => batchId),
  );
  const noted = await readPending(layout);
  const sight = await sightOf(run);
  const { survey } = await takeSurvey(run, partitions, sight, {
    seen: records.map(({ batchId }) => batchId),
  });
  if (!survey) throw new Error('The input was not compared.');
  const decision = hasInput ? await decide(survey) : undefined;
  const assessment = decision?.assessment ?? (await assess(survey));
  const isKeeper = keeperOf(stage) === stage;

  const refused = decision?.refused ?? [];
  // With the input at hand, a failure counts only while there is still work that it can belong to.
  const stillFailed = noted.failed.filter(
    ({ batchId }) =>
      !decision ||
      (assessment.outstanding.some(({ due }) => due.batchId >= batchId) &&
        !refused.some((note) => note.batchId === batchId)),
  );
  const failed = [...stillFailed, ...refused];
  const waiting = (decision?.waiting ?? noted.waiting).map(({ batchId, reason }) => ({ batchId, reason }));
  const unread = decision
    ? [...((isKeeper && sight.listing?.misfiled) || []), ...decision.unread]
    : noted.unread;
  const first = assessment.outstanding.find(({ due }) => due.batchId === decision?.order?.batchId);
  return {
    stage: stage.name,
    batches: records.map((record) => batchStatus(partitions, record)),
    foreignBatches: (await foreignParts(ledger)).map(({ batchId }) => batchId),
    waiting,
    failed,
    stale: staleNotes(assessment, [...failed, ...waiting]),
    unread: unread.map(({ file, reason }) => ({ file: `${stage.input?.folder}/${file}`, reason })),
    withdrawn: (isKeeper ? survey.input : []).flatMap((view) =>
      view.withdrawn.map((file) => ({
        batchId: view.batchId,
        file: nameOf(file),
        withdrawnAt: file.withdrawnAt,
      })),
    ),
    next: first ? { batchId: first.due.batchId, reason: first.reason } : decision?.retraction,
  };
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
  return Promise.all(
    project.stages.map(async (stage) => {
      const run = await lake.runOf(stage, input);
      const own = await untilSettled(() => stageStatus(run, input !== undefined, listed));
      const near = strays
        .filter(({ nearest }) => homeOf(nearest) === stage.name)
        .map(({ file, reason }) => ({ file, reason }));
      return { ...own, unread: [...own.unread, ...near] };
    }),
  );
}

/** Whether a stage's results are all there and up to date. */
export function isWell({ failed, waiting, stale, unread, batches }: StageStatus): boolean {
  return (
    failed.length + waiting.length + stale.length + unread.length === 0 &&
    batches.every(({ state }) => state !== 'publishing')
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
