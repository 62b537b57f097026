import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { status, withdraw } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { withdrawInput } from '../../src/lake/input/withdraw.ts';
import { batchlake } from '../support/cli.ts';
import { copyOf } from '../support/files.ts';
import { cutAfter, runIn } from '../support/intercept.ts';
import { committed, csv, failures, filesBelow, rowsIn } from '../support/lake.ts';
import { brokenPartitions } from '../support/partitions.ts';
import { attributes, commandIn, customers, lakeAfter, numbered } from './support.ts';

const removed = (summary) =>
  summary.stages.flatMap(({ stage, removed }) => removed.map(({ batchId }) => `${stage} ${batchId}`));
const BVI = 'British Virgin Islands';

it('removes a mistyped batch by the command that the next batch warns of', async () => {
  const { folder, run, remove, column, lake } = await lakeAfter(customers(1), customers(20260105));
  remove('in/customers/batch_id=20260105');
  const [warning] = (await run(customers(2, BVI))).stages[0].committed[0].warnings;
  expect(warning).toMatch(/Batch 2 of customers is below batch 20260105/);
  expect(batchlake(folder, ...commandIn(warning)).stdout).toContain(
    'Withdrew 3 files of customers batch 20260105',
  );
  expect((await status(lake))[0]).toMatchObject({ stale: [{ batchId: 20260105 }], withdrawn: { length: 3 } });

  expect(removed(await run())).toEqual([
    'customer_accounts 20260105',
    'customer_documents 20260105',
    'customer_scores 20260105',
  ]);
  expect(await column('select linkToBVI, batch_id from customer_scores')).toEqual([true, 2]);
  expect(filesBelow(lake).filter((name) => name.includes('batch_id=20260105'))).toEqual([]);
  expect(batchlake(folder, 'status', 'lake', '--check').status).toBe(0);
});

it('leaves a withdrawn file out while it is there, until it is undone or has other content', async () => {
  const { lake, run, move, numbers } = await lakeAfter({
    ...numbered(1, 1),
    ...numbered(2, 2),
    ...numbered(3, 3),
  });
  await withdraw(lake, 'documents', { batchId: 2 });
  const summary = await run();
  expect([committed(summary), removed(summary), await numbers(2), await numbers()]).toEqual([
    ['documents 3.2'],
    ['documents 2'],
    [1],
    [1, 3],
  ]);
  move('documents/batch_id=2/rows.csv', 'documents/batch_id=2/renamed.csv');
  expect(committed(await run())).toEqual([]);

  await withdraw(lake, 'documents', { batchId: 2, undo: true });
  await run();
  expect(await numbers()).toEqual([1, 2, 3]);
  await withdraw(lake, 'documents', { batchId: 2, files: ['renamed.csv'] });
  await run({ 'documents/batch_id=2/renamed.csv': csv('documents', '9,1/1/1995,A,,,') });
  expect(await numbers()).toEqual([1, 3, 9]);
});

it('says which files an undo cannot bring back, because they expired after their rows were taken out', async () => {
  const late = { 'documents/batch_id=2/late.csv': csv('documents', '9,1/1/1995,A,,,') };
  const { folder, lake, run, move, remove, numbers } = await lakeAfter({
    ...numbered(1, 1),
    ...numbered(2, 2),
    ...late,
  });
  const undo = () => withdraw(lake, 'documents', { batchId: 2, undo: true });
  await withdraw(lake, 'documents', { batchId: 2 });
  remove('in/documents/batch_id=2/late.csv');
  expect(await undo()).not.toHaveProperty('missing');
  await run();
  expect(await numbers()).toEqual([1, 2, 9]);

  await run(late);
  await withdraw(lake, 'documents', { batchId: 2 });
  await run();
  remove('in/documents/batch_id=2/late.csv');
  move('documents/batch_id=2/rows.csv', 'documents/batch_id=2/renamed.csv');
  expect(batchlake(folder, 'withdraw', 'lake', 'documents', '--batch-id', '2', '--undo').stderr).toContain(
    'warning: The input no longer has batch_id=2/late.csv. Those',
  );
  await run();
  expect(await numbers()).toEqual([1, 2]);
});

