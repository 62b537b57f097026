import type { ObjectStore } from '../../store/object-store.ts';
import type { OutputFile } from './record.ts';

/** The name under which rows that were set aside are stored, as if they were a dataset. */
export const REJECTS = '_rejects';
/** The rows for which a stage's checks failed. They belong to no commit. */
export const FAILED_ROWS = '_failed';

/** Objects in a stage's folder whose events tell other stages of a change that no `_SUCCESS` announces. */
export const SIGNALS = { pending: '_batchlake/pending.json', withdrawn: '_batchlake/withdrawn' };

/** The lake's folder that holds an empty object for each input folder that calls of a pipeline read. */
export const CALLED_FOLDERS = '_batchlake/called/';

/** Where a stage's log is, within its folder. */
export const LOG = { commits: '_batchlake/commits/', checkpoint: '_batchlake/checkpoint.json' };

const COMPACTED = '_batchlake/compacted/';

/** A file of a compaction. Its name does not end in `.parquet`, so that no wide glob gives its rows twice. */
export function compactedKey({ home }: StageFolder, attempt: string, name: string): string {
  return `${home}${COMPACTED}${attempt}/${name}.compacted`;
}

/** The batch of a lake's partition folder, such as `batch_id=7`. */
export function partitionId(folder: string): number | undefined {
  const batchId = Number(/^batch_id=(\d+)$/i.exec(folder)?.[1]);
  return Number.isSafeInteger(batchId) ? batchId : undefined;
}

/** Whether a dataset is one of a stage's own stores, which lie inside its folder and are no table to users. */
export function isHidden(dataset: string): boolean {
  return dataset.startsWith('_');
}

/** Where a stage is in a lake. */
export interface StageFolder {
  readonly stage: string;
  /** The folder of its first dataset, which also holds its bookkeeping. */
  readonly home: string;
}

/** The folder of one of a stage's datasets. */
export function datasetFolder({ stage, home }: StageFolder, dataset: string): string {
  if (isHidden(dataset)) return `${home}${dataset}/`;
  return dataset === stage ? home : `${dataset}/`;
}

type Named = Pick<OutputFile, 'dataset' | 'name'>;

/** Where one stage keeps its datasets and its bookkeeping. */
export class Layout implements StageFolder {
  readonly store: ObjectStore;
  /** The first is named as the stage. The rejects come last. */
  readonly datasets: readonly string[];
  readonly commits: string;
  readonly checkpoint: string;
  readonly staging: string;
  /** Notes of the runs that are replacing a partition. */
  readonly intents: string;
  readonly retired: string;
  readonly compacted: string;
  readonly markers: string;
  readonly pending: string;
  readonly home: string;

  /** `store` is the lake or, with `rooted`, the folder of the stage's only dataset. */
  constructor(store: ObjectStore, datasets: readonly string[], rooted = false) {
    this.store = store;
    this.datasets = [...datasets, REJECTS];
    this.home = rooted ? '' : `${datasets[0]}/`;
    this.commits = this.home + LOG.commits;
    this.checkpoint = this.home + LOG.checkpoint;
    this.staging = `${this.home}_batchlake/staging/`;
    this.intents = `${this.staging}replacing/`;
    this.retired = `${this.home}_batchlake/retired/`;
    this.compacted = this.home + COMPACTED;
    this.markers = `${this.home}_batchlake/markers/`;
    this.pending = this.home + SIGNALS.pending;
  }

  get stage(): string {
    return this.datasets[0] ?? '';
  }

  folder(dataset: string): string {
    return datasetFolder(this, dataset);
  }

  partition(dataset: string, batchId: number): string {
    return `${this.folder(dataset)}batch_id=${batchId}/`;
  }

  /** The `_SUCCESS` of each dataset. The first dataset's comes last, since it starts the next stage. */
  successKeys(batchId: number): string[] {
    return this.datasets
      .filter((dataset) => !isHidden(dataset))
      .map((dataset) => `${this.partition(dataset, batchId)}_SUCCESS`)
      .reverse();
  }

  commitKey(sequence: number): string {
    return `${this.commits}${String(sequence).padStart(10, '0')}.json`;
  }

  attemptFolder(attempt: string): string {
    return `${this.staging}${attempt}/`;
  }

  /** The empty object from which an attempt's `_SUCCESS` is copied. */
  markerKey(attempt: string): string {
    return this.markers + attempt;
  }

  /** A file before it is published. Its name does not end in `.parquet`, so that no wide glob finds it. */
  stagedKey(attempt: string, file: Named): string {
    return `${this.attemptFolder(attempt)}${file.dataset}/${file.name}.staged`;
  }

  publishedKey(batchId: number, file: Named): string {
    return this.partition(file.dataset, batchId) + file.name;
  }

  /** A file after a newer revision has replaced it. */
  retiredKey(attempt: string, file: Named): string {
    return `${this.retired}${attempt}/${file.dataset}/${file.name}.retired`;
  }

  /** The rows that an attempt's checks warned about. */
  warnedKey(attempt: string): string {
    return `${this.folder(FAILED_ROWS)}warned/${attempt}.parquet`;
  }

  /** A key as a path or URL for people. */
  locate(key: string): string {
    return `${this.store.url}/${key}`.replace(/\/$/, '');
  }
}
