// A run of a whole project, or of the stages that are selected.

import { DataError, UsageError } from '../errors.ts';
import { isIdle } from '../lake/execute/summary.ts';
import { readLog } from '../lake/log/log.ts';
import type { StageRun } from '../lake/stage.ts';
import { mustExist } from '../store/locations.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { openStore } from '../store/open-store.ts';
import { type PlannedWork, plannedWork } from './dry-run.ts';
import type { Lake } from './lake.ts';
import { type Opened, openLake } from './open.ts';
import { readersByFolder } from './project.ts';
import { isSame, recordDefinition } from './recorded.ts';
import { removedStages, removedStagesNote } from './removed-stages.ts';
import {
  type Invocation,
  overridden,
  type RunSummary,
  refusal,
  runEach,
  SAME_FOLDER,
  settingsNotes,
} from './running.ts';
import { leftBehindNote, selected } from './selection.ts';
import type { Settings } from './settings.ts';
import { findStrays, noteStrays, type Stray } from './strays.ts';
import { removeUnwantedTables } from './vacuuming.ts';

/** What a run would do. */
export interface DryRun extends Omit<RunSummary, 'stages'> {
  readonly stages: readonly PlannedWork[];
}

/** The run of every stage, each on its folder below `input`. */
export function runsOf(lake: Lake, input: string, options: Invocation): Promise<StageRun[]> {
  const settings = overridden(lake.project.settings, options);
  return Promise.all(
    lake.project.stages.map(async (stage) => ({ ...(await lake.runOf(stage, input)), settings })),
  );
}

/** A lake and an input that are fit for a run, with the runs of all stages and of the selected ones. */
export interface Everything extends Opened {
  readonly runs: StageRun[];
  readonly chosen: StageRun[];
  readonly inputStore: ObjectStore;
  readonly settings: Settings;
}

/** Opens a lake and its input for a run. */
export async function openEverything(
  input: string,
  location: string,
  options: Invocation,
): Promise<Everything> {
  const { lake, recorded } = await openLake(location, options, { toRun: true });
  const { project, store } = lake;
  const settings = overridden(project.settings, options);
  mustExist(input, 'input folder');
  const inputStore = await openStore(input);
  if (inputStore.url === store.url) throw new UsageError(SAME_FOLDER);
  if (recorded.rooted)
    throw new UsageError(
      `${location} is the folder of ${recorded.rooted}, not a lake. Name the folder above it.`,
    );
  if (project.stages.length === 0) throw new UsageError('The settings have no pipeline, source or model.');
  const runs = await runsOf(lake, input, options);
  return { lake, recorded, runs, chosen: selected(runs, options.select), inputStore, settings };
}

/** Whether a run passes, given how its stages did and the stray files, and those files as it reports them. */
function verdict(
  stagesPass: boolean,
  strays: readonly Stray[],
  { badRows }: Settings,
): Pick<RunSummary, 'ok' | 'unread'> {
  const unread = strays.map(({ file, reason }) => ({ file, reason }));
  return { ok: stagesPass && !(badRows.strict && unread.length > 0), unread };
}

/** Stages that stay empty although the input has data mean that all the data is in the wrong folders. */
async function refuseMisplacedInput(
  { lake, runs, inputStore }: Everything,
  [stray]: readonly Stray[],
  hasNoWork: () => Promise<boolean>,
): Promise<void> {
  if (!stray) return;
  const logs = await Promise.all(runs.map(({ layout }) => readLog(layout).catch(() => undefined)));
  if (logs.some((log) => log?.sequence !== 0) || !(await hasNoWork())) return;
  const folders = [...readersByFolder(lake.project).keys()].map((folder) => `${folder}/`);
  throw new DataError(
    `${inputStore.url} has no data files under any of ${folders.join(', ')}. Move files such as ${stray.file} there: the nearest is ${stray.nearest}/.`,
  );
}

/** A run's summary with the files that lie outside every stage's folder, which fail a strict run. */
export async function withStrays(
  opened: Everything,
  result: RunSummary,
  strays: readonly Stray[],
): Promise<RunSummary> {
  await refuseMisplacedInput(opened, strays, async () => result.stages.every(isIdle));
  return { ...result, ...verdict(result.ok, strays, opened.settings) };
}

/** Says what `runEverything` would do, and writes nothing. */
export async function dryRun(input: string, location: string, options: Invocation): Promise<DryRun> {
  const { lake, recorded, chosen, inputStore, settings } = await openEverything(input, location, options);
  const stages = await plannedWork(chosen, options.acceptLoss ?? []);
  const strays = await findStrays(lake.project, inputStore, lake.store);
  const refusesNone = stages.every(({ batches }) => batches.every(({ action }) => action !== 'refuse'));
  const { ok, unread } = verdict(refusesNone, strays, settings);
  return {
    ok,
    stages,
    unread,
    notes: [...settingsNotes(recorded, options), ...removedStagesNote(lake, await removedStages(lake))],
  };
}

/** Brings every stage, or each selected one, up to date from its folder below `input`. */
export async function runEverything(
  input: string,
  location: string,
  options: Invocation,
): Promise<RunSummary> {
  const opened = await openEverything(input, location, options);
  const { lake, recorded, runs, chosen, inputStore } = opened;
  const { project, store } = lake;
  const refused = await refusal(runs, recorded, options);
  if (refused) return refused;
  const isChanged = !recorded.isCurrent || !isSame(project.settings, recorded.definition.settings);
  const removed = isChanged ? await removedStages(lake) : [];
  // Another project's settings would hide this lake's stages, so a run that they doom must not record them.
  if (removed.length > 0) {
    await refuseMisplacedInput(opened, await findStrays(project, inputStore, store), async () =>
      (await plannedWork(chosen, [])).every(({ batches }) => batches.length === 0),
    );
  }
  if (isChanged) await recordDefinition(store, project.definition);
  if (isChanged) await removeUnwantedTables(lake);
  const notes = [...settingsNotes(recorded, options), ...removedStagesNote(lake, removed)];
  const strays = await noteStrays(project, inputStore, store);
  const result = await runEach(chosen, options, notes);
  return {
    ...(await withStrays(opened, result, strays)),
    notes: [...notes, ...leftBehindNote(project.stages, result.stages)],
  };
}
