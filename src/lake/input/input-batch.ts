import { between } from '../log/batches.ts';
import type { InputFile, WithdrawnFile } from '../log/record.ts';

/** A file that the lake has taken in, and that no longer belongs to its batch. */
export interface Dropped {
  readonly file: InputFile;
  readonly why: 'withdrawn' | 'moved' | 'deleted' | 'ignored' | 'replaced';
}

/** One input batch: what is there now, beside what the lake has taken in. */
export interface InputBatch {
  readonly batchId: number;
  /** The place in the log at which the lake last took in a change to it. */
  readonly changedAt: number;
  /** The stage's files that are there, sorted by name. */
  readonly files: readonly InputFile[];
  /** Those of `files` that are new to the lake. */
  readonly added: readonly InputFile[];
  /** The files that the lake has taken in and that still count, under the names that their rows carry. */
  readonly kept: readonly InputFile[];
  /** Those of `kept` that have expired from the input. */
  readonly missing: readonly InputFile[];
  /** Those of `missing` whose content one other batch has too, so that they may have moved there. */
  readonly doubled: readonly { readonly file: InputFile; readonly alsoIn: number }[];
  readonly dropped: readonly Dropped[];
  readonly withdrawn: readonly WithdrawnFile[];
  /** Files that are there and hold none of the stage's tables. */
  readonly passedOver: readonly InputFile[];
  /** Why the batch cannot be read. */
  readonly refusal?: string | undefined;
}

/** Why a data file is not read. */
export const FITS_NO_TABLE = 'neither its name nor its columns match a table';

/** The name that a file has in the input now. */
export function nameOf(file: InputFile): string {
  return file.renamedTo ?? file.key;
}

/** Whether the batch differs from what the lake has taken in. Input that has only expired does not. */
export function isChanged(batch: InputBatch): boolean {
  return batch.added.length + batch.dropped.length > 0;
}

/** Whether the batch has any file of the stage's, there or expired. */
export function hasInput(batch: InputBatch): boolean {
  return batch.files.length + batch.missing.length > 0;
}

/** The input batches that an output batch covers. */
export function coveredBy(
  input: readonly InputBatch[],
  { batchId, from = batchId }: { readonly batchId: number; readonly from?: number },
): InputBatch[] {
  return between(input, from, batchId);
}
