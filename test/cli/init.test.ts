import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { literal } from '../../src/engine/sql.ts';
import { initProject } from '../../src/project/init/init.ts';
import { csv, workbook } from '../intake/support.ts';
import { batchlake } from '../support/cli.ts';
import { sql, testResources } from '../support/duckdb.ts';
import { projectRoot, tempFolder, writeFiles } from '../support/files.ts';

const textIn = (...path: string[]) => readFileSync(join(...path), 'utf8');

/** The project that init makes of a folder of samples. */
async function projectOf(samples: string) {
  const folder = tempFolder();
  const { warnings } = await initProject(folder, [samples], testResources);
  return { folder, warnings, sources: parse(textIn(folder, 'batchlake.config.yaml')).sources };
}

const guess = (files: Record<string, string | Uint8Array>) => projectOf(writeFiles(tempFolder(), files));

describe('the guess', () => {
  it('gives a type only where every value keeps its meaning', async () => {
    const cases = {
      whole: ['integer', '-12', '0', ''],
      gaps: ['integer', '1', 'NA', 'n/a'],
      zeros: ['text', '12', '007', '3'],
      card: ['text', '4111111111111111', '1', '2'],
      contact: ['text', '4155550100', '4155550101', ''],
      revenue: ['integer', '2500000000', '3100000000', ''],
      signed: ['text', '+4420', '1', '2'],
      zip: ['text', '10001', '94103', '60601'],
      homePhone2: ['text', '5550100', '5550101', ''],
      customerId: ['integer', '1', '2', '10'],
      sectionId: ['text', '1.1', '1.10', '2'],
      longId: ['text', '92233720368547758080', '1', '2'],
      paid: ['integer', '1', '2', '3'],
      price: ['decimal(18,2)', '1.5', '2', '-0.25'],
      netto: ['decimal(18,2)', '1.50', '2', '0.25'],
      age: ['double', '28.5', '2', '0.42'],
      fee: ['decimal(18,4)', '0.1234', '1', '2'],
      owed: ['decimal(18,2)', '$1,200', '$3', ''],
      currencies: ['text', '$5', '€5', ''],
      growth: ['double', '12.5%', '3%', ''],
      lat: ['double', '51.25', '-3.5', '0'],
      share: ['double', '0.30000000000000004', '1e-05', '1'],
      precise: ['decimal(38,23)', '0.12345678901234567890123', '1', '2'],
      huge: ['text', '1e+999', '1', '2'],
      part: ['text', '1E5', '2E3', '1'],
      grouped: ['integer', '1,234', '2', '3'],
      rooms: ['text', '101,102', '205', '101,102,103'],

      address: ['text', '192.168.100.200', '10.100.200.100', ''],
      flag: ['boolean', 'true', 'FALSE', ''],
      answer: ['text', 'Y', 'N', 'Y'],
      day: ['date', '2024-02-29', '1999-12-31', ''],
      spelt: ['date', 'Jun 2 1998', '3 July 1997', ''],
      impossible: ['text', '2023-02-29', '2024-01-01', ''],
      slashed: ['text', '1/2/2024', '3/4/2024', ''],
      century: ['text', '02-Jul-49', '03-Jul-51', ''],
      orderDate: [{ type: 'date', format: '%Y%m%d' }, '20240305', '20231231', ''],
      moment: ['timestamp', '2024-01-01T10:00:00.5', '2024-01-01 23:59:59', ''],
      zoned: ['timestamp', '2024-01-01T10:00:00+02:00', '2024-01-01 10:00:00 UTC', ''],
      halfZoned: ['text', '2024-01-01T10:00:00+02:00', '2024-01-01T10:00:00', ''],
      nanoseconds: ['text', '2024-01-01 10:00:00.123456789', '', ''],
      seenAt: [{ type: 'timestamp', format: 'epoch-seconds' }, '1709632800', '1709632801.5', ''],
      time_ns: ['integer', '1709632800', '1709632801', ''],
      hourStart: ['text', '2024030112', '2024030113', ''],
      cell: ['json', '{"a": 1}', '[]', ''],
      empty: ['text', '', '', ''],
    };
    const rows = [1, 2, 3].map((row) => Object.values(cases).map((values) => values[row]));
    const { sources } = await guess({ 'a.csv': csv([Object.keys(cases), ...rows]) });
    expect(sources.a.input).toEqual({ decimalMark: '.', nullValues: ['\\N', 'n/a'] });
    expect(sources.a.columns).toEqual(
      Object.fromEntries(Object.entries(cases).map(([name, [type]]) => [name, type])),
    );
  });

  it('looks at every row, and keeps text where a point may mark thousands', async () => {
    const { sources } = await guess({
      'late.csv': `n,m\n${'1,2\n'.repeat(5000)}x,2\n`,
      'unclear.csv': 'n;weight\n1;1.234\n2;2.345\n',
    });
    expect(sources.late.columns).toEqual({ n: 'text', m: 'integer' });
    expect(sources.unclear.columns).toEqual({ n: 'integer', weight: 'text' });
  });

  it('finds the header in each format', async () => {
    const table = [
      ['name', 'n'],
      ['Zoë', 1],
      ['b', 2],
    ];
    const files = {
      'titled.csv': 'Monthly report\n\nname,n\na,1\nb,2\n',
      'semicolons.csv': 'name;n\na,b,c;1\nd,e,f;2\n',

      'packed.tsv.gz': gzipSync('name\tn\na\t1\n'),
      'wide.csv': Buffer.from('\ufeffname,n\r\nZoë,1\r\n', 'utf16le'),
      'lines.jsonl': '{"name": "a"}\n{"name": "b", "n": 2}\n',
      'array.json': JSON.stringify([{ name: 'a', n: 1 }], null, 2),
      'export.zip': zipSync({ '1.csv': strToU8('name,n\na,1\n'), '2.csv': strToU8('n,name\n2,b\n') }),
      'plain.txt': 'name|n\na|1\nb|2\n',
      'book.xlsx': workbook({ Now: [['Title'], ...table] }),
    };
    const samples = writeFiles(tempFolder(), files);
    await sql(`copy (select 'a' as name, 1 as n) to ${literal(join(samples, 'typed.parquet'))}`);
    const { sources } = await projectOf(samples);
    expect(Object.keys(sources)).toHaveLength(10);
    for (const [name, { columns }] of Object.entries(sources))
      expect(columns, name).toEqual({ name: 'text', n: 'integer' });
  });

  it("keeps Parquet's own types", async () => {
    const samples = tempFolder();
    await sql(`copy (select '12' as a, 12345678901234 as b, 1.5::decimal(9,3) as c, 1.5::double as d, true as e,
      date '2024-01-01' as f, 18446744073709551615::ubigint as g) to ${literal(join(samples, 'a.parquet'))}`);
    const { sources } = await projectOf(samples);
    expect(Object.values(sources.a.columns)).toEqual([
      'text',
      'integer',
      'decimal(9,3)',
      'double',
      'boolean',
      'date',
      'text',
    ]);
  });

  it('passes over what else a folder holds, and says so', async () => {
    const { sources, warnings } = await guess({
      'a.csv': 'x,y,y\n1,2,3\n1,2,3\n1,2,3,4\n',
      'README.md': 'Hello',
      'empty.csv': '',
      'mixed.zip': zipSync({ 'a.csv': strToU8('x,y\n1,2\n'), 'b.csv': strToU8('x,z\n1,2\n') }),
      'notes.txt': 'These are the files that you asked for.\n',
      'old/b.csv': 'x\n1\n',
    });
    expect(sources).toEqual({ a: { columns: { x: 'integer' } } });
    expect(warnings).toEqual([
      expect.stringContaining('left out "y"'),
      expect.stringContaining('left out column 4'),
      expect.stringContaining('Skipped empty.csv'),
      expect.stringContaining('Skipped mixed.zip: holds files with different columns'),
      expect.stringContaining('Skipped notes.txt'),
      expect.stringContaining('Skipped old'),
      expect.stringContaining('1 row cannot be read even as text'),
    ]);
  });
});

