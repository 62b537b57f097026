import { inParallel } from '../../parallel.ts';
import { sequenceOf } from '../log/attempts.ts';
import { isHidden, REJECTS } from '../log/layout.ts';
import { append, readEntry } from '../log/log.ts';
import type { Failure } from '../log/pending.ts';
import type { CommitRecord, Compaction } from '../log/record.ts';
import { resultSentence } from '../plan/checks.ts';
import type { Job } from '../plan/job.ts';
import {
  type Attempt,
  discardAttempt,
  loadDocument,
  loadPlan,
  refusalOfPlan,
  type Stop,
  type TableReport,
} from './attempt.ts';
import { backingOff } from './back-off.ts';
import { tooManyBadRows } from './bad-rows.ts';
import { checkWarning, judge } from './checks.ts';
import { compactionEntry, discardCompaction } from './compaction.ts';
import type { Worker } from './computation.ts';
import { newRecord } from './new-record.ts';
import { type BatchSummary, fitted, type StageSummary, withBatch, withEntry } from './summary.ts';

/** A file that changes under this many plans in a row is still being written. */
const MOST_REPLANS = 10;
/** File sizes can understate the memory that rows need. But no number of shards helps if one key is too large. */
const MOST_RESHARDS = 3;

function summaryOf({ stage, layout }: Worker, record: CommitRecord): BatchSummary {
  const { batchId, revision, mode, restated, shards, counts, figures, warnings } = record;
  const place = (dataset: string): string => layout.locate(layout.partition(dataset, batchId));
  const shown = layout.datasets.filter((dataset) => !isHidden(dataset));
  return {
    batchId,
    revision,
    mode,
    restated,
    shards,
    counts,
    figures,
    headline: stage.reporting.headline(record),
    locations: Object.fromEntries(shown.map((dataset) => [dataset, place(dataset)])),
    setAsideLocation: counts.setAside > 0 ? place(REJECTS) : undefined,
    warnings,
  };
}

function strictObjection(
  { stage, settings }: Worker,
  record: CommitRecord,
  reports: readonly TableReport[],
): Stop | undefined {
  const reason = settings.badRows.strict ? stage.reporting.strictObjection?.(record, reports) : undefined;
  return reason === undefined ? undefined : { kind: 'bad', reason };
}

/** A file's rows together decide how its text is read, so slices that came to different ways cannot be joined. */
function disagreement(job: Job, reports: readonly TableReport[]): Stop | undefined {
  const sliced = reports.filter(({ conventions }) => conventions !== undefined);
  const last = new Map(sliced.map(({ id, table, conventions }) => [`${id} ${table}`, conventions]));
  const odd = sliced.find(({ id, table, conventions }) => last.get(`${id} ${table}`) !== conventions);
  const file = odd && job.inputs[odd.id]?.key;
  if (file === undefined) return undefined;
  return {
    kind: 'bad',
    file,
    reason:
      `${file}: it is too large for one task, and its row groups do not show the same way of writing dates, numbers ` +
      'or ids as text. Set input.dateOrder and input.decimalMark, or store typed values.',
  };
}

/** The record that the attempt has earned, or why it has earned none. */
async function conclude(
  run: Worker,
  attempt: Attempt,
  fault: string | undefined,
): Promise<{ record: CommitRecord } | { compaction: Compaction } | { stop: Stop }> {
  const { layout, stage } = run;
  const saved = refusalOfPlan(run, attempt) ?? (await loadDocument(layout, attempt.name, 'stop'));
  if (saved) return { stop: saved };
  if (fault !== undefined) return { stop: { kind: 'fault', reason: fault } };
  const tasks = [
    ...Array.from({ length: attempt.splits }, (_, index) => `split-${index}` as const),
    ...Array.from({ length: attempt.shards }, (_, shard) => `work-${shard}` as const),
  ];
  const loaded = await inParallel(tasks, (name) => loadDocument(layout, attempt.name, name));
  const results = loaded.filter((result) => result !== undefined);
  if (results.length < tasks.length)
    return { stop: { kind: 'changed', reason: 'Staged results were removed before the commit.' } };
  if (attempt.job.isCompaction) return { compaction: compactionEntry(run, attempt, results) };
  const record = newRecord(run, attempt, results);
  const reports = results.flatMap((result) => result.reports);
  const stop =
    disagreement(attempt.job, reports) ??
    (await tooManyBadRows(run, attempt, reports, record.files)) ??
    strictObjection(run, record, reports);
  if (stop) return { stop };
  const { checking } = attempt.job;
  if (stage.checks && !checking)
    return { stop: { kind: 'changed', reason: 'The checks kept changing while the batch was computed.' } };
  const judged = await judge(run, record, checking);
  if ('stop' in judged) return judged;
  const warnings = judged.results
    .filter(({ rows }) => rows > 0)
    .map((result) => checkWarning(run, { batchId: record.batchId, reason: resultSentence(result) }));
  return {
    record: checking
      ? { ...record, checks: [...judged.results], warnings: [...record.warnings, ...warnings] }
      : record,
  };
}

