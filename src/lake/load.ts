// Reads what the planner needs: the stage's log, its input, and the logs of the stages before it.

import { RELEASE } from '../release.ts';
import { digest } from '../store/hash.ts';
import { isBackingOff } from './execute/back-off.ts';
import { compareInput } from './input/compare.ts';
import { coveredBy } from './input/input-batch.ts';
import type { InputScan } from './input/listing.ts';
import { type Log, readLog } from './log/log.ts';
import { inspect, type Partitions } from './log/partitions.ts';
import { type Failure, readPending } from './log/pending.ts';
import type { CommitRecord, FileNote } from './log/record.ts';
import type { Action } from './plan/actions.ts';
import { checkInputs, withChecks } from './plan/checks.ts';
import type { PlanContext, UpstreamTable } from './plan/context.ts';
import { type Job, jobFor } from './plan/job.ts';
import { nextCompute, plan } from './plan/plan.ts';
import { ownerOf, readTable, type StageRun, type Upstream } from './stage.ts';
import { mustBeWhole } from './table/foreign.ts';
import { batchAt, type Table } from './table/table.ts';

/** What has been read for one plan. */
export interface Loaded {
  /** Undefined if the input needs more hashing or identifying than one plan has time for. */
  readonly context: PlanContext | undefined;
  /** What comparing the input showed that is worth noting in the log. */
  readonly fileNotes: FileNote['batches'];
  /** By stage. */
  readonly logs: ReadonlyMap<string, Log>;
}

/** The batches whose partitions every plan looks at: the current state, and those that a retraction may have uncovered. */
export function watchedBatches(
  { stage, settings: { keepBatches } }: StageRun,
  { current, state }: Log,
): number[] {
  const base = stage.schedule.isNeverFull ? 0 : current.findLastIndex(({ mode }) => mode === 'full');
  const kept = keepBatches !== 'all' && current.length < state.outputs.length ? keepBatches : 0;
  return current.slice(Math.max(0, Math.min(base, current.length - kept))).map(({ batchId }) => batchId);
}

/** The table, with what is really in the partitions of these batches. */
function withPartitions(table: Table, partitions: Partitions, batchIds: readonly number[]): Table {
  const found = batchIds.flatMap((batchId) => {
    const record = partitions.log.latest(batchId);
    if (!record || partitions.isPublished(batchId)) return [];
    return [[batchId, partitions.isDeleted(record) ? 'deleted' : 'publishing'] as const];
  });
  return { ...table, unavailable: new Map([...table.unavailable, ...found]) };
}

/** Changes with anything that can decide whether a batch fails on its data. */
export function inputsDigest({ settings }: StageRun, context: PlanContext, batchId: number): string {
  const { stage, input, upstream } = context;
  const covered = coveredBy(input, { from: stage.schedule.accumulates ? 0 : batchId, batchId });
  return digest([
    [RELEASE, stage.definition.fingerprint, settings.badRows, context.lossAcceptedBefore],
    covered.map(({ files, missing }) => [...files, ...missing].map((file) => file.key + file.fingerprint)),
    upstream.map(({ table }) => batchAt(table, batchId)?.stateVersion),
    ...checkInputs(context, batchId),
  ]);
}

/**
 * Before format 3, some changes of settings left old batches as they were. While the settings stay as they were at
 * the upgrade, that loss counts as accepted, so that an upgrade alone asks for no deleted input.
 */
async function lossAcceptedBefore(run: StageRun, { current, state }: Log): Promise<number> {
  const { definition } = run.stage;
  const accepted = state.acceptance?.fingerprint === definition.fingerprint ? state.acceptance.sequence : 0;
  const last = current.reduce(
    (most, record) =>
      record.format < 3 && definition.changedSince(record).length > 0
        ? Math.max(most, record.sequence)
        : most,
    0,
  );
  if (last <= accepted || !run.stage.input) return accepted;
  // A new column was in the settings and not in the batch, and that release left it so. But a type that differs from
  // the newest batch's was changed along with the upgrade, since that release would have restated the batch.
  const newest = current.at(-1) as CommitRecord;
  const differing = definition.changedSince(newest);
  const atUpgrade = await run.fingerprintAtUpgrade();
  const isAsAtUpgrade = atUpgrade
    ? atUpgrade === definition.fingerprint &&
      !differing.some((name) => name in newest.settings && name in definition.settings)
    : differing.length === 0;
  return isAsAtUpgrade ? last + 1 : accepted;
}

/** The failures that earlier runs noted, and that this one does not try again. */
async function knownFailures({ stage, layout, skipsKnownFailures }: StageRun): Promise<Failure[]> {
  if (stage.input && !stage.checks && !skipsKnownFailures) return [];
  const { failed } = await readPending(layout);
  return failed.filter(({ inputs, backOff, isSuperseded }) =>
    skipsKnownFailures ? inputs || backOff : inputs && isSuperseded,
  );
}

interface LoadOptions {
  /** What has failed in this run. */
  readonly failed?: readonly Failure[];
  /** Whether all the hashing that the input needs may be done at once. */
  readonly hasNoDeadline?: boolean;
  /** The batches whose partitions have been looked at. The others are taken to be there. */
  readonly watched?: readonly number[];
}

