import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runAll, status } from '../../src/index.ts';
import { batchlake } from '../support/cli.ts';
import { committed, failures, snapshot, typesIn } from '../support/lake.ts';
import { batch, project } from './support.ts';

const COLUMNS = { payer: 'text', amount: 'decimal(8,2)' };
const payments = (source = {}) => ({
  sources: { payments: { holds: 'additions', columns: COLUMNS, ...source } },
});
const FILES = {
  ...batch('payments', 1, 'payer,amount,note', 'ann,10.25,x', 'ann,1,y', 'bob,-5,z'),
  ...batch('payments', 2, 'payer,amount,note', 'cy,7,'),
};
const ALL = 'select * exclude (_batch, _file, _line, batch_id) from payments order by all';
const WHOLE = payments({ columns: { ...COLUMNS, amount: 'decimal(8,0)' } });

async function afresh(settings) {
  const { run, rows } = project(settings);
  expect(failures(await run(FILES))).toBe('');
  return rows(ALL);
}

/** A lake that has taken in the files, of which those of batch 1 have then expired. */
async function afterExpiry(settings = payments()) {
  const made = project(settings);
  await made.run(FILES);
  made.remove('payments/batch_id=1');
  return made;
}

const READ_OTHERWISE = [
  [
    'a renamed column',
    payments({ columns: { payer: 'text', paid: { type: 'decimal(8,2)', aliases: ['amount'] } } }),
  ],
  ['a narrower type', WHOLE],
  ['a column that the files had all along', payments({ columns: { ...COLUMNS, note: 'text' } })],
  ['a new key', payments({ key: 'payer' })],
  ['a setting for reading', payments({ input: { nullValues: ['bob'] } })],
];

describe.each(READ_OTHERWISE)('%s', (_title, changed) => {
  it('restates the batches whose input is there', async () => {
    const { run, rows } = project(payments());
    await run(FILES);
    expect(committed(await run({}, changed))).toEqual(['payments 1.2', 'payments 2.2']);
    expect(await rows(ALL)).toEqual(await afresh(changed));
  });

  it('is refused without the input, before anything is written', async () => {
    const { run, rows, lake, input } = await afterExpiry();
    const before = [snapshot(lake), await rows(ALL)];
    expect(failures(await run({}, changed))).toMatch(
      /batch_id=1\/rows.csv.*put the settings back.*--accept-loss payments/,
    );
    expect([snapshot(lake), await rows(ALL)]).toEqual(before);
    expect(await runAll(input, lake)).toMatchObject({ ok: true, stages: [{ committed: [] }] });
  });
});

describe.each([1, 3])('on %i shards, stored rows serve', (shards) => {
  const KEYED = { holds: 'changes', key: 'payer' };
  it.each([
    [
      'a new check, and its removal',
      [payments(), payments({ checks: { positive: 'amount > 0' } }), payments()],
    ],
    ['a new order', [payments(KEYED), payments({ ...KEYED, order: 'amount' })]],
    ['another way of adding up', [payments({ key: 'payer', holds: 'snapshot' }), payments(KEYED)]],
    ['a wider decimal', [payments(), payments({ columns: { ...COLUMNS, amount: 'decimal(12,4)' } })]],
    ['a new column that no file had', [payments(), payments({ columns: { ...COLUMNS, city: 'text' } })]],
    ['a removed column, and its return', [payments(), payments({ columns: { payer: 'text' } }), payments()]],
  ])('%s', async (_title, [first, ...changes]) => {
    const { run, rows } = await afterExpiry({ ...first, shards });
    for (const changed of changes) {
      expect(failures(await run({}, changed))).toBe('');
      expect(await rows(ALL)).toEqual(await afresh(changed));
    }
  });
});

it('brings back a row that was set aside for a column that is then removed', async () => {
  const { run, rows } = project(payments());
  await run(batch('payments', 1, 'payer,amount', 'ann,1', 'bob,much'));
  await run({}, payments({ columns: { payer: 'text' } }));
  expect(await rows(ALL)).toEqual(['ann', 'bob']);
});

it('holds stored rows to the limit on bad rows', async () => {
  const { run } = await afterExpiry();
  expect(failures(await run({}, payments({ checks: { large: 'amount > 100' } })))).toContain(
    'every row of the payments table in batch 1 is bad',
  );
});

