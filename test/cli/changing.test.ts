import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runAll, status } from '../../src/index.ts';
import { openLake } from '../../src/project/open.ts';
import { dropStage } from '../../src/project/removed-stages.ts';
import { numbered } from '../lake/support.ts';
import { batch } from '../models/support.ts';
import { batchlake } from '../support/cli.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { cutAfter, lakeIn } from '../support/intercept.ts';
import { filesBelow } from '../support/lake.ts';

const SALES = { holds: 'additions', columns: { shop: 'text', amount: 'decimal(8,2)' } };
const SETTINGS = {
  pipelines: ['documents'],
  sources: { sales: SALES },
  models: {
    totals: { sql: 'select sum(amount) as total from sales' },
    twice: { sql: 'select 2 * total as total from totals' },
  },
};

async function lakeWithChange(changed) {
  const folder = writeFiles(tempFolder(), { 'changed.json': JSON.stringify({ ...SETTINGS, ...changed }) });
  const input = writeFiles(join(folder, 'in'), {
    ...batch('sales', 1, 'shop,amount', 'a,1.25'),
    ...numbered(1, 1),
  });
  const lake = join(folder, 'lake');
  await runAll(input, lake, { settings: SETTINGS, threads: 1 });
  const bytes = () => filesBelow(lake).map((name) => [name, readFileSync(join(lake, name), 'base64')]);
  const run = (...flags) => batchlake(folder, 'run', 'in', 'lake', '--config', 'changed.json', ...flags);
  return { folder, input, lake, bytes, run };
}

it('says with --dry-run what a run then does, all the way downstream, and writes nothing', async () => {
  const models = { ...SETTINGS.models, totals: { sql: 'select max(amount) as total from sales' } };
  const { input, bytes, run } = await lakeWithChange({ models });
  writeFiles(input, numbered(2, 2));
  const before = bytes();
  expect(run('--dry-run')).toMatchObject({
    status: 0,
    stdout: [
      'documents, batch 2: would be computed, because of new input (batch_id=2/rows.csv).',
      'totals, batch 1: would be restated, because of changed settings (models.totals.sql, models.totals.columns).',
      'twice, batch 1: would be restated, because of changed settings (models.twice.reads, models.twice.columns); a change in totals batch 1.',
      'This was a dry run: nothing was written.\n',
    ].join('\n'),
  });
  expect(bytes()).toEqual(before);
  expect(JSON.parse(run('--json').stdout).stages.map(({ committed }) => committed.length)).toEqual([
    1, 0, 1, 1,
  ]);
});

it('refuses a change that needs deleted input, with no byte changed, until the loss is accepted', async () => {
  const sources = { sales: { ...SALES, columns: { ...SALES.columns, amount: 'integer' } } };
  const { input, bytes, run } = await lakeWithChange({ sources });
  rmSync(join(input, 'sales'), { recursive: true });
  const before = bytes();
  expect(run('--dry-run')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('sales, batch 1: would be refused'),
  });
  expect(run()).toMatchObject({ status: 1, stderr: expect.stringContaining('--accept-loss sales') });
  expect(bytes()).toEqual(before);
  expect(run('--accept-loss', 'sales')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('twice, batch 1'),
  });
});

it("does not give a lake another project's settings if those find no input", async () => {
  const { bytes, run } = await lakeWithChange({ pipelines: [], sources: { orders: SALES }, models: {} });
  const before = bytes();
  expect(run()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no data files under any of orders/'),
  });
  expect(bytes()).toEqual(before);
});

it('names a removed stage in status and vacuum, and drops it once the settings no longer have it', async () => {
  const { folder, lake, run } = await lakeWithChange({ pipelines: [] });
  const drop = (name) => batchlake(folder, 'drop', 'lake', name, '--config', 'changed.json');
  expect(drop('documents')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('still have documents'),
  });
  expect(run().stderr).toContain('batchlake drop');
  expect(batchlake(folder, 'status', 'lake').stdout).toMatch(
    /documents\n[\s\S]*batchlake drop lake documents/,
  );
  expect(batchlake(folder, 'vacuum', 'lake').stderr).toContain('no longer have documents');
  expect(drop('docments')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean documents?'),
  });
  expect(drop('documents')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('documents and document_audit'),
  });
  expect(filesBelow(lake).filter((name) => name.startsWith('document'))).toEqual([]);
  expect((await status(lake)).map(({ stage }) => stage)).toEqual(['sales', 'totals', 'twice']);
});

it('finishes a drop that was cut short at any write', async () => {
  const { folder, input, lake } = await lakeWithChange({});
  await runAll(input, lake, { settings: { ...SETTINGS, pipelines: [] } });
  const { recorded } = await openLake(lake, {});
  for (let writes = 0, isCut = true; isCut; writes += 1) {
    const cut = cutAfter(writes);
    const opened = {
      lake: lakeIn(folder, { around: cut.around, definition: recorded.definition }),
      recorded,
    };
    await dropStage(opened, 'documents').catch((error) => expect(error.message).toBe('cut short'));
    isCut = cut.hasHappened;
    expect((await status(lake)).some(({ isRemoved }) => isRemoved)).toBe(isCut);
  }
  expect(filesBelow(lake).filter((name) => name.startsWith('document'))).toEqual([]);
});
