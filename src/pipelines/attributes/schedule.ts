import { coveredBy, hasInput, isChanged } from '../../lake/input/input-batch.ts';
import { batchIds, between } from '../../lake/log/batches.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import type { Obstacle } from '../../lake/plan/actions.ts';
import {
  type ExpectedBatch,
  failedBatches,
  missingInput,
  type PlanContext,
  type Schedule,
} from '../../lake/plan/context.ts';
import { forScan, type JobInputs } from '../../lake/plan/job.ts';
import { filesOf, neededFrom, recordOf, type Table, tableOf } from '../../lake/table/table.ts';
import { listed } from '../../words.ts';
import {
  isOurs,
  mended,
  problemWithState,
  type Request,
  requestOf,
  stateBefore,
  wasMadeBy,
} from './history.ts';
import { EARLIER } from './table.ts';

const invalid = (message: string | false | undefined): Obstacle | undefined =>
  message ? { refuse: { kind: 'invalid', message } } : undefined;

const isDeleted = ({ table }: PlanContext, batchId: number): boolean =>
  table.unavailable.get(batchId) === 'deleted';

function inputsFor(table: Table, request: Request): JobInputs {
  const { batchId: _, ...parameters } = request;
  const state = stateBefore(table, request);
  const stateUsesAlias = state.flatMap(({ record }) => (record ? [(record.figures.usesAlias ?? 0) > 0] : []));
  return {
    mode: request.createFullBatch ? 'full' : 'incremental',
    files: forScan(EARLIER, filesOf(table, state)),
    parameters: { ...parameters, stateUsesAlias },
  };
}

/** A request reads every input batch above its state, up to its own. Its obstacle is a state that is not whole. */
function expectedFor(context: PlanContext, table: Table, request: Request): ExpectedBatch & { from: number } {
  const { batchId } = request;
  const record = recordOf(context.table, batchId);
  const state = stateBefore(table, request);
  // The record still knows where the state ended if somebody has deleted a foreign batch since.
  const foreign =
    record && wasMadeBy(record, request) ? record.basis.filter((other) => !isOurs(table, other.batchId)) : [];
  const deleted = state.find((batch) => isDeleted(context, batch.batchId));
  const location = `${context.lake}/${table.folder.home}`.replace(/\/$/, '');
  return {
    batchId,
    from: request.onlyBatch ? batchId : Math.max(-1, ...batchIds([...state, ...foreign])) + 1,
    dependencies: state.map(({ batchId, version }) => ({ batchId, version })),
    obstacle:
      invalid(problemWithState(table, request, location)) ??
      (deleted && { refuse: { kind: 'missing-output', batchId: deleted.batchId } }),
  };
}

/** Whether the input that an output is numbered after has all been withdrawn, or all the input that it had. */
function isOrphaned({ input }: PlanContext, record: CommitRecord): boolean {
  const read = batchIds(record.inputs);
  const vital = read.includes(record.batchId) ? [record.batchId] : read;
  return vital.length > 0 && !vital.some((batchId) => coveredBy(input, { batchId }).some(hasInput));
}

/** A full batch whose earlier state has been deleted, as vacuum does with `keepBatches`, reads all the input instead. */
function withoutDeletedState(context: PlanContext, table: Table, request: Request): Request {
  const canStartAfresh = request.createFullBatch && !request.onlyBatch && !table.foreign?.length;
  return canStartAfresh && stateBefore(table, request).some(({ batchId }) => isDeleted(context, batchId))
    ? { ...request, lastFullBatchId: undefined }
    : request;
}

/** Keeps the outputs that there are, and makes one more of all the input above them. */
export function automatic(fullAfterIncrementals: number): Schedule {
  const staying = (context: PlanContext): Table =>
    tableOf(context.table, (record) => !isOrphaned(context, record));
  const requestFor = (context: PlanContext, table: Table, batchId: number): Request => {
    const record = recordOf(table, batchId);
    if (record) return withoutDeletedState(context, table, mended(table, requestOf(record)));
    const lastFullBatchId = table.batches.at(-1)?.base;
    const createFullBatch =
      lastFullBatchId === undefined ||
      between(table.batches, lastFullBatchId + 1, batchId).length >= fullAfterIncrementals;
    return { batchId, lastFullBatchId, createFullBatch, onlyBatch: false };
  };
  return {
    accumulates: true,
    buildsOnEarlier: true,
    expires: true,
    batches(context) {
      const { stage, input, lossAcceptedBefore } = context;
      const table = staying(context);
      const waiting = batchIds(input.filter(hasInput)).filter(
        (id) => id > (table.batches.at(-1)?.batchId ?? -1),
      );
      const lowestFailed = Math.min(...failedBatches(context));
      const usable = waiting.findLast((batchId) => batchId < lowestFailed) ?? -1;
      // An output holds only winners, so without its input it can only stay as it is, and so must those below it.
      const lastExpired = input.findLast(({ missing }) => missing.length > 0)?.batchId ?? -1;
      const ids = [...batchIds(table.batches), ...waiting.filter((batchId) => batchId >= usable)];
      const kept = table.keep === 'all' ? (table.batches.at(-1)?.base ?? 0) : neededFrom(table);
      return ids.map((batchId, index): ExpectedBatch => {
        const record = recordOf(table, batchId);
        const from = (ids[index - 1] ?? -1) + 1;
        if (!record && index < table.batches.length) return { batchId, from, isFrozen: true };
        if (batchId < kept && isDeleted(context, batchId))
          return { batchId, from, isFrozen: true, keepsDefinition: true };
        const expected = expectedFor(context, table, requestFor(context, table, batchId));
        const keepsDefinition =
          record && expected.from <= lastExpired && record.sequence < lossAcceptedBefore;
        const canAcceptLoss = record && !keepsDefinition && stage.definition.changedSince(record).length > 0;
        const obstacle = expected.obstacle ?? missingInput(coveredBy(input, expected), canAcceptLoss);
        return { ...expected, keepsDefinition, obstacle };
      });
    },
    inputsOf(context, { batchId }) {
      const table = staying(context);
      return inputsFor(table, requestFor(context, table, batchId));
    },
  };
}

