// Where a shard's blocks are. Each split's object starts with an index, which has a start and an end for each shard and
// relation. Asking every split costs a request for each split and shard, so the first shard to ask also fetches the
// entries of its neighbours, and stores them as a merged index, from which each of those reads one range.

import { writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { ChangedError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import { digest } from '../../store/hash.ts';
import type { StoredObject } from '../../store/object-store.ts';
import type { Task } from './task.ts';

/** Two doubles. */
export const ENTRY_BYTES = 16;
/** With fewer shards, most have started before a merged index is there. With fewer splits, it saves no request. */
const LEAST_MERGED = 16;
const LARGEST_MERGED = 32 * 1024 ** 2;

/** One version of an object. */
export type Version = Pick<StoredObject, 'key' | 'fingerprint'>;

/** A range of one version of an object, all of it. */
export async function* bytesAt(
  { run }: Task,
  { key, fingerprint }: Version,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array> {
  let count = 0;
  for await (const chunk of await run.layout.store.stream(key, fingerprint, [start, end])) {
    count += chunk.length;
    yield chunk;
  }
  if (count !== end - start) throw new ChangedError(key);
}

const widthOf = ({ attempt }: Task): number => attempt.relations.length * ENTRY_BYTES;

/** One split's entries for the shards from `first` up to, not including, `end`. */
export function entriesIn(task: Task, split: Version, first: number, end = first + 1): Promise<Buffer> {
  return buffer(bytesAt(task, split, first * widthOf(task), end * widthOf(task)));
}

/** A shard's entries in each of these splits, from a merged index. Undefined if that does not pay, or a split has changed. */
export async function mergedEntries(
  task: Task,
  shard: number,
  splits: readonly Version[],
): Promise<Buffer[] | undefined> {
  const { attempt, run, session } = task;
  if (Math.min(attempt.shards, splits.length) < LEAST_MERGED) return undefined;
  const width = widthOf(task);
  const row = splits.length * width;
  const count = Math.max(1, Math.floor(LARGEST_MERGED / row));
  const first = shard - (shard % count);
  // A retried split has its blocks at other places, so the name says which versions the entries are of.
  const key = `${run.layout.attemptFolder(attempt.name)}index/${first}-${digest(splits.map((split) => split.fingerprint))}`;
  const slices = (bytes: Buffer, length: number): Buffer[] =>
    Array.from({ length }, (_, index) => bytes.subarray(index * width, (index + 1) * width));
  try {
    const stored = await run.layout.store.stat(key);
    const start = (shard - first) * row;
    if (stored) return slices(await buffer(bytesAt(task, stored, start, start + row)), splits.length);

    const end = Math.min(attempt.shards, first + count);
    const bySplit = await inParallel(splits, (split) => entriesIn(task, split, first, end));
    const merged = Buffer.alloc((end - first) * row);
    for (const [split, bytes] of bySplit.entries())
      for (const [place, own] of slices(bytes, end - first).entries())
        own.copy(merged, place * row + split * width);
    const path = session.scratchPath();
    await writeFile(path, merged);
    await run.layout.store.upload(path, key);
    return slices(Buffer.from(merged.subarray(start, start + row)), splits.length);
  } catch (error) {
    if (error instanceof ChangedError) return undefined;
    throw error;
  }
}
