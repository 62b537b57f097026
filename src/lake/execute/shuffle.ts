import { closeSync, openSync, readSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { ChangedError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import type { Computation } from './computation.ts';
import { bytesAt, ENTRY_BYTES, entriesIn, mergedEntries, type Version } from './shuffle-index.ts';
import type { Task } from './task.ts';

// A block is a small Parquet file: the rows of one relation that one split has for one shard. A split stores all its
// blocks as one object, shard after shard, behind an index. So a retried split replaces index and blocks in one step, and
// a shard reads one range of each split's object.

/** What a split's rows are stored as. */
export const RELATION = {
  table: (name: string): string => `table ${name}`,
  bad: (name: string): string => `bad ${name}`,
  scan: (name: string): string => `scan ${name}`,
  shared: 'shared',
};

/** The local files of one relation, by shard. `all` is for every shard. */
export type Blocks = ReadonlyMap<number | 'all', string>;

/** Up to this size, a copy of a common block for each shard costs less than a third request from each. */
const LARGEST_REPEATED = 16 * 1024;
const COPIED_BYTES = 1024 ** 2;
const TRIES_TO_READ = 3;

interface Entry {
  readonly relation: string;
  readonly start: number;
  readonly end: number;
}

/** The relations of a stage, in the order of an index. */
export function relationsOf({ input, scans = [] }: Computation): string[] {
  return [
    ...(input?.tables ?? []).flatMap(({ name }) => [RELATION.table(name), RELATION.bad(name)]),
    ...scans.map(({ name }) => RELATION.scan(name)),
    RELATION.shared,
  ];
}

const folderOf = ({ run, attempt }: Task): string => `${run.layout.attemptFolder(attempt.name)}blocks/`;

/** Thousands of small files are copied several times as fast without the thread pool. */
function append(target: number, path: string, chunk: Buffer): void {
  const source = openSync(path, 'r');
  try {
    for (let count = readSync(source, chunk); count > 0; count = readSync(source, chunk))
      writeFileSync(target, chunk.subarray(0, count));
  } finally {
    closeSync(source);
  }
}

/** Stores a split's blocks, by relation, and removes their files. */
export async function storeBlocks(
  task: Task,
  split: number,
  blocks: ReadonlyMap<string, Blocks>,
): Promise<void> {
  const { shards, relations } = task.attempt;
  const index = Buffer.alloc(shards * relations.length * ENTRY_BYTES);
  const placed: string[] = [];
  let size = index.length;
  const place = (path: string): [number, number] => {
    const start = size;
    size += statSync(path).size;
    placed.push(path);
    return [start, size];
  };
  const common = [...blocks.values()].flatMap((own) => own.get('all') ?? []);
  const once = new Map(
    common.filter((path) => statSync(path).size > LARGEST_REPEATED).map((path) => [path, place(path)]),
  );
  for (let shard = 0; shard < shards; shard += 1) {
    for (const [position, relation] of relations.entries()) {
      const path = blocks.get(relation)?.get(shard) ?? blocks.get(relation)?.get('all');
      const [start, end] = path === undefined ? [0, 0] : (once.get(path) ?? place(path));
      const at = (shard * relations.length + position) * ENTRY_BYTES;
      index.writeDoubleLE(end, index.writeDoubleLE(start, at));
    }
  }

  const whole = task.session.scratchPath();
  const target = openSync(whole, 'w');
  try {
    writeFileSync(target, index);
    const chunk = Buffer.allocUnsafe(COPIED_BYTES);
    for (const path of placed) {
      append(target, path, chunk);
      if (!common.includes(path)) rmSync(path);
    }
  } finally {
    closeSync(target);
  }
  await task.run.layout.store.upload(whole, folderOf(task) + split);
}

/** Entries that lie one after another, which one request can fetch. */
function adjoining(entries: readonly Entry[]): Entry[][] {
  const runs: Entry[][] = [];
  for (const entry of entries) {
    const last = runs.at(-1);
    if (last?.at(-1)?.end === entry.start) last.push(entry);
    else runs.push([entry]);
  }
  return runs;
}

/** The blocks that a shard's entries name in one version of a split's object, each as its relation and a local path. */
async function fetchVersion(task: Task, split: Version, index: Buffer): Promise<[string, string][]> {
  const { attempt, session } = task;
  const entries = attempt.relations.map((relation, position) => ({
    relation,
    start: index.readDoubleLE(position * ENTRY_BYTES),
    end: index.readDoubleLE(position * ENTRY_BYTES + ENTRY_BYTES / 2),
  }));

  const fetched: [string, string][] = [];
  for (const together of adjoining(entries.filter(({ start, end }) => end > start))) {
    const targets = together.map((entry) => ({ ...entry, path: session.scratchPath() }));
    let at = together[0]?.start ?? 0;
    for await (const chunk of bytesAt(task, split, at, together.at(-1)?.end ?? 0)) {
      for (const { start, end, path } of targets) {
        const own = chunk.subarray(Math.max(0, start - at), Math.max(0, end - at));
        if (own.length > 0) writeFileSync(path, own, { flag: 'a' });
      }
      at += chunk.length;
    }
    for (const { relation, path } of targets) fetched.push([relation, path]);
  }
  return fetched;
}

/** Fetches a shard's blocks from every split, and gives their paths by relation. */
export async function fetchBlocks(task: Task, shard: number): Promise<Map<string, string[]>> {
  const { store } = task.run.layout;
  const listed = new Map((await store.list(folderOf(task))).map((object) => [object.key, object]));
  const keys = Array.from({ length: task.attempt.splits }, (_, split) => folderOf(task) + split);
  const splits = keys.flatMap((key) => listed.get(key) ?? []);
  const merged = splits.length === keys.length ? await mergedEntries(task, shard, splits) : undefined;
  const fetched = await inParallel([...keys.entries()], async ([split, key]) => {
    // A try that was given up can still finish and replace the object. It has the same rows, at other places.
    for (let tries = 1, object = listed.get(key); ; tries += 1, object = await store.stat(key)) {
      try {
        if (!object) throw new ChangedError(key);
        const index = (tries === 1 && merged?.[split]) || (await entriesIn(task, object, shard));
        return await fetchVersion(task, object, index);
      } catch (error) {
        if (!(error instanceof ChangedError) || tries === TRIES_TO_READ) throw error;
      }
    }
  });
  const paths = new Map(task.attempt.relations.map((relation): [string, string[]] => [relation, []]));
  for (const [relation, path] of fetched.flat()) paths.get(relation)?.push(path);
  return paths;
}
