import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { nextStep } from '../../src/lake/driver.ts';
import { commit } from '../../src/lake/execute/commit.ts';
import { describeFault } from '../../src/lake/execute/faults.ts';
import { split } from '../../src/lake/execute/split.ts';
import { emptySummary } from '../../src/lake/execute/summary.ts';
import { work } from '../../src/lake/execute/work.ts';
import { withdrawInput } from '../../src/lake/input/withdraw.ts';
import { saveCheckpoint } from '../../src/lake/log/checkpoint.ts';
import { SIGNALS } from '../../src/lake/log/layout.ts';
import { forgetLogs, readLog } from '../../src/lake/log/log.ts';
import { projectOf } from '../../src/project/project.ts';
import { vacuum } from '../../src/project/vacuuming.ts';
import { writeFiles } from '../support/files.ts';
import { filesAt, metadataOf } from '../support/iceberg.ts';
import { lakeIn, runIn } from '../support/intercept.ts';
import { brokenPartitions, recordsIn } from '../support/partitions.ts';
import { Baton } from './baton.ts';
import { keyOf, randomFrom } from './scenario.ts';
import { scriptsFor } from './scripts.ts';

const WRITES = new Set(['write', 'create', 'upload', 'copy', 'delete']);
const FAULT = 'injected fault';

