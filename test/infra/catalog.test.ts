import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { glueColumns } from '../../functions/glue-columns.ts';
import { literal } from '../../src/engine/sql.ts';
import { runAll } from '../../src/index.ts';
import { sql } from '../support/duckdb.ts';
import { attributeFiles, laptopLake, partitionRows } from '../support/emulator-data.ts';
import { projectRoot, tempFolder, writeFiles } from '../support/files.ts';
import { stages } from '../support/stages.ts';

function described(type: string, name = 'c') {
  const leftOut: string[] = [];
  return { type: glueColumns([{ name, type }], (path) => leftOut.push(path))[0]?.type, leftOut };
}

describe('the Glue tables', () => {
  it.each([
    ['INTEGER', 'int'],
    ['VARCHAR[]', 'array<string>'],
    [
      'STRUCT("accountId" VARCHAR, balance DECIMAL(18, 2))[]',
      'array<struct<accountid:string,balance:decimal(18,2)>>',
    ],
    ['struct(a struct(b date, c bigint[]), d double)', 'struct<a:struct<b:date,c:array<bigint>>,d:double>'],
    [
      'MAP(VARCHAR, STRUCT("a" DECIMAL(9,2), "b" BLOB)[])[]',
      'array<map<string,array<struct<a:decimal(9,2),b:binary>>>>',
    ],
    ['STRUCT("at" TIMESTAMP WITH TIME ZONE, "n" TINYINT)', 'struct<at:timestamp,n:tinyint>'],
  ])('write %s as %s', (type, expected) => {
    expect(described(type)).toEqual({ type: expected, leftOut: [] });
  });

  it.each([
    ['STRUCT("a, ""b"" (c" DATE, "d" DATE)', 'struct<d:date>', ['c.a, "b" (c']],
    ['STRUCT("a" STRUCT("b:c" DATE)[], "d" DATE)', 'struct<d:date>', ['c.a.b:c']],
    ['MAP(DATE, STRUCT("a b" DATE))', undefined, ['c.a b']],
  ])('leave out the fields of %s that Athena cannot name', (type, expected, leftOut) => {
    expect(described(type)).toEqual({ type: expected, leftOut });
  });

  it('take any column name that Glue does', () => {
    expect(described('DATE', 'max(Day), "last"').type).toBe('date');
    expect(described('DATE', 'é'.repeat(128)).type).toBeUndefined();
  });

  it('refuse a type that they do not know', () => {
    expect(() => described('HUGEINT')).toThrow('No Glue type is known for the DuckDB type HUGEINT.');
  });

  it("give the current attribute state through the manual's query, under either column name", async () => {
    const [input, lake] = [tempFolder(), tempFolder()];
    for (const batchId of [9, 10, 200]) {
      const files = Object.entries(attributeFiles('attributes', [batchId], 1, 150));
      const name = batchId === 9 ? 'attribute_id' : 'attribute_type';
      writeFiles(
        input,
        Object.fromEntries(files.map(([key, text]) => [key, text.replace('attribute_type', name)])),
      );
      await runAll(input, lake);
    }

    const manual = readFileSync(join(projectRoot, 'docs/deploying.md'), 'utf8');
    const query = /```sql\n([^`]*from company_attributes[^`]*)```/.exec(manual)?.[1];
    const columns = glueColumns(stages[3].datasets[0].columns, expect.unreachable).map(({ name }) => name);
    const files = literal(`${lake}/company_attributes/batch_id=*/*.parquet`);
    const rows = await sql(`
      with company_attributes as (
        select ${columns.join(', ')}, batch_id from read_parquet(${files}, union_by_name = true))
      select * from (${query}) order by all`);

    const fromScratch = await laptopLake(attributeFiles('attributes', [9, 10, 200], 1, 150));
    expect(rows).toEqual(await partitionRows(`${fromScratch}/company_attributes`, 200));
  });
});
