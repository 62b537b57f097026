import { describe, expect, it } from 'vitest';
import { glueColumns } from '../../functions/glue-columns.ts';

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
});
