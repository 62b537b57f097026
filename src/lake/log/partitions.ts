import { ChangedError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import { folderOf, type StoredObject } from '../../store/object-store.ts';
import { attemptIn, writerOf } from './attempts.ts';
import { isHidden } from './layout.ts';
import type { Log } from './log.ts';
import type { LoggedOutput } from './log-state.ts';
import type { CommitRecord, OutputFile } from './record.ts';

/** For more batches than this, one listing of a dataset's folder takes fewer requests than one of each partition. */
const LISTED_ONE_BY_ONE = 4;

/** A file of a revision that has been replaced. */
export type OldFile = Pick<OutputFile, 'dataset' | 'name'> & { readonly attempt: string };

/** What is really in some of a stage's partitions and in its staging folder, beside what its log says. */
export class Partitions {
  readonly log: Log;
  readonly staged: readonly StoredObject[];
  readonly #folders = new Map<string, Set<string>>();

  constructor(log: Log, staged: readonly StoredObject[], stored: readonly StoredObject[]) {
    this.log = log;
    this.staged = staged;
    for (const { key } of [...staged, ...stored]) {
      const folder = folderOf(key);
      this.#folders.set(folder, (this.#folders.get(folder) ?? new Set<string>()).add(key));
    }
  }

  /** The keys directly in a folder. */
  in(folder: string): string[] {
    return [...(this.#folders.get(folder) ?? [])];
  }

  has(key: string): boolean {
    return this.#folders.get(folderOf(key))?.has(key) ?? false;
  }

  /** Whether all of the revision's files are in their partitions. */
  isInPlace(record: CommitRecord): boolean {
    return record.files.every((file) => this.has(this.log.layout.publishedKey(record.batchId, file)));
  }

  /** Whether a revision's files are in their partitions and a `_SUCCESS` is not. */
  isUnmarked(record: CommitRecord): boolean {
    return (
      this.isInPlace(record) && !this.log.layout.successKeys(record.batchId).every((key) => this.has(key))
    );
  }

  /** Whether so much of this current revision has been deleted, by vacuum or by hand, that it cannot be published. */
  isDeleted(record: CommitRecord): boolean {
    const { layout } = this.log;
    if (this.isUnmarked(record)) return !this.has(layout.markerKey(record.attempt));
    return record.files.some(
      (file) =>
        !this.has(layout.publishedKey(record.batchId, file)) &&
        !this.has(layout.stagedKey(record.attempt, file)),
    );
  }

  /** The files of a batch's earlier revisions that are in its partitions, or could still be put there. */
  oldFiles({ batchId, replaced }: LoggedOutput): OldFile[] {
    const { layout } = this.log;
    return replaced.flatMap(({ attempt }) =>
      layout.datasets.flatMap((dataset) => {
        const keys = [
          ...this.in(`${layout.attemptFolder(attempt)}${dataset}/`).map((key) =>
            key.replace(/\.staged$/, ''),
          ),
          ...this.in(layout.partition(dataset, batchId)),
        ];
        const names = keys
          .filter((key) => writerOf(key) === attempt)
          .map((key) => key.slice(key.lastIndexOf('/') + 1));
        return [...new Set(names)].map((name) => ({ attempt, dataset, name }));
      }),
    );
  }

  /** Whether a batch's partitions are as the log says: one whole revision with its `_SUCCESS`, or nothing. */
  isPublished(batchId: number): boolean {
    const batch = this.log.output(batchId);
    if (!batch || this.oldFiles(batch).length > 0) return false;
    const marked = this.log.layout.successKeys(batchId).map((key) => this.has(key));
    return batch.head.kind ? !marked.includes(true) : this.isInPlace(batch.head) && !marked.includes(false);
  }
}

/** The batches whose publishing may have been cut short, since that leaves something in the staging folder. */
export function unfinishedBatches(log: Log, staged: readonly StoredObject[]): number[] {
  const { staging, intents } = log.layout;
  const attempts = new Set(staged.map(({ key }) => attemptIn(staging, key)));
  return [
    ...[...attempts].flatMap((attempt) => log.batchOf(attempt)?.batchId ?? []),
    ...staged.flatMap(({ key }) =>
      key.startsWith(intents) ? Number.parseInt(key.slice(intents.length), 10) : [],
    ),
  ];
}

/**
 * Looks at the partitions of these batches, and of those that may be unfinished.
 *
 * @throws ChangedError if the log has grown meanwhile, since the files may then belong to later entries.
 */
export async function inspect(log: Log, batchIds: readonly number[]): Promise<Partitions> {
  const { layout } = log;
  const { store } = layout;
  if (log.sequence === 0) return new Partitions(log, [], []);
  // Listings are not atomic. Files move from staging to the partition, so listing in that order misses none.
  const staged = await store.list(layout.staging);
  const wanted = [...new Set([...batchIds, ...unfinishedBatches(log, staged)])];
  // A folder, unlike S3, takes time for each file that it lists and none for a request.
  const most = store.isRemote ? LISTED_ONE_BY_ONE : Math.max(LISTED_ONE_BY_ONE, log.current.length / 4);
  const folders =
    wanted.length > most
      ? layout.datasets.filter((dataset) => !isHidden(dataset)).map((dataset) => layout.folder(dataset))
      : wanted.flatMap((batchId) => layout.datasets.map((dataset) => layout.partition(dataset, batchId)));
  const stored = (await inParallel(folders, (folder) => store.list(folder))).flat();
  const found = new Partitions(log, staged, stored);
  const unmarked = wanted
    .flatMap((batchId) => log.latest(batchId) ?? [])
    .filter((record) => found.isUnmarked(record));
  const markers = await inParallel(
    unmarked,
    async ({ attempt }) => (await store.stat(layout.markerKey(attempt))) ?? [],
  );
  if (await store.stat(layout.commitKey(log.sequence + 1)))
    throw new ChangedError(layout.locate(layout.commits));
  return unmarked.length > 0 ? new Partitions(log, staged, [...stored, ...markers.flat()]) : found;
}

const MOST_TRIES = 50;

/** Runs `read` again while other runs change what it is looking at. */
export async function untilSettled<T>(read: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries += 1) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof ChangedError) || tries === MOST_TRIES) throw error;
    }
  }
}
