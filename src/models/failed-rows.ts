import { noRows } from '../engine/columns.ts';
import { literal, readParquet, textList, unionAll } from '../engine/sql.ts';
import { failedRowsDataset } from '../lake/execute/rejects.ts';
import { FAILED_ROWS } from '../lake/log/layout.ts';
import { lastCheck } from '../lake/log/log-state.ts';
import { readPending } from '../lake/log/pending.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import type { Stage } from '../lake/stage.ts';
import { BATCH_ID } from '../lake/table/dataset.ts';
import { inParallel } from '../parallel.ts';

async function rowsIn(
  reader: LakeReader,
  stage: Stage,
  batchId: number,
  keys: readonly string[],
): Promise<string[]> {
  const { store } = reader.lake.layoutOf(stage);
  const paths = await inParallel(keys, (key) => store.fetch(key, reader.session.scratchPath()));
  return paths.length > 0
    ? [`select ${literal(stage.name)}, ${batchId}::bigint, * from ${readParquet(paths)}`]
    : [];
}

async function stoppingRows(reader: LakeReader, stage: Stage): Promise<string[]> {
  const layout = reader.lake.layoutOf(stage);
  const queries: string[] = [];
  for (const { batchId, inputs } of (await readPending(layout)).failed) {
    // A source's batch can fail in many other ways, which leave the rows of an earlier try where they are.
    if (stage.input && !inputs?.isCheck) continue;
    const objects = await layout.store.list(layout.partition(FAILED_ROWS, batchId));
    queries.push(
      ...(await rowsIn(
        reader,
        stage,
        batchId,
        objects.map(({ key }) => key),
      )),
    );
  }
  return queries;
}

async function warnedRows(reader: LakeReader, stage: Stage): Promise<string[]> {
  const names = (stage.checks ?? []).filter(({ warn }) => warn).map(({ name }) => name);
  if (names.length === 0) return [];
  const { layout, state } = await reader.log(stage.name);
  const entry = lastCheck(state, (await reader.records(stage.name)).at(-1)?.batchId ?? 0);
  if (!entry || !(await layout.store.stat(layout.warnedKey(entry.attempt)))) return [];
  const queries = await rowsIn(reader, stage, entry.batchId, [layout.warnedKey(entry.attempt)]);
  return queries.map((query) => `${query} where list_contains(${textList(names)}, "check")`);
}

/** A query of the rows that fail these stages' checks: those that have stopped a batch, and those that a state was warned of. */
export async function failedRows(reader: LakeReader, stages: readonly Stage[]): Promise<string> {
  const queries = [noRows([{ name: 'stage', type: 'VARCHAR' }, BATCH_ID, ...failedRowsDataset.columns])];
  for (const stage of stages)
    queries.push(...(await stoppingRows(reader, stage)), ...(await warnedRows(reader, stage)));
  return unionAll(queries);
}
