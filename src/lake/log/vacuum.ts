import { inParallel } from '../../parallel.ts';
import type { StoredObject } from '../../store/object-store.ts';
import { attemptIn, sequenceOf, writerOf } from './attempts.ts';
import { FAILED_ROWS, isHidden, type Layout, partitionId } from './layout.ts';
import { type Log, readLog } from './log.ts';
import { lastCheck } from './log-state.ts';
import { inspect, type Partitions, untilSettled } from './partitions.ts';
import { finishPublishing } from './publish.ts';

const DAY = 24 * 60 * 60 * 1000;

/** A file that vacuum removes. */
export interface Garbage {
  readonly location: string;
  readonly size: number;
  readonly kind: 'abandoned' | 'superseded' | 'expired';
}

/** What vacuum may remove from one stage. */
export interface VacuumOptions {
  readonly retentionDays: number;
  readonly dryRun?: boolean | undefined;
  /** The lowest batch that `keepBatches` keeps, or that one of those is built on. */
  readonly lowestNeeded?: ((log: Log) => Promise<number>) | undefined;
}

const under = (objects: readonly StoredObject[], prefix: string): StoredObject[] =>
  objects.filter(({ key }) => key.startsWith(prefix));

/** Files of attempts that will never commit, and what a killed process or a failed check left behind. */
function abandoned(log: Log, objects: readonly StoredObject[], cutoff: number): StoredObject[] {
  const { layout } = log;
  const committed = new Set(
    log.state.outputs.flatMap(({ head, replaced }) => [head, ...replaced].map(({ attempt }) => attempt)),
  );
  const { compactions = [], oldCompactions = [] } = log.state;
  const compacted = new Set([...compactions, ...oldCompactions].map(({ attempt }) => attempt));
  const attempts = new Map<string, StoredObject[]>();
  for (const folder of [layout.staging, layout.markers, layout.compacted]) {
    const known = folder === layout.compacted ? compacted : committed;
    for (const object of under(objects, folder)) {
      const attempt = object.key.startsWith(layout.intents) ? object.key : attemptIn(folder, object.key);
      if (!known.has(attempt) && !attempts.get(attempt)?.push(object)) attempts.set(attempt, [object]);
    }
  }
  // Until another entry takes its place in the log, an attempt may still be running.
  const unsureCutoff = Math.min(cutoff, Date.now() - DAY);
  const dead = [...attempts].flatMap(([attempt, own]) => {
    const limit =
      /^\d+-[\da-f]+$/.test(attempt) && sequenceOf(attempt) <= log.sequence ? cutoff : unsureCutoff;
    return own.every((object) => object.modified <= limit) ? own : [];
  });
  const drafts = objects.filter(({ key, modified }) => key.includes('/.draft-') && modified <= unsureCutoff);
  const warned = layout.warnedKey(lastCheck(log.state, log.current.at(-1)?.batchId ?? 0)?.attempt ?? '');
  const failedRows = under(objects, layout.folder(FAILED_ROWS)).filter(
    ({ key, modified }) => modified <= cutoff && key !== warned,
  );
  return [...new Set([...dead, ...drafts, ...failedRows])];
}

/** Files of revisions and compactions that were replaced before the cutoff. They go by their names, so those in folders that today's stage does not use are found too. */
function superseded(
  partitions: Partitions,
  objects: readonly StoredObject[],
  cutoff: number,
): StoredObject[] {
  const { layout, state } = partitions.log;
  const written = new Map(under(objects, layout.commits).map(({ key, modified }) => [key, modified]));
  const expired = new Set(
    state.outputs
      .filter(
        ({ batchId, head }) => partitions.isPublished(batchId) || (!head.kind && partitions.isDeleted(head)),
      )
      .flatMap(({ replaced }) => replaced)
      .concat(state.oldCompactions ?? [])
      .filter(({ by }) => (written.get(layout.commitKey(by)) ?? 0) <= cutoff)
      .map(({ attempt }) => attempt),
  );
  return objects.filter(({ key }) => {
    const folder = [layout.retired, layout.compacted].find((prefix) => key.startsWith(prefix));
    return expired.has((folder ? attemptIn(folder, key) : writerOf(key)) ?? '');
  });
}

/** The files and markers of the batches below `lowestNeeded`, each `_SUCCESS` first. */
function expired(log: Log, objects: readonly StoredObject[], lowestNeeded: number): StoredObject[][] {
  const { layout } = log;
  const records = log.current.filter(({ batchId }) => batchId < lowestNeeded);
  const ids = new Set(records.map(({ batchId }) => batchId));
  const attempts = new Set(records.map(({ attempt }) => attempt));
  const isInExpired = (key: string): boolean => ids.has(partitionId(key.split('/').at(-2) ?? '') ?? -1);
  return [
    under(objects, layout.markers).filter(({ key }) => attempts.has(attemptIn(layout.markers, key))),
    objects.filter(({ key }) => key.endsWith('/_SUCCESS') && isInExpired(key)),
    objects.filter(({ key }) => attempts.has(writerOf(key) ?? '') && isInExpired(key)),
  ];
}

/** Removes one stage's garbage, and mends any partition that is not as the log says. The log itself always stays. */
export async function vacuumStage(
  layout: Layout,
  { retentionDays, dryRun, lowestNeeded }: VacuumOptions,
): Promise<Garbage[]> {
  const { store } = layout;
  const start = await readLog(layout);
  const lowest = (await lowestNeeded?.(start)) ?? 0;
  const idsOf = (log: Log): number[] => log.state.outputs.map(({ batchId }) => batchId);
  if (!dryRun) await finishPublishing(layout, (log) => idsOf(log).filter((batchId) => batchId >= lowest));

  const folders = layout.datasets
    .filter((dataset) => !isHidden(dataset))
    .map((dataset) => layout.folder(dataset));
  const { partitions, objects } = await untilSettled(async () => {
    const log = await readLog(layout);
    const listed = (await inParallel(folders, (folder) => store.list(folder))).flat();
    return { objects: listed, partitions: await inspect(log, idsOf(log)) };
  });
  const { log } = partitions;
  const cutoff = Date.now() - retentionDays * DAY;
  const steps: [Garbage['kind'], StoredObject[]][] = [
    ['abandoned', abandoned(log, objects, cutoff)],
    ['superseded', superseded(partitions, objects, cutoff)],
    ...expired(log, objects, (await lowestNeeded?.(log)) ?? 0).map(
      (step): [Garbage['kind'], StoredObject[]] => ['expired', step],
    ),
  ];
  for (const [, found] of dryRun ? [] : steps)
    if (found.length > 0) await store.delete(found.map(({ key }) => key));
  return steps.flatMap(([kind, found]) =>
    found.map(({ key, size }) => ({ location: layout.locate(key), size, kind })),
  );
}
