import { withSession } from '../../src/engine/session.ts';
import { select } from '../../src/engine/values.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { openLake } from '../../src/project/open.ts';
import { vacuum } from '../../src/project/vacuuming.ts';
import { testResources } from '../support/duckdb.ts';
import { differences, rowsAt } from '../support/iceberg.ts';

/** How a lake's tables differ from what `query` gives. */
export const wrongIn = (lake, tags?) =>
  readLake(lake, { threads: 1 }, async (reader, opened) => {
    const found = [];
    for (const { name } of opened.icebergDatasets())
      found.push(...(await differences(reader, lake, name, tags)));
    return found;
  });

/** The values of a select list over a table's current rows. */
export const read = (metadata, list) =>
  withSession(testResources, async (session) =>
    (await select(session, `select ${list} from (${await rowsAt(session, metadata)}) order by all`)).flatMap(
      Object.values,
    ),
  );

export async function vacuumAll(lake, retentionDays = 0) {
  const opened = (await openLake(lake, { threads: 1 })).lake;
  for (const stage of opened.project.stages) await vacuum(opened, stage, { retentionDays });
}
