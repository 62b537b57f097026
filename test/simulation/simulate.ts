import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { withSession } from '../../src/engine/session.ts';
import { literal } from '../../src/engine/sql.ts';
import { select } from '../../src/engine/values.ts';
import { runStage } from '../../src/lake/driver.ts';
import { define } from '../../src/project/define.ts';
import { projectOf } from '../../src/project/project.ts';
import { vacuum } from '../../src/project/vacuuming.ts';
import { testResources } from '../support/duckdb.ts';
import { writeFiles } from '../support/files.ts';
import { lakeIn, runIn } from '../support/intercept.ts';
import { recordsIn } from '../support/partitions.ts';
import { simulateChanges } from './changing.ts';
import { checkCompactions } from './compactions.ts';
import { play } from './play.ts';
import { DECLARED, hasIceberg, inTempFolder, keyOf, randomFrom, scenario } from './scenario.ts';
import { checkTables } from './tables.ts';

/** Schedules share a few inputs, so that the runs from scratch can be reused. */
const SCENARIOS = 60;
/** Datasets whose batches are never removed. */
const KEEP_ALL = new Set(['company_attributes', 'orders', 'visits']);

const partitionsIn = (folder) =>
  (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.startsWith('batch_id='))
    .map((name) => Number(name.split('=')[1]))
    .sort((a, b) => a - b);

/** SQL for the state at a batch, as a plain Parquet reader works it out. */
function stateQuery(lake, dataset, batchId, records) {
  const files = `read_parquet(${literal(join(lake, dataset, 'batch_id=*/*.parquet'))}, hive_types = {batch_id: bigint})`;
  // A file that is renamed after it was read keeps its old name in the rows.
  const columns = `columns(lambda name: name not in ('batch_id', '_deleted', '_base_batch', '_file', 'file', 'removedByFile'))`;
  const key = { company_attributes: 'company_id', spend: 'customer' }[dataset];
  if (!key) return `select ${columns} from ${files} where batch_id = ${batchId}`;
  const modes = new Map(
    records.filter(({ stage }) => stage === dataset).map((record) => [record.batchId, record.mode]),
  );
  const full = partitionsIn(join(lake, dataset)).findLast((id) => id <= batchId && modes.get(id) === 'full');
  return `select ${columns} from ${files} where batch_id between ${full} and ${batchId}
    qualify batch_id = max(batch_id) over (partition by ${key}) ${dataset === 'spend' ? 'and not _deleted' : ''}`;
}

/** Each dataset's state at each of its batches, by `dataset batch`. */
function statesIn(lake: string) {
  return withSession(testResources, async (session) => {
    const [states, records] = [{}, recordsIn(lake)];
    for (const dataset of existsSync(lake) ? readdirSync(lake) : []) {
      for (const batchId of partitionsIn(join(lake, dataset))) {
        assert(
          existsSync(join(lake, dataset, `batch_id=${batchId}/_SUCCESS`)),
          `${dataset} ${batchId} has no _SUCCESS`,
        );
        states[`${dataset} ${batchId}`] = await select(
          session,
          `${stateQuery(lake, dataset, batchId, records)} order by all`,
        );
      }
    }
    return states;
  });
}

const remembered = new Map();

function once(key, make) {
  if (!remembered.has(key)) remembered.set(key, make());
  return remembered.get(key);
}

/** The states of a run from scratch over the final files that are not withdrawn, up to a batch. */
function statesFromScratch({ number, files }, definition, highest: number) {
  return once(`${number}/${highest}`, () =>
    inTempFolder(async (folder) => {
      const wanted = files.filter((file) => file.batchId <= highest && !file.isWithdrawn);
      writeFiles(folder, Object.fromEntries(wanted.map((file) => [keyOf(file), file.final])));
      for (const { name } of projectOf(definition).stages)
        await runStage(runIn(folder, name, { definition }));
      return statesIn(join(folder, 'lake'));
    }),
  );
}

/** Those of the states that must be in the lake, and are right if `keepBatches` has not let them go. */
function kept(states, keepBatches) {
  const names = Object.keys(states);
  const isKept = (name) => {
    const [dataset] = name.split(' ');
    return (
      keepBatches === 'all' ||
      KEEP_ALL.has(dataset) ||
      names
        .filter((other) => other.startsWith(`${dataset} `))
        .slice(-keepBatches)
        .includes(name)
    );
  };
  return Object.fromEntries(Object.entries(states).filter(([name]) => isKept(name)));
}

/** Plays a schedule whose settings stand still, and throws unless the lake then equals a fresh one at every batch. */
async function simulateSteady(seed: number, options) {
  const input = scenario((seed >> 1) % SCENARIOS);
  const { project } = input;
  const definition = await once(project, () =>
    define(project === 'declared' ? { pipelines: [], ...DECLARED } : { pipelines: [project] }),
  );
  const keepBatches = randomFrom(-seed - 2).pick(['all', 'all', 1, 2]);
  const iceberg = hasIceberg(seed);
  return inTempFolder(async (folder) => {
    const tally = await play(folder, seed, input, {
      ...options,
      definitions: [definition],
      keepBatches,
      iceberg,
    });
    const lake = lakeIn(folder, { definition, settings: { keepBatches, iceberg } });
    for (const stage of keepBatches === 'all' ? [] : lake.project.stages) await vacuum(lake, stage);

    const states = await statesIn(join(folder, 'lake'));
    const expected = kept(await statesFromScratch(input, definition, Number.POSITIVE_INFINITY), keepBatches);
    // Which attribute batches get an output of their own depends on when they came.
    for (const batchId of partitionsIn(join(folder, 'lake/company_attributes')))
      Object.assign(expected, await statesFromScratch(input, definition, batchId));
    // An incremental model keeps the older batches that its newest are built on.
    const isBase = (name) =>
      keepBatches !== 'all' &&
      name.startsWith('spend ') &&
      !(name in expected) &&
      Number(name.split(' ')[1]) < 50;
    assert.deepEqual(Object.fromEntries(Object.entries(states).filter(([name]) => !isBase(name))), expected);
    const records = recordsIn(join(folder, 'lake'));
    return {
      ...tally,
      compactions: await checkCompactions(lake),
      tables: await checkTables(lake),
      commits: records.length,
      restatements: records.filter((record) => record.revision > 1).length,
    };
  });
}

/** Plays the schedule of one seed. The settings change in those of odd seeds. */
export function simulate(seed: number, options = {}) {
  return (seed % 2 === 0 ? simulateSteady : simulateChanges)(seed, options);
}
