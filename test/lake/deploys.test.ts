import { join } from 'node:path';
import { expect, it } from 'vitest';
import { query } from '../../src/index.ts';
import { nextStep, runStage } from '../../src/lake/driver.ts';
import { commit } from '../../src/lake/execute/commit.ts';
import { split } from '../../src/lake/execute/split.ts';
import { emptySummary } from '../../src/lake/execute/summary.ts';
import { work } from '../../src/lake/execute/work.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv } from '../support/lake.ts';
import { recordsIn } from '../support/partitions.ts';

it.each(['split', 'work', 'commit'])(
  'commits nothing if a handler with other settings gets the %s, and plans again',
  async (step) => {
    const folder = writeFiles(tempFolder(), { 'in/documents/rows.csv': csv('documents', '1,1/2/1995,A,,,') });
    const [old, changed] = [{}, { dateOrder: 'day-first' }].map((input) =>
      runIn(folder, 'documents', { settings: { input, shards: 2 } }),
    );
    // The deploy is rolled back after that one step.
    const runFor = (name) => (name === step ? changed : old);
    const { attempt, summary } = await nextStep(old, emptySummary('documents'));
    await split(runFor('split'), attempt, 0);
    for (const shard of [0, 1]) await work(runFor('work'), attempt, shard);
    const after = await commit(runFor('commit'), attempt, summary);
    expect([after.failed, recordsIn(join(folder, 'lake'))]).toEqual([[], []]);

    expect((await nextStep(old, after)).next).toBe('work');
    await runStage(old);
    expect(await query(join(folder, 'lake'), 'select FormattedDocumentDate as day from documents')).toEqual([
      { day: '1995-01-02' },
    ]);
  },
);

it('plans again after an attempt that release 0.2.0 saved', async () => {
  const folder = writeFiles(tempFolder(), {
    'in/documents/rows.csv': csv('documents', '1,1/2/1995,A,,,'),
    'lake/documents/_batchlake/staging/1-0123456789ab/attempt.json': JSON.stringify({
      ...{ name: '1-0123456789ab', revision: 1, order: { batchId: 0 }, settings: {}, shards: 1, splits: 0 },
    }),
  });
  const run = runIn(folder, 'documents');
  await work(run, '1-0123456789ab', 0);
  const summary = await commit(run, '1-0123456789ab', {
    ...emptySummary('documents'),
    course: { sequence: 0 },
  });
  expect([summary.failed, (await nextStep(run, summary)).next]).toEqual([[], 'work']);
});
