import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { withSession } from '../../src/engine/session.ts';
import { identifyFile, isNeverData } from '../../src/intake/identify.ts';
import { managedTables } from '../../src/intake/managed-tables.ts';
import { intakeSettingsSchema } from '../../src/intake/settings.ts';
import { testResources } from '../support/duckdb.ts';
import { BZIP2, EMPTY_BZIP2, PACKED_TEXT, ZSTD } from './packed.ts';
import { accounts, addresses, type Content, customers, localFiles, workbook, zip } from './support.ts';

const THREE = [customers, accounts, addresses];
const PARQUET = { parquet: 'select 1 as customer_id, 2 as account_id, 3 as balance' };
const CUSTOMERS = 'customerId,forename,surname\nC1,a,b\n';
const latin1 = (text: string) => Buffer.from(text, 'latin1');

/** What the file is, and how it was looked at. */
async function identify(name: string, content: Content, tables = [accounts], settings = {}) {
  const [{ path = '' } = {}] = await withSession(testResources, (session) =>
    localFiles(session, { [name]: content }),
  );
  const [bytes, reads] = [readFileSync(path), [] as string[]];
  const file = {
    name,
    size: bytes.length,
    head: async (count: number) => (reads.push('head') ? bytes.subarray(0, count) : bytes),
    fetch: async () => (reads.push('fetch') ? path : ''),
  };
  return {
    ...(await identifyFile(file, tables, intakeSettingsSchema.parse(settings), testResources)),
    reads,
  };
}

describe('a name', () => {
  it.each([
    ...[
      '_SUCCESS',
      'a/_temporary/0/b.csv',
      '.a.csv.crc',
      '~$a.xlsx',
      'a_$folder$',
      'README',
      'a/ReadMe.txt',
      'notes.md',
    ],
    ...['scan.PDF', 'logo.png', 'a.csv.md5', 'SHA256SUMS', 'manifest', 'manifest.json', 'q.csv.metadata'],
    '1e719a0d-2470-4991-b012-206aa15f2f62-manifest.csv',
  ])('such as %s is never data', (key) => expect(isNeverData(key)).toBe(true));

  it.each([
    'a.txt',
    '000000_0',
    'a.log',
    'shipping_manifest.csv',
    'license.csv',
    'readme/a.csv',
    'a.xls',
    'a.orc',
  ])('such as %s may be', (key) => expect(isNeverData(key)).toBe(false));
});

