// The planner's actions in words, for `run`, `run --dry-run` and `status` alike.

import { listed, shellWord } from '../../words.ts';
import { nameOf } from '../input/input-batch.ts';
import { byBatch } from '../log/batches.ts';
import { datasetFolder } from '../log/layout.ts';
import type { Action, Incomplete, Reason, Refusal, Wait } from './actions.ts';
import type { PlanContext } from './context.ts';

const LISTED_MISSING_FILES = 50;
const FILES_IN_COMMANDS = 10;

function whatLacks({ datasets, tables = [], withdrawn = [] }: Incomplete): string {
  const empty = datasets.flatMap(({ name, batchId }) => (batchId === undefined ? [name] : []));
  const lacks = [
    ...(empty.length > 0 ? [`a batch of ${empty.join(' and ')}`] : []),
    ...datasets.flatMap(({ name, batchId }) => (batchId === undefined ? [] : [`${name} batch ${batchId}`])),
    ...tables.map((name) => `a file of ${name}`),
  ];
  return lacks.join(' and ') + (withdrawn.length > 0 ? ` (withdrawn: ${listed(withdrawn, 3)})` : '');
}

const batchName = ({ dataset, batchId }: { dataset?: string | undefined; batchId: number }): string =>
  `${dataset ? `${dataset} ` : ''}batch ${batchId}`;

function explainReason(reason: Reason): string {
  switch (reason.kind) {
    case 'input-changed':
      return `${reason.how} input (${listed(reason.files, 3)})`;
    case 'earlier-input-changed':
      return `a change in input batch ${reason.batchId}`;
    case 'input-restored':
      return `the return of the files of input batch ${reason.batchId}`;
    case 'input-gone':
      return 'withdrawn or moved input';
    case 'definition-changed':
      return `changed settings (${listed(reason.settings, 10)})`;
    case 'parameters-changed':
      return 'other parameters';
    case 'dependency-changed':
      return `a change in ${batchName(reason)}`;
    case 'upstream-added':
      return 'a new upstream batch';
    case 'upstream-gone':
      return 'a change in what it was built on';
    case 'output-deleted':
      return 'the deletion of its output';
    case 'unchecked':
      return 'a change in a check, or in what it reads';
    case 'incomplete':
      return `the lack of ${whatLacks(reason)}`;
  }
}

/** Reasons as words that can follow "because of". */
export function explainReasons(reasons: readonly Reason[]): string {
  return reasons.map(explainReason).join('; ');
}

function explainWait(cause: Wait): string {
  switch (cause.kind) {
    case 'incomplete':
      return `waiting for ${whatLacks(cause)}`;
    case 'failed-dependency':
      return `held back until ${batchName(cause)} is fixed`;
    case 'upstream-pending':
      return `waiting for ${batchName(cause)}`;
    case 'upstream-outdated':
      return `waiting for ${cause.dataset} to be restated with its changed settings`;
    case 'upstream-behind':
      return `waiting for its inputs to catch up with ${cause.dataset}`;
    case 'upstream-incompatible':
      return `left as it is, since ${batchName(cause)} does not have the columns that the query reads. Delete this batch's partition, or let keepBatches remove it`;
  }
}

/** The command that withdraws an input batch, or some of its files. */
export function withdrawCommand(
  { lake, stage }: PlanContext,
  batchId: number,
  files: readonly string[] = [],
): string {
  const flags = files.map((name) => ` --file ${shellWord(name)}`).join('');
  return `batchlake withdraw ${shellWord(lake)} ${stage.input?.folder} --batch-id ${batchId}${flags}`;
}

function explainMissingInput(
  context: PlanContext,
  { batchId, reasons, isCommitted }: Action,
  { files, canAcceptLoss }: Extract<Refusal, { kind: 'missing-input' }>,
): string {
  const names = files.map((file) =>
    nameOf(file).includes('batch_id=') ? nameOf(file) : `${nameOf(file)} (batch ${file.batchId})`,
  );
  const commands =
    files.length <= FILES_IN_COMMANDS
      ? [...byBatch(files)].map(([id, own]) => withdrawCommand(context, id, own.map(nameOf)))
      : [`${withdrawCommand(context, files[0]?.batchId ?? 0)} --file NAME, for each`];
  const isRedefined = canAcceptLoss || reasons.some(({ kind }) => kind === 'definition-changed');
  return [
    `Batch ${batchId} must be ${isCommitted ? `restated because of ${explainReasons(reasons)}` : 'computed'},`,
    `but that needs input that has been deleted: ${listed(names, LISTED_MISSING_FILES)}. Nothing was changed.`,
    `To keep their rows, put those files back, or ${isRedefined ? 'put the settings back' : 'undo the change and send it as a new batch'}.`,
    canAcceptLoss &&
      `To keep the stored rows, which may differ from what those files would give now, run once with --accept-loss ${context.stage.name}.`,
    'To remove their rows, set input.missingFiles to "withdrawn", which does so for every deleted file,',
    `or withdraw them: ${commands.join(' && ')}`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** An action's reasons or, for a wait or a refusal, its cause and what to do. */
export function explain(context: PlanContext, action: Action): string {
  if (action.kind === 'wait') return explainWait(action.cause);
  if (action.kind !== 'refuse') return explainReasons(action.reasons);
  const { cause } = action;
  const { folder } = context.table;
  switch (cause.kind) {
    case 'missing-input':
      return explainMissingInput(context, action, cause);
    case 'missing-output':
      return `Files of ${context.lake}/${datasetFolder(folder, folder.stage)}batch_id=${cause.batchId} have been deleted, and later work builds on them. Restore them.`;
    case 'invalid':
      return context.isCall && action.isCommitted
        ? `Batch ${action.batchId} must be restated because of ${explainReasons(action.reasons)}. ${cause.message}`
        : cause.message;
    case 'failed':
      return cause.failure.reason;
  }
}
