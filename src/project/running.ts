import type { Resources } from '../engine/resources.ts';
import { DataError, UsageError } from '../errors.ts';
import { acceptLoss, type Progress, runStage } from '../lake/driver.ts';
import { describeFault } from '../lake/execute/faults.ts';
import { emptySummary, isIdle, type StageSummary } from '../lake/execute/summary.ts';
import { batchIdIn } from '../lake/input/batch-folders.ts';
import { listInput } from '../lake/input/listing.ts';
import type { InputLocation } from '../lake/input/stage-input.ts';
import { readLog } from '../lake/log/log.ts';
import type { Unread } from '../lake/log/pending.ts';
import type { StageRun } from '../lake/stage.ts';
import { mustExist, portable } from '../store/locations.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { openStore } from '../store/open-store.ts';
import { define } from './define.ts';
import { type PlannedWork, plannedWork, refusedChanges } from './dry-run.ts';
import { Lake, resourcesOf } from './lake.ts';
import { type Opened, type OpenOptions, openLake } from './open.ts';
import { type Origin, parseSettings } from './parse-settings.ts';
import { type Project, pipelineIn, projectOf, readersByFolder } from './project.ts';
import { isSame, type Recorded, readRecorded, recordDefinition } from './recorded.ts';
import { removedStages, removedStagesNote } from './removed-stages.ts';
import type { Settings } from './settings.ts';
import { findStrays, noteStrays } from './strays.ts';
import { removeUnwantedTables } from './vacuuming.ts';

const SAME_FOLDER = 'The input and the lake must be different folders.';

/** How a run is set up. */
export interface RunOptions extends OpenOptions {
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** Stages whose stored rows may stand in for deleted input that changed settings would have to read again. */
  readonly acceptLoss?: readonly string[] | undefined;
}

/** A run's options, with the flags that override settings for this run alone. */
export interface Invocation extends RunOptions {
  readonly origin?: Origin | undefined;
  readonly strict?: boolean | undefined;
  readonly shards?: number | undefined;
  readonly batchId?: number | undefined;
}

/** What a run did. */
export interface RunSummary {
  /** False if any batch failed. The reasons are in `stages[].failed` and `stages[].error`. */
  readonly ok: boolean;
  readonly stages: readonly StageSummary[];
  /** Files that lie outside every stage's folder. They make a strict run fail. */
  readonly unread: readonly Unread[];
  /** What to know about the run as a whole. */
  readonly notes: readonly string[];
}

/** What a run would do. */
export interface DryRun extends Omit<RunSummary, 'stages'> {
  readonly stages: readonly PlannedWork[];
}

function overridden(settings: Settings, { strict, shards }: Invocation): Settings {
  const flags = parseSettings({
    shards: shards ?? settings.shards,
    badRows: { ...settings.badRows, strict: strict ?? settings.badRows.strict },
  });
  return { ...settings, shards: flags.shards, badRows: flags.badRows };
}

/** Runs the stages in turn. One that cannot even plan does not stop the others. */
async function runEach(
  runs: readonly StageRun[],
  options: Invocation,
  notes: readonly string[],
): Promise<RunSummary> {
  const stages: StageSummary[] = [];
  for (const run of runs) {
    const failed = (error: unknown): StageSummary => {
      if (run.isCall) throw error;
      return { ...emptySummary(run.stage.name), error: describeFault(error) };
    };
    if (options.acceptLoss?.includes(run.stage.name)) await acceptLoss(run);
    stages.push(await runStage(run, options.onProgress).catch(failed));
  }
  return {
    ok: stages.every(({ failed, error }) => failed.length === 0 && !error),
    stages,
    unread: [],
    notes,
  };
}

function settingsNotes(recorded: Recorded, options: Invocation): string[] {
  return options.settings || recorded.isDefault
    ? []
    : ['No settings were given, so this run used those that the lake recorded.'];
}

/**
 * The summary of a run that must not start, because its settings change a stage whose input is gone. A stage refuses
 * that by itself, but by then the lake would have the new settings, and other stages would have taken them.
 */
