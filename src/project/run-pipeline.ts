// Runs of one built-in pipeline, on files or with parameters that the caller names.

import type { Resources } from '../engine/resources.ts';
import { DataError, UsageError } from '../errors.ts';
import { batchIdIn } from '../lake/input/batch-folders.ts';
import { listInput } from '../lake/input/listing.ts';
import type { InputLocation } from '../lake/input/stage-input.ts';
import type { StageRun } from '../lake/stage.ts';
import { mustExist, portable } from '../store/locations.ts';
import { openStore } from '../store/open-store.ts';
import { define } from './define.ts';
import { Lake, resourcesOf } from './lake.ts';
import { openLake } from './open.ts';
import { parseSettings } from './parse-settings.ts';
import { type Project, pipelineIn, projectOf } from './project.ts';
import { isSame, readRecorded, recordDefinition } from './recorded.ts';
import {
  type Invocation,
  overridden,
  type RunSummary,
  refusal,
  runEach,
  SAME_FOLDER,
  settingsNotes,
} from './running.ts';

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
