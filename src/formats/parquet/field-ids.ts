// Iceberg finds a column in a Parquet file by its field id. Ours are a hash of the column's path and type, so that a
// file needs no table to get them from, and a column whose type changes is another column. They are part of the
// lake's format.

import type { Column } from '../../engine/columns.ts';
import { literal } from '../../engine/sql.ts';
import { type DataType, parseType } from '../../engine/types.ts';
import { digest } from '../../store/hash.ts';

/** A column, or a part of a nested one. */
export interface Field {
  readonly id: number;
  readonly name: string;
  readonly type: DataType;
  /** A struct's fields, a list's `element`, or a map's `key` and `value`. */
  readonly children: readonly Field[];
}

/** Iceberg reserves the highest ids of 31 bits. */
const IDS = 2 ** 30;

function childrenOf(type: DataType): readonly { name: string; type: DataType }[] {
  if (type.kind === 'struct') return type.fields;
  if (type.kind === 'list') return [{ name: 'element', type: type.element }];
  return type.kind === 'map' ? (['key', 'value'] as const).map((name) => ({ name, type: type[name] })) : [];
}

/** Columns with their ids. One that has an alias gets the same id under either name. */
export function fieldsOf(columns: readonly Column[]): Field[] {
  const taken = new Set<number>();
  const fieldAt = (path: readonly string[], name: string, type: DataType): Field => {
    const hash = digest([path, type.kind === 'primitive' ? type.name : type.kind]);
    let id = 1 + (Number.parseInt(hash.slice(0, 8), 16) % IDS);
    while (taken.has(id)) id += 1;
    taken.add(id);
    const children = childrenOf(type).map((child) =>
      fieldAt([...path, child.name.toLowerCase()], child.name, child.type),
    );
    return { id, name, type, children };
  };
  return columns.map(({ name, type, aliases }) =>
    fieldAt([(aliases?.[0] ?? name).toLowerCase()], name, parseType(type)),
  );
}

/** The option of DuckDB's COPY that writes these columns' ids. */
export function fieldIdsOption(columns: readonly Column[]): string {
  const entries = (fields: readonly Field[]): string[] =>
    fields.map(
      ({ id, name, children }) =>
        `${literal(name)}: ${children.length > 0 ? `{__duckdb_field_id: ${id}, ${entries(children).join(', ')}}` : id}`,
    );
  return `field_ids {${entries(fieldsOf(columns)).join(', ')}}`;
}
