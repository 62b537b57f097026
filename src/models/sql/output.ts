import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { identifier, literal } from '../../engine/sql.ts';
import { UsageError } from '../../errors.ts';
import type { Bound } from './bind.ts';
import { type Column, folded } from './catalog.ts';

const RESERVED = ['batch_id', '_deleted', '_base_batch'];

/** The type to store, among those that Parquet, Spark and Athena all take. */
const STORED: Readonly<Partial<Record<keyof typeof DuckDBTypeId, string>>> = {
  BOOLEAN: 'BOOLEAN',
  TINYINT: 'TINYINT',
  SMALLINT: 'SMALLINT',
  INTEGER: 'INTEGER',
  BIGINT: 'BIGINT',
  // Parquet would hold a sum as a double. As BIGINT it is exact, or the cast fails.
  HUGEINT: 'BIGINT',
  UTINYINT: 'SMALLINT',
  USMALLINT: 'INTEGER',
  UINTEGER: 'BIGINT',
  UBIGINT: 'DECIMAL(20,0)',
  FLOAT: 'FLOAT',
  DOUBLE: 'DOUBLE',
  DATE: 'DATE',
  TIMESTAMP: 'TIMESTAMP',
  TIMESTAMP_S: 'TIMESTAMP',
  TIMESTAMP_MS: 'TIMESTAMP',
  TIMESTAMP_TZ: 'TIMESTAMP WITH TIME ZONE',
  BLOB: 'BLOB',
  VARCHAR: 'VARCHAR',
  ENUM: 'VARCHAR',
  UUID: 'VARCHAR',
  BIT: 'VARCHAR',
  TIME: 'VARCHAR',
  TIME_NS: 'VARCHAR',
  TIME_TZ: 'VARCHAR',
  SQLNULL: 'VARCHAR',
};

const ADVICE: typeof STORED = {
  INTERVAL:
    "Give a number, such as date_diff('day', first, last) or epoch(last - first), or cast it to text.",
  TIMESTAMP_NS: 'Cast it to timestamp, which keeps microseconds.',
  STRUCT: "Name its fields, as in {'low': a, 'high': b}.",
};

function storedType(type: DuckDBType, column: string, keepsEnums = false): string {
  const stored = (inner: DuckDBType): string => storedType(inner, column, keepsEnums);
  if (type.typeId === DuckDBTypeId.ENUM && keepsEnums) return `ENUM(${type.values.map(literal).join(', ')})`;
  if (type.typeId === DuckDBTypeId.DECIMAL) return `DECIMAL(${type.width},${type.scale})`;
  if (type.typeId === DuckDBTypeId.LIST || type.typeId === DuckDBTypeId.ARRAY)
    return `${stored(type.valueType)}[]`;
  if (type.typeId === DuckDBTypeId.MAP) return `MAP(${stored(type.keyType)}, ${stored(type.valueType)})`;
  if (type.typeId === DuckDBTypeId.STRUCT && type.entryNames.every(Boolean)) {
    const fields = type.entryNames.map((name) => `${identifier(name)} ${stored(type.typeForEntry(name))}`);
    return `STRUCT(${fields.join(', ')})`;
  }
  const kind = DuckDBTypeId[type.typeId] as keyof typeof DuckDBTypeId;
  const plain = STORED[kind];
  if (plain) return plain;
  throw new UsageError(
    `The column "${column}" holds a type that Spark and Athena cannot read from Parquet: ${kind === 'STRUCT' ? 'a struct without names' : kind}. ${ADVICE[kind] ?? 'Cast it to text or to another plain type.'}`,
  );
}

/** A result's columns as they will be stored. Refuses names and types that cannot be. */
export function storedColumns(bound: readonly Bound[]): Column[] {
  const names = bound.map(({ name }) => name.toLowerCase());
  return bound.map(({ name, type }, index) => {
    if (names.indexOf(name.toLowerCase()) < index)
      throw new UsageError(`The result has two columns named "${name}". Rename one, or leave it out.`);
    if (RESERVED.includes(folded(name)))
      throw new UsageError(`The result has a column "${name}", a name that the lake uses itself. Rename it.`);
    const [stored, queryType] = [storedType(type, name), storedType(type, name, true)];
    return { name, type: stored, ...(queryType !== stored && { queryType }) };
  });
}
