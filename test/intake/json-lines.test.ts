import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { accounts, accountsWithCents, addresses, COLUMNS, documents, read } from './support.ts';

describe('JSON', () => {
  it('reads keys in any order and spelling, with exact ids and lines', async () => {
    const content = `\ufeff{"Customer/ID":"007","accountId":12345678901234567890123,"balance":1.234}\r\n
      {"balance":"$1,234.00","accountId":7.0,"Customer/ID":9007199254740993,"more":{"a":[1]}}
      {"Customer/ID":"C3","accountId":"A3"}`;
    const result = await read(accounts, { 'a.jsonl.gz': gzipSync(content) });
    expect(result.rows).toEqual([
      ['007', '12345678901234567890123', '1'],
      ['9007199254740993', '7', '1234'],
      ['C3', 'A3', null],
    ]);
    expect(result).toMatchObject({ lines: [1, 3, 4], warnings: [], files: [{ rowsWithCentsCut: 1 }] });
  });

  it('sets aside lines that are broken, not objects or nested', async () => {
    const lines = [
      '{"addressId":"A","customerId":"C","address":""}',
      '{"addressId":',
      '[1]',
      '{"address":{}}',
      '{}',
    ];
    const result = await read(addresses, { 'a.ndjson': lines.join('\n') });
    expect(result.rows).toEqual([['A', 'C', '']]);
    expect(result.bad.map((row) => [row._text, row._reason])).toEqual([
      [lines[1], 'the line is not a JSON object'],
      [lines[2], 'the line is not a JSON object'],
      [lines[3], 'address is a list or an object'],
      [lines[4], 'addressId is empty'],
    ]);
  });

  it("takes pandas' dates, and with a warning the null columns that Spark leaves out", async () => {
    const result = await read(documents, {
      'd.json': '{"DocumentNumber":1,"DocumentDate":867801600000,"DocumentType":"J","Remarks":"x"}\n',
    });
    expect(result.objects).toMatchObject([{ DocumentDate: '1997-07-02', DocumentDate_text: '1997-07-02' }]);
    expect(result.warnings).toHaveLength(2);
  });

  const objects = [1, 2].map((at) => ({
    customerId: `C${at}`,
    accountId: '} é {"',
    balance: at,
    more: [{}],
  }));
  const each = objects.map((object) => JSON.stringify(object));

  it.each([
    ['an array', JSON.stringify(objects)],
    ['an indented array', JSON.stringify(objects, null, 2).replaceAll('\n', '\r\n')],
    ['indented objects', objects.map((object) => JSON.stringify(object, null, 2)).join('\n')],
    ['objects with nothing between them', each.join('')],
    ['objects with commas between them', each.join(',\n')],
  ])('reads %s, with positions for lines', async (_, content) => {
    const rows = objects.map(({ customerId, accountId, balance }) => [
      customerId,
      accountId,
      String(balance),
    ]);
    expect(await read(accounts, { 'a.json': content, 'b.json': '[]' })).toMatchObject({
      rows,
      lines: [1, 2],
    });
  });

  it('reads an array on one line that is longer than any row may be', async () => {
    const content = JSON.stringify(Array(500).fill({ ...objects[0], more: 'é'.repeat(5000) }));
    expect((await read(accounts, { 'a.json': content })).rows).toHaveLength(500);
  });

  it('finds a key that only a late line has, and keeps digits that a double would lose', async () => {
    const line = (more: string) => `{"customerId":"C","accountId":"A"${more}}\n`;
    const balances = ['9999999999999999.99', '19.989999999999998', '1.5'].map((text) =>
      line(`,"balance":${text}`),
    );
    const result = await read(accountsWithCents, { 'a.json': line('').repeat(300) + balances.join('') });
    expect(result.rows.slice(299).map((row) => row[2])).toEqual([
      null,
      '9999999999999999.99',
      '19.99',
      '1.50',
    ]);
    expect(result.warnings).toEqual([]);
  });

  const digits = fc.bigInt({ min: 1n, max: 10n ** 13n - 1n });
  const wholes = fc.bigInt({ min: 1n - 10n ** 18n, max: 8n * 10n ** 18n }).map(String);

  it.each([
    ['money', fc.tuple(digits, fc.nat(99)).map(([whole, cents]) => `${whole}.${cents}`)],
    ['fine', fc.tuple(digits, fc.nat(9999)).map(([whole, part]) => `-${whole / 100n}.${part}`)],
    ['measure', fc.double({ min: 1e-9, max: 1e17, noNaN: true }).map(String)],
    [
      'integer',
      fc.oneof(
        wholes,
        fc.integer().map((whole) => `"${whole}"`),
      ),
    ],
    ['bigId', wholes],
    ['id', fc.oneof(wholes, fc.constantFrom('"007"', '"1e5"', '"a-b"'))],
    ['text', fc.constantFrom('"a b"', '"NULL"', '"~"', '-5')],
    ['flag', fc.constantFrom('true', 'false', 'null')],
    ['date', fc.constantFrom('"2024-02-29"', '"2023-02-29"', '"1066-10-14"', '"2024-13-01"')],
    ['moment', fc.constantFrom('"2024-02-29T10:00:00.5Z"', '"2023-02-29 10:00:00"', '"2024-01-01"')],
  ])('reads a column of kind %s the same whether or not all its values are tidy', async (kind, value) => {
    const table = { name: 't', columns: [{ name: 'x', ...COLUMNS[kind] }] };
    const content = fc
      .sample(value, { seed: 2, numRuns: 500 })
      .map((token) => `{"x":${token}}\n`)
      .join('');
    const [tidy, checked] = [
      await read(table, { 'a.json': content }, { timeZone: 'Asia/Tokyo' }),
      await read(table, { 'a.json': `${content}{"x":[]}` }, { timeZone: 'Asia/Tokyo' }),
    ];
    expect([tidy.objects, tidy.bad]).toEqual([checked.objects, checked.bad.slice(0, -1)]);
  });

  it('reads a column that was left out as empty, and names the keys that might be it', async () => {
    const result = await read(accounts, { 'a.json': '{"customerId":"C","accountId":"A","loaded":5}' });
    expect(result.rows).toEqual([['C', 'A', null]]);
    expect(result.warnings).toEqual([expect.stringMatching(/no line has balance.*"loaded"/)]);
  });

  it.each([
    ['other text', 'customerId,accountId', /is not JSON/],
    [
      'a misspelt key',
      '{"customerId":"C","accountId":"A","balanse":5}',
      /lacks the column balance .*"balanse"/,
    ],
    [
      'a longer form of a key',
      '{"customerId":"C","accountId":"A","balanceGbp":5}',
      /lacks the column balance/,
    ],
    ['a required key that no line has', '{"customerId":"C","balance":5}', /lacks the column accountId/],
    ['an array that is cut after an object', '[{"customerId":"C"},', /cut short after object 1/],
    ['an array that is cut inside an object', '[{"customerId":"C"},{"custo', /cut short after object 1/],
    ['an array of other things', '[[1, 2]]', /something other than a JSON object at its start/],
    ['rows inside a wrapper', '{"data":[{"customerId":"C"}]}', /names the columns of accounts/],
  ])('refuses %s', (_, content, message) =>
    expect(read(accounts, { 'a.json': content })).rejects.toThrow(message),
  );
});