/** A stopped job as a failure of the input batch to blame: that of the named file, or else the first that it reads. */
export function failureOf(
  { job, inputsDigest }: { job: Pick<Job, 'batchId' | 'inputs'>; inputsDigest: string },
  { kind, reason, file, isCheck }: Stop,
): Failure {
  const blamed = job.inputs.find((input) => input.key === file) ?? job.inputs[0];
  const inputs = kind === 'bad' ? { batchId: job.batchId, digest: inputsDigest, isCheck } : undefined;
  return { batchId: blamed?.batchId ?? job.batchId, reason, inputs };
}

/** The summary once a job has failed for good. A compaction that fails is no failure of any batch. */
export function withFailure(summary: StageSummary, job: Job, failure: Failure): StageSummary {
  return job.isCompaction
    ? { ...summary, retry: undefined, compaction: { upTo: job.batchId, failure: failure.reason } }
    : { ...summary, retry: undefined, failed: [...summary.failed, failure] };
}

async function withStop(
  run: Worker,
  summary: StageSummary,
  attempt: Attempt,
  stop: Stop,
): Promise<StageSummary> {
  const { count = 0, leastShards = 1 } = summary.retry ?? {};
  if (stop.kind === 'changed' && count < MOST_REPLANS)
    return { ...summary, retry: { count: count + 1, leastShards } };
  if (
    stop.kind === 'memory' &&
    count < MOST_RESHARDS &&
    run.settings.shards === 'auto' &&
    run.stage.sharding
  ) {
    return { ...summary, retry: { count: count + 1, leastShards: attempt.shards * 4 } };
  }
  const skew =
    stop.kind === 'memory' && leastShards > 1
      ? ` It failed in ${attempt.shards} shards too. If one key has too many rows, only more memory helps.`
      : '';
  const failure = failureOf(attempt, { ...stop, reason: stop.reason + skew });
  const backsOff = stop.kind === 'memory' && !attempt.job.isCompaction;
  return withFailure(summary, attempt.job, backsOff ? await backingOff(run, attempt, failure) : failure);
}

/**
 * Commits an attempt, or notes why it failed. `fault` says why its tasks could not finish. An attempt that lost a
 * race leaves the summary as it is. Either way, plan again afterwards: that is what publishes the batch.
 */
export async function commit(
  run: Worker,
  attemptName: string,
  summary: StageSummary,
  fault?: string,
): Promise<StageSummary> {
  const { layout } = run;
  const sequence = sequenceOf(attemptName);
  const attempt = (await layout.store.stat(layout.commitKey(sequence)))
    ? undefined
    : await loadPlan(layout, attemptName);
  const outcome = attempt && (await conclude(run, attempt, fault));
  if (outcome && 'record' in outcome) {
    await layout.store.write(layout.markerKey(attemptName), '');
    if (await append(layout, outcome.record)) return withBatch(summary, summaryOf(run, outcome.record));
  }
  if (outcome && 'compaction' in outcome) await append(layout, outcome.compaction);

  // The log has the last word: an earlier try of this same call may have won.
  const winner = await readEntry(layout, sequence);
  if (winner?.attempt === attemptName && !winner.kind) return withBatch(summary, summaryOf(run, winner));
  await discardAttempt(layout, attemptName);
  if (winner?.attempt === attemptName && winner.kind === 'compaction')
    return withEntry({ ...summary, retry: undefined, compaction: { upTo: winner.upTo } });
  await discardCompaction(run, attemptName);
  return !winner && attempt && outcome && 'stop' in outcome
    ? fitted(await withStop(run, summary, attempt, outcome.stop))
    : summary;
}
