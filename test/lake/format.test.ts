import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { query, runAll, status, withdraw } from '../../src/index.ts';
import { copyOf, projectRoot, writeFiles } from '../support/files.ts';
import { committed, csv, failures, snapshot } from '../support/lake.ts';

// Each fixture is a lake as a release wrote it. Never write one again: add another for a new format.
const fixture = (name) => copyOf(join(projectRoot, 'test/fixtures', name));
const RECORD = 'lake/documents/_batchlake/commits/0000000001.json';

const values = async (folder, sql) => (await query(join(folder, 'lake'), sql)).flatMap(Object.values);

describe('a lake of format 1', () => {
  it('opens whole, and needs no work', async () => {
    const folder = fixture('format-1');
    expect(
      await values(folder, 'select customerId, linkToBVI, len(accounts) from customer_scores order by 1'),
    ).toEqual(['007', true, 2, '008', false, 0]);
    expect(
      await values(folder, 'select attribute_value from company_attributes order by company_id'),
    ).toEqual(['a', 'newer', 'c']);
    expect(await values(folder, 'select YearNumConcat from documents order by 1')).toEqual([
      '1987.37',
      '1987.38',
    ]);
    expect(await values(folder, 'select text from rejects')).toEqual(['999,A3,1']);
    expect(await status(join(folder, 'lake'))).toMatchObject({
      0: { waiting: [{ batchId: 2 }] },
      4: { batches: [{ revision: 2, state: 'published' }] },
    });
    const summary = await runAll(join(folder, 'input'), join(folder, 'lake'));
    expect([summary.ok, committed(summary)]).toEqual([true, []]);
  });

  it('takes a withdrawal', async () => {
    const folder = fixture('format-1');
    const [input, lake] = [join(folder, 'input'), join(folder, 'lake')];
    for (const [name, batchId] of [
      ['attributes', 2],
      ['customers', 1],
      ['documents', 1],
    ])
      await withdraw(lake, name, { batchId });
    expect(failures(await runAll(input, lake))).toBe('');
    expect((await status(lake)).map((stage) => stage.batches.map((batch) => batch.batchId))).toEqual([
      [],
      [],
      [],
      [1],
      [],
    ]);
    expect(await values(folder, 'select attribute_value from company_attributes')).not.toContain('newer');
    await withdraw(lake, 'customers', { batchId: 1, undo: true });
    await runAll(input, lake);
    expect(await values(folder, 'select linkToBVI from customer_scores order by customerId')).toEqual([
      true,
      false,
    ]);
  });

  it('takes new batches, and its key ranges still hold', async () => {
    const folder = writeFiles(fixture('format-1'), {
      'input/customers/batch_id=1/addresses_2.csv': csv(
        'addresses',
        'D2,008,"2, Mill Lane, Leeds, United Kingdom"',
      ),
      'input/attributes/batch_id=3/rows.csv': csv(
        'attributes',
        '1,1,1,0.1,loses',
        '2,1,1,0.6,loses',
        '3,1,1,0.1,loses',
      ),
      'input/documents/batch_id=2/register.csv': csv('documents', '870,3/15/1995,T,37,1987,'),
    });
    expect(
      failures(await runAll(join(folder, 'input'), join(folder, 'lake'), { settings: { shards: 2 } })),
    ).toBe('');
    expect(await values(folder, 'select len(address) from customer_scores')).toEqual([1, 1]);
    expect(
      await values(folder, 'select attribute_value from company_attributes order by company_id'),
    ).toEqual(['a', 'newer', 'c']);
    expect(await values(folder, 'select YearNumConcat from documents order by 1')).toEqual([
      '1987.38',
      '1995.870',
    ]);
  });
});

describe('a lake of format 2', () => {
  const SPEND = 'select customerId, total from spend order by 1';

  it('opens whole, with its own definitions, and needs no work', async () => {
    const folder = fixture('format-2');
    expect(await values(folder, 'select customerId, watchlist from customer_risk')).toEqual([
      '007',
      'offshore',
    ]);
    expect(
      await values(folder, 'select attribute_value from company_attributes order by company_id'),
    ).toEqual(['a', 'newer']);
    expect(await values(folder, 'select YearNumConcat from documents order by 1')).toEqual([
      '1987.37',
      '1987.38',
    ]);
    expect(await values(folder, SPEND)).toEqual(['007', 12.5, '009', 2]);
    expect(await status(join(folder, 'lake'))).toMatchObject({
      4: { batches: [{ batchId: 1 }], withdrawn: [{ batchId: 2 }] },
      5: { unread: [{ file: 'order/rows.csv' }] },
    });
    const summary = await runAll(join(folder, 'input'), join(folder, 'lake'));
    expect([summary.ok, committed(summary)]).toEqual([true, []]);
  });

  it('takes new batches, and the undoing of its withdrawal', async () => {
    const folder = writeFiles(fixture('format-2'), {
      'input/orders/batch_id=3/rows.csv': 'orderId,customerId,amount,op\no1,009,1.00,U\n',
    });
    await withdraw(join(folder, 'lake'), 'documents', { batchId: 2, undo: true });
    expect(committed(await runAll(join(folder, 'input'), join(folder, 'lake')))).toEqual([
      'documents 2.2',
      'orders 3.1',
      'spend 3.1',
    ]);
    expect(await values(folder, SPEND)).toEqual(['007', 7, '009', 3]);
    expect(await values(folder, 'select YearNumConcat from documents order by 1')).toEqual([
      '1987.38',
      '1995.870',
    ]);
  });
});

