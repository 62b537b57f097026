import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { literal, readParquet } from '../../engine/sql.ts';
import { integerPosition, shardOf } from '../table/positions.ts';
import type { Figures, Scan, Worker } from './computation.ts';
import { internal } from './internal-names.ts';
import { type Blocks, RELATION, storeBlocks } from './shuffle.ts';
import { named, runTask, type Task } from './task.ts';

/** Small row groups keep the buffers of the open blocks within memory. A block is read whole, so it needs no filters. */
const BLOCK_OPTIONS =
  'format parquet, row_group_size 32768, dictionary_size_limit 1024, write_bloom_filter false';
/** Each open block costs a descriptor and a buffer. For more shards than this, rows are sorted by shard first. */
const MOST_OPEN_BLOCKS = 32;
const SHARD = internal('shard');

/** Zstandard costs more CPU than LZ4, and saves up to a third of the bytes. That pays only where they go to S3 and back. */
function blockOptions({ run }: Task): string {
  return `${BLOCK_OPTIONS}, compression ${run.layout.store.isRemote ? 'zstd, compression_level 1' : 'lz4_raw'}`;
}

async function writeWhole(task: Task, query: string): Promise<string> {
  const path = task.session.scratchPath();
  await task.session.run(`copy (${query}) to ${literal(path)} (${blockOptions(task)})`);
  return path;
}

/** One file for each shard that has rows. Sorting takes one of `passes` ranges of shards at a time. */
async function writeByShard(task: Task, query: string, position: string, passes: number): Promise<Blocks> {
  const { session } = task;
  const { shards } = task.attempt;
  const rows = `select *, ${shardOf(position, shards)}::smallint as ${SHARD} from (${query})`;
  const queries =
    shards <= MOST_OPEN_BLOCKS
      ? [rows]
      : Array.from(
          { length: passes },
          (_, pass) =>
            `from (${rows}) where coalesce(${SHARD}::integer * ${passes} // ${shards}, 0) = ${pass} order by ${SHARD}`,
        );
  const blocks = new Map<number, string>();
  for (const each of queries) {
    const folder = session.scratchPath();
    const count = await session.run(
      `copy (${each}) to ${literal(folder)} (${blockOptions(task)}, partition_by (${SHARD}))`,
    );
    for (const name of count > 0 ? readdirSync(folder) : []) {
      const shard = Number(name.split('=')[1]);
      if (!(shard >= 0 && shard < shards)) throw new Error('A row has no position among the shards.');
      const paths = readdirSync(join(folder, name)).map((file) => join(folder, name, file));
      const only = paths.length === 1 ? paths[0] : undefined;
      blocks.set(shard, only ?? (await writeWhole(task, `from ${readParquet(paths)}`)));
    }
  }
  return blocks;
}

/** Reads one group of files and stores its rows as one block for each shard. */
export function split(run: Worker, attempt: string, index: number): Promise<void> {
  return runTask(run, attempt, `split-${index}`, async (task) => {
    const { stage } = task.run;
    const { sharding } = stage;
    const own = task.splitInput;
    const position = sharding?.position;
    if (!own || !position) throw new Error(`The plan has no split ${index}.`);
    const inputs = await task.readInputs(own.inputs);
    const filesOf = (scan: Scan) => own.files.filter((file) => file.scan === scan.name);
    const scans = (stage.scans ?? []).filter((scan) => sharding.shared || filesOf(scan).length > 0);
    const queries = new Map<string, string>();
    for (const scan of scans) queries.set(scan.name, await task.readScan(scan, filesOf(scan), own.within));
    const loaded = { ...inputs, scan: (name: string) => named(queries, name) };

    const combined = new Map<string, { query: string; figures: Figures }>();
    for (const { name } of stage.input?.tables ?? []) {
      const rest = await sharding.combine?.(task.session, loaded.table(name).rows, task.attempt.job);
      if (rest) combined.set(name, rest);
    }

    await task.session.run(`
      set preserve_insertion_order = false;
      set partitioned_write_flush_threshold = 524288;
      set partitioned_write_max_open_files = ${MOST_OPEN_BLOCKS}`);
    const blocks = new Map<string, Blocks>();
    const distribute = async (relation: string, query: string, by: string): Promise<void> => {
      blocks.set(relation, await writeByShard(task, query, by, own.passes));
    };
    for (const { name } of stage.input?.tables ?? []) {
      const { rows, badRows } = loaded.table(name);
      const reports = loaded.reports.filter(({ table }) => table === name);
      if (reports.length > 0) {
        const query = combined.get(name)?.query ?? `from ${rows}`;
        const needed = sharding.ignoresLines ? `select * exclude (_line) from (${query})` : query;
        await distribute(RELATION.table(name), needed, position(name));
      }
      if (reports.some((report) => report.badRows > 0))
        await distribute(RELATION.bad(name), `from ${badRows}`, integerPosition('(_line % 1000000)'));
    }
    for (const { name } of scans.filter((each) => filesOf(each).length > 0))
      await distribute(RELATION.scan(name), loaded.scan(name), position(name));
    if (sharding.shared) {
      const path = await writeWhole(task, sharding.shared(loaded, task.attempt.job));
      blocks.set(RELATION.shared, new Map([['all', path]]));
    }
    await storeBlocks(task, index, blocks);
    return {
      reports: loaded.reports,
      files: [],
      figures: Object.assign({}, ...[...combined.values()].map(({ figures }) => figures)),
    };
  });
}
