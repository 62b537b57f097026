import assert from 'node:assert/strict';
import { select } from '../../src/engine/values.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { batchIds } from '../../src/lake/log/batches.ts';
import { stateAt } from '../../src/lake/table/table.ts';
import { recordDefinition } from '../../src/project/recorded.ts';

/** Throws unless each state that is read from a compaction is what the partitions give. Gives the number of compactions. */
export async function checkCompactions(lake, stages = lake.project.stages) {
  const sources = stages.filter(({ datasets }) => datasets[0].merge?.compact);
  if (sources.length === 0) return 0;
  await recordDefinition(lake.store, lake.project.definition);
  return readLake(lake.store.url, { threads: 1 }, async (reader) => {
    let count = 0;
    for (const { name } of sources) {
      const table = await reader.table(name);
      const { compactions, oldCompactions } = table.log;
      count += (compactions?.length ?? 0) + (oldCompactions?.length ?? 0);
      for (const batchId of batchIds(table.batches).filter((id) => id >= table.compactions[0]?.upTo)) {
        const [then, batches] = [reader.at(batchId), stateAt(table, batchId)];
        const plain = (await then.dataset(name)).merge.resolve(
          await then.stored(name, batches),
          batchIds(batches),
        );
        const rows = (query) => select(reader.session, `from (${query}) order by all`);
        assert.deepEqual(await rows(await then.state(name)), await rows(plain));
      }
    }
    return count;
  });
}