it('withdraws one of two files with the same content, although the other has expired', async () => {
  const { lake, run, remove, numbers } = await lakeAfter({
    ...numbered(1, 1),
    'documents/batch_id=1/copy.csv': csv('documents', '1,1/1/1995,A,,,'),
  });
  remove('in/documents/batch_id=1/rows.csv');
  await withdraw(lake, 'documents', { batchId: 1, files: ['copy.csv'] });
  expect([failures(await run()), await numbers()]).toEqual(['', [1]]);
});

it('withdraws a batch that never went through', async () => {
  const { lake, run, numbers } = await lakeAfter();
  expect((await run({ 'documents/batch_id=1/bad.csv': 'no,such\n1,2\n', ...numbered(2, 2) })).ok).toBe(false);
  await withdraw(lake, 'documents', { batchId: 1 });
  expect([(await run()).ok, await numbers()]).toEqual([true, [2]]);
});

it('leaves a customers batch waiting once one of its tables is withdrawn', async () => {
  const { lake, run } = await lakeAfter(customers(1));
  await withdraw(lake, 'customers', { batchId: 1, files: ['addresses.csv'] });
  const summary = await run();
  expect([removed(summary), summary.stages[1].waiting[0].reason]).toEqual([
    ['customer_documents 1', 'customer_scores 1'],
    'waiting for a file of addresses (withdrawn: batch_id=1/addresses.csv)',
  ]);
});

it.each([
  ['customers', '2,Bo,Lee', 'select count(*) from customer_accounts'],
  ['addresses', 'D2,1,Canada', 'select len(address) from customer_documents'],
])(
  'brings a batch back only with the file of %s that expired while it was out',
  async (table, row, count) => {
    const second = { [`customers/batch_id=1/${table}_2.csv`]: csv(table, row) };
    const { lake, run, remove, column } = await lakeAfter({ ...customers(1), ...second });
    const withdrawal = { batchId: 1, files: ['accounts.csv'] };
    await withdraw(lake, 'customers', withdrawal);
    await run();
    expect(await column('select file from input_files')).toEqual(['batch_id=1/accounts.csv']);
    remove(`in/customers/batch_id=1/${table}_2.csv`);

    await withdraw(lake, 'customers', { ...withdrawal, undo: true });
    expect(failures(await run())).toContain(`input that has been deleted: batch_id=1/${table}_2.csv`);
    expect(await column('from customer_scores')).toEqual([]);
    expect([failures(await run(second)), await column(count)]).toEqual(['', [2]]);
  },
);

describe('attributes', () => {
  const batch = (id) => attributes(id, `${id},1,1,0.5,v${id}`);

  it.each([
    ['the first full batch', 1, ['2 full', '4 incremental']],
    ['a batch in the middle', 2, ['1 full', '4 incremental']],
    ['a batch that had no output of its own', 3, ['1 full', '2 incremental', '4 incremental']],
    ['the batch that an output of several is named for', 4, ['1 full', '2 incremental', '3 incremental']],
  ])('do without %s', async (_title, batchId, outputs) => {
    const { lake, run, values } = await lakeAfter(batch(1), batch(2), { ...batch(3), ...batch(4) });
    await withdraw(lake, 'attributes', { batchId });
    expect(failures(await run())).toBe('');
    expect(await values()).toEqual([1, 2, 3, 4].filter((id) => id !== batchId).map((id) => `v${id}`));
    expect((await status(lake))[3].batches.map((each) => `${each.batchId} ${each.mode}`)).toEqual(outputs);
  });

  it('stay as they are, and say so, if that needs later input that has expired', async () => {
    const { lake, run, remove, values } = await lakeAfter(batch(1), batch(2), batch(3));
    remove('in/attributes/batch_id=3');
    await withdraw(lake, 'attributes', { batchId: 2 });
    expect([failures(await run()), await values()]).toEqual([
      expect.stringContaining('deleted: batch_id=3/rows.csv'),
      ['v1', 'v2', 'v3'],
    ]);
    await withdraw(lake, 'attributes', { batchId: 2, undo: true });
    expect((await run()).ok).toBe(true);
  });
});

