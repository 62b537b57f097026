import assert from 'node:assert/strict';
import { readLake } from '../../src/inspect/read-lake.ts';
import { recordDefinition } from '../../src/project/recorded.ts';
import { differences } from '../support/iceberg.ts';

/** Throws unless the Iceberg tables of these stages give what `query` does, now and at each tag. Gives their number. */
export async function checkTables(lake, stages = lake.project.stages) {
  const datasets = lake.icebergDatasets(stages);
  if (datasets.length === 0) return 0;
  await recordDefinition(lake.store, lake.project.definition);
  await readLake(lake.store.url, { threads: 1 }, async (reader) => {
    for (const { name } of datasets) assert.deepEqual(await differences(reader, lake.store.url, name), []);
  });
  return datasets.length;
}
