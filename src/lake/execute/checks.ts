import { inParallel } from '../../parallel.ts';
import { shellWord } from '../../words.ts';
import { FAILED_ROWS } from '../log/layout.ts';
import type { Note } from '../log/pending.ts';
import type { CheckResult, CommitRecord } from '../log/record.ts';
import type { Checking } from '../plan/actions.ts';
import { resultSentence, warningSentence } from '../plan/checks.ts';
import type { Stop } from './attempt.ts';
import type { Worker } from './computation.ts';
import { stopFor } from './task.ts';

/** What a run says of a check with `warn` that gave rows. */
export function checkWarning({ stage, isScratch }: Worker, note: Note): string {
  return warningSentence(stage.name, note) + (isScratch ? '' : ' The rows are in the view failed_rows.');
}

/** What to do about a failed query check. */
function advice({ batchId, attempt: committed }: CommitRecord, attempt: string): string {
  const state =
    committed === attempt
      ? ''
      : `Batch ${batchId} was committed earlier, and its rows are still in the lake. `;
  return `${state}Correct or withdraw the input behind the rows, change the check, or give it "warn: true".`;
}

/**
 * Holds a record to the stage's checks, on each row and by query. The rows that fail replace those of the batch's
 * last try. `attempt` is the record's own, unless that is committed and is checked again.
 */
export async function judge(
  run: Worker,
  record: CommitRecord,
  checking: Checking | undefined,
  attempt = record.attempt,
): Promise<{ results: readonly CheckResult[] } | { stop: Stop }> {
  const { stage, layout } = run;
  const { store } = layout;
  const objection = stage.reporting.objection?.(record);
  if (stage.input && objection !== undefined) return { stop: { kind: 'bad', reason: objection } };
  const folder = layout.partition(FAILED_ROWS, record.batchId);
  const earlier = checking || (stage.reporting.objection && !stage.input) ? await store.list(folder) : [];
  if (earlier.length > 0) await store.delete(earlier.map(({ key }) => key));

  const outcome = checking
    ? await run.runChecks(record, checking, attempt).catch((error: unknown) => stopFor(run, error))
    : { results: [], failed: [] };
  if ('kind' in outcome) return { stop: outcome };
  if (objection === undefined && outcome.failed.length === 0) return { results: outcome.results };

  const files = record.files.filter((file) => file.dataset === FAILED_ROWS);
  await inParallel(files, (file) => store.copy(layout.stagedKey(record.attempt, file), folder + file.name));
  const place = [
    `The rows are in ${layout.locate(folder)}, and this shows them:`,
    `batchlake query ${shellWord(store.url)} "from failed_rows"`,
  ];
  const reason = [
    ...outcome.failed.map(resultSentence),
    objection ?? advice(record, attempt),
    ...(run.isScratch ? [] : place),
  ];
  return { stop: { kind: 'bad', reason: reason.join(' '), isCheck: true } };
}
