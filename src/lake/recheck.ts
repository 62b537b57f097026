import { ChangedError } from '../errors.ts';
import { judge } from './execute/checks.ts';
import { failureOf } from './execute/commit.ts';
import { type StageSummary, withEntry } from './execute/summary.ts';
import { inputsDigest } from './load.ts';
import { append, entryHead, type Log, nextAttempt } from './log/log.ts';
import type { CommitRecord } from './log/record.ts';
import type { Check } from './plan/actions.ts';
import type { PlanContext } from './plan/context.ts';
import type { StageRun } from './stage.ts';

/** Runs the query checks on a committed batch. A pass goes into the log, and a failure into the summary. */
export async function recheck(
  run: StageRun,
  log: Log,
  context: PlanContext,
  { batchId, checking }: Check,
  summary: StageSummary,
): Promise<StageSummary> {
  const attempt = nextAttempt(log);
  const judged = await judge(run, log.latest(batchId) as CommitRecord, checking, attempt);
  if ('results' in judged) {
    const entry = {
      ...entryHead(run.layout, attempt),
      kind: 'check' as const,
      batchId,
      checks: [...judged.results],
    };
    return (await append(run.layout, entry)) ? withEntry({ ...summary, checked: batchId }) : summary;
  }
  const { stop } = judged;
  // The checks may have read what another run has committed since the plan.
  if (stop.kind === 'changed' || (await run.layout.store.stat(run.layout.commitKey(log.sequence + 1))))
    throw new ChangedError(`What the checks of ${run.stage.name} read`);
  const checked = { job: { batchId, inputs: [] }, inputsDigest: inputsDigest(run, context, batchId) };
  return { ...summary, failed: [...summary.failed, failureOf(checked, stop)] };
}
