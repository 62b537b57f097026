import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runAttributes, runCustomers, status } from '../../src/index.ts';
import { batchOf } from '../../src/lake/input/batch-folders.ts';
import { batchlake } from '../support/cli.ts';
import { writeFiles } from '../support/files.ts';
import { committed, csv, failures } from '../support/lake.ts';
import { attributes, customers, lakeAfter, numbered } from './support.ts';

it.each([
  ['BatchID=7', 7, 7],
  ['batch-id=007', 7, 7],
  ['batch_id%3D7', 7, 7],
  ['batch_id=1/part/Batch Id=2', 2, 2],
  ['batch_id=2026-01-05', 20260105, 20260105],
  ['batch_id=2026-02-30', Number.NaN, Number.NaN],
  ['batch_id=latest', Number.NaN, Number.NaN],
  ['batch_id=-1', Number.NaN, Number.NaN],
  ['dt=2026-01-05', undefined, 20260105],
  ['export/2026-01-05', undefined, 20260105],
  ['2026/01/05/13', undefined, 20260105],
  ['year=2026/month=1/day=5', undefined, 20260105],
  ['2026-01-05/batch_id=3', 3, 3],
  ['region=12345678', undefined, undefined],
])('takes the folder %s as batch %d, or by date as %d', (path, byId, byDate) => {
  expect(['batch_id', 'date'].map((batchFrom) => batchOf(path.split('/'), { batchFrom }))).toEqual([
    byId,
    byDate,
  ]);
});

it('fails the run for a batch_id that is neither a number nor a date, and does the other batches', async () => {
  const { run, numbers } = await lakeAfter();
  const summary = await run({ ...numbered('batch_id=2026-01-05', 1), ...numbered('batch_id=final', 2) });
  expect([summary.ok, committed(summary), await numbers()]).toEqual([false, ['documents 20260105.1'], [1]]);
  expect(failures(summary)).toMatch(/^batch_id=final\/rows.csv was not read: .*Rename the folder/);
  expect((await run({}, { input: { ignore: ['batch_id=final/'] } })).ok).toBe(true);
});

it('refuses to merge snapshots of several days, and takes them as batches by the setting that it names', async () => {
  const { run, column } = await lakeAfter(customers('2026-01-05', 'Canada', 100));
  expect(failures(await run(customers('2026-01-06', 'Canada', 5)))).toMatch(
    /2026-01-05\/, 2026-01-06\/ look like.*input.batchFrom to "date"/,
  );
  const summary = await run({}, { input: { batchFrom: 'date' } });
  expect(summary.stages.slice(0, 3).map(({ removed }) => removed[0].batchId)).toEqual([0, 0, 0]);
  expect(await column('select accounts[1].balance, batch_id from customer_scores')).toEqual([5, 20260106]);
});

