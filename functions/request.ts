import { UsageError } from '../src/errors.ts';
import { acceptLoss } from '../src/lake/driver.ts';
import type { StageRun } from '../src/lake/stage.ts';
import type { Lake } from '../src/project/lake.ts';
import { type Project, readersByFolder } from '../src/project/project.ts';
import { callRun } from '../src/project/run-pipeline.ts';
import { noteCalledFolder } from '../src/project/strays.ts';
import { type Withdrawn, withdrawIn } from '../src/project/withdrawing.ts';
import { checkAccess, folderAt } from './access.ts';
import type { StageConfig } from './config.ts';
import { CHORES, isObject } from './protocol.ts';
import { calledStage, dataAccess } from './stage-access.ts';

/** An execution's output is limited to 256 KiB, and a key may have 1 KiB. */
const LISTED_FILES = 100;

function wrongInput(problem: string, project: Project): UsageError {
  const forms = [
    `{"stage": name} with one of ${project.stages.map(({ name }) => name).join(', ')}`,
    `{"withdraw": folder, "batchId": N} with one of ${[...readersByFolder(project).keys()].join(', ')}`,
    `{"chore": name} with one of ${CHORES.join(', ')}`,
    ...(calledStage(project)
      ? ["the attribute job's inputPath, outputPath, batchId, lastFullBatchId and createFullBatch"]
      : []),
  ];
  return new UsageError(`${problem} Give ${forms.join('; or ')}.`);
}

/** A misspelt key must not be passed over: without its `files`, a withdrawal takes the whole batch. */
function refuseOthers(key: string, others: object, project: Project): void {
  const names = Object.keys(others);
  if (names.length > 0) throw wrongInput(`"${key}" cannot be combined with ${names.join(', ')}.`, project);
}

/**
 * The run that an execution's input asks for. Throws `UsageError`, before anything is read, if it is wrong.
 * `isFirst` is set for the execution's first step.
 */
export async function openRequest(
  request: unknown,
  config: StageConfig,
  lake: Lake,
  isFirst: boolean,
): Promise<StageRun> {
  const { project } = lake;
  const { buckets } = config;
  const unclear = (): UsageError => wrongInput('The input does not say what to run.', project);
  if (!isObject(request) || Object.keys(request).length === 0) throw unclear();
  if ('chore' in request) throw wrongInput(`There is no chore ${JSON.stringify(request.chore)}.`, project);
  if ('stage' in request) {
    const { stage: wanted, sweep, acceptLoss: accepts, ...others } = request;
    const stage = project.stages.find(({ name }) => name === wanted);
    if (!stage) throw wrongInput(`There is no stage ${JSON.stringify(wanted)}.`, project);
    refuseOthers('stage', others, project);
    if (wanted !== config.stage) throw new UsageError(`This function runs ${config.stage}, not ${wanted}.`);
    if (accepts !== undefined && typeof accepts !== 'boolean')
      throw new UsageError('"acceptLoss" must be true or false.');
    const run = await lake.runOf(stage, `s3://${buckets.input}`);
    if (accepts && isFirst) await acceptLoss(run);
    return { ...run, skipsKnownFailures: sweep === true };
  }

  const [name, pipeline] = [...project.pipelines].find(([, { call }]) => call) ?? [];
  const call = pipeline?.call?.(request);
  if (!name || !pipeline || !call) throw unclear();
  const access = dataAccess(project, pipeline.stages[0], buckets, config.locations);
  checkAccess(access, 'read', 'inputPath', call.inputPath);
  checkAccess(access, 'write', 'outputPath', call.outputPath);
  const input = folderAt(call.inputPath);
  if (isFirst && input?.bucket === buckets.input) await noteCalledFolder(lake.store, input.prefix);
  return callRun(project, name, request, lake.resources);
}

/** Notes the withdrawal that an execution's input asks for. Its signal in the lake then prompts the stages. */
export async function withdrawAsAsked(
  { withdraw, batchId, files, undo, ...others }: Record<string, unknown>,
  { buckets }: StageConfig,
  lake: Lake,
): Promise<Withdrawn & { readonly fileCount: number }> {
  const { project } = lake;
  // Only the exact name reaches the handler of the folder's owner, which alone may write its log.
  if (typeof withdraw !== 'string' || !readersByFolder(project).has(withdraw))
    throw wrongInput(`No stage reads an input folder named ${JSON.stringify(withdraw)}.`, project);
  refuseOthers('withdraw', others, project);
  const withdrawn = await withdrawIn(lake, withdraw, { batchId, files, undo }, `s3://${buckets.input}`);
  return {
    ...withdrawn,
    files: withdrawn.files.slice(0, LISTED_FILES),
    ...(withdrawn.missing && { missing: withdrawn.missing.slice(0, LISTED_FILES) }),
    fileCount: withdrawn.files.length,
  };
}