describe('an accepted loss', () => {
  const accepting = ({ input, lake }, changed) =>
    runAll(input, lake, { settings: { pipelines: [], ...changed }, acceptLoss: ['payments'], threads: 1 });

  it('converts the stored rows, and ends when the files are back', async () => {
    const made = await afterExpiry();
    const { run, rows, lake } = made;
    const [first] = (await accepting(made, WHOLE)).stages[0].committed;
    expect(first.warnings).toEqual([expect.stringContaining('read under earlier settings')]);
    expect(await rows(ALL)).toEqual(['ann 1', 'ann 10', 'bob -5', 'cy 7']);
    expect(await typesIn(join(lake, 'payments'), 1)).toContain('amount DECIMAL(8,0)');
    expect(committed(await run({}, WHOLE))).toEqual([]);
    // It was accepted for that change alone.
    expect(failures(await run({}, READ_OTHERWISE[0][1]))).toContain('--accept-loss');

    expect(committed(await run(FILES, WHOLE))).toEqual(['payments 1.3']);
    expect(await rows(ALL)).toEqual(await afresh(WHOLE));
  });

  it('follows an alias, and sets aside a value that the new type cannot hold', async () => {
    const made = await afterExpiry();
    await accepting(
      made,
      payments({ columns: { payer: 'text', paid: { type: 'decimal(3,2)', aliases: ['amount'] } } }),
    );
    expect(await made.rows(ALL)).toEqual(['ann 1', 'bob -5', 'cy 7']);
    expect(await made.rows('select line, reason, text from rejects')).toEqual([
      '2 paid has a stored value that its type cannot hold ann,10.25',
    ]);
  });

  it('must name a stage that reads input', async () => {
    const { input, lake } = await afterExpiry();
    await expect(runAll(input, lake, { acceptLoss: ['paymnts'] })).rejects.toThrow('no stage of that name');
  });
});

it('gives no state while a restatement has reached only some batches', async () => {
  const { run, rows, lake } = project(payments());
  await run({
    ...batch('payments', 1, 'payer,amount', 'ann,1'),
    ...batch('payments', 2, 'payer,amount', 'bob,1.25'),
  });
  expect(failures(await run({}, WHOLE))).toContain('batch 2 is bad');
  await expect(rows(ALL)).rejects.toThrow('written under different settings');
  expect((await status(lake))[0].failed).toHaveLength(1);
  await run();
  expect(await rows(ALL)).toEqual(['ann 1', 'bob 1.25']);
});

it('restates nothing for a comment or other spacing in a condition', async () => {
  const { run } = project(payments({ checks: { known: 'payer is not null' } }));
  await run(FILES);
  expect(committed(await run({}, payments({ checks: { known: 'payer  IS NOT NULL -- always' } })))).toEqual(
    [],
  );
});

it('gives an old snapshot as it was written', async () => {
  const { run, rows } = project(payments({ holds: 'snapshot' }));
  await run(FILES);
  await run(
    {},
    payments({
      holds: 'snapshot',
      columns: { who: { type: 'text', aliases: ['payer'] }, amount: 'integer' },
    }),
  );
  expect([
    await rows('select payer, amount from payments where amount > 2', 1),
    await rows('select who from payments'),
  ]).toEqual([['ann 10.25'], ['cy']]);
});

it.each([
  ['JSON with it on one line', 'batch_id=1/a.json', '{"payer": "ann"}\n{"payer": "bob", "City": "Oslo"}\n'],
  ['a folder that gives it', 'batch_id=1/city=Oslo/a.csv', 'payer,amount\nann,1\n'],
])('restates for a new column that an old batch had, in %s', async (_title, path, text) => {
  const { run, rows } = project(payments());
  await run({ [`payments/${path}`]: text });
  await run({}, payments({ columns: { ...COLUMNS, city: 'text' } }));
  expect(await rows('select max(city) from payments')).toEqual(['Oslo']);
});

it('computes again the additions that vacuum removed while the source was a snapshot', async () => {
  const holding = (holds) => ({
    sources: { t: { holds, key: 'id', columns: { id: 'integer' } } },
    keepBatches: 1,
  });
  const { folder, lake, run, rows } = project(holding('additions'));
  await run({ ...batch('t', 1, 'id', '1'), ...batch('t', 2, 'id', '2') });
  await run({}, holding('snapshot'));
  expect(batchlake(folder, 'vacuum', 'lake').status).toBe(0);
  expect(existsSync(join(lake, 't/batch_id=1'))).toBe(false);
  expect([failures(await run()), await rows('select id from t order by id')]).toEqual(['', ['1', '2']]);
});