/**
 * Gathers what a stage is planned from. `partitions` must have the watched batches. The input must have been listed
 * after any other run's last entry in the log, so that no commit rests on an older listing than the one before it.
 */
export async function load(
  run: StageRun,
  partitions: Partitions,
  scan: InputScan,
  { failed = [], hasNoDeadline = true, watched = watchedBatches(run, partitions.log) }: LoadOptions = {},
): Promise<Loaded> {
  const { stage, settings, scope, isCall } = run;
  const { log } = partitions;
  const logs = new Map([[stage.name, log]]);
  const logOf = async (other: typeof stage): Promise<Log> => {
    // Two datasets of one stage are read at one place in its log.
    if (!logs.has(other.name)) logs.set(other.name, await readLog(run.layoutOf(other)));
    return logs.get(other.name) as Log;
  };
  const tablesOf = async (datasets: readonly Upstream[] = []): Promise<UpstreamTable[]> => {
    const tables: UpstreamTable[] = [];
    for (const other of datasets) {
      const layout = run.layoutOf(other.stage);
      const pending = await readPending(layout);
      const table = mustBeWhole(
        await readTable(other, await logOf(other.stage), settings.keepBatches),
        layout,
      );
      tables.push({ table, pending, accumulates: other.stage.schedule.accumulates });
    }
    return tables;
  };
  const [upstream, checked] = [await tablesOf(stage.upstream), await tablesOf(stage.checkedAgainst)];

  // Whoever deletes the newest batch's partition and then names that batch in a command is starting it afresh.
  const newest = log.current.at(-1);
  const afresh =
    scope && newest && scan.listing?.batches.size && partitions.isDeleted(newest) ? newest.inputs : [];
  const treatsMissingAsWithdrawn = (batchId: number): boolean =>
    (stage.input?.settings.missingFiles === 'withdrawn' &&
      (!isCall || !!scan.listing?.batches.has(batchId))) ||
    afresh.some((file) => file.batchId === batchId);
  const { input, fileNotes } = stage.input
    ? await compareInput(
        { run, log, owner: await logOf(ownerOf(stage)), ...scan, treatsMissingAsWithdrawn },
        { hasNoDeadline },
      )
    : { input: [], fileNotes: [] };
  if (!input) return { context: undefined, fileNotes, logs };

  const table = await readTable({ stage, dataset: stage.datasets[0] }, log, settings.keepBatches);
  const context: PlanContext = {
    ...{ stage, scope, isCall, input, upstream, checked, failures: [], lake: log.layout.store.url },
    table: withPartitions(table, partitions, watched),
    ownsInput: !!stage.input && ownerOf(stage) === stage,
    lossAcceptedBefore: await lossAcceptedBefore(run, log),
  };
  const digestOf = (batchId: number): string => inputsDigest(run, context, batchId);
  const known = (await knownFailures(run)).filter(
    (failure) => !failure.backOff || isBackingOff(run, failure, digestOf),
  );
  const stillValid = [...known, ...failed].filter(
    ({ inputs }) => !inputs || inputs.digest === digestOf(inputs.batchId),
  );
  const failures = [...new Map(stillValid.map((failure) => [failure.batchId, failure])).values()];
  return { context: { ...context, failures }, fileNotes, logs };
}

/** A plan, what it was made from, and the job of the `compute` that comes next. */
export interface CheckedPlan {
  readonly context: PlanContext;
  readonly actions: readonly Action[];
  readonly job: Job | undefined;
}

/**
 * Plans, and makes sure of the partitions that the plan relies on. Listing them all for every plan would make a long
 * history slow, so the planner takes them to be there, and plans again if one is not.
 */
export async function checkedPlan(
  loaded: PlanContext,
  logs: Loaded['logs'],
  failedInRun = 0,
): Promise<CheckedPlan> {
  let context = loaded;
  const known = new Map([[context.stage.name, context.table.batches.at(-1)?.base ?? 0]]);
  for (;;) {
    const actions = withChecks(context, plan(context));
    const compute = nextCompute(context, actions, failedInRun);
    const job = compute && jobFor(context, compute);
    const before = context;
    for (const [name, log] of logs) {
      // What is to be done about a stage's own old batch depends on whether its files are still there.
      const own =
        name === context.stage.name &&
        actions.some(
          (each) => each.isCommitted && (each.kind !== 'compute' || context.stage.schedule.expires),
        );
      const used = own ? log.current : (job?.files.filter((file) => file.stage === name) ?? []);
      const unseen = [...new Set(used.map(({ batchId }) => batchId))].filter(
        (batchId) => log.latest(batchId) && batchId < (known.get(name) ?? Number.POSITIVE_INFINITY),
      );
      if (unseen.length === 0) continue;
      const partitions = await inspect(log, unseen);
      if (unseen.every((batchId) => partitions.isPublished(batchId))) continue;
      const all = log.current.map(({ batchId }) => batchId);
      const whole = await inspect(log, all);
      const checked = (table: Table): Table =>
        table.folder.stage === name ? withPartitions(table, whole, all) : table;
      const upstream = context.upstream.map((other) => ({ ...other, table: checked(other.table) }));
      context = { ...context, table: checked(context.table), upstream };
      known.set(name, 0);
    }
    if (context === before) return { context, actions, job };
  }
}