async function refusal(
  runs: readonly StageRun[],
  recorded: Recorded,
  options: Invocation,
): Promise<RunSummary | undefined> {
  const accepted = options.acceptLoss ?? [];
  const unknown = accepted.find((name) => !runs.some(({ stage }) => stage.name === name && stage.input));
  if (unknown)
    throw new UsageError(`A loss cannot be accepted for ${unknown}: no stage of that name reads input.`);
  const known = projectOf(recorded.definition).stages;
  const stages: StageSummary[] = [];
  for (const run of runs) {
    const { name, input, definition } = run.stage;
    const isKnown = known.some(
      (other) => other.name === name && other.definition.fingerprint === definition.fingerprint,
    );
    // What keeps a stage from being planned at all is reported when it runs.
    const refused =
      input && !isKnown ? await refusedChanges(run, accepted.includes(name)).catch(() => []) : [];
    stages.push({
      ...emptySummary(name),
      failed: refused.map(({ batchId, reason }) => ({ batchId, reason })),
    });
  }
  const notes = [
    'The changed settings were refused, so no stage has run and the lake keeps its earlier settings.',
  ];
  return stages.some(({ failed }) => failed.length > 0)
    ? { ok: false, stages, unread: [], notes }
    : undefined;
}

/** The runs of every stage, each on its folder below `input`. */
async function openEverything(
  input: string,
  location: string,
  options: Invocation,
): Promise<Opened & { runs: StageRun[]; inputStore: ObjectStore; settings: Settings }> {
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
  const runs = await Promise.all(
    project.stages.map(async (stage) => ({ ...(await lake.runOf(stage, input)), settings })),
  );
  return { lake, recorded, runs, inputStore, settings };
}

/** Says what `runEverything` would do, and writes nothing. */
export async function dryRun(input: string, location: string, options: Invocation): Promise<DryRun> {
  const { lake, recorded, runs, inputStore } = await openEverything(input, location, options);
  const stages = await plannedWork(runs, options.acceptLoss ?? []);
  const strays = await findStrays(lake.project, inputStore, lake.store);
  return {
    ok: stages.every(({ batches }) => batches.every(({ action }) => action !== 'refuse')),
    stages,
    unread: strays.map(({ file, reason }) => ({ file, reason })),
    notes: [...settingsNotes(recorded, options), ...removedStagesNote(lake, await removedStages(lake))],
  };
}

/** Brings every stage up to date from its folder below `input`. */
export async function runEverything(
  input: string,
  location: string,
  options: Invocation,
): Promise<RunSummary> {
  const { lake, recorded, runs, inputStore, settings } = await openEverything(input, location, options);
  const { project, store } = lake;
  const refused = await refusal(runs, recorded, options);
  if (refused) return refused;
  const isChanged = !recorded.isCurrent || !isSame(project.settings, recorded.definition.settings);
  if (isChanged) await recordDefinition(store, project.definition);
  if (isChanged) await removeUnwantedTables(lake);
  const notes = [
    ...settingsNotes(recorded, options),
    ...(isChanged ? removedStagesNote(lake, await removedStages(lake)) : []),
  ];
  const strays = await noteStrays(project, inputStore, store);
  const result = await runEach(runs, options, notes);
  // A lake that stays empty although the input has data means that all the data is in the wrong folders.
  if (strays[0] && result.stages.every(isIdle)) {
    const logs = await Promise.all(runs.map(({ layout }) => readLog(layout)));
    const folders = [...readersByFolder(project).keys()].map((folder) => `${folder}/`);
    if (logs.every(({ sequence }) => sequence === 0)) {
      throw new DataError(
        `${inputStore.url} has no data files under any of ${folders.join(', ')}. Move files such as ${strays[0].file} there: the nearest is ${strays[0].nearest}/.`,
      );
    }
  }
  const unread = strays.map(({ file, reason }) => ({ file, reason }));
  return { ...result, unread, ok: result.ok && !(settings.badRows.strict && unread.length > 0) };
}

