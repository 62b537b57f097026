import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { query, runAll } from '../../src/index.ts';
import { batchlake } from '../support/cli.ts';
import { copyOf, writeFiles } from '../support/files.ts';
import { csv } from '../support/lake.ts';

const folder = mkdtempSync(join(tmpdir(), 'batchlake-test-'));
const lake = join(folder, 'lake');
const json = (where, ...args) => JSON.parse(batchlake(where, ...args, '--json').stdout);

beforeAll(async () => {
  writeFiles(folder, {
    'in/customers/batch_id=1/customers.csv': csv('customers', '1,=SUM(A1),Lee'),
    'in/customers/batch_id=1/accounts.csv': csv('accounts', '1,A1,9007199254740993', '1,A1,5', '2,A2,5'),
    'in/customers/batch_id=1/addresses.csv': csv(
      'addresses',
      'D1,1,"1, Bay Road, Road Town, British Virgin Islands"',
    ),
    'in/attributes/batch_id=1/rows.csv': csv(
      'attributes',
      '7,1,1,0.5,old',
      '7,2,2,0.9,b',
      '7,3,2,0.9,a',
      '7,1,3,0.9,y',
      '7,1,3,0.9,x',
      '7,1,4,0.9,high',
      '8,1,1,0.5,other',
    ),
    'in/documents/batch_id=1/a.csv': csv('documents', '37,7/24/1987,J,,,', '37,7/25/1987,A,,,'),
  });
  await runAll(join(folder, 'in'), lake);
  writeFiles(folder, {
    'in/customers/batch_id=2/customers.csv': csv('customers', '1,Ann,Lee'),
    'in/attributes/batch_id=2/rows.csv': csv('attributes', '7,5,1,0.5,new', '7,1,4,0.1,low'),
    'in/attributes/batch_id=3/rows.csv': 'broken\n1\n',
    'in/documents/batch_id=2/b.csv': csv('documents', '870,3/15/1995,T,1987,37,'),
  });
  await runAll(join(folder, 'in'), lake);
});
afterAll(() => rmSync(folder, { recursive: true }));

describe('status', () => {
  it('shows the batches, what waits for which file, and what failed', () => {
    const { stdout } = batchlake(folder, 'status', 'lake');
    expect(stdout).toMatch(/2 │ incremental │ +1 │ +2 │ +4 │ +0 │ \d+ (second|minute)/);
    expect(stdout).toContain('Batch 2: waiting for a file of accounts');
    expect(stdout).toMatch(/Batch 3 failed: batch_id=3\/rows.csv: /);
  });

  it('says what a run would do next when given the input', () => {
    const copy = writeFiles(copyOf(folder), { 'in/documents/batch_id=1/late.csv': csv('documents') });
    expect(json(copy, 'status', 'lake', '--input', 'in').stages[4].next).toEqual({
      batchId: 1,
      reason: 'new input (batch_id=1/late.csv)',
    });
  });
});