describe('identifyFile', () => {
  it.each<[string, Content, string[]]>([
    ['a.csv', PACKED_TEXT, []],
    ['a.CSV.zst', ZSTD, []],
    ['a.snappy.parquet', PARQUET, []],
    ['a.parquet.snappy', PARQUET, ['head']],
    ['20240305_090000_00007_qwert', PARQUET, ['head']],
    ['a.txt', PACKED_TEXT, ['head']],
    ['0000_part_00.gz', gzipSync(PACKED_TEXT), ['head']],
    ['a.bz2', BZIP2, ['head']],
    ['part-r-00000', 'C1\n', ['head']],
    ['no-header.dat', 'C1|A1|5\nC2|A2|6\n', ['head']],
    ['aligned.txt', 'customerId accountId balance\nC1 A1 5\n', ['head']],
    ['accounts.txt', '', []],
    ['blank-start.gz', gzipSync(`${'\n'.repeat(300_000)}${PACKED_TEXT}`), ['head']],
    ['links', 'http://a,http://b\nhttp://c,http://d\n', ['head']],
    ['other-keys.json', '{"a":1}\n', ['head']],
    ['shipping_manifest.csv', PACKED_TEXT, ['head']],
    ['a.zip', zip({ 'a.txt': PACKED_TEXT, 'notes.txt': 'Sent by Bo.' }), ['head', 'fetch']],
  ])('takes %s for data, with as few reads as will do', async (name, content, reads) => {
    expect(await identify(name, content)).toMatchObject({ isData: true, tables: ['accounts'], reads });
  });

  it.each<[string, Content]>([
    ['scan', '%PDF-1.7\n'],
    ['notes.txt', 'These came from Bo, on Monday.\nAsk her about customerId, if it is unclear.\n\nThanks\n'],
    ['export_manifest', '{"entries":[{"url":"s3://b/a"}]}'],
    ['files.json', '{\n "fileLocations": []\n}'],
    ['q-manifest.csv', 's3://b/a\ns3://b/c\n'],
    ['done', ''],
    ['finished', '2024-03-05 10:00:00 1500\n'],
    ['hashes.txt', '9f1c  a.csv\n2ab4  b.csv\n'],
    ['part-00000-ec62-c000.json', ''],
    ['part-00000-ec62-c000.csv.bz2', EMPTY_BZIP2],
    ['0001_part_00.gz', gzipSync('')],
    ['pictures.zip', zip({ 'a.png': 'x' })],
    ['letter', zipSync({ '_rels/.rels': strToU8(''), 'word/document.xml': strToU8('') })],
  ])('passes over %s', async (name, content) =>
    expect(await identify(name, content)).toMatchObject({ isData: false }),
  );

  it.each<[string, Content, RegExp]>([
    ['000000_0', latin1('ORC\x11\0\0\n\x06'), /an ORC file/],
    ['a.avro', latin1('Obj\x01\x04\x14avro.codec'), /an Avro file/],
    ['a.avro.gz', gzipSync(latin1('Obj\x01\x04')), /an Avro file/],
    ['a.xls', latin1('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'), /old xls format/],
    ['page.xls', '<html><table></table></html>', /XML or HTML/],
    ['a.xlsb', zip({ 'xl/workbook.bin': '' }), /an xlsb workbook/],
    ['a.csv.snappy', latin1('\0\0\0\x25\0\0\0\x27%customerId'), /compressed with Snappy/],
    ['a.json.lz4', latin1('\0\0\0\x25\0\0\0\x27%{"a"'), /compressed with LZ4/],
    ['a.xz', latin1('\xfd7zXZ\0'), /compressed with xz/],
    ['a.tar.gz', gzipSync(`${'a.csv'.padEnd(257, '\0')}ustar\0`), /a tar archive/],
    ['a.log', '10.0.0.1 [05/Mar/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 51\n', /input.separator/],
    ['a.txt', 'C1   A1   5\nC22  A2  60\n', /input.separator/],
    ['a.txt', 'Ann Lee~Leeds~open\nBo~York~shut\n', /input.separator/],
    ['a.bin', latin1('\x07\x02\x99\x03'), /binary format that is not known/],
    ['a.zip', zip({ 'b.orc': 'ORC\x08\x03' }), /^a.zip: b.orc: is an ORC file/],
    ['a.zip', zip({ 't/_delta_log/0.json': '{}', 't/a.csv': PACKED_TEXT }), /a Delta table/],
  ])('refuses %s by its true name', (name, content, message) =>
    expect(identify(name, content)).rejects.toThrow(message),
  );

  it.each<[string, Content, string[]]>([
    ['my_addresses.csv', PACKED_TEXT, ['addresses']],
    ['customer_accounts.csv', PACKED_TEXT, ['accounts']],
    ['x.csv', 'Export\n\nBalance;Account ID;Customer ID\n', ['accounts']],
    ['x.tsv.gz', gzipSync(Buffer.from('\ufeffcustomerId\tforename\tsurname\n', 'utf16le')), ['customers']],
    ['x.jsonl', '{"addressId":1,"customerId":2}\n{"address":3}\n', ['addresses']],
    ['x.json', '[\n{"addressId":1,\n"customerId":2}]', ['addresses']],
    ['x.xlsx', workbook({ A: [['notes']], B: [['customerId', 'forename', 'surname']] }), ['customers']],
    ['x', PARQUET, ['accounts']],
    ['customer_id=7/x.csv', 'accountId,balance\n', ['accounts']],
    ['accounts/part-00001', 'C1,A1,5\n', ['accounts']],
    ['x.zip', zip({ '1.csv': PACKED_TEXT, '2.csv': CUSTOMERS }), ['customers', 'accounts']],
    ['most.csv', 'customerId,accountId,amount\n', ['accounts']],
    ['few.csv', 'customerId,score\n', []],
    ['tied.csv', 'customerId,accountId,addressId\n', []],
  ])('finds which of several tables %s is', async (name, content, tables) => {
    expect(await identify(name, content, THREE)).toMatchObject({ isData: true, tables });
  });

  it('takes rows of words between spaces for data, by the settings', async () => {
    const header = ['customerId', 'accountId', 'balance'];
    await expect(identify('a.log', 'a b c\n', [accounts], { header })).rejects.toThrow('input.separator');
    expect(await identify('a.log', 'a b c\n', [accounts], { header, separator: ' ' })).toMatchObject({
      isData: true,
    });
  });

  it('finds the table of a file without a header by the setting', async () => {
    const header = {
      accounts: ['customerId', 'accountId', 'balance', ''],
      customers: ['customerId', 'forename', 'surname'],
    };
    expect((await identify('x.csv', 'C1,A1,5,x\n', THREE, { header })).tables).toEqual(['accounts']);
  });

  it.each<[string, Content, RegExp]>([
    [
      'x.csv',
      'customerId,forename,surname,accountId,balance\n',
      /x.csv: has the columns of customers and accounts/,
    ],
    [
      'x.zip',
      zip({ '1.csv': CUSTOMERS, '2.csv': 'a,b\n1,2\n' }),
      /x.zip: 2.csv: is not plainly one of the tables/,
    ],
  ])('refuses %s, which would lose rows', (name, content, message) =>
    expect(identify(name, content, THREE)).rejects.toThrow(message),
  );

  it('promises more rows for each byte of a packed file', async () => {
    const text = PACKED_TEXT.repeat(1000);
    const packed = zip({ 'a.csv': text });
    expect((await identify('a.csv', text)).expansion).toBe(1);
    expect((await identify('a', gzipSync(text))).expansion).toBeGreaterThan(1);
    expect((await identify('a.zip', packed)).expansion).toBe(text.length / packed.length);
  });
});

describe('managedTables', () => {
  it.each([
    ['_delta_log/00000000000000000000.json', '', /Delta table.*format\("delta"\)/],
    ['batch_id=1/t/metadata/00001-9c12.metadata.json', 'batch_id=1/t/', /Iceberg/],
    ['t/metadata/v2.gz.metadata.json', 't/', /Iceberg/],
    ['t/.hoodie/hoodie.properties', 't/', /Hudi/],
    ['t/_spark_metadata/0', 't/', /streaming/],
  ])('knows a table by %s', (key, folder, reason) => {
    expect(managedTables([key, key, `${folder}a.parquet`])).toEqual([
      { folder, reason: expect.stringMatching(reason) },
    ]);
  });

  it('leaves plain folders alone', () => {
    expect(managedTables(['delta_log/a.csv', 'metadata/a.json', 'my_delta_log/a.csv', '_SUCCESS'])).toEqual(
      [],
    );
  });
});
