import { DataError } from '../../errors.ts';
import { batchIds, between } from '../../lake/log/batches.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { coveredBy, hasInput, isChanged } from '../../lake/planning/input-view.ts';
import type { Due, Schedule, Survey, Work } from '../../lake/planning/stage.ts';
import { filesIn, mustBeThere } from '../../lake/planning/timeline.ts';
import { listed } from '../../words.ts';
import { History, type Request, requestOf, wasMadeBy } from './history.ts';
import { EARLIER } from './table.ts';

async function workFor(survey: Survey, history: History, request: Request): Promise<Work> {
  const { run, ledger } = survey;
  const { batchId: _, ...parameters } = request;
  const state = history.stateBefore(request);
  const records = state.flatMap(({ record }) => record ?? []);
  mustBeThere(await survey.look(ledger, batchIds(records)), state);
  return {
    mode: request.createFullBatch ? 'full' : 'incremental',
    basis: state.map(({ batchId, version }) => ({ batchId, version })),
    files: state
      .flatMap((part) => filesIn(run.stage, ledger, part, run.stage.name))
      .map((file) => ({ ...file, feed: EARLIER })),
    parameters: {
      ...parameters,
      stateUsesAlias: records.map((record) => (record.figures.usesAlias ?? 0) > 0),
    },
  };
}

/** A request reads every input batch above its state, up to its own. */
function dueFor(survey: Survey, history: History, request: Request): Due & { from: number } {
  const { ledger } = survey;
  const { batchId } = request;
  const record = ledger.latest(batchId);
  const state = history.between(request);
  // The record still knows where the state ended if somebody has deleted a foreign batch since.
  const foreign =
    record && wasMadeBy(record, request) ? record.basis.filter((basis) => !ledger.output(basis.batchId)) : [];
  return {
    batchId,
    from: request.onlyBatch ? batchId : Math.max(-1, ...batchIds([...state, ...foreign])) + 1,
    builtOn: state.map(({ batchId, version }) => ({ batchId, version })),
    prepare: () => workFor(survey, history, request),
  };
}

/** Whether the input that an output is numbered after has all been withdrawn, or all the input that it had. */
function isOrphaned({ input }: Survey, record: CommitRecord): boolean {
  const read = batchIds(record.inputs);
  const vital = read.includes(record.batchId) ? [record.batchId] : read;
  return vital.length > 0 && !vital.some((batchId) => coveredBy(input, { batchId }).some(hasInput));
}

/** Keeps the outputs that there are, and makes one more of all the input above them. */
export function automatic(fullAfterIncrementals: number): Schedule {
  return {
    accumulates: true,
    async due(survey) {
      const { ledger, input, failed } = survey;
      const history = await History.read(
        ledger,
        ledger.current.filter((record) => !isOrphaned(survey, record)),
      );
      const dues = history.outputs.map(({ batchId, record }, index): Due => {
        const from = (history.outputs[index - 1]?.batchId ?? -1) + 1;
        if (!record) return { batchId, from, isFixed: true, prepare: async () => undefined };
        return dueFor(survey, history, history.mended(requestOf(record)));
      });

      const waiting = batchIds(
        input.filter((view) => hasInput(view) && view.batchId > (history.outputs.at(-1)?.batchId ?? -1)),
      );
      const usable = waiting.findLast((batchId) => batchId < Math.min(...failed)) ?? -1;
      const lastFullBatchId = history.lastFull();
      const createFullBatch =
        lastFullBatchId === undefined ||
        between(history.outputs, lastFullBatchId + 1, Number.POSITIVE_INFINITY).length >=
          fullAfterIncrementals;
      const fresh = waiting.filter((batchId) => batchId >= usable);
      return [
        ...dues,
        ...fresh.map((batchId) =>
          dueFor(survey, history, { batchId, lastFullBatchId, createFullBatch, onlyBatch: false }),
        ),
      ];
    },
  };
}

/** What a caller should know about input and state that the request leaves out. */
function omissions({ input }: Survey, history: History, request: Request, from: number): string[] {
  const { batchId } = request;
  const there = input.filter((view) => view.files.length > 0);
  const stateEnd = history.between(request).at(-1)?.batchId ?? -1;
  const skipped = batchIds(between(there, stateEnd + 1, from - 1));
  const foreignEnd = history.outputs.findLast((output) => !output.record)?.batchId ?? -1;
  const unread = batchIds(between(input, foreignEnd + 1, stateEnd).filter((view) => view.added.length > 0));
  const undone = batchIds(
    between(input, foreignEnd + 1, stateEnd).filter((view) => isChanged(view) && view.added.length === 0),
  );
  const ignoresState =
    request.lastFullBatchId === undefined && history.outputs.some((output) => output.batchId < batchId);
  return [
    skipped.length > 0 && `onlyBatch passes over input batches ${listed(skipped, 20)}.`,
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
export function asCalled(request: Request): Schedule {
  const { batchId } = request;
  return {
    accumulates: true,
    async due(survey) {
      const { run, ledger, input } = survey;
      const history = await History.read(ledger);
      const later = batchIds(history.outputs).filter((id) => id > batchId);
      const record = ledger.latest(batchId);
      const due = dueFor(survey, history, request);
      const there = input.filter((view) => view.files.length > 0);
      const inputPath = run.source?.store.url;

      const prepare: Due['prepare'] = async ({ restated }) => {
        if (!record && there.length === 0)
          throw new DataError(`${inputPath} has no batches: there is no batch_id=N folder with data in it.`);
        const work = await workFor(survey, history, request);
        if (later.length > 0) {
          throw new DataError(
            `Writing batch ${batchId}${restated ? ` again (${restated})` : ''} would leave later output batches stale: ${listed(later, 10)}. ` +
              `Send the rows as a new batch above ${later.at(-1)}, use a new outputPath, or let "batchlake run" restate them all in order.`,
          );
        }
        if (
          coveredBy(there, due).length + needs.length === 0 &&
          (request.onlyBatch || work.basis?.length === 0)
        ) {
          throw new DataError(
            `${inputPath} has no batch ${request.onlyBatch ? '' : 'at or below '}${batchId}. It has ${listed(batchIds(there), 10)}.`,
          );
        }
        return { ...work, warnings: omissions(survey, history, request, due.from) };
      };
      // Each call has an input folder of its own, so only what this very batch was made from can be missing.
      const own = new Set(record?.inputs.map((file) => `${file.batchId}/${file.key}`));
      const needs = coveredBy(input, due).flatMap((view) =>
        view.missing.filter((file) => own.has(`${file.batchId}/${file.key}`)),
      );
      const because = record && !wasMadeBy(record, request) ? 'other parameters' : undefined;
      return [{ ...due, needs, because, keepsSettings: later.length > 0, prepare }];
    },
  };
}
