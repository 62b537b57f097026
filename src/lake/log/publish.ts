import { randomUUID } from 'node:crypto';
import { inParallel } from '../../parallel.ts';
import { attemptIn } from './attempts.ts';
import type { Layout } from './layout.ts';
import { append, entryHead, type Log, nextAttempt, readLog } from './log.ts';
import type { LoggedOutput } from './log-state.ts';
import { inspect, type Partitions, unfinishedBatches, untilSettled } from './partitions.ts';
import type { CommitRecord, Retraction } from './record.ts';

// Everything that enters a partition, `_SUCCESS` too, is a copy of an object that belongs to one revision.
// A newer revision deletes those sources before it touches the partition, so a publisher that has fallen
// behind can no longer add anything. That keeps revisions apart without a lock.

/** S3 does the copying, so many at once cost the caller nothing. */
const COPIES_AT_ONCE = 64;

/** Publishing stopped at its deadline. Another call goes on from there. */
export class Unfinished extends Error {}

function copyEach<File, R>(
  files: readonly File[],
  deadline: number,
  copy: (file: File) => Promise<R>,
): Promise<R[]> {
  return inParallel(
    files,
    (file) => (Date.now() > deadline ? Promise.reject(new Unfinished()) : copy(file)),
    COPIES_AT_ONCE,
  );
}

/** Empties a batch's partitions of earlier revisions, and keeps a copy for readers that are still using them. */
async function clear(partitions: Partitions, batch: LoggedOutput, deadline: number): Promise<void> {
  const { layout } = partitions.log;
  const { store } = layout;
  const files = partitions.oldFiles(batch);
  const done = new Set(
    (files.length > COPIES_AT_ONCE ? await store.list(layout.retired) : []).map(({ key }) => key),
  );
  await copyEach(files, deadline, async (file) => {
    const retired = layout.retiredKey(file.attempt, file);
    if (done.has(retired)) return;
    if (await store.copy(layout.stagedKey(file.attempt, file), retired)) return;
    await store.copy(layout.publishedKey(batch.batchId, file), retired);
  });
  await store.delete([
    ...batch.replaced.map(({ attempt }) => layout.markerKey(attempt)),
    ...files.map((file) => layout.stagedKey(file.attempt, file)),
  ]);
  await store.delete(layout.successKeys(batch.batchId));
  await store.delete(files.map((file) => layout.publishedKey(batch.batchId, file)));
}

/** False if a source has gone, which means that a newer revision has taken over, or vacuum has begun to remove this one. */
async function place(partitions: Partitions, record: CommitRecord, deadline: number): Promise<boolean> {
  const { layout } = partitions.log;
  const { store } = layout;
  const placed = await copyEach(record.files, deadline, async (file) => {
    const key = layout.publishedKey(record.batchId, file);
    if (partitions.has(key) || (await store.copy(layout.stagedKey(record.attempt, file), key))) return true;
    return (await store.stat(key)) !== undefined;
  });
  if (placed.includes(false)) return false;
  for (const key of layout.successKeys(record.batchId)) {
    if (!(await store.copy(layout.markerKey(record.attempt), key))) return false;
  }
  return true;
}

function needsPublishing(partitions: Partitions, { batchId, head }: LoggedOutput): boolean {
  return !partitions.isPublished(batchId) && (head.kind !== undefined || !partitions.isDeleted(head));
}

/**
 * Makes the partitions what the log says wherever that may be unfinished, and in the batches that `also` picks.
 * Gives what is then in them.
 *
 * @throws Unfinished if files are still to be copied at the deadline.
 */
export async function finishPublishing(
  layout: Layout,
  also: (log: Log) => readonly number[] = () => [],
  deadline = Number.POSITIVE_INFINITY,
): Promise<Partitions> {
  const { store } = layout;
  const touched = new Set<number>();
  const intents: string[] = [];
  for (;;) {
    const partitions = await untilSettled(async () => {
      const log = await readLog(layout);
      return inspect(log, [...touched, ...also(log)]);
    });
    const { log, staged } = partitions;
    const due = [...new Set([...touched, ...also(log), ...unfinishedBatches(log, staged)])]
      .flatMap((batchId) => log.output(batchId) ?? [])
      .filter((batch) => needsPublishing(partitions, batch));
    if (due.length === 0) {
      const attempts = new Set(staged.map(({ key }) => attemptIn(layout.staging, key)));
      const committed = new Set([...attempts].filter((attempt) => log.batchOf(attempt)));
      const spent = staged
        .map(({ key }) => key)
        .filter((key) => committed.has(attemptIn(layout.staging, key)));
      if (spent.length + intents.length > 0) await store.delete([...spent, ...intents]);
      return partitions;
    }
    for (const batch of due) {
      touched.add(batch.batchId);
      if (batch.replaced.length > 0) {
        // A run that stalls here can delete a later revision's `_SUCCESS`. If it then dies, its note makes others look.
        intents.push(`${layout.intents}${batch.batchId}-${randomUUID()}`);
        await store.write(intents.at(-1) ?? '', '');
        await clear(partitions, batch, deadline);
      }
      if (!batch.head.kind && !(await place(partitions, batch.head, deadline))) break;
    }
  }
}

/** Commits the removal of a batch, which the next `finishPublishing` carries out. False if it lost a race. */
export async function retract(
  log: Log,
  what: Pick<Retraction, 'batchId' | 'reason' | 'changedInput' | 'kept'>,
): Promise<boolean> {
  const { layout } = log;
  const attempt = nextAttempt(log);
  // As with a commit, something in the staging folder shows that the partitions may not have followed yet.
  const trace = `${layout.attemptFolder(attempt)}retraction`;
  await layout.store.write(trace, '');
  const isAdded = await append(layout, { ...entryHead(layout, attempt), kind: 'retraction', ...what });
  if (!isAdded) await layout.store.delete([trace]);
  return isAdded;
}
