import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { literal } from '../../src/engine/sql.ts';
import { status, withdraw } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { ENTRIES_PER_CHECKPOINT, forgetLogs } from '../../src/lake/log/log.ts';
import { batchlake } from '../support/cli.ts';
import { sql } from '../support/duckdb.ts';
import { writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { committed, csv, failures, filesBelow } from '../support/lake.ts';
import { customers, documents, lakeAfter, numbered } from './support.ts';

const batches = (count, files) =>
  Object.assign({}, ...Array.from({ length: count }, (_, index) => files(index + 1)));
const partitions = (lake, dataset) =>
  [
    ...new Set(filesBelow(join(lake, dataset)).flatMap((name) => /^batch_id=(\d+)/.exec(name)?.[1] ?? [])),
  ].map(Number);

it('lists the input once for a run of batches, and makes no more requests for a late batch than for an early one', async () => {
  const { folder, input, numbers } = await lakeAfter();
  /** The store calls of a cold process that is given these files. */
  const callsFor = async (files) => {
    writeFiles(input, files);
    forgetLogs();
    const calls = [];
    const around = (operation, args, perform) => calls.push(`${operation} ${args[0]}`) && perform();
    expect((await runStage(runIn(folder, 'documents', { around }))).failed).toEqual([]);
    return calls;
  };
  const next = (batchId) => callsFor(numbered(batchId, batchId));
  expect(
    (await callsFor(batches(3, (id) => numbered(id, id)))).filter((call) => call === 'list '),
  ).toHaveLength(1);
  const early = await next(4);
  const last = ENTRIES_PER_CHECKPOINT + 4;
  await callsFor(batches(last - 5, (id) => numbered(id + 4, id + 4)));
  expect((await next(last)).length).toBe(early.length);

  // The checkpoint only repeats the log.
  writeFiles(folder, {
    'lake/documents/_batchlake/checkpoint.json': '{"format": 2, "digest": "", "state": {"sequence": 3}}',
  });
  await callsFor({ 'documents/batch_id=19/late.csv': csv('documents', '0,1/1/1995,A,,,') });
  expect(await numbers()).toEqual(Array.from({ length: last + 1 }, (_, number) => number));
});

describe('keepBatches', () => {
  const keep = { keepBatches: 2 };

  it('computes only the newest of a backfill, and says when a batch is gone', async () => {
    const { run, column, lake } = await lakeAfter();
    const summary = await run(
      batches(5, (id) => customers(id)),
      keep,
    );
    expect(committed(summary).map((name) => name.split(' ')[1])).toEqual([
      '4.1',
      '5.1',
      '4.1',
      '5.1',
      '4.1',
      '5.1',
    ]);
    expect(await column('select batch_id from customer_scores', 4)).toEqual([4]);
    await expect(column('from customer_scores', 3)).rejects.toThrow(
      /at batch 3 is gone: keepBatches keeps the newest 2/,
    );
    expect(
      (await status(lake)).flatMap((stage) => [...stage.waiting, ...stage.stale, ...stage.unread]),
    ).toEqual([]);
  });

  it('restates only the kept documents for a late row in an old batch, with no other input', async () => {
    const { folder, run, remove, numbers, lake } = await lakeAfter(batches(5, (id) => numbered(id, id)));
    await run({}, keep);
    expect(batchlake(folder, 'vacuum', 'lake').stdout).toContain('expired: lake/documents/batch_id=1/');
    expect([partitions(lake, 'documents'), partitions(lake, 'document_audit')]).toEqual([
      [4, 5],
      [4, 5],
    ]);
    for (const batchId of [1, 3, 4, 5]) remove(`in/documents/batch_id=${batchId}`);
    const late = documents(2, '2,1/1/1995,A,,,', '9,1/1/1996,R,1,1995,');
    expect([committed(await run(late, keep)), await numbers()]).toEqual([
      ['documents 4.2', 'documents 5.2'],
      [2, 3, 4, 5, 9],
    ]);
    expect(committed(await run({}, keep))).toEqual([]);
  });

  it('lets attributes go below a full batch, and starts that afresh for a late row', async () => {
    const { folder, run, column, lake } = await lakeAfter();
    const settings = { ...keep, attributes: { fullAfterIncrementals: 1 } };
    const company = (batchId, id) => ({
      [`attributes/batch_id=${batchId}/${id}.csv`]: csv('attributes', `${id},1,1,0.5,value`),
    });
    for (const batchId of [1, 2, 3, 4, 5]) await run(company(batchId, batchId), settings);
    batchlake(folder, 'vacuum', 'lake');
    expect(partitions(lake, 'company_attributes')).toEqual([3, 4, 5]);
    expect(committed(await run(company(1, 9), settings))).toEqual(
      [3, 4, 5].map((id) => `company_attributes ${id}.2`),
    );
    expect(await column('select company_id from company_attributes order by all', 4)).toEqual([
      1, 2, 3, 4, 9,
    ]);
    expect([committed(await run({}, settings)), (await status(lake)).flatMap(({ stale }) => stale)]).toEqual([
      [],
      [],
    ]);
  });

  it('brings back the batch before one that is withdrawn', async () => {
    const { folder, run, remove, numbers, lake } = await lakeAfter();
    for (const batchId of [1, 2, 99]) await run(numbered(batchId, batchId), { keepBatches: 1 });
    batchlake(folder, 'vacuum', 'lake');
    remove('in/documents');
    await withdraw(lake, 'documents', { batchId: 99 });
    expect([
      failures(await run({}, { keepBatches: 1 })),
      await numbers(),
      partitions(lake, 'documents'),
    ]).toEqual(['', [1, 2], [2]]);
  });

  it('leaves nothing of a person who is erased as the manual says', async () => {
    const person = (batchId, name) => ({
      ...customers(batchId),
      [`customers/batch_id=${batchId}/customers.csv`]: csv(
        'customers',
        '1,Ann,Lee',
        ...(name ? [`2,${name},Roe`, `2,${name},Again`] : []),
      ),
      [`people/batch_id=${batchId}/rows.csv`]: `id,name\n1,Ann\n${name ? `2,${name}\n` : ''}`,
      [`staff/batch_id=${batchId}/rows.csv`]: `id,name\n1,Ann\n${name && batchId < 3 ? `2,${name}\n` : ''}`,
      ...documents(batchId, `${batchId},1/1/1995,A,,,${name ?? ''}`),
    });
    const [columns, byId] = [
      { id: 'text', name: 'text' },
      { by: 'id', incremental: true },
    ];
    const settings = {
      ...keep,
      iceberg: true,
      sources: { people: { holds: 'changes', key: 'id', columns }, staff: { columns } },
      models: {
        names: { ...byId, sql: 'select id, name from people' },
        roll: { ...byId, sql: 'select id, name from staff' },
      },
    };
    const { folder, run, lake } = await lakeAfter();
    const traces = async () => {
      const found = [];
      for (const name of filesBelow(lake)) {
        const path = join(lake, name);
        const rows = name.includes('.parquet')
          ? await sql(`select t::varchar as row from read_parquet(${literal(path)}) t`)
          : [{ row: readFileSync(path, 'utf8') }];
        if (rows.some(({ row }) => row.includes('Erasmus'))) found.push(name.split('/')[0]);
      }
      return [...new Set(found)];
    };
    for (const batchId of [1, 2, 3]) await run(person(batchId, 'Erasmus'), settings);
    expect(await traces()).toEqual([
      '_tables',
      'customer_accounts',
      'customer_documents',
      'customer_scores',
      'document_audit',
      'documents',
      'names',
      'people',
      'roll',
      'staff',
    ]);

    settings.keepBatches = 1;
    for (const model of Object.values(settings.models)) model.fullAfterIncrementals = 0;
    expect(
      failures(
        await run(
          batches(3, (id) => person(id)),
          settings,
        ),
      ),
    ).toBe('');
    expect(batchlake(folder, 'vacuum', 'lake', '--retention-days', '0').status).toBe(0);
    expect(await traces()).toEqual([]);
  });
});

it('gives each row that was set aside its own batch, whether that has no file of rejects, one or several', async () => {
  const { run, column } = await lakeAfter();
  const withBad = (batchId, ...bad) =>
    documents(
      batchId,
      ...[1, 2, 3, 4, 5, 6].map((number) => `${number},1/1/1995,A,,,`),
      ...bad.map((text) => `${text},1/1/1995,A,,,`),
    );
  await run({ ...withBad(1, 'a'), ...withBad(2) });
  await run(withBad(7, 'b', 'c', 'd'), { shards: 3 });
  expect(await column(`select batch_id || text[1] from rejects order by 1`)).toEqual([
    '1a',
    '7b',
    '7c',
    '7d',
  ]);
  expect(await column('select text[1] from rejects where batch_id = 7 order by 1')).toEqual(['b', 'c', 'd']);
});
