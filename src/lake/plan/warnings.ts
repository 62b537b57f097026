// What users should know about their input, although it stops no batch.

import { isNamedPart } from '../../intake/names.ts';
import { listed } from '../../words.ts';
import { FITS_NO_TABLE, hasInput, type InputBatch, nameOf } from '../input/input-batch.ts';
import { isInScope } from '../input/stage-input.ts';
import { batchIds, between } from '../log/batches.ts';
import type { Unread } from '../log/pending.ts';
import type { PlanContext } from './context.ts';
import { withdrawCommand } from './explain.ts';

/** Input that arrives below a higher batch, since that one may have a mistyped id. */
function lateBatchWarnings(context: PlanContext, read: readonly InputBatch[]): string[] {
  const highest = context.input.findLast((batch) => batch.changedAt > 0 && hasInput(batch))?.batchId ?? -1;
  const late = batchIds(
    read.filter((batch) => batch.batchId < highest && batch.added.length > 0 && batch.changedAt === 0),
  );
  if (late.length === 0 || context.isCall) return [];
  return [
    `Batch ${listed(late)} of ${context.stage.input?.folder} is below batch ${highest}, which stays the newest. ` +
      `If ${highest} is a mistake, remove it: ${withdrawCommand(context, highest)}`,
  ];
}

/** The warnings of a batch that reads these input batches, and has the rows of others at a loss. */
export function batchWarnings(
  context: PlanContext,
  read: readonly InputBatch[],
  approximate: readonly number[],
): string[] {
  if (!context.ownsInput) return [];
  // Only their content speaks against these files, so they are named. An empty part has nothing to lose.
  const notData = read
    .flatMap((batch) => batch.passedOver)
    .filter(({ key, isNotData }) => isNotData && !isNamedPart(key))
    .map(({ key }) => `${key} was not read: it does not hold rows. Add it to input.ignore to confirm that.`);
  const lossy = `The rows of input batch ${listed(approximate)} of ${context.stage.name} were read under earlier settings, and their files are gone. Putting the files back restates them.`;
  return [...lateBatchWarnings(context, read), ...notData, ...(approximate.length > 0 ? [lossy] : [])];
}

/** Rows that count twice if a file was moved, where that cannot be told from its having expired. */
export function doubledWarnings(context: PlanContext): string[] {
  return context.input
    .flatMap((batch) => batch.doubled)
    .map(
      ({ file, alsoIn }) =>
        `${nameOf(file)} has left batch ${file.batchId}, and batch ${alsoIn} has a file with the same content. The rows of both count. ` +
        `If it was moved: ${withdrawCommand(context, file.batchId, [nameOf(file)])}`,
    );
}

/** Data that no batch takes in, and that no failure names. */
export function unreadFiles(context: PlanContext): Unread[] {
  const { stage, input, scope } = context;
  if (!context.ownsInput) return [];
  const unfitting = input
    .flatMap((batch) => (batch.refusal || !isInScope(context, batch.batchId) ? [] : batch.passedOver))
    .filter((file) => !file.table && !file.isNotData);
  const fresh = scope ? [] : input.filter((batch) => batch.added.length > 0);
  const skipped = new Set(fresh);
  for (const { batchId, from = batchId } of fresh.length > 0 ? stage.schedule.batches(context) : [])
    for (const batch of between(fresh, from, batchId)) skipped.delete(batch);
  const reason = 'an output batch was made without it. Send it as a new batch, or add it to input.ignore';
  return [
    ...unfitting.map(({ key }) => ({ file: key, reason: FITS_NO_TABLE })),
    ...[...skipped].flatMap((batch) => batch.added).map(({ key }) => ({ file: key, reason })),
  ];
}