/** Plays one schedule until no step and no event is left. Nothing runs unless an event asks for it. */
export async function play(
  folder: string,
  seed: number,
  input,
  { definitions, keepBatches, iceberg, conditionalWrites = true, fingerprints = true },
) {
  const random = randomFrom(seed);
  let [definition, ...undeployed] = definitions;
  let { stages } = projectOf(definition);
  const scripts = scriptsFor(input, random);
  /** Scripts whose file is to expire, once the lake has taken it in. */
  const expiring = [];
  /** The names of stages to run, and scripts whose next step is a withdrawal. */
  const events = [];
  const tally = {
    faults: 0,
    crashes: 0,
    runs: 0,
    lostRaces: 0,
    withdrawals: 0,
    undos: 0,
    renames: 0,
    moves: 0,
    expiries: 0,
    deploys: 0,
    deploysMidBatch: 0,
  };
  const violations: string[] = [];
  const baton = new Baton();
  const switching = random.pick([0.03, 0.15, 0.5]);
  let faultsLeft = random.below(4);
  let busy = 0;

  const notify = (chosen) => {
    for (const { name } of stages.filter(chosen))
      events.push(...Array(random.chance(0.2) ? 2 : 1).fill(name));
  };
  const readersOf = (name) => (stage) => stage.input?.folder === name;
  /** The events that the stack listens for in the lake. */
  const announce = (key) => {
    const owner = stages.find(({ name }) => key.startsWith(`${name}/`));
    if (key.endsWith(SIGNALS.withdrawn)) notify(readersOf(owner.input.folder));
    else if (key.endsWith('/_SUCCESS') || key.endsWith(SIGNALS.pending))
      notify(({ upstream = [] }) => upstream.some(({ stage }) => stage === owner));
  };
  const goOn = (script) => script.length > 1 && scripts.push(script.slice(1));
  const takeStep = () => {
    const script = random.take(scripts);
    const [{ folder: name, write, rename, remove, withdrawal, expire }] = script;
    if (expire) return expiring.push(expire);
    if (withdrawal) return events.push(script);
    if (write) writeFiles(folder, write);
    for (const key of remove ?? []) rmSync(join(folder, key));
    if (rename) {
      const [from, to] = rename.map((key) => join(folder, key));
      mkdirSync(dirname(to), { recursive: true });
      renameSync(from, to);
      tally[dirname(from) === dirname(to) ? 'renames' : 'moves'] += 1;
    }
    notify(readersOf(name));
    return goOn(script);
  };

  /** A deploy ends with a sweep. */
  const deploy = () => {
    definition = undeployed.shift();
    stages = projectOf(definition).stages;
    tally.deploys += 1;
    notify(() => true);
  };
  /** What expires prompts no stage. */
  const expireSome = () => {
    const read = recordsIn(join(folder, 'lake')).flatMap((record) => record.inputs);
    for (const file of expiring.splice(0)) {
      const hash = createHash('sha256').update(file.final).digest('hex');
      const isIn = read.some((other) => other.hash === hash && other.batchId === file.batchId);
      if (isIn) rmSync(join(folder, keyOf(file)));
      else expiring.push(file);
      tally.expiries += Number(isIn);
    }
  };

  /** Goes through a stage's steps as the state machine does: each with the settings that are deployed by then. */
  async function runSteps(name, options) {
    const runs = new Map();
    const deployedRun = () => {
      if (!runs.has(definition) && stages.some((stage) => stage.name === name))
        runs.set(definition, runIn(folder, name, { ...options, definition, fingerprints }));
      return runs.get(definition);
    };
    let summary = emptySummary(name);
    while (deployedRun()) {
      const step = await nextStep(deployedRun(), summary);
      summary = step.summary;
      if (step.next === 'end' && summary.failed.some((note) => note.reason === FAULT)) throw new Error(FAULT);
      if (step.next === 'end') return;
      if (step.next === 'plan') continue;
      let fault: string | undefined;
      for (let task = 0; task <= step.splits + step.shards; task += 1) {
        if (undeployed.length > 0 && random.chance(0.012)) {
          deploy();
          tally.deploysMidBatch += 1;
        }
        const run = deployedRun();
        if (!run) return;
        if (task === step.splits + step.shards) summary = await commit(run, step.attempt, summary, fault);
        else if (!fault)
          fault = await (task < step.splits
            ? split(run, step.attempt, task)
            : work(run, step.attempt, task - step.splits)
          ).catch(describeFault);
      }
    }
  }

  /** Whatever a table's hint names must be readable, and the hint never goes back. */
  const hints = new Map();
  const checkTable = async (dataset) => {
    try {
      const metadata = metadataOf(join(folder, 'lake'), dataset);
      assert((metadata?.version ?? 0) >= (hints.get(dataset) ?? 0), `The hint of ${dataset} went back.`);
      hints.set(dataset, metadata?.version);
      for (const ref of Object.keys(metadata?.refs ?? {})) await filesAt(metadata, ref);
    } catch (error) {
      violations.push(error.stack);
    }
  };

  async function perform(event, options) {
    if (typeof event !== 'string') {
      const [{ folder: name, withdrawal }] = event;
      await withdrawInput(
        stages.filter(readersOf(name)).map((stage) => runIn(folder, stage.name, options)),
        withdrawal,
      );
      tally[withdrawal.undo ? 'undos' : 'withdrawals'] += 1;
      return goOn(event);
    }
    if (!stages.some(({ name }) => name === event)) return;
    const run = runIn(folder, event, options);
    if (random.chance(0.2)) await vacuum(lakeIn(folder, options), run.stage, { retentionDays: 0 });
    // These logs are too short to earn a checkpoint, and a process seldom starts cold.
    if (random.chance(0.3)) await saveCheckpoint(await readLog(run.layout));
    if (random.chance(0.5)) forgetLogs();
    await runSteps(event, options);
  }

  async function execute(runner: number, event) {
    let queue = Promise.resolve();
    let crashed = false;
    const call = async (operation, args, act, store) => {
      if (crashed) throw new Error(FAULT);
      const isWrite = WRITES.has(operation);
      if (random.chance(isWrite ? switching : switching / 10)) await baton.pass(runner);
      if (scripts.length > 0 && random.chance(0.015)) takeStep();
      const fault =
        faultsLeft > 0 && random.chance(isWrite ? 0.04 : 0.004) && random.pick(['before', 'after']);
      if (fault) {
        faultsLeft -= 1;
        crashed = random.chance(0.5);
        tally[crashed ? 'crashes' : 'faults'] += 1;
        if (fault === 'before') throw new Error(FAULT);
      }
      const isCareless = operation === 'create' && !conditionalWrites;
      const result = await (isCareless ? store.write(...args).then(() => true) : act());
      if (operation === 'create' && !result) tally.lostRaces += 1;
      const keys =
        {
          copy: result ? [args[1]] : [],
          upload: [args[1]],
          create: [args[0]],
          write: [args[0]],
          delete: args[0],
        }[operation] ?? [];
      // Nothing but a write to a partition, or to the log, can break one.
      if (keys.some((key) => /batch_id=|\/commits\//.test(key)))
        violations.push(...brokenPartitions(join(folder, 'lake')));
      if (keys.some((key) => key.startsWith('_tables/')) && ['copy', 'delete'].includes(operation))
        await checkTable(keys[0].split('/')[1]);
      for (const key of keys) announce(key);
      if (fault) throw new Error(FAULT);
      return result;
    };
    const around = (...args) => {
      const result = queue.then(() => call(...args));
      queue = result.catch(() => undefined);
      return result;
    };
    const settings = {
      shards: random.chance(0.15) ? 2 : 1,
      attributes: { fullAfterIncrementals: 1 + (seed % 2) },
      compactAfterBatches: 2,
      keepBatches,
      iceberg,
    };
    try {
      await perform(event, { around, settings, definition });
    } catch (error) {
      if (error.message === FAULT) events.push(event);
      else violations.push(error.stack);
    }
    await queue;
  }

  async function runner(number: number) {
    await baton.wait(number);
    while (scripts.length + events.length + busy + undeployed.length > 0 && violations.length === 0) {
      const isQuiet = events.length + busy === 0;
      if (expiring.length > 0 && isQuiet) expireSome();
      if (undeployed.length > 0 && isQuiet && (scripts.length === 0 || random.chance(0.1))) deploy();
      if (scripts.length > 0 && (events.length + busy === 0 || random.chance(0.3))) takeStep();
      if (events.length === 0) {
        await baton.pass(number);
        continue;
      }
      busy += 1;
      tally.runs += 1;
      const event = random.take(events);
      // As in the dispatcher, a run answers the events that came before it. Some are left, to cause races.
      if (random.chance(0.7)) events.splice(0, events.length, ...events.filter((other) => other !== event));
      await execute(number, event);
      busy -= 1;
    }
    baton.leave(number);
  }

  await Promise.all([runner(0), runner(1)]);
  assert.deepEqual(violations.slice(0, 1), []);
  return tally;
}
