import type { Column } from '../src/engine/columns.ts';

const SCALARS = new Map(
  Object.entries({
    varchar: 'string',
    json: 'string',
    boolean: 'boolean',
    tinyint: 'tinyint',
    smallint: 'smallint',
    integer: 'int',
    bigint: 'bigint',
    float: 'float',
    double: 'double',
    date: 'date',
    timestamp: 'timestamp',
    'timestamp with time zone': 'timestamp',
    blob: 'binary',
  }),
);

const QUOTED = '"(?:[^"]|"")*"';
const FIELD = new RegExp(String.raw`^(${QUOTED}|\S+)\s+(.*)$`, 's');
/** Hive's types have no quoting, and one field with another name makes Athena refuse the whole table. */
const FIELD_NAME = /^[\w.]+$/;
const LONGEST_NAME_BYTES = 255;

/** Hears the path of a column or field that Glue cannot name. */
type LeftOut = (path: string) => void;

/** Splits at the commas that are outside all parentheses and quotes. */
function partsOf(text: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of text.matchAll(new RegExp(`${QUOTED}|[(),]`, 'g'))) {
    depth += Number(token === '(') - Number(token === ')');
    if (token !== ',' || depth > 0) continue;
    parts.push(text.slice(start, index));
    start = index + 1;
  }
  return [...parts, text.slice(start)].map((part) => part.trim());
}

function structType(fields: readonly string[], path: string, leftOut: LeftOut): string | undefined {
  const kept = fields.flatMap((field) => {
    const [, written = '', duckdbType = ''] = FIELD.exec(field) ?? [];
    const name = written.replace(/^"|"$/g, '').replaceAll('""', '"');
    if (!FIELD_NAME.test(name)) {
      leftOut(`${path}.${name}`);
      return [];
    }
    const type = glueType(duckdbType, `${path}.${name}`, leftOut);
    return type ? [`${name}:${type}`] : [];
  });
  return kept.length > 0 ? `struct<${kept.join(',')}>` : undefined;
}

/** A DuckDB type as Hive and Athena write it. Undefined if it holds a struct of which no field is left. */
function glueType(duckdbType: string, path: string, leftOut: LeftOut): string | undefined {
  const type = duckdbType.trim().toLowerCase();
  const around = (kind: string, inner: readonly string[]): string | undefined => {
    const types = inner.map((each) => glueType(each, path, leftOut));
    return types.includes(undefined) ? undefined : `${kind}<${types.join(',')}>`;
  };
  if (type.endsWith('[]')) return around('array', [type.slice(0, -2)]);
  const [, kind, inside = ''] = /^(\w+)\((.*)\)$/s.exec(type) ?? [];
  if (kind === 'decimal') return type.replaceAll(' ', '');
  if (kind === 'map') return around('map', partsOf(inside));
  if (kind === 'struct') return structType(partsOf(inside), path, leftOut);
  const scalar = SCALARS.get(type);
  if (!scalar) throw new Error(`No Glue type is known for the DuckDB type ${duckdbType}.`);
  return scalar;
}

/**
 * A dataset's columns for Glue, which keeps names in lower case. Athena matches Parquet columns and fields by name.
 * So one that Glue cannot name is safely left out, and one that files may call by another name is listed under both.
 */
export function glueColumns(columns: readonly Column[], leftOut: LeftOut): Column[] {
  return columns.flatMap(({ name, type: duckdbType, aliases = [] }) => {
    if (Buffer.byteLength(name) > LONGEST_NAME_BYTES || /\p{Cc}/u.test(name)) {
      leftOut(name);
      return [];
    }
    const type = glueType(duckdbType, name, leftOut);
    return type ? [name, ...aliases].map((each) => ({ name: each.toLowerCase(), type })) : [];
  });
}
