import { renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { query, runAll, runDocuments, status } from '../../src/index.ts';
import { copyOf, tempFolder, writeFiles } from '../support/files.ts';
import { committed, csv, failures, rowsIn, snapshot } from '../support/lake.ts';
import { addresses, attributes, customers, documents, lakeAfter, numbered } from './support.ts';

it('does no work when nothing is new, even if files were touched, moved or copied', async () => {
  const { input, lake, run } = await lakeAfter({
    ...customers(1),
    ...attributes(1, '1,1,1,0.5,a'),
    ...documents(1, '1,1/1/1995,A,,,'),
  });
  const before = snapshot(lake);
  utimesSync(join(input, 'customers/batch_id=1/accounts.csv'), 1, 1);
  writeFiles(input, { 'attributes/archive/.keep': '' });
  renameSync(join(input, 'attributes/batch_id=1'), join(input, 'attributes/archive/batch_id=1'));
  expect(committed(await run())).toEqual([]);
  expect(snapshot(lake)).toEqual(before);
  const copy = copyOf(join(input, '..'));
  expect(committed(await runAll(join(copy, 'in'), join(copy, 'lake')))).toEqual([]);
});

describe('late or corrected input', () => {
  it('restates only the stages and the batch that it reaches', async () => {
    const { lake, run } = await lakeAfter({ ...customers(1), ...customers(2) });
    const summary = await run(addresses(1, 'British Virgin Islands'));
    expect(committed(summary)).toEqual(['customer_documents 1.2', 'customer_scores 1.2']);
    expect(summary.stages.flatMap((stage) => stage.committed.map((batch) => batch.restated))).toEqual([
      'replaced input (batch_id=1/addresses.csv)',
      'a change in customer_documents batch 1',
    ]);
    expect(await rowsIn(join(lake, 'customer_scores'), 1, 'linkToBVI')).toEqual([{ linkToBVI: true }]);
  });

  it('settles attribute ties as if everything had come in order', async () => {
    const { run, values } = await lakeAfter(
      attributes(1, '1,1,1,0.5,first', '2,1,1,0.5,first'),
      attributes(5, '1,1,1,0.5,first'),
      attributes(8, '3,1,1,0.5,x'),
    );
    expect(committed(await run(attributes(3, '1,1,1,0.5,late', '2,1,1,0.5,late')))).toEqual([
      'company_attributes 5.2',
      'company_attributes 8.2',
    ]);
    expect([await values(1), await values()]).toEqual([
      ['first', 'first'],
      ['first', 'late', 'x'],
    ]);
  });

  it('gives a late document batch its own output, and restates those above it', async () => {
    const { lake, run } = await lakeAfter({
      ...documents(1, '9,1/1/1995,A,,,'),
      ...documents(3, '2,1/1/1996,T,1,1995,'),
    });
    expect(committed(await run(documents(2, '1,1/1/1995,J,,,')))).toEqual(['documents 2.1', 'documents 3.2']);
    expect(await query(lake, `select YearNumConcat from document_audit where outcome = 'removed'`)).toEqual([
      { YearNumConcat: '1995.1' },
    ]);
  });
});

describe('a changed setting', () => {
  it('restates the newest batch of the stages that it shapes', async () => {
    const { lake, run } = await lakeAfter({
      ...customers(1),
      ...customers(2),
      ...documents(1, '1,1/1/1995,A,,,'),
    });
    const summary = await run({}, { customers: { roundAverage: false }, shards: 2, badRows: { maxRows: 1 } });
    expect(committed(summary)).toEqual([
      'customer_accounts 2.2',
      'customer_documents 2.2',
      'customer_scores 2.2',
    ]);
    expect(summary.stages[0].committed[0].restated).toBe('changed settings (customers.roundAverage)');
    expect(await query(lake, 'select averageBalance from customer_accounts')).toEqual([
      { averageBalance: 2 / 3 },
    ]);
  });

  it('for reading files needs the input of all documents, or an accepted loss', async () => {
    const files = Object.assign({}, ...[1, 2, 3].map((id) => documents(id, `${id},1/2/1995,A,,,`)));
    const { input, lake, run, remove, column } = await lakeAfter(files);
    remove('in/documents/batch_id=1');
    const settings = { input: { dateOrder: 'day-first' } };
    const months = () => column('select month(FormattedDocumentDate) from documents order by DocumentNumber');
    expect(failures(await run({}, settings))).toMatch(/batch_id=1\/rows.csv.*--accept-loss documents/);
    expect(committed(await runAll(input, lake, { settings, acceptLoss: ['documents'] }))).toEqual([
      'documents 3.2',
    ]);
    expect(await months()).toEqual([1, 2, 2]);
    expect(committed(await run(files, settings))).toEqual(['documents 3.3']);
    expect(await months()).toEqual([2, 2, 2]);
  });

  it('for reading files restates every attribute batch, or leaves them after an accepted loss', async () => {
    const first = attributes(1, '1,1,1,0.5,none');
    const { input, lake, run, remove, values } = await lakeAfter(first, attributes(2, '2,1,1,0.5,none'));
    remove('in/attributes/batch_id=1');
    const settings = { input: { nullValues: ['none'] } };
    expect(failures(await run({}, settings))).toContain('--accept-loss company_attributes');
    await runAll(input, lake, { settings, acceptLoss: ['company_attributes'] });
    expect([failures(await run({}, settings)), await values()]).toEqual(['', ['none', null]]);
    await run(first, settings);
    expect(await values()).toEqual([null, null]);
  });
});

describe('deleted input', () => {
  it('causes no work and no loss, and new batches go through', async () => {
    const { lake, run, remove, values } = await lakeAfter({
      ...customers(1),
      ...attributes(1, '1,1,1,0.5,a'),
      ...documents(1, '1,1/1/1995,J,,,', '5,1/1/1995,A,,,'),
    });
    for (const pipeline of ['customers', 'attributes', 'documents']) remove(`in/${pipeline}`);
    const idle = await run();
    expect([idle.ok, committed(idle)]).toEqual([true, []]);
    expect(
      committed(
        await run({
          ...customers(2),
          ...attributes(2, '2,1,1,0.5,b'),
          ...documents(2, '2,1/1/1996,T,1,1995,'),
        }),
      ),
    ).toHaveLength(5);
    expect(await values()).toEqual(['a', 'b']);
    expect(await rowsIn(join(lake, 'documents'), 2, 'YearNumConcat')).toEqual([
      { YearNumConcat: '1995.5' },
      { YearNumConcat: '1996.2' },
    ]);
  });

  it.each([
    [
      'customers',
      [customers(1)],
      'batch_id=1/customers.csv',
      { 'customers/batch_id=1/accounts.csv': csv('accounts', '1,A1,9') },
    ],
    [
      'attributes',
      [attributes(2, '1,1,1,0.5,a'), attributes(3, '2,1,1,0.5,b')],
      'batch_id=3/rows.csv',
      attributes(1, '3,1,1,0.5,late'),
    ],
  ])(
    'stops a restatement of %s that needs it, and changes nothing',
    async (pipeline, uploads, deleted, late) => {
      const { lake, run, remove } = await lakeAfter(...uploads);
      remove(`in/${pipeline}/${deleted}`);
      const before = snapshot(lake);
      expect(failures(await run(late))).toContain(`needs input that has been deleted: ${deleted}.`);
      expect(snapshot(lake)).toEqual(before);
      expect((await run(Object.assign({}, ...uploads, late))).ok).toBe(true);
    },
  );
});

it('restates documents from their audit, whatever other input has expired', async () => {
  const { run, remove, numbers } = await lakeAfter({
    ...numbered(1, 1),
    ...numbered(3, 3),
    ...documents(4, '4,1/1/1996,R,2,1995,'),
  });
  remove('in/documents');
  expect(committed(await run(numbered(2, 2, 22)))).toEqual([
    'documents 2.1',
    'documents 3.2',
    'documents 4.2',
  ]);
  expect([await numbers(3), await numbers()]).toEqual([
    [1, 2, 3, 22],
    [1, 3, 4, 22],
  ]);
});

describe('deleted output', () => {
  it('is rebuilt if it is the current state, and left alone if it is older', async () => {
    const { run, remove } = await lakeAfter({ ...customers(1), ...customers(2) });
    for (const batchId of [1, 2]) remove(`lake/customer_scores/batch_id=${batchId}`);
    const summary = await run();
    expect(committed(summary)).toEqual(['customer_scores 2.2']);
    expect(summary.stages.flatMap((stage) => stage.committed)).toMatchObject([
      { restated: 'the deletion of its output' },
    ]);
  });

  it('is rebuilt if it has lost its _SUCCESS and the source of that', async () => {
    const { run, remove } = await lakeAfter(numbered(1, 1));
    remove('lake/documents/batch_id=1/_SUCCESS');
    expect(committed(await run())).toEqual([]);
    for (const path of ['batch_id=1/_SUCCESS', '_batchlake/markers']) remove(`lake/documents/${path}`);
    expect(committed(await run())).toEqual(['documents 1.2']);
  });

  it('lets a command start the newest batch afresh from other files', async () => {
    const [input, lake] = [
      writeFiles(tempFolder(), {
        'a.csv': csv('documents', '1,1/1/1995,A,,,'),
        'b.csv': csv('documents', '2,1/1/1995,A,,,'),
      }),
      tempFolder(),
    ];
    await runDocuments(join(input, 'a.csv'), lake);
    expect(failures(await runDocuments(join(input, 'b.csv'), lake))).toContain('a.csv (batch 0)');
    rmSync(join(lake, 'documents/batch_id=0'), { recursive: true });
    await runDocuments(join(input, 'b.csv'), lake);
    expect(await query(lake, 'select DocumentNumber from document_audit')).toEqual([{ DocumentNumber: 2 }]);
  });
});

it('holds back only what depends on a bad batch, records why, and goes on once it is mended', async () => {
  const { lake, run } = await lakeAfter();
  const good = {
    ...customers(1),
    ...customers(2),
    ...Object.assign(
      {},
      ...[1, 2, 3].map((id) => ({
        ...attributes(id, `${id},1,1,0.5,a`),
        ...documents(id, `${id},1/1/1995,A,,,`),
      })),
    ),
  };
  const broken = [
    'customers/batch_id=1/addresses.csv',
    'attributes/batch_id=2/rows.csv',
    'documents/batch_id=2/rows.csv',
  ];
  const summary = await run({
    ...good,
    ...Object.fromEntries(broken.map((key) => [key, 'wrong,columns\n1,2\n'])),
  });
  expect([summary.ok, committed(summary)]).toEqual([
    false,
    [
      'customer_accounts 1.1',
      'customer_accounts 2.1',
      'customer_documents 2.1',
      'customer_scores 2.1',
      'company_attributes 1.1',
      'documents 1.1',
    ],
  ]);
  const held = {
    failed: [{ batchId: 2, reason: expect.stringContaining('batch_id=2/rows.csv') }],
    waiting: [{ batchId: 3, reason: 'held back until batch 2 is fixed' }],
  };
  expect(await status(lake)).toMatchObject([
    { failed: [] },
    { failed: [{ batchId: 1 }] },
    { failed: [] },
    held,
    held,
  ]);

  expect(committed(await run(good))).toEqual([
    'customer_documents 1.1',
    'customer_scores 1.1',
    'company_attributes 3.1',
    'documents 2.1',
    'documents 3.1',
  ]);
  expect((await status(lake)).flatMap((stage) => [...stage.failed, ...stage.waiting])).toEqual([]);
});