it.each([
  ['customer', { batchId: 1 }, /Did you mean customers/],
  ['customers', { batchId: 7 }, /customers has no batch 7. It has 1/],
  ['customers', { batchId: 1, files: ['acounts.csv'] }, /has no file acounts.csv. It has .*accounts.csv/],
  ['customers', { batchId: -1 }, /batchId/],
])('refuses to withdraw from %s %j', async (folder, options, message) => {
  await expect(withdraw((await lakeAfter(customers(1))).lake, folder, options)).rejects.toThrow(message);
});

it('recovers from a withdrawal, and the run after it, that is cut short at each store operation in turn', {
  timeout: 900_000,
}, async () => {
  const start = (await lakeAfter({ ...numbered(1, 1), ...numbered(2, 2) })).folder;
  const both = async (folder, options) => {
    await withdrawInput([runIn(folder, 'documents', options)], { batchId: 1 });
    return runStage(runIn(folder, 'documents', options));
  };
  let allowed = 0;
  for (; ; allowed += 1) {
    const folder = copyOf(start);
    const cut = cutAfter(allowed);
    const { around } = cut;
    await both(folder, { around }).catch((error) => expect(error.message).toBe('cut short'));
    const lake = join(folder, 'lake');
    expect(brokenPartitions(lake)).toEqual([]);
    expect((await both(folder, {})).failed).toEqual([]);
    expect(await rowsIn(join(lake, 'documents'), 2, 'DocumentNumber')).toEqual([{ DocumentNumber: 2 }]);
    expect(
      ['documents/batch_id=1', 'document_audit/batch_id=1', 'documents/batch_id=2/_SUCCESS'].map((key) =>
        existsSync(join(lake, key)),
      ),
    ).toEqual([false, false, true]);
    if (!cut.hasHappened) break;
  }
  expect(allowed).toBeGreaterThan(25);
});

it.each(['stays', 'is deleted'])(
  'takes out a file that is moved and withdrawn before any run, and then %s',
  async (fate) => {
    const { lake, run, move, remove, numbers } = await lakeAfter({ ...numbered(2, 2), ...numbered(3, 3) });
    move('documents/batch_id=2/rows.csv', 'documents/batch_id=1/rows.csv');
    await withdraw(lake, 'documents', { batchId: 1 });
    if (fate === 'is deleted') remove('in/documents/batch_id=1');
    expect([failures(await run()), await numbers()]).toEqual(['', [3]]);
    await withdraw(lake, 'documents', { batchId: 1, undo: true });
    expect([failures(await run()), await numbers()]).toEqual(['', fate === 'stays' ? [2, 3] : [3]]);
  },
);

it('lets an undo be repeated while another file stays withdrawn, and still refuses a name that the batch lacks', async () => {
  const { lake } = await lakeAfter(customers(1));
  await withdraw(lake, 'customers', { batchId: 1 });
  const undo = (...files) => withdraw(lake, 'customers', { batchId: 1, files, undo: true });
  await undo('addresses.csv');
  expect((await undo('addresses.csv')).files).toEqual([]);
  expect((await undo('addresses.csv', 'accounts.csv')).files).toEqual(['batch_id=1/accounts.csv']);
  await expect(undo('adresses.csv')).rejects.toThrow(
    /no withdrawn file adresses.csv. It has batch_id=1\/customers.csv/,
  );
});