describe('a lake of format 2 whose settings changed after its first input expired', () => {
  const paths = (folder) => [join(folder, 'input'), join(folder, 'lake')];
  const settingsOf = (folder) =>
    JSON.parse(readFileSync(join(folder, 'lake/_batchlake/project.json'), 'utf8')).settings;
  const states = (folder) =>
    Promise.all(
      [
        'select id, amount from orders',
        'select customer, total from spend',
        'select customer, page, seconds, _batch from visits',
        'select _file from copied',
        'select attribute_value from company_attributes',
        'select DocumentNumber from documents',
      ].map((sql) => values(folder, `${sql} order by all`)),
    );
  const STATES = [
    [1, 10.25, 2, 21, 4, 1],
    ['ann', 11.25, 'bob', 21],
    ['ann', 'home', null, 1, 'ann', 'home', null, 2],
    ['batch_id=1/rows.csv', 'batch_id=2/rows.csv'],
    ['a', 'b'],
    [1, 2],
  ];

  it('opens whole, and its upgrade asks for no input and corrects what was wrong', async () => {
    const folder = fixture('format-2-models');
    expect([await states(folder), await values(folder, 'select pages from pages')]).toEqual([STATES, [2]]);
    expect((await status(join(folder, 'lake'))).at(-1)).toMatchObject({ stage: 'retired', isRemoved: true });
    const summary = await runAll(...paths(folder));
    expect([
      failures(summary),
      committed(summary).filter((name) => !/^(visits|copied|pages)/.test(name)),
    ]).toEqual(['', []]);
    expect([await states(folder), await values(folder, 'select pages from pages')]).toEqual([STATES, [1]]);
    expect(committed(await runAll(...paths(folder)))).toEqual([]);
  });

  it('carries on with new batches and the undoing of its withdrawal, and a comment restates nothing', async () => {
    const folder = writeFiles(fixture('format-2-models'), {
      'input/attributes/batch_id=3/rows.csv': csv('attributes', '3,1,1,0.5,c'),
      'input/documents/batch_id=3/rows.csv': csv('documents', '3,1/2/1995,R,1,1995,'),
    });
    const settings = settingsOf(folder);
    settings.models.spend.sql += ' -- One row per customer.';
    await withdraw(join(folder, 'lake'), 'orders', { batchId: 3, undo: true });
    const summary = await runAll(...paths(folder), { settings });
    expect([
      failures(summary),
      summary.stages.find(({ stage }) => stage === 'spend').committed,
    ]).toMatchObject(['', [{ batchId: 3, mode: 'incremental' }]]);
    const [, spend, , , attributes, documents] = await states(folder);
    expect([spend, attributes, documents]).toEqual([
      ['ann', 1000, 'bob', 21],
      ['a', 'b', 'c'],
      [2, 3],
    ]);
  });

  it.each([
    [
      'a column is added',
      ({ people, orders }) => Object.assign(orders.columns, { note: people.columns.city }),
    ],
    ['a check is removed', ({ orders }) => Object.assign(orders, { checks: {} })],
  ])('refuses, as any lake does, if %s with the upgrade', async (_title, change) => {
    const folder = fixture('format-2-models');
    const settings = settingsOf(folder);
    change(settings.sources);
    expect(failures(await runAll(...paths(folder), { settings }))).toContain('--accept-loss orders');
  });
});

describe('a lake of format 3', () => {
  const SPEND = 'select customer, total from spend order by 1';

  it('opens whole, with its checkpoint, compaction and checks, and needs no work', async () => {
    const folder = fixture('format-3');
    expect(await values(folder, 'select id, city from orders order by 1')).toEqual([1, 'Leeds', 3, 'Hull']);
    expect(await values(folder, SPEND)).toEqual(['ann', 19]);
    expect(await values(folder, 'select attribute_value from company_attributes')).toEqual(['a']);
    const summary = await runAll(join(folder, 'input'), join(folder, 'lake'));
    expect([summary.ok, committed(summary)]).toEqual([true, []]);
  });

  it('carries on, and a change from before a delete stays deleted', async () => {
    const event = (id, lsn) =>
      JSON.stringify({ op: 'u', after: { id, customer: 'bob', amount: 7 }, source: { lsn } });
    const folder = writeFiles(fixture('format-3'), {
      'input/orders/batch_id=4/events.json': `${event(2, 15)}\n${event(3, 99)}\n`,
    });
    expect(committed(await runAll(join(folder, 'input'), join(folder, 'lake')))).toEqual([
      'orders 4.1',
      'spend 4.1',
    ]);
    expect(await values(folder, SPEND)).toEqual(['ann', 10, 'bob', 7]);
  });
});

it.each([
  [
    'a newer format',
    (text) => text.replace('"format": 1', '"format": 99'),
    /format version 99.*Upgrade batchlake/,
  ],
  ['a damaged record', (text) => text.slice(0, 50), /0000000001.json is damaged/],
  ['a missing record', () => undefined, /0000000001.json is missing/],
])('refuses %s, and changes nothing', async (_title, change, message) => {
  const folder = fixture('format-1');
  const text = change(readFileSync(join(folder, RECORD), 'utf8'));
  if (text === undefined) rmSync(join(folder, RECORD));
  else writeFiles(folder, { [RECORD]: text });
  const before = snapshot(folder);
  expect(failures(await runAll(join(folder, 'input'), join(folder, 'lake')))).toMatch(message);
  await expect(query(join(folder, 'lake'), 'from documents')).rejects.toThrow(message);
  expect(snapshot(folder)).toEqual(before);
});
