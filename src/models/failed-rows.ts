import { noRows } from '../engine/columns.ts';
import { literal, readParquet, unionAll } from '../engine/sql.ts';
import { failedRowsDataset } from '../lake/execute/rejects.ts';
import { FAILED_ROWS } from '../lake/log/layout.ts';
import { readPending } from '../lake/log/pending.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import { BATCH_ID } from '../lake/table/dataset.ts';
import { inParallel } from '../parallel.ts';

/** A query of the rows that are keeping batches of these models from being committed. */
export async function failedRows(reader: LakeReader, models: readonly string[]): Promise<string> {
  const queries = [noRows([{ name: 'stage', type: 'VARCHAR' }, BATCH_ID, ...failedRowsDataset.columns])];
  for (const name of models) {
    const layout = reader.lake.layoutOf(reader.find(name).stage);
    for (const { batchId } of (await readPending(layout)).failed) {
      const objects = await layout.store.list(layout.partition(FAILED_ROWS, batchId));
      const paths = await inParallel(objects, ({ key }) =>
        layout.store.fetch(key, reader.session.scratchPath()),
      );
      if (paths.length > 0)
        queries.push(`select ${literal(name)}, ${batchId}::bigint, * from ${readParquet(paths)}`);
    }
  }
  return unionAll(queries);
}
