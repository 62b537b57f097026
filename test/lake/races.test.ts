import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { nextStep, runStage } from '../../src/lake/driver.ts';
import { commit } from '../../src/lake/execute/commit.ts';
import { emptySummary } from '../../src/lake/execute/summary.ts';
import { work } from '../../src/lake/execute/work.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, filesBelow, rowsIn } from '../support/lake.ts';
import { brokenPartitions, recordsIn } from '../support/partitions.ts';

const register = (number) => ({
  'in/documents/batch_id=1/register.csv': csv('documents', `${number},1/1/1995,A,,,`),
});
const numbersIn = async (folder) =>
  (await rowsIn(join(folder, 'lake/documents'), 1)).map((row) => row.DocumentNumber);
const fresh = emptySummary('documents');

async function worked(run) {
  const { attempt } = await nextStep(run, fresh);
  await work(run, attempt, 0);
  return attempt;
}

it('lets one of two runs commit, and the other cleans up after itself', async () => {
  const folder = writeFiles(tempFolder(), register(1));
  const run = runIn(folder, 'documents');
  const attempts = [await worked(run), await worked(run)];
  const summaries = await Promise.all(attempts.map((attempt) => commit(run, attempt, fresh)));
  expect(summaries.map((summary) => summary.totals.batches).sort()).toEqual([0, 1]);
  expect(summaries.flatMap((summary) => summary.failed)).toEqual([]);
  expect((await nextStep(run, fresh)).next).toBe('end');
  expect(await numbersIn(folder)).toEqual([1]);
  expect(filesBelow(join(folder, 'lake/documents/_batchlake/staging'))).toEqual([]);
});

it('gives the same answer when a commit is repeated', async () => {
  const folder = writeFiles(tempFolder(), register(1));
  const run = runIn(folder, 'documents');
  const attempt = await worked(run);
  expect(await commit(run, attempt, fresh)).toEqual(await commit(run, attempt, fresh));
  await nextStep(run, fresh);
  expect([recordsIn(join(folder, 'lake')).length, await numbersIn(folder)]).toEqual([1, [1]]);
});

it.each(['before', 'after'])('notices a file that is replaced just %s the work fetches it', async (when) => {
  const folder = writeFiles(tempFolder(), register(1));
  let isReplaced = false;
  const around = async (operation, _args, perform) => {
    if (operation !== 'fetch' || isReplaced) return perform();
    isReplaced = true;
    const path = when === 'after' ? await perform() : undefined;
    writeFiles(folder, register(2));
    return path ?? perform();
  };
  const summary = await runStage(runIn(folder, 'documents', { around }));
  expect([summary.committed.map((batch) => batch.revision), await numbersIn(folder)]).toEqual([[1], [2]]);
});

it('gives up on a file that never stops changing', async () => {
  const folder = writeFiles(tempFolder(), register(0));
  let version = 0;
  const around = (operation, _args, perform) => {
    if (operation === 'fetch') writeFiles(folder, register(++version));
    return perform();
  };
  expect((await runStage(runIn(folder, 'documents', { around }))).failed[0].reason).toContain(
    'register.csv was replaced',
  );
});

it.each(['.parquet', '_SUCCESS'])(
  'keeps a publisher that has fallen behind from adding its %s',
  async (ending) => {
    const folder = writeFiles(tempFolder(), register(1));
    const lake = join(folder, 'lake');
    const results = [];
    let overtaking: Promise<unknown> | undefined;
    const around = async (operation, args, perform) => {
      if (operation !== 'copy' || !args[1].endsWith(ending) || results.length > 0) return perform();
      overtaking ??= runStage(runIn(writeFiles(folder, register(2)), 'documents'));
      await overtaking;
      results.push(await perform());
      expect(brokenPartitions(lake)).toEqual([]);
      return results.at(-1);
    };
    await runStage(runIn(folder, 'documents', { around }));
    expect([
      results[0],
      await numbersIn(folder),
      existsSync(join(lake, 'documents/batch_id=1/_SUCCESS')),
    ]).toEqual([false, [2], true]);
  },
);
