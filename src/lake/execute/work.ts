import { stat } from 'node:fs/promises';
import { hasFloats, typed } from '../../engine/columns.ts';
import { literal, readParquet } from '../../engine/sql.ts';
import { fieldIdsOption } from '../../formats/parquet/field-ids.ts';
import { inParallel } from '../../parallel.ts';
import { partName } from '../log/attempts.ts';
import { compactedKey, isHidden } from '../log/layout.ts';
import type { OutputFile } from '../log/record.ts';
import type { Job } from '../plan/job.ts';
import { rangeOf } from '../table/positions.ts';
import type { TaskResult } from './attempt.ts';
import type { Shard, Worker } from './computation.ts';
import { rejectsDataset, rejectsQuery } from './rejects.ts';
import { shardRows } from './shard-rows.ts';
import { runTask } from './task.ts';

/**
 * Snappy is what every Spark and Athena release reads. Giving up early on dictionaries saves a quarter of the time
 * that it takes to write columns of ids. A bloom filter would hide a NaN or a -0.0 from a search for it, so files with
 * floating-point numbers get none.
 */
const PARQUET_OPTIONS = 'format parquet, compression snappy, dictionary_size_limit 4096';

const FILES_COUNTED = 20;

interface Count {
  readonly id: number;
  readonly badRows: number;
}

/** Every shard may reject rows of every file. The commit judges whole batches, so it gets the rest by batch. */
function fewCounts(job: Job, counts: readonly Count[]): Count[] {
  const inputs = [...job.inputs, ...job.reused];
  const rest = new Map<number | undefined, Count>();
  for (const { id, badRows } of counts.slice(FILES_COUNTED)) {
    const first = rest.get(inputs[id]?.batchId) ?? { id, badRows: 0 };
    rest.set(inputs[id]?.batchId, { id: first.id, badRows: first.badRows + badRows });
  }
  return [...counts.slice(0, FILES_COUNTED), ...rest.values()];
}

/** Computes one shard and stages its files. */
export function work(run: Worker, attemptName: string, shard: number): Promise<void> {
  return runTask(run, attemptName, `work-${shard}`, async (task) => {
    const { session, attempt } = task;
    const { stage, layout } = task.run;
    const { job, shards } = attempt;
    const { reports: read, hasBadRows, ...rows } = await shardRows(task, shard);
    // Intake needs the order of rows to number them. From here on, keeping it would only cost memory.
    await session.run('set preserve_insertion_order = false');

    const written = new Map<string, { path: string; file: OutputFile }>();
    const columnsWritten: NonNullable<TaskResult['columns']> = {};
    const write: Shard['write'] = async (
      dataset,
      query,
      columns = [...dataset.columns, ...(dataset.storedAlso ?? [])],
    ) => {
      const path = session.scratchPath();
      const count = await session.run(
        `copy (${typed(query, columns)}) to ${literal(path)} (${PARQUET_OPTIONS}, write_bloom_filter ${!columns.some(hasFloats)}, ${fieldIdsOption(columns)})`,
      );
      const { size } = await stat(path);
      if (shard === 0 && !isHidden(dataset.name))
        columnsWritten[dataset.name] = columns
          .filter((column) => !dataset.storedAlso?.includes(column))
          .map(({ name, type }) => ({ name, type }));
      // The first shard's file is kept even if empty, so that every partition has the schema.
      if (count > 0 || (shard === 0 && !isHidden(dataset.name))) {
        const name = partName(shard, attemptName);
        written.set(dataset.name, {
          path,
          file: { dataset: dataset.name, name, size, rows: count, range: rangeOf(shard, shards) },
        });
      }
      return { rows: count, query: `from ${readParquet([path])}` };
    };

    const reports = [...read];
    const asBad = (query: string): string =>
      `select _file, _line, 'bad' as _kind, _reason, _text from (${query})`;
    const setAside = ((hasBadRows && stage.input?.tables) || []).map(({ name }): [string, string] => [
      name,
      asBad(`from ${rows.table(name).badRows}`),
    ]);
    const reject: Shard['reject'] = async (table, query) => {
      const counts = await session.rows<Count>(
        `select _file as id, count(*)::double as badRows from (${query}) group by _file order by _file`,
      );
      if (counts.length > 0) setAside.push([table, asBad(query)]);
      for (const { id, badRows } of shards > 1 ? fewCounts(job, counts) : counts)
        reports.push({ id, table, badRows, rows: 0, rowsWithCentsCut: 0, aliasesUsed: [], warnings: [] });
      return counts.reduce((sum, { badRows }) => sum + badRows, 0);
    };
    const figures = await stage.compute({
      ...rows,
      session,
      job,
      isFirst: shard === 0,
      write,
      reject,
      setAside: (table, query) => setAside.push([table, query]),
    });
    if (setAside.length > 0) await write(rejectsDataset, rejectsQuery(job, setAside));

    await inParallel([...written.values()], ({ path, file }) =>
      layout.store.upload(
        path,
        job.isCompaction ? compactedKey(layout, attemptName, file.name) : layout.stagedKey(attemptName, file),
      ),
    );
    return {
      reports,
      files: [...written.values()].map(({ file }) => file),
      columns: columnsWritten,
      figures,
    };
  });
}
