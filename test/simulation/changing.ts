import assert from 'node:assert/strict';
import { join } from 'node:path';
import { select } from '../../src/engine/values.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { acceptLoss, runStage } from '../../src/lake/driver.ts';
import { readPending } from '../../src/lake/log/pending.ts';
import { isShown } from '../../src/lake/table/dataset.ts';
import { define } from '../../src/project/define.ts';
import { recordDefinition } from '../../src/project/recorded.ts';
import { writeFiles } from '../support/files.ts';
import { lakeIn, runIn } from '../support/intercept.ts';
import { recordsIn } from '../support/partitions.ts';
import { checkCompactions } from './compactions.ts';
import { play } from './play.ts';
import { hasIceberg, inTempFolder, keyOf, randomFrom, scenario } from './scenario.ts';
import { settingsOverTime } from './settings.ts';
import { checkTables } from './tables.ts';

const PROJECTS = [
  'declared',
  'declared',
  'customers',
  'declared',
  'documents',
  'declared',
  'attributes',
  'declared',
];

/** Runs each stage in turn, and gives those that have failed or are waiting. */
async function runAll(folder, options) {
  const stuck = {};
  for (const { name } of lakeIn(folder, options).project.stages) {
    const { failed, waiting } = await runStage({ ...runIn(folder, name, options), ...options.run });
    if (failed.length + waiting.length > 0) stuck[name] = [...failed, ...waiting];
  }
  return stuck;
}

/** The columns, types and rows of each dataset's current state, as `query` gives them. */
async function currentStates(folder, options, stages) {
  await recordDefinition(lakeIn(folder, options).store, lakeIn(folder, options).project.definition);
  return readLake(join(folder, 'lake'), { threads: 1 }, async (reader) => {
    const states = {};
    for (const { name } of stages.flatMap((stage) => stage.datasets.filter(isShown))) {
      // A file that is renamed after it was read keeps its old name in the rows.
      const rows = `select columns(lambda name: name not in ('batch_id', '_file', 'file', 'removedByFile')) from (${await reader.state(name)})`;
      states[name] = [
        await select(reader.session, `select column_name, column_type from (describe ${rows})`),
        await select(reader.session, `${rows} order by all`),
      ];
    }
    return states;
  });
}

/**
 * Plays a schedule in which settings are deployed and input expires, and throws unless the lake then has the current
 * state of a fresh one. Where it refuses for want of input, it must have that state once the files are back.
 */
export async function simulateChanges(seed: number, overrides = {}) {
  const random = randomFrom(-seed - 2);
  const input = scenario(seed, PROJECTS[(seed >> 1) % PROJECTS.length], { isChanging: true });
  const definitions = [];
  for (const settings of settingsOverTime(input.project, random)) definitions.push(await define(settings));
  const keepBatches = random.pick(['all', 'all', 1, 2]);
  const iceberg = hasIceberg(seed);
  const options = { definition: definitions.at(-1), settings: { keepBatches, iceberg }, ...overrides };
  const { stages } = lakeIn('', options).project;
  const wanted = Object.fromEntries(
    input.files.filter((file) => !file.isWithdrawn).map((file) => [keyOf(file), file.final]),
  );

  return inTempFolder(async (folder) => {
    const tally = await play(folder, seed, input, { ...overrides, definitions, keepBatches, iceberg });
    // A step that began before the last deploy can have ended after its sweep, so the next sweep is waited for.
    let stuck = await runAll(folder, { ...options, run: { skipsKnownFailures: true } });
    const refusing = [];
    for (const { name } of stages) {
      const { failed } = await readPending(runIn(folder, name, options).layout);
      if (failed.some(({ cause }) => cause === 'missing-input')) refusing.push(name);
    }
    const isAccepted = refusing.length > 0 && random.chance(0.5);
    if (isAccepted) {
      for (const name of refusing) await acceptLoss(runIn(folder, name, options));
      await runAll(folder, options);
    }
    if (refusing.length > 0) stuck = await runAll(writeFiles(folder, wanted), options);

    await inTempFolder(async (fresh) => {
      const stuckAfresh = await runAll(writeFiles(fresh, wanted), { definition: options.definition });
      const isGood = (stage) =>
        !stuckAfresh[stage.name] && (stage.upstream ?? []).every((other) => isGood(other.stage));
      const good = stages.filter(isGood);
      assert.deepEqual(
        good.flatMap(({ name }) => stuck[name] ?? []),
        [],
      );
      // What fails afresh must not pass here, unless it is an old snapshot, which keeps its definition.
      for (const { name, input, schedule, upstream = [] } of stages)
        if (
          stuckAfresh[name] &&
          (!input || schedule.accumulates) &&
          upstream.every(({ stage }) => isGood(stage))
        )
          assert(
            stuck[name],
            `${name} passes, but not in a fresh lake: ${JSON.stringify(stuckAfresh[name])}`,
          );
      assert.deepEqual(await currentStates(folder, options, good), await currentStates(fresh, options, good));
      tally.stagesCompared = good.length;
      tally.compactions = await checkCompactions(lakeIn(folder, options), good);
      tally.tables = await checkTables(lakeIn(folder, options), good);
    });
    const records = recordsIn(join(folder, 'lake'));
    return {
      ...tally,
      commits: records.length,
      restatements: records.filter((record) => record.revision > 1).length,
      fromStoredRows: records.filter((record) => record.carried.length > 0).length,
      refusals: Number(refusing.length > 0),
      acceptedLosses: Number(isAccepted),
    };
  });
}
