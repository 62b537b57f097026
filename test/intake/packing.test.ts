import { deflateSync, gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { BLANK_BZIP2, BZIP2, blankZstd, PACKED_TEXT, ZSTD } from './packed.ts';
import { accounts, type Content, customers, read, workbook, zip } from './support.ts';

const ROWS = [
  ['C1', 'A1', '5'],
  ['C2', 'A2', '6'],
];
const NAMES = ['customerId', 'accountId', 'balance'];
const JSON_LINES = ROWS.map((row) =>
  JSON.stringify(Object.fromEntries(NAMES.map((name, at) => [name, row[at]]))),
).join('\n');
const PARQUET = { parquet: `from (values ('C1', 'A1', 5), ('C2', 'A2', 6)) t (${NAMES})` };
const flipped = (bytes: Uint8Array, at: number) => Buffer.from(bytes).fill((bytes[at] ?? 0) ^ 1, at, at + 1);

describe('the content', () => {
  it.each<[string, Content]>([
    ['part-r-00000', PACKED_TEXT],
    ['000000_0', PACKED_TEXT.replaceAll(',', '\x01')],
    ['stream-1-2024-03-01', JSON_LINES],
    ['a.csv', JSON_LINES],
    ['a.parquet.snappy', PARQUET],
    ['a.csv', PARQUET],
    ['a.dat', workbook({ S: [NAMES, ...ROWS] })],
    ['a.gz', gzipSync(JSON_LINES)],
    ['a.gz', Buffer.concat([gzipSync(PACKED_TEXT.slice(0, 9)), gzipSync(PACKED_TEXT.slice(9))])],
    ['a.gz', gzipSync(gzipSync(PACKED_TEXT))],
    ['a.csv.deflate', deflateSync(PACKED_TEXT, { level: 1 })],
    ['a.zst', ZSTD],
    ['a.bz2', BZIP2],
    ['a.zip', zip({ 'a.txt': PACKED_TEXT, '__MACOSX/._a.txt': 'x', README: 'x' })],
    ['a.zip', zip({ 'a.xlsx': workbook({ S: [NAMES, ...ROWS] }) })],
  ])('gives the format of %s', async (name, content) => {
    expect(await read(accounts, { [name]: content })).toMatchObject({ rows: ROWS, bad: [], warnings: [] });
  });

  it('of a zip is the members of the table, whose lines never meet', async () => {
    const files = {
      'a.zip': zip({
        'notes.txt': 'Sent by Bo.',
        'people.csv': 'customerId,forename,surname\nC1,a,b\n',
        'accounts/part-00000.csv': PACKED_TEXT,
        'accounts/part-00001.csv': 'C3,A3,7\nC4,A4,x\n',
        'balance=8/x.json': '{"customerId":"C5","accountId":"A5"}',
      }),
    };
    const result = await read(accounts, files);
    expect(result.rows).toEqual([...ROWS, ['C3', 'A3', '7'], ['C5', 'A5', '8']]);
    expect(result).toMatchObject({ lines: [2, 3, 1e10 + 1, 2e10 + 1], files: [{ rows: 5, badRows: 1 }] });
    expect(result.warnings).toContain('a.zip/notes.txt was not read: it does not hold rows.');
    expect((await read(customers, files)).rows).toEqual([['C1', 'a', 'b']]);
  });

  it.each<[string, Content, RegExp]>([
    ['a cut zstd stream', ZSTD.subarray(0, -5), /zstd .*cut short/],
    ['a wrong byte in zstd', flipped(ZSTD, 42), /zstd .*damaged/],
    ['a cut bzip2 stream', BZIP2.subarray(0, -5), /bzip2 .*cut short/],
    ['a wrong byte in bzip2', flipped(BZIP2, 50), /bzip2 .*damaged/],
    [
      'a wrong byte in a zip',
      flipped(zipSync({ 'a.csv': Buffer.from(PACKED_TEXT) }, { level: 0 }), 70),
      /zip .*damaged/,
    ],
    [
      'a member without a column',
      zip({ 'accounts.csv': 'customerId,accountId\n' }),
      /^a: accounts.csv: lacks the column/,
    ],
    ['four layers', gzipSync(gzipSync(gzipSync(gzipSync(PACKED_TEXT)))), /limit of 3 layers of packing/],
  ])('with %s is refused', (_, content, message) =>
    expect(read(accounts, { a: content })).rejects.toThrow(message),
  );
});

describe('unpacking', () => {
  const many = (bytes: Buffer, count: number) => Buffer.concat(Array(count).fill(bytes));
  const declared = Buffer.from(zip({ 'a.csv': PACKED_TEXT }));
  declared.writeUInt32LE(3e9, declared.lastIndexOf('PK\x01\x02') + 24);

  it.each<[string, () => Content]>([
    ['gzip', () => many(gzipSync(Buffer.alloc(2 ** 22, '\n')), 750)],
    ['zstd', () => blankZstd(24_000)],
    ['zip', () => declared],
  ])('stops at the limit for 3 GB in %s', (_, content) =>
    expect(read(accounts, { a: content() })).rejects.toThrow(
      /^a: unpacks to more than the limit, which is 256 MiB/,
    ),
  );

  it('allows any ratio below it, and blank lines cost little', async () => {
    const content = Buffer.concat([BZIP2, BLANK_BZIP2, BZIP2]);
    expect((await read(accounts, { a: content })).lines).toEqual([2, 3, 2 ** 25 + 5, 2 ** 25 + 6]);
  });
});
