import { readParquet, unionAll } from '../../engine/sql.ts';
import type { ScanFile } from '../plan/job.ts';
import { filesHolding, overlaps, rangeBy, rangeOf, within } from '../table/positions.ts';
import type { Scan, Shard, TaskRows } from './computation.ts';
import { filesOf } from './shards.ts';
import { fetchBlocks, RELATION } from './shuffle.ts';
import { named, type Task } from './task.ts';

/** The reading half of a shard, and the reports on the input files that it read itself. */
export type ShardRows = Pick<Shard, 'table' | 'scan' | 'shared'> &
  Pick<TaskRows, 'reports'> & { readonly hasBadRows: boolean };

const NO_ROWS = 'select 1 where false';

const scansOf = ({ run }: Task): Map<string, Scan> =>
  new Map(run.stage.scans?.map((scan) => [scan.name, scan]));

const positionOf = ({ run }: Task, scan: Scan): string | undefined =>
  scan.isLookup ? undefined : run.stage.sharding?.position?.(scan.name);

/** The files of a scan that can hold one of the positions, if any are given. */
async function holding(
  task: Task,
  scan: Scan,
  files: readonly ScanFile[],
  positions: string | undefined,
): Promise<ScanFile[]> {
  return positions === undefined
    ? [...files]
    : filesHolding(task.session, files, positionOf(task, scan), positions);
}

/** With no shuffle, a shard reads the files themselves: all of the job's, or those that it was given. */
async function unshuffledRows(task: Task): Promise<ShardRows> {
  const { sharding } = task.run.stage;
  const { job } = task.attempt;
  const scans = scansOf(task);
  const own = task.splitInput;
  const loaded = await task.readInputs(own?.inputs ?? job.inputs.map((_, id) => ({ id })));
  const filesFor = (scan: Scan): ScanFile[] =>
    filesOf(own && !scan.isLookup && !scan.isOnDemand ? own : job, scan);
  // As in a split task, `shared` sees the files that have no range. The others may never have to be fetched.
  const unranged = new Map<string, string>();
  for (const scan of sharding?.shared ? scans.values() : []) {
    if (scan.isOnDemand) continue;
    const files = filesOf(job, scan).filter((file) => !rangeBy(file, positionOf(task, scan)));
    unranged.set(scan.name, await task.readScan(scan, files));
  }
  return {
    ...loaded,
    hasBadRows: loaded.reports.some(({ badRows }) => badRows > 0),
    shared: sharding?.shared?.({ ...loaded, scan: (name) => named(unranged, name) }, job) ?? NO_ROWS,
    scan: async (name, positions) => {
      const scan = named(scans, name);
      return task.readScan(scan, await holding(task, scan, filesFor(scan), positions));
    },
  };
}

/** One of several shards reads its blocks, and the lake files that lie in its range. */
async function shuffledRows(task: Task, shard: number): Promise<ShardRows> {
  const { run, attempt, session } = task;
  const { stage } = run;
  const blocks = await fetchBlocks(task, shard);
  const blocksOf = (relation: string): string | undefined => {
    const paths = named(blocks, relation);
    return paths.length > 0 ? `from ${readParquet(paths)}` : undefined;
  };
  const view = async (relation: string, empty: string, columns = '*'): Promise<string> => {
    const query = blocksOf(relation);
    if (!query) return empty;
    const name = session.uniqueName('blocks');
    await session.run(`create view ${name} as select ${columns} ${query}`);
    return name;
  };

  const empty = await task.readInputs([]);
  const tables = new Map<string, ReturnType<Shard['table']>>();
  for (const { name } of stage.input?.tables ?? []) {
    const { rows, badRows } = empty.table(name);
    const count = stage.sharding?.ignoresLines ? named(blocks, RELATION.table(name)).length : 0;
    const columns = count > 0 ? '*, file_index::integer as _block, file_row_number as _line' : '*';
    tables.set(name, {
      ...(count > 0 && { blocks: count }),
      rows: await view(RELATION.table(name), rows, columns),
      badRows: await view(RELATION.bad(name), badRows),
    });
  }

  const range = rangeOf(shard, attempt.shards);
  return {
    reports: [],
    hasBadRows: [...tables.keys()].some((name) => blocksOf(RELATION.bad(name))),
    table: (name) => named(tables, name),
    shared: blocksOf(RELATION.shared) ?? NO_ROWS,
    scan: async (name, positions) => {
      const scan = named(scansOf(task), name);
      const direct = attempt.direct
        .flatMap((index) => attempt.job.files[index] ?? [])
        .filter((file) => file.scan === name);
      const position = positionOf(task, scan);
      if (position === undefined) return task.readScan(scan, direct);
      const near = direct.filter((file) => overlaps(rangeBy(file, position) ?? range, range));
      const needed = await holding(task, scan, near, positions);
      const split = blocksOf(RELATION.scan(name));
      if (split && needed.length === 0) return split;
      const query = await task.readScan(scan, needed);
      const isInside = needed
        .map((file) => rangeBy(file, position))
        .every((held) => held && held[0] >= range[0] && held[1] <= range[1]);
      const own = isInside ? query : within(query, position, range);
      return split ? unionAll([split, own]) : own;
    },
  };
}

/** The rows that belong to one shard. */
export function shardRows(task: Task, shard: number): Promise<ShardRows> {
  return task.attempt.splits === 0 ? unshuffledRows(task) : shuffledRows(task, shard);
}