describe("a file outside every stage's folder", () => {
  const strays = {
    'customer/accounts.csv': 'x',
    'Documents/a.csv': 'x',
    'attributes_2026.csv': 'x',
    'notes/README.md': 'x',
  };

  it('is listed by run, status and the report with the nearest folder, and fails only a strict run or a check', async () => {
    const { folder, input } = await lakeAfter(numbered(1, 1));
    expect(batchlake(folder, 'status', 'lake', '--check').status).toBe(0);
    writeFiles(input, strays);
    expect(batchlake(folder, 'status', 'lake', '--check').status).toBe(1);
    const run = batchlake(folder, 'run', 'in', 'lake');
    expect([run.status, run.stdout]).toEqual([0, expect.not.stringContaining('up to date')]);
    batchlake(folder, 'report', 'lake');
    const page = readFileSync(join(folder, 'report.html'), 'utf8');
    for (const said of [run.stderr, batchlake(folder, 'status', 'lake').stdout, page]) {
      expect(said).toMatch(/customer\/accounts.csv was not read: [^\n]*? to customers\//);
      expect(said).toMatch(/Documents\/a.csv was not read: [^\n]*? to documents\//);
      expect(said).toMatch(/attributes_2026.csv was not read: [^\n]*? to attributes\//);
      expect(said).not.toContain('README');
    }
    expect(batchlake(folder, 'run', 'in', 'lake', '--strict').status).toBe(1);
  });

  it('is forgotten once it is ignored or gone', async () => {
    const { run, lake, remove } = await lakeAfter({ ...numbered(1, 1), ...strays });
    remove('in/customer');
    expect((await run({}, { input: { ignore: ['/Documents', '*_2026.csv'] } })).unread).toEqual([]);
    expect((await status(lake)).flatMap((stage) => stage.unread)).toEqual([]);
  });
});

it("fails a batch that has data of no table, until the file is ignored, and takes out a file's rows when it is", async () => {
  const { run, column } = await lakeAfter();
  const extra = {
    'customers/batch_id=1/more.csv': 'a,b\n1,2\n',
    'customers/batch_id=1/accounts_2.csv': csv('accounts', '1,A9,7'),
  };
  const summary = await run({ ...customers(1), ...extra });
  expect([committed(summary), failures(summary)]).toEqual([
    [],
    expect.stringMatching(/^batch_id=1\/more.csv: neither its name.*input.ignore\.$/),
  ]);
  await run({}, { input: { ignore: ['more.csv'] } });
  expect(await column('select totalBalance from customer_accounts')).toEqual([9]);
  await run({}, { input: { ignore: ['more.csv', 'customers/*/accounts_2.csv'] } });
  expect(await column('select totalBalance from customer_accounts')).toEqual([2]);
});

it('looks again at a file that seemed to hold no rows when the settings change', async () => {
  const { run, column } = await lakeAfter();
  const sources = { codes: { holds: 'additions', columns: { code: 'text' } } };
  const files = { 'codes/batch_id=1/a.csv': 'code\nA\n', 'codes/batch_id=1/more.txt': 'B\nC\n' };
  const first = await run(files, { sources });
  expect(JSON.stringify(first)).toContain('more.txt was not read: it does not hold rows');
  expect(failures(await run({}, { sources, input: { header: ['code'] } }))).toBe('');
  expect(await column('select code from codes order by 1')).toEqual(['A', 'B', 'C']);
});

it('reports input that an output batch was made without', async () => {
  const { run, input, lake } = await lakeAfter(attributes(1, '1,1,1,0.5,a'));
  writeFiles(input, { ...attributes(2, '2,1,1,0.5,b'), ...attributes(3, '3,1,1,0.5,c') });
  const paths = { inputPath: join(input, 'attributes'), outputPath: join(lake, 'company_attributes') };
  await runAttributes({ ...paths, batchId: 3, lastFullBatchId: 1, onlyBatch: true });
  expect((await run()).stages[3].unread).toMatchObject([{ file: 'batch_id=2/rows.csv' }]);
});

describe('settings', () => {
  const offshore = { customers: { watchlists: { offshore: ['Canada'] } } };

  it('come from the lake when a run is given none, and the run says so', async () => {
    const { folder, input, column } = await lakeAfter();
    writeFiles(folder, { 'batchlake.config.json': JSON.stringify(offshore) });
    writeFiles(input, customers(1));
    batchlake(folder, 'run', 'in', 'lake', '--shards', '2');
    rmSync(join(folder, 'batchlake.config.json'));
    writeFiles(input, customers(2));
    const { stdout, stderr } = batchlake(folder, 'run', 'in', 'lake');
    expect([stderr, stdout]).toEqual([
      expect.stringContaining('used those that the lake recorded'),
      expect.not.stringContaining('shards'),
    ]);
    expect(await column('select watchlist, batch_id from customer_risk')).toEqual(['offshore', 2]);
  });

  it('come from the commit records of a lake that has no definition, as format 1 has not', async () => {
    const { run, input, lake, remove } = await lakeAfter();
    await run(customers(1), offshore);
    remove('lake/_batchlake');
    expect(await runCustomers(join(input, 'customers'), lake)).toMatchObject({
      stages: Array(3).fill({ committed: [] }),
      notes: { length: 1 },
    });
  });

  it("show in status as stale where they differ from the lake's", async () => {
    const { lake } = await lakeAfter(customers(1));
    expect((await status(lake, { settings: offshore })).map((stage) => stage.stale)).toEqual([
      [],
      [],
      [{ batchId: 1, reason: 'changed settings (customers.watchlists)' }],
      [],
      [],
    ]);
  });
});
