// Planning without writing anything, for `status` and `run --dry-run`.

import assert from 'node:assert/strict';
import { type InputScan, scanInput } from './input/listing.ts';
import { type CheckedPlan, checkedPlan, load, watchedBatches } from './load.ts';
import { readLog } from './log/log.ts';
import type { LogState } from './log/log-state.ts';
import { inspect, untilSettled } from './log/partitions.ts';
import { type CommitRecord, FORMAT_VERSION } from './log/record.ts';
import { pendingOf } from './outcome.ts';
import type { PlanContext, UpstreamTable } from './plan/context.ts';
import type { StageRun } from './stage.ts';
import { tableOf } from './table/table.ts';

/** A stage's plan, and the look at the input that it was made from. */
export type Preview = CheckedPlan & { readonly scan: InputScan };

/** The log that a stage would have if its plan were carried out. The new records have no files. */
function logAfter({ context: { stage, table }, actions }: Preview): LogState {
  const outputs = new Map(table.log.outputs.map((output) => [output.batchId, output]));
  for (const { kind, batchId } of actions) {
    if (kind === 'retract') outputs.delete(batchId);
    if (kind !== 'compute') continue;
    const head: CommitRecord = {
      ...{
        format: FORMAT_VERSION,
        stage: stage.name,
        sequence: 0,
        attempt: `planned-${batchId}`,
        committedAt: '',
      },
      ...{ batchId, revision: 0, mode: stage.schedule.buildsOnEarlier ? 'incremental' : 'full', shards: 0 },
      ...{ settings: stage.definition.settings, fingerprint: stage.definition.fingerprint, parameters: {} },
      ...{ inputs: [], passedOver: [], basis: [], files: [], figures: {}, warnings: [] },
      counts: { read: 0, written: 0, setAside: 0 },
    };
    outputs.set(batchId, { batchId, head, replaced: [] });
  }
  return { ...table.log, outputs: [...outputs.values()].sort((a, b) => a.batchId - b.batchId) };
}

function upstreamAfter(upstream: UpstreamTable, preview: Preview | undefined): UpstreamTable {
  if (!preview) return upstream;
  const table = tableOf({ ...upstream.table, log: logAfter(preview) });
  return { ...upstream, table, pending: pendingOf(preview, preview.scan) };
}

/**
 * What a run would do for a stage.
 *
 * @param earlier the previews of the stages before it, by name, whose plans count as carried out.
 * @param acceptsLoss whether the run would be told to accept a loss.
 */
export async function previewStage(
  run: StageRun,
  {
    earlier = new Map(),
    acceptsLoss = false,
  }: { earlier?: ReadonlyMap<string, Preview>; acceptsLoss?: boolean } = {},
): Promise<Preview> {
  return untilSettled(async () => {
    const log = await readLog(run.layout);
    const scan = await scanInput(run);
    const { context, logs } = await load(run, await inspect(log, watchedBatches(run, log)), scan);
    assert(context, 'The input was not compared.');
    const assumed: PlanContext = {
      ...context,
      upstream: context.upstream.map((other) => upstreamAfter(other, earlier.get(other.table.folder.stage))),
      checked: context.checked?.map((other) => upstreamAfter(other, earlier.get(other.table.folder.stage))),
      ...(acceptsLoss && { lossAcceptedBefore: Number.POSITIVE_INFINITY }),
    };
    const unchanged = new Map([...logs].filter(([name]) => !earlier.has(name)));
    return { ...(await checkedPlan(assumed, unchanged)), scan };
  });
}