describe('batchlake init', () => {
  const rowsIn = (folder: string, query: string) =>
    JSON.parse(batchlake(folder, 'query', 'lake', query, '--format', 'json').stdout);

  it('writes an example that runs', () => {
    const folder = tempFolder();
    expect(batchlake(folder, 'init', '.').status).toBe(0);
    expect(batchlake(folder, 'run', 'input', 'lake', '--strict')).toMatchObject({ status: 0 });
    expect(parse(textIn(folder, 'batchlake.config.yaml')).iceberg).toBe(true);
    expect(rowsIn(folder, "select orders, total from spend where customerId = 'ada'")).toEqual([
      { orders: 2, total: 62.4 },
    ]);
  });

  it('takes a file that is named like notes only if it is given itself', async () => {
    const samples = writeFiles(tempFolder(), { 'metadata.json': '{"a": 1}\n{"a": 2}\n', 'b.csv': 'n\n1\n' });
    expect(Object.keys((await projectOf(samples)).sources)).toEqual(['b']);
    expect((await projectOf(join(samples, 'metadata.json'))).sources).toEqual({
      metadata: { columns: { a: 'integer' } },
    });
  });

  it('writes settings that run with awkward names, and with their comments turned on', async () => {
    const { folder, sources } = await guess({
      '2024 Sales.csv': 'order,Client No,_id,batch_id,2024,%,"a: #b",null,Größe\n1,007,x,5,1.5,2,c,d,e\n',
      'Order.csv': 'n\n1\n',
      'order.tsv': 'n\n1\n',
      'documents.csv': 'n\n1\n',
      'rejects.csv': 'n\n1\n',
      'visits-2024-03-05-a7.csv': 'n\n1\n',
      [`${'z'.repeat(60)}.csv`]: 'n\n1\n',
    });
    expect(Object.keys(sources)).toEqual([
      'source_2024_sales',
      'order',
      'documents',
      'order_2',
      'rejects_2',
      'visits',
      'z'.repeat(36),
    ]);
    const settings = textIn(folder, 'batchlake.config.yaml').replace(
      /# (?=holds:|key:|checks:|models:| )/g,
      '',
    );
    writeFiles(folder, { 'batchlake.config.yaml': settings });
    expect(batchlake(folder, 'run', 'input', 'lake', '--strict')).toMatchObject({ status: 0 });
    expect(
      rowsIn(folder, 'from source_2024_sales join source_2024_sales_counts using ("order")'),
    ).toMatchObject([
      {
        order: 1,
        Client_No: '007',
        id: 'x',
        source_batch_id: 5,
        column_2024: 1.5,
        column_6: 2,
        a_b: 'c',
        null: 'd',
        Größe: 'e',
        row_count: 1,
      },
    ]);
  });

  it('writes an app that takes batchlake from where it is, and never from the registry', () => {
    const folder = tempFolder();
    const { status, stdout } = batchlake(folder, 'init', 'my shop');
    expect(status).toBe(0);
    expect(stdout).toContain("cd 'my shop'\n  npm install\n  npx batchlake run input lake");
    const project = join(folder, 'my shop');
    expect(readdirSync(project).sort()).toEqual([
      '.gitignore',
      'app.mjs',
      'batchlake.config.yaml',
      'cdk.json',
      'input',
      'package.json',
    ]);
    const [, path] = /^file:(.*)/.exec(JSON.parse(textIn(project, 'package.json')).dependencies.batchlake);
    expect(resolve(project, path)).toBe(projectRoot);
  });

  it('keeps the files that are there, and says what remains to install', async () => {
    const own = {
      'package.json': '{"dependencies": {"batchlake": "file:../batchlake-0.1.0.tgz", "constructs": "10"}}',
      '.gitignore': 'mine',
      'input/a/batch_id=1/a.csv': 'x\n1\n',
    };
    const folder = writeFiles(tempFolder(), own);
    const project = await initProject(folder, [join(folder, 'input/a/batch_id=1')], testResources);
    for (const [name, text] of Object.entries(own)) expect(textIn(folder, name)).toBe(text);
    expect([...project.kept].sort()).toEqual(Object.keys(own).sort());
    expect(project.toDeploy[0]).toMatch(/^npm install 'aws-cdk@\S+' 'aws-cdk-lib@\S+'$/);
  });

  it.each([
    [{ 'batchlake.config.json': '{}' }, [], 'batchlake.config.json exists'],
    [{ 'a.csv': 'x\n1\n', 'input/a/batch_id=1/a.csv': 'y\n2\n' }, ['a.csv'], 'a.csv exists'],
    [{ 'a.csv': 'x\n1\n' }, ['a.csv', 'b.csv'], 'b.csv does not exist'],
    [{ 'a.csv': 'x\n1\n', 'b.csv': '' }, ['a.csv', 'b.csv'], 'b.csv: '],
    [{ 'notes/README.md': 'Hello' }, ['notes'], 'no file to guess a source from'],
  ])('writes nothing beside %j with %j', async (files, samples, message) => {
    const folder = writeFiles(tempFolder(), files);
    const before = readdirSync(folder, { recursive: true });
    const paths = samples.map((name) => join(folder, name));
    await expect(initProject(folder, paths, testResources)).rejects.toThrow(message);
    expect(readdirSync(folder, { recursive: true })).toEqual(before);
  });
});
