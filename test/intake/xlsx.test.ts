import { describe, expect, it } from 'vitest';
import { accountsWithCents, documents, read, workbook } from './support.ts';

const ACCOUNT = ['Customer ID', 'Account ID', 'Balance'];
const REGISTER = documents.columns.map(({ name }) => name);
const SMALL = workbook({ One: [ACCOUNT, ['C', 'A', 1]] });

describe('xlsx', () => {
  it('reads values as the sheet shows them, with their row numbers', async () => {
    const strings = '<si><r><t>Zo</t></r><r><t>ë_x0021_</t></r><rPh><t>guide</t></rPh></si>';
    const rows = [
      ['Accounts & balances'],
      [],
      ACCOUNT,
      [{ xml: 's="3"><v>7</v>' }, 12, 0.1 + 0.2],
      [' '],
      [{ xml: 't="s"><v>0</v>' }, '007', '$1,234.50', 'a note'],
      ['C', 'A', { xml: '><f>1+1</f><v>2</v>' }],
    ];
    const result = await read(accountsWithCents, {
      'a.XLSX': workbook({ Notes: [['hello']], Data: rows }, { strings }),
    });
    expect(result.rows).toEqual([
      ['007', '12', '0.30'],
      ['Zoë!', '007', '1234.50'],
      ['C', 'A', '2.00'],
    ]);
    expect(result).toMatchObject({ lines: [4, 6, 7], files: [{ rows: 3 }] });
    expect(result.warnings).toEqual([
      expect.stringContaining('1 row of text'),
      expect.stringContaining('not "Notes"'),
    ]);
  });

  it.each([
    [false, 35613],
    [true, 34151],
  ])('reads dates (1904 system: %s)', async (from1904, day) => {
    const dates = [{ xml: `s="1"><v>${day}</v>` }, { xml: `s="2"><v>${day}.9</v>` }, day];
    const content = workbook({ S: [REGISTER, ...dates.map((date) => [1, date, 'J'])] }, { from1904 });
    const { objects } = await read(documents, { 'd.xlsx': content });
    expect(objects).toMatchObject(
      Array(3).fill({ DocumentDate: '1997-07-02', DocumentDate_text: '1997-07-02' }),
    );
  });

  it('sets aside errors, formulas without a value and ids that lost digits', async () => {
    const rows = [
      ['C', { xml: 't="e"><v>#N/A</v>' }, 1],
      ['C', 'A', { xml: '><f>B1</f><v/>' }],
      ['C', { xml: '><v>1.2345678901234501E+18</v>' }, 1],
    ];
    const { bad } = await read(accountsWithCents, { 'a.xlsx': workbook({ S: [ACCOUNT, ...rows] }) });
    expect(bad).toMatchObject([
      { _text: 'C,#N/A,1', _reason: 'accountId holds a spreadsheet error' },
      { _reason: 'balance is a formula that was saved without its value' },
      { _reason: expect.stringContaining('floating-point') },
    ]);
  });

  it('gives a merged cell to each of its rows, with a warning for an amount', async () => {
    const rows = [
      ACCOUNT,
      ['C1', 'A1', 1],
      [null, 'A2', 2],
      [],
      ['C2', 'A3', 3],
      [null, 'A4'],
      [null, 'A5', 5],
    ];
    const content = workbook({ S: rows }, { merged: ['A2:A4', 'A5:A6', 'C5:C6'] });
    const result = await read(accountsWithCents, { 'a.xlsx': content });
    expect(result.rows.map(String)).toEqual(['C1,A1,1.00', 'C1,A2,2.00', 'C2,A3,3.00', 'C2,A4,3.00']);
    expect(result.reasons).toEqual([[7, 'customerId is empty']]);
    expect(result.warnings).toEqual([expect.stringContaining('balance has merged cells')]);
  });

  it('keeps the time of day for a timestamp', async () => {
    const table = { name: 't', columns: [{ name: 'at', type: 'TIMESTAMP' as const }] };
    const content = workbook({ S: [['at'], [{ xml: 's="1"><v>45352.770833333336</v>' }], [45352.75]] });
    expect((await read(table, { 'a.xlsx': content })).rows).toEqual([
      ['2024-03-01 18:30:00'],
      ['2024-03-01 18:00:00'],
    ]);
  });

  it("sets a table's totals aside, and warns of the rows below it unless they are its trailer", async () => {
    const rows = [ACCOUNT, ['C', 'A', 1], ['Sum', 1, 1], ['E', 'A', 3]];
    const files = { 'a.xlsx': workbook({ S: rows }, { table: 'ref="A1:C3" totalsRowCount="1"' }) };
    const result = await read(accountsWithCents, files, { sheet: 'S' });
    expect(result.lines).toEqual([2, 4]);
    expect(result.reasons).toEqual([[3, expect.stringContaining("the table's totals")]]);
    expect(result.warnings).toEqual([expect.stringContaining('a.xlsx, "S": the table ends on line 3')]);
    expect(await read(accountsWithCents, files, { trailer: 'Sum|E' })).toMatchObject({
      lines: [2],
      bad: [],
      warnings: [],
    });
  });

  it('asks which sheet is meant where several fit', async () => {
    const files = { 'a.xlsx': workbook({ One: [ACCOUNT, ['C', 'A', 1]], Two: [ACCOUNT, ['C', 'A', 2]] }) };
    await expect(read(accountsWithCents, files)).rejects.toThrow(/"One", "Two" .*input.sheet/);
    await expect(read(accountsWithCents, files, { sheet: 'Six' })).rejects.toThrow(/no sheet "Six"/);
    expect((await read(accountsWithCents, files, { sheet: 'two' })).rows).toEqual([['C', 'A', '2.00']]);
  });

  const huge = Buffer.from(SMALL);
  huge.writeUInt32LE(2 ** 31, huge.lastIndexOf('PK\x01\x02') + 24);

  it.each([
    ['is empty', ''],
    ['damaged or cut short', SMALL.subarray(0, -40)],
    ['damaged or cut short', workbook({ S: [ACCOUNT, [{ xml: '><v>' }]] })],
    ['has a password', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
    ['has no cells', workbook({ S: [] })],
    ['limit of 1,024 MiB', huge],
  ])('refuses a file with the words "%s"', (words, content) =>
    expect(read(accountsWithCents, { 'a.xlsx': content })).rejects.toThrow(words),
  );
});
