import type { Column } from '../engine/columns.ts';
import { type Field, fieldsOf } from '../formats/parquet/field-ids.ts';
import { digest } from '../store/hash.ts';

/** A schema as Iceberg's metadata has it. */
export interface Schema {
  readonly type: 'struct';
  readonly 'schema-id': number;
  readonly fields: readonly object[];
}

const PRIMITIVES: Readonly<Record<string, string>> = {
  BOOLEAN: 'boolean',
  TINYINT: 'int',
  SMALLINT: 'int',
  INTEGER: 'int',
  BIGINT: 'long',
  FLOAT: 'float',
  DOUBLE: 'double',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
  'TIMESTAMP WITH TIME ZONE': 'timestamptz',
  VARCHAR: 'string',
  JSON: 'string',
  BLOB: 'binary',
};

/** The names of Iceberg's own metadata columns. Such a column of ours gets `_source` before its name. */
const RESERVED = /^_(?:file|pos|deleted|spec_id|partition|row_id|last_updated_sequence_number)$/;

function typeOf({ type, children }: Field): unknown {
  const [first, second] = children as [Field, Field];
  switch (type.kind) {
    case 'primitive':
      return PRIMITIVES[type.name] ?? type.name.toLowerCase();
    case 'list':
      return { type: 'list', 'element-id': first.id, element: typeOf(first), 'element-required': false };
    case 'map':
      return {
        ...{ type: 'map', 'key-id': first.id, key: typeOf(first) },
        ...{ 'value-id': second.id, value: typeOf(second), 'value-required': false },
      };
    case 'struct':
      return { type: 'struct', fields: children.map((child) => described(child, child.name.toLowerCase())) };
  }
}

function described(field: Field, name: string, doc?: string): object {
  return { id: field.id, name, required: false, type: typeOf(field), doc };
}

/** The schema of these columns. Its id is a hash, so that any run gives it the same one. Athena needs names in lower case. */
export function schemaOf(columns: readonly Column[]): Schema {
  const fields = fieldsOf(columns).map((field, index) =>
    described(field, field.name.toLowerCase().replace(RESERVED, '_source$&'), columns[index]?.description),
  );
  return { type: 'struct', 'schema-id': Number.parseInt(digest(fields).slice(0, 7), 16), fields };
}

/** The highest field id in these schemas. */
export function lastColumnId(schemas: readonly Schema[]): number {
  let last = 0;
  JSON.stringify(schemas, (key, value) => {
    if (/^(?:(?:element|key|value)-)?id$/.test(key)) last = Math.max(last, value);
    return value;
  });
  return last;
}