/** A folder of files, or one file. A `batch_id=N` in its own path gives the batch of its loose files. */
async function openSource(location: string, batchId: number | undefined): Promise<InputLocation> {
  const store = await openStore(location);
  const parts = portable(store.url).split('/');
  const isFile = (await store.stat('')) !== undefined;
  const folders = isFile ? parts.slice(0, -1) : parts;
  const looseBatchId = batchId ?? batchIdIn(folders.slice(-1)) ?? 0;
  return isFile
    ? { store: await openStore(folders.join('/') || '/'), file: parts.at(-1), looseBatchId }
    : { store, looseBatchId };
}

/** Runs one built-in pipeline on the files that the caller says are its batches. */
export async function runPipeline(
  name: string,
  input: string,
  location: string,
  options: Invocation,
): Promise<RunSummary> {
  const { batchId } = options;
  if (batchId !== undefined && !(Number.isSafeInteger(batchId) && batchId >= 0)) {
    throw new UsageError('The batch id must be a whole number, 0 or more.');
  }
  const { lake, recorded } = await openLake(location, options);
  const { project } = lake;
  const { stages } = pipelineIn(project, name);
  const settings = overridden(project.settings, options);
  mustExist(input, 'input');
  const source = await openSource(input, batchId);
  if (source.file === undefined && source.store.url === lake.store.url) throw new UsageError(SAME_FOLDER);
  const listing = await listInput(lake.bind(stages[0], source), source);
  const ids = [...listing.batches.keys()]
    .filter((id) => batchId === undefined || id === batchId)
    .sort((a, b) => a - b);
  const [lowest, highest] = [ids[0], ids.at(-1)];
  if (lowest === undefined || highest === undefined) {
    const hints = listing.misfiled.slice(0, 5).map(({ file, reason }) => ` ${file} was not read: ${reason}.`);
    throw new DataError(
      `${input} has no data files${batchId === undefined ? '' : ` for batch ${batchId}`}.${hints.join('')}`,
    );
  }

  // The settings of one pipeline's command say nothing about the lake's other stages.
  const before = recorded.definition.settings;
  const own = Object.entries(project.settings).filter(([section]) => section === name || section === 'input');
  const merged = recorded.isDefault
    ? project.settings
    : parseSettings({
        ...before,
        ...Object.fromEntries(own),
        pipelines: [...new Set([...before.pipelines, name])],
      });
  const runs = stages.map(
    (stage): StageRun => ({ ...lake.bind(stage, source), settings, scope: [lowest, highest] }),
  );
  const refused = await refusal(runs, recorded, options);
  if (refused) return refused;
  if (!isSame(merged, before)) await recordDefinition(lake.store, await define(merged));
  const result = await runEach(runs, options, settingsNotes(recorded, options));
  // The caller said that these files are the batch, so a table that is not among them will not come.
  return { ...result, ok: result.ok && result.stages.every((stage) => stage.waiting.length === 0) };
}

/** The run of one call to a pipeline that takes parameters. */
export async function callRun(
  project: Project,
  name: string,
  parameters: unknown,
  resources: Resources,
): Promise<StageRun> {
  const call = pipelineIn(project, name).call?.(parameters);
  if (!call) throw new UsageError(`The ${name} pipeline takes no parameters.`);
  const [input, output] = await Promise.all([openStore(call.inputPath), openStore(call.outputPath)]);
  if (input.url === output.url) throw new UsageError('inputPath and outputPath must be different folders.');
  const run = new Lake(output, project, resources, call.stage.name).bind(call.stage, {
    store: input,
    looseBatchId: 0,
  });
  return { ...run, scope: [0, call.batchId], isCall: true };
}

/** Runs one call to a pipeline that takes parameters. Throws if they cannot be met. */
export async function runCall(name: string, parameters: unknown, options: Invocation): Promise<RunSummary> {
  const resources = resourcesOf(options);
  const runWith = async (project: Project): Promise<StageRun> => ({
    ...(await callRun(project, name, parameters, resources)),
    settings: overridden(project.settings, options),
  });
  const run = await runWith(projectOf(await define(options.settings ?? {}, options.origin)));
  if (options.settings) return runEach([run], options, []);
  const recorded = await readRecorded(run.layout.store);
  return runEach([await runWith(projectOf(recorded.definition))], options, settingsNotes(recorded, options));
}
