import { posix } from 'node:path';
import type { Slice, Sliced } from '../../formats/parquet/row-groups.ts';
import type { InputFile } from '../log/record.ts';
import type { ScanFile } from '../plan/job.ts';
import type { KeyRange } from '../table/positions.ts';
import { csvBytes, isDivisible, type Sized } from './sizes.ts';

/** What one split task reads or, with no shuffle, one shard. */
export interface SplitInput {
  /** Each `id` is an index into the job's inputs. */
  readonly inputs: readonly ({ readonly id: number } & Sliced)[];
  /** Those inputs in full, by index, and the files that they may take a header from. */
  readonly described: Readonly<Record<number, InputFile>>;
  readonly files: readonly (ScanFile & Sliced)[];
  /** Set when the task reads only the rows of one scan whose `meetBy` position is in this range. */
  readonly within?: KeyRange;
  /** In how many passes its rows are sorted by shard, so that what spills fits the scratch space. */
  readonly passes: number;
}

/** A file costs a task a request, some milliseconds and perhaps a descriptor, however small it is. */
export const MOST_FILES_PER_TASK = 1000;
/** A slice costs three requests, so none is cut just to fill less than this share of a task. */
const SMALLEST_FIRST_SLICE = 1 / 8;

/** Finds the index of a table's first file in the folder of a key. */
export function firstParts(inputs: readonly InputFile[]): (table: string, key: string) => number | undefined {
  const place = (table: string, key: string): string => `${table},${posix.dirname(key)}`;
  let firsts: Map<string, number> | undefined;
  return (table, key) => {
    firsts ??= new Map(
      inputs
        .flatMap((file, id) => file.table.split(',').map((own) => [place(own, file.key), id] as const))
        .reverse(),
    );
    return firsts.get(place(table, key));
  };
}

/** The files of one task, by their indexes. */
export interface Load {
  readonly parts: ({ readonly index: number } & Sliced)[];
  /** The share of the task that they fill. */
  filled: number;
}

/** The bytes of CSV for a task that has only Parquet, and for one that has none. */
export interface Capacity {
  readonly parquet: number;
  readonly other: number;
}

/** Fills one task after another. A Parquet file that would more than fill one is divided. */
export function loadsOf(files: readonly Sized[], capacity: Capacity): Load[] {
  const loads: Load[] = [];
  const loadWithRoom = (room: number): Load => {
    const last = loads.at(-1);
    if (last && last.filled + room <= 1 && last.parts.length < MOST_FILES_PER_TASK) return last;
    const load = { parts: [], filled: 0 };
    loads.push(load);
    return load;
  };
  const add = (load: Load, index: number, fills: number, slice?: Slice): void => {
    load.parts.push({ index, slice });
    load.filled += fills;
  };
  for (const [index, file] of files.entries()) {
    const fills = csvBytes(file) / (isDivisible(file) ? capacity.parquet : capacity.other);
    if (fills <= 1 || !isDivisible(file)) {
      add(loadWithRoom(fills), index, fills);
      continue;
    }
    for (let from = 0; from < file.size; ) {
      const load = loadWithRoom(SMALLEST_FIRST_SLICE);
      const to = Math.min(file.size, from + Math.ceil((file.size * (1 - load.filled)) / fills));
      add(load, index, (fills * (to - from)) / file.size, [from, to]);
      from = to;
    }
  }
  return loads;
}
