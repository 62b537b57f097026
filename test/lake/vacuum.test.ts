import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { query } from '../../src/index.ts';
import { nextStep, runStage } from '../../src/lake/driver.ts';
import { commit } from '../../src/lake/execute/commit.ts';
import { emptySummary } from '../../src/lake/execute/summary.ts';
import { work } from '../../src/lake/execute/work.ts';
import { vacuumStage } from '../../src/lake/log/vacuum.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, filesBelow, snapshot } from '../support/lake.ts';

const register = (number) => ({ 'in/documents/register.csv': csv('documents', `${number},1/1/1995,A,,,`) });

function age(folder, days) {
  const then = new Date(Date.now() - days * 86_400_000);
  for (const name of filesBelow(folder)) utimesSync(join(folder, name), then, then);
}

async function startWork(run) {
  const { attempt } = await nextStep(run, emptySummary('documents'));
  await work(run, attempt, 0);
  return attempt;
}

it('removes abandoned and superseded files once they are older than the retention period', async () => {
  const folder = writeFiles(tempFolder(), register(1));
  const [run, lake] = [runIn(folder, 'documents'), join(folder, 'lake')];
  await startWork(run);
  await runStage(run);
  writeFiles(folder, register(2));
  await runStage(run);

  age(lake, 6);
  expect(await vacuumStage(run.layout, { retentionDays: 7 })).toEqual([]);
  age(lake, 8);
  const before = snapshot(lake);
  const listed = await vacuumStage(run.layout, { retentionDays: 7, dryRun: true });
  expect(new Set(listed.map((file) => file.kind))).toEqual(new Set(['abandoned', 'superseded']));
  expect(snapshot(lake)).toEqual(before);

  expect(await vacuumStage(run.layout, { retentionDays: 7 })).toEqual(listed);
  expect(filesBelow(lake).filter((name) => /staging|retired/.test(name))).toEqual([]);
  expect(await query(lake, 'select DocumentNumber from documents')).toEqual([{ DocumentNumber: 2 }]);
  expect((await runStage(run)).committed).toEqual([]);
});

it('counts a revision as superseded from when it was replaced, not from when it was written', async () => {
  const folder = writeFiles(tempFolder(), register(1));
  const run = runIn(folder, 'documents');
  await runStage(run);
  age(join(folder, 'lake'), 30);
  writeFiles(folder, register(2));
  await runStage(run);
  expect(await vacuumStage(run.layout, { retentionDays: 7, dryRun: true })).toEqual([]);
});

it('leaves a running job alone, even with no retention', async () => {
  const run = runIn(writeFiles(tempFolder(), register(1)), 'documents');
  const attempt = await startWork(run);
  expect(await vacuumStage(run.layout, { retentionDays: 0 })).toEqual([]);
  expect((await commit(run, attempt, emptySummary('documents'))).totals.batches).toBe(1);
});
