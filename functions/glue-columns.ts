import type { Column } from '../src/engine/columns.ts';
import { type DataType, parseType } from '../src/engine/types.ts';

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

/** Hive's types have no quoting, and one field with another name makes Athena refuse the whole table. */
const FIELD_NAME = /^[\w.]+$/;
const LONGEST_NAME_BYTES = 255;
const [LONGEST_COMMENT, LONGEST_DESCRIPTION] = [255, 2048];

/** Whether Glue takes a name for a column. */
export function isColumnName(name: string): boolean {
  return Buffer.byteLength(name) <= LONGEST_NAME_BYTES && !/\p{Cc}/u.test(name);
}

/** Glue refuses a whole table over a text that is too long or has a line break. */
function oneLine(text: string | undefined, longest: number): string | undefined {
  return text
    ?.replace(/\p{Cc}+/gu, ' ')
    .slice(0, longest)
    .replace(/\p{Cs}/gu, '')
    .trim();
}

/** A column's description as Glue takes it. */
export const columnComment = (text: string | undefined): string | undefined => oneLine(text, LONGEST_COMMENT);

/** A table's description as Glue takes it. If it is too long, the user's part is cut and `note` stays whole. */
export function tableDescription(text: string | undefined, note: string): string {
  return `${oneLine(text, LONGEST_DESCRIPTION - note.length - 1) ?? ''} ${note}`.trim();
}

/** Hears the path of a column or field that Glue cannot name. */
type LeftOut = (path: string) => void;

/** A type as Hive and Athena write it. Undefined if it holds a struct of which no field is left. */
function glueType(type: DataType, path: string, leftOut: LeftOut): string | undefined {
  const around = (kind: string, ...inner: DataType[]): string | undefined => {
    const types = inner.map((each) => glueType(each, path, leftOut));
    return types.includes(undefined) ? undefined : `${kind}<${types.join(',')}>`;
  };
  if (type.kind === 'list') return around('array', type.element);
  if (type.kind === 'map') return around('map', type.key, type.value);
  if (type.kind === 'primitive') {
    const name = type.name.toLowerCase();
    const scalar = name.startsWith('decimal(') ? name : SCALARS.get(name);
    if (!scalar) throw new Error(`No Glue type is known for the DuckDB type ${type.name}.`);
    return scalar;
  }
  const kept = type.fields.flatMap((field) => {
    const name = field.name.toLowerCase();
    if (!FIELD_NAME.test(name)) {
      leftOut(`${path}.${name}`);
      return [];
    }
    const inner = glueType(field.type, `${path}.${name}`, leftOut);
    return inner ? [`${name}:${inner}`] : [];
  });
  return kept.length > 0 ? `struct<${kept.join(',')}>` : undefined;
}

/**
 * A dataset's columns for Glue, which keeps names in lower case. Athena matches Parquet columns and fields by name.
 * So one that Glue cannot name is safely left out, and one that files may call by another name is listed under both.
 */
export function glueColumns(columns: readonly Column[], leftOut: LeftOut): Column[] {
  return columns.flatMap(({ name, type: duckdbType, aliases = [], description }) => {
    if (!isColumnName(name)) {
      leftOut(name);
      return [];
    }
    const type = glueType(parseType(duckdbType), name, leftOut);
    return type ? [name, ...aliases].map((each) => ({ name: each.toLowerCase(), type, description })) : [];
  });
}
