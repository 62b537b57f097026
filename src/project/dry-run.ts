import type { Unread } from '../lake/log/pending.ts';
import { pendingOf } from '../lake/outcome.ts';
import type { Action } from '../lake/plan/actions.ts';
import { explain } from '../lake/plan/explain.ts';
import { type Preview, previewStage } from '../lake/preview.ts';
import type { StageRun } from '../lake/stage.ts';

/** What a run would do about one batch. */
export interface PlannedBatch {
  readonly batchId: number;
  readonly action: 'compute' | 'restate' | 'check' | 'remove' | 'wait' | 'refuse';
  readonly reason: string;
}

/** What a run would do for one stage. */
export interface PlannedWork {
  readonly stage: string;
  readonly batches: readonly PlannedBatch[];
  readonly unread: readonly Unread[];
}

function verbOf(action: Action): PlannedBatch['action'] {
  if (action.kind === 'compute') return action.isCommitted ? 'restate' : 'compute';
  return action.kind === 'retract' ? 'remove' : action.kind;
}

/** What these runs would do, each after those before it. It writes nothing. */
export async function plannedWork(
  runs: readonly StageRun[],
  acceptLoss: readonly string[],
): Promise<PlannedWork[]> {
  const earlier = new Map<string, Preview>();
  for (const run of runs) {
    const { name } = run.stage;
    earlier.set(name, await previewStage(run, { earlier, acceptsLoss: acceptLoss.includes(name) }));
  }
  return [...earlier].map(([stage, preview]) => ({
    stage,
    batches: preview.actions
      .filter((action) => !('isSuperseded' in action && action.isSuperseded))
      .map((action) => ({
        batchId: action.batchId,
        action: verbOf(action),
        reason: explain(preview.context, action),
      })),
    unread: pendingOf(preview, preview.scan).unread,
  }));
}

/** The batches that a changed definition would restate, and that cannot be restated because their input is gone. */
export async function refusedChanges(run: StageRun, acceptsLoss: boolean): Promise<PlannedBatch[]> {
  const { context, actions } = await previewStage(run, { acceptsLoss });
  return actions
    .filter(
      (action) =>
        action.kind === 'refuse' &&
        action.cause.kind === 'missing-input' &&
        (action.cause.canAcceptLoss || action.reasons.some(({ kind }) => kind === 'definition-changed')),
    )
    .map((action) => ({ batchId: action.batchId, action: 'refuse', reason: explain(context, action) }));
}