/** What a caller should know about input and state that the request leaves out. */
function omissions({ input, table }: PlanContext, request: Request, from: number): string[] {
  const { batchId } = request;
  const there = input.filter((batch) => batch.files.length > 0);
  const stateEnd = stateBefore(table, request).at(-1)?.batchId ?? -1;
  const skipped = batchIds(between(there, stateEnd + 1, from - 1));
  const inState = between(input, (table.foreign?.at(-1)?.batchId ?? -1) + 1, stateEnd);
  const unread = batchIds(inState.filter((batch) => batch.added.length > 0));
  const undone = batchIds(inState.filter((batch) => isChanged(batch) && batch.added.length === 0));
  const ignoresState =
    request.lastFullBatchId === undefined && table.batches.some((output) => output.batchId < batchId);
  return [
    skipped.length > 0 && `onlyBatch skips input batches ${listed(skipped, 20)}.`,
    unread.length > 0 &&
      `Input batches ${listed(unread, 20)} have rows that the state up to batch ${stateEnd} does not include. They were not read.`,
    undone.length > 0 &&
      `The state up to batch ${stateEnd} still has withdrawn rows of input batches ${listed(undone, 20)}. "batchlake run" takes them out.`,
    between(there, from, batchId).length === 0 &&
      `There is no input batch above ${stateEnd} and up to ${batchId}.`,
    ignoresState && 'There is no lastFullBatchId, so the earlier output batches were not read.',
  ].filter((warning) => warning !== false);
}

/** Does exactly what one request asks, unless that is done already or would leave later outputs stale. */
export function asCalled(request: Request, inputPath: string): Schedule {
  const { batchId, onlyBatch } = request;
  return {
    accumulates: true,
    buildsOnEarlier: true,
    batches(context) {
      const { table, input } = context;
      const record = recordOf(table, batchId);
      const expected = expectedFor(context, table, request);
      const later = batchIds(table.batches).filter((id) => id > batchId);
      const there = input.filter((batch) => batch.files.length > 0);
      // Each call has an input folder of its own, so only what this very batch was made from can be missing.
      const own = new Set(record?.inputs.map((file) => `${file.batchId}/${file.key}`));
      const missing = missingInput(
        coveredBy(input, expected).map((batch) => ({
          ...batch,
          missing: batch.missing.filter((file) => own.has(`${file.batchId}/${file.key}`)),
        })),
      );
      const hasNothing =
        coveredBy(there, expected).length === 0 && (onlyBatch || !expected.dependencies?.length);
      const obstacle =
        invalid(
          !record &&
            !there[0] &&
            `${inputPath} has no batches: there is no batch_id=N folder with data in it.`,
        ) ??
        expected.obstacle ??
        invalid(
          later.length > 0 &&
            `Writing batch ${batchId}${record ? ' again' : ''} would leave later output batches stale: ${listed(later, 10)}. ` +
              `Send the rows as a new batch above ${later.at(-1)}, use a new outputPath, or let "batchlake run" restate them all in order.`,
        ) ??
        missing ??
        invalid(
          hasNothing &&
            `${inputPath} has no batch ${onlyBatch ? '' : 'at or below '}${batchId}. It has ${listed(batchIds(there), 10)}.`,
        );
      const reasons = record && !wasMadeBy(record, request) ? [{ kind: 'parameters-changed' } as const] : [];
      return [{ ...expected, obstacle, reasons, keepsDefinition: later.length > 0 }];
    },
    inputsOf: (context, { expected }) => ({
      ...inputsFor(context.table, request),
      warnings: omissions(context, request, expected.from ?? batchId),
    }),
  };
}