describe('query', () => {
  it('gives the current state, or the state at a batch', async () => {
    const sql = 'select attribute_value from company_attributes where attribute_type = 1 order by company_id';
    expect((await query(lake, sql)).flatMap(Object.values)).toEqual(['new', 'other']);
    expect((await query(lake, sql, { asOf: 1 })).flatMap(Object.values)).toEqual(['old', 'other']);
    expect(await query(lake, 'from documents', { asOf: 0 })).toEqual([]);
    expect(await query(lake, sql, { asOf: 0 })).toEqual([]);
  });

  it('gives old and new values in company_changes', async () => {
    expect(await query(lake, 'from company_changes where batch_id = 2')).toEqual([
      {
        batch_id: 2,
        company_id: 7,
        attribute_type: 1,
        change: 'changed',
        old_value: 'old',
        new_value: 'new',
        old_source_id: 1,
        new_source_id: 5,
        old_prob: 0.5,
        new_prob: 0.5,
      },
    ]);
  });

  it('touches only the datasets that it uses', async () => {
    const copy = join(copyOf(folder), 'lake');
    rmSync(join(copy, 'document_audit'), { recursive: true });
    expect(
      await query(copy, `select count(*) as documents, 'document_audit' as word from Documents`),
    ).toEqual([{ documents: 2, word: 'document_audit' }]);
    await expect(query(copy, 'from document_audit')).rejects.toThrow('has been deleted');
  });

  it('prints one JSON array, with big integers exact', () => {
    expect(
      json(
        folder,
        'query',
        'lake',
        'select accounts[1].balance as big, numberAccounts as small from customer_accounts',
      ),
    ).toEqual([{ big: '9007199254740993', small: 1 }]);
    expect(json(folder, 'query', 'lake', 'from range(5000)')).toHaveLength(5000);
    expect(json(folder, 'query', 'lake', 'from range(0)')).toEqual([]);
  });

  it('prints a decimal in a table with all its digits', () => {
    const sql = 'select unnest([35.50, -0.10, null]) as amount, 1.50::double as ratio';
    const cells = batchlake(folder, 'query', 'lake', sql).stdout.match(/[-\d.]+(?= │)|NULL/g);
    expect(cells).toEqual(['35.50', '1.5', '-0.10', '1.5', 'NULL', '1.5']);
  });

  it('prints CSV that a spreadsheet does not run', () => {
    const sql = `select forename as "@name", -5 as n, '-2+3' as t, 'a;=1' as s, '' as e, null as z from customer_accounts`;
    expect(batchlake(folder, 'query', 'lake', sql, '--format', 'csv').stdout).toBe(
      `'@name,n,t,s,e,z\n'=SUM(A1),-5,'-2+3,"a;=1","",\n`,
    );
  });

  it.each([
    ['from customer', /no view named customer. The views are customer_accounts/],
    ['select nope from documents', /"nope" not found/],
  ])('explains the mistake in "%s"', (sql, message) => {
    expect(batchlake(folder, 'query', 'lake', sql)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });
});

describe('explain', () => {
  it("names the rule that decided each of a company's attributes", () => {
    const { attributes } = json(folder, 'explain', 'lake', 'company', '7');
    expect(
      attributes.map(({ winner, decidedBy, beaten }) => [winner.value, decidedBy, beaten[0].value]),
    ).toEqual([
      ['new', 'newer batch', 'old'],
      ['b', 'lower source id', 'a'],
      ['x', 'lower value', 'y'],
      ['high', 'higher probability', 'low'],
    ]);
    expect(batchlake(folder, 'explain', 'lake', 'company', '7').stdout).toContain(
      'batch_id=2/rows.csv, line 2',
    );
  });

  it('says which of the inputs are gone', () => {
    const copy = copyOf(folder);
    rmSync(join(copy, 'in/attributes/batch_id=2'), { recursive: true });
    expect(json(copy, 'explain', 'lake', 'company', '7')).toMatchObject({
      goneInputs: ['batch_id=2/rows.csv'],
      attributes: {
        0: { winner: { value: 'new', file: null }, decidedBy: 'a tie, settled by input that is gone' },
      },
    });
  });

  it("shows a customer's accounts, addresses, evidence and rows set aside", () => {
    const { stdout } = batchlake(folder, 'explain', 'lake', 'customer', '1');
    for (const text of [
      'Linked to the British Virgin Islands',
      '9007199254740993',
      'Bay Road',
      'bvi',
      '1,A1,5',
    ])
      expect(stdout).toContain(text);
  });

  it('shows what removed a document and what it removed, with file and line', () => {
    const { entries } = json(folder, 'explain', 'lake', 'document', '1987.37');
    expect(entries).toMatchObject([
      {
        type: 'J',
        outcome: 'removed',
        removedBy: [{ document: '1995.870', file: 'batch_id=2/b.csv', line: 2 }],
      },
      { type: 'A', outcome: 'kept', removedBy: [] },
    ]);
    expect(batchlake(folder, 'explain', 'lake', 'document', '1995.870').stdout).toContain(
      'it removed J 1987.37 of 7/24/1987 (batch_id=1/a.csv, line 2)\n  flags: columns swapped',
    );
  });

  it.each([
    ['customer', '2', 1, /no customer 2.*accounts.csv, line 4/],
    ['customer', "' or true --", 1, /no customer/],
    ['company', '99', 1, /no company 99/],
    ['company', 'acme', 2, /whole number/],
    ['document', '37', 2, /year and number/],
  ])('says why it cannot explain %s %s', (kind, id, status, message) => {
    expect(batchlake(folder, 'explain', 'lake', kind, id)).toMatchObject({
      status,
      stderr: expect.stringMatching(message),
    });
  });
});
