import { createWriteStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { ObjectStore } from '../../store/object-store.ts';
import { type Fields, read, type Value, write } from './thrift.ts';

/**
 * Part of a Parquet file, in bytes from the first up to, not including, the second. It stands for the row groups whose
 * middle lies there, so a plan can divide a file without reading it, and each row group is in exactly one slice.
 */
export type Slice = readonly [number, number];

/** A file of which only a slice may be wanted. */
export interface Sliced {
  readonly slice?: Slice | undefined;
}

/** A file in a store. */
export interface Pinned {
  readonly key: string;
  readonly size: number;
  readonly fingerprint?: string | undefined;
}

/** The row groups of one slice. */
export interface RowGroups {
  /** How many of the file's rows come before them. */
  readonly rowsBefore: number;
  /** The size of the whole file's largest row group. */
  readonly largestBytes: number;
  /** Fetches their bytes alone, and writes them as a Parquet file. */
  save(path: string): Promise<void>;
}

// The numbers of the fields in parquet.thrift.
const FILE = { rows: 3, rowGroups: 4, encryption: 8 };
const GROUP = { chunks: 1, rows: 3, offset: 5 };
const CHUNK = { offset: 2, meta: 3, pageIndexes: [4, 5, 6, 7] };
const META = { size: 7, pages: [9, 10, 11], bloomFilter: [14, 15] };

const MAGIC = Buffer.from('PAR1');
/** The footer's length, and the magic again. */
const TAIL_BYTES = 8;
const LARGEST_FOOTER = 256 * 1024 ** 2;
/** Old writers left the header of a dictionary page out of a chunk's size. */
const SLACK_BYTES = 100;

interface Group {
  readonly value: Value;
  readonly rows: number;
  readonly start: number;
  readonly end: number;
}

/** Some writers give 0 for a page that a chunk does not have. */
function pagesOf(meta: Fields): [field: number, offset: number][] {
  return META.pages
    .filter((field) => meta.has(field))
    .map((field): [number, number] => [field, read.integer(meta.get(field))])
    .filter(([, offset]) => offset >= MAGIC.length);
}

function groupsOf(footer: Fields, dataEnd: number): Group[] {
  return read.list(footer.get(FILE.rowGroups)).flatMap((value) => {
    const fields = read.struct(value);
    const rows = read.integer(fields.get(GROUP.rows));
    if (rows === 0) return [];
    let [start, end] = [Number.POSITIVE_INFINITY, 0];
    for (const chunk of read.list(fields.get(GROUP.chunks))) {
      const meta = read.struct(read.struct(chunk).get(CHUNK.meta));
      const first = Math.min(...pagesOf(meta).map(([, offset]) => offset));
      [start, end] = [Math.min(start, first), Math.max(end, first + read.integer(meta.get(META.size)))];
    }
    if (!(rows > 0 && start < end && end <= dataEnd)) throw new RangeError('A row group is not in the file.');
    return [{ value, rows, start, end }];
  });
}

/** A row group whose bytes have moved up. Its indexes and Bloom filters lie elsewhere, and are left behind. */
function moved(group: Value, by: number): Value {
  const fields = read.struct(group);
  const chunks = read.list(fields.get(GROUP.chunks)).map((value) => {
    const chunk = read.struct(value);
    const meta = read.struct(chunk.get(CHUNK.meta));
    for (const [field, offset] of pagesOf(meta)) meta.set(field, write.count(offset - by));
    for (const field of META.bloomFilter) meta.delete(field);
    for (const field of CHUNK.pageIndexes) chunk.delete(field);
    return write.struct(chunk.set(CHUNK.offset, write.count(0)).set(CHUNK.meta, write.struct(meta)));
  });
  fields.delete(GROUP.offset);
  return write.struct(fields.set(GROUP.chunks, write.structs(chunks)));
}

const total = (groups: readonly Group[], measure: (group: Group) => number): number =>
  groups.reduce((sum, group) => sum + measure(group), 0);

function footerFor(footer: Fields, groups: readonly Group[], by: number): Buffer {
  const { bytes } = write.struct(
    new Map(footer)
      .set(FILE.rows, write.count(total(groups, ({ rows }) => rows)))
      .set(FILE.rowGroups, write.structs(groups.map(({ value }) => moved(value, by)))),
  );
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, MAGIC]);
}

/** How many row groups have their middle before a place in the file. Going by their sizes keeps them in order. */
function countBefore(groups: readonly Group[], place: number, size: number): number {
  const wanted = total(groups, ({ start, end }) => end - start) * (place / size);
  let passed = 0;
  return groups.filter(({ start, end }) => {
    passed += end - start;
    return passed - (end - start) / 2 < wanted;
  }).length;
}

/** Finds a slice's row groups in the file's footer. Undefined if the file has no footer that can be understood. */
export async function rowGroupsIn(
  store: ObjectStore,
  { key, size, fingerprint }: Pinned,
  [from, to]: Slice,
): Promise<RowGroups | undefined> {
  if (size <= MAGIC.length + TAIL_BYTES) return undefined;
  const bytesAt = (start: number, end: number): Promise<AsyncIterable<Uint8Array>> =>
    store.stream(key, fingerprint, [start, end]);
  const tail = await buffer(await bytesAt(size - TAIL_BYTES, size));
  const length = tail.subarray(4).equals(MAGIC) ? tail.readUInt32LE() : 0;
  const dataEnd = size - TAIL_BYTES - length;
  if (length === 0 || length > LARGEST_FOOTER || dataEnd < MAGIC.length) return undefined;
  const bytes = await buffer(await bytesAt(dataEnd, size - TAIL_BYTES));

  let footer: Fields;
  let all: Group[];
  try {
    footer = read.struct({ bytes });
    all = groupsOf(footer, dataEnd);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
  if (footer.has(FILE.encryption)) return undefined;

  const first = countBefore(all, from, size);
  const own = all.slice(first, countBefore(all, to, size));
  const start = own.reduce((least, group) => Math.min(least, group.start), dataEnd);
  const end = Math.min(
    dataEnd,
    own.reduce((most, group) => Math.max(most, group.end + SLACK_BYTES), 0),
  );
  return {
    rowsBefore: total(all.slice(0, first), ({ rows }) => rows),
    largestBytes: all.reduce((most, group) => Math.max(most, group.end - group.start), 0),
    save: (path) =>
      pipeline(async function* () {
        yield MAGIC;
        if (own.length > 0) yield* await bytesAt(start, end);
        yield footerFor(footer, own, start - MAGIC.length);
      }, createWriteStream(path)),
  };
}
