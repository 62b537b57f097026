import type { Resources } from '../../engine/resources.ts';
import { FileError } from '../../errors.ts';
import { byteSize } from '../../words.ts';

// Tasks are sized by the bytes that their files' rows would take as plain CSV.

/** An input file, or one of the lake's. */
export interface Sized {
  readonly key: string;
  readonly size: number;
  /** Neither is given for the lake's own files, which are all Parquet. */
  readonly expansion?: number | undefined;
  readonly isParquet?: boolean | undefined;
}

const LAKE_FILE_EXPANSION = 4;
/** Reading a file takes scratch space for the download, for its rows, and for the blocks that it is split into. */
const SCRATCH_PER_BYTE = 3;
/** One task streams all of a divided file to hash it. Where scratch space is short, so is time. */
const LARGEST_DIVIDED = 20e9;

export const expansionOf = (file: Sized): number => file.expansion ?? LAKE_FILE_EXPANSION;
export const csvBytes = (file: Sized): number => file.size * expansionOf(file);
export const totalCsvBytes = (files: readonly Sized[]): number =>
  files.reduce((sum, file) => sum + csvBytes(file), 0);

/** The most bytes of CSV that one task has scratch space for. */
export function largestTask({ scratchBytes = Number.POSITIVE_INFINITY }: Resources): number {
  return scratchBytes / SCRATCH_PER_BYTE;
}

/** Whether a file is taken for Parquet, which can be divided by row group. The task that reads it makes sure. */
export function isDivisible(file: Sized): boolean {
  return file.isParquet ?? file.expansion === undefined;
}

/** Refuses a file if one task has no room for it, or for the row group of it whose size is given. */
export function mustFit(resources: Resources, file: Sized, unit: 'file' | 'row group'): void {
  const limit = largestTask(resources);
  if (csvBytes(file) <= limit) return;
  const [size, most] = [byteSize(file.size), byteSize(limit / expansionOf(file))];
  const room = `with ${byteSize(resources.scratchBytes ?? 0)} of scratch space`;
  throw new FileError(
    file.key,
    unit === 'file'
      ? `it has ${size}, and ${room} a file that cannot be divided among tasks may have at most ${most}. Cut it into several files.`
      : `it has a row group of ${size}, and ${room} one may have at most ${most}. Cut it into several files, or write smaller row groups.`,
  );
}

/** Refuses an input file that is too large to hash in one task. */
export function mustBeHashable({ scratchBytes }: Resources, { key, size }: Sized): void {
  if (scratchBytes === undefined || size <= LARGEST_DIVIDED) return;
  throw new FileError(
    key,
    `it has ${byteSize(size)}, and one Parquet file may have at most ${byteSize(LARGEST_DIVIDED)}. Cut it into several files.`,
  );
}
