import { exactFile, identifier, literal } from '../../engine/sql.ts';
import type { Reading } from '../header.ts';
import type { ColumnSpec } from '../table.ts';
import { ROW_BYTES } from '../text/bytes.ts';
import type { Field } from './json-fields.ts';
import type { JsonRows } from './json-rows.ts';

/** SQL for a field's value: as text or in its tidy type, and as JSON. */
interface Value {
  readonly text: string;
  readonly json: string;
}

/** Only what some line has is asked for, so a path that the file lacks costs nothing. */
const seenChildren = ({ children }: Field): [string | number, Field][] =>
  [...children].filter(([, { isSeen }]) => isSeen);

/** A struct's keys cannot be empty, have a NUL, or differ only in case. */
function fitsStruct(field: Field): boolean {
  const keys = seenChildren(field).map(([step]) => step);
  const usable = keys.flatMap((key) =>
    typeof key === 'string' && /^[^\0]+$/.test(key) ? key.toLowerCase() : [],
  );
  return keys.length > 0 && new Set(usable).size === keys.length;
}

/** The columns whose values have all been tidy, each with the type to read it as. */
export function tidyTypes({ table, settings }: Reading, rows: JsonRows): Map<ColumnSpec, string> {
  const entries = table.columns.flatMap((column, index) => {
    const places = rows.places[index]?.filter(({ isSeen }) => isSeen) ?? [];
    const type = places.every(({ tidy }) => tidy) ? places[0]?.tidy?.type : undefined;
    // Null values and a folder's value are text.
    const needsText = Boolean(settings.nullValues?.length) || Boolean(rows.headers.constants.get(column));
    return type && !needsText ? [[column, type] as const] : [];
  });
  return new Map(entries);
}

/** The type to read a field as. It notes the SQL for the values in it, given that for the field itself. */
function typeOf(field: Field, sql: string, values: Map<Field, Value>, tidy: Map<ColumnSpec, string>): string {
  if (field.columns.length === 0 && fitsStruct(field)) {
    const entries = seenChildren(field).map(([step, child]) => {
      const key = String(step);
      return `${identifier(key)} ${typeOf(child, `struct_extract(${sql}, ${literal(key)})`, values, tidy)}`;
    });
    return `struct(${entries.join(', ')})`;
  }
  if (seenChildren(field).length === 0 && field.columns.every(({ type }) => type !== 'JSON')) {
    values.set(field, { text: sql, json: sql });
    return field.columns.map((column) => tidy.get(column))[0] ?? 'varchar';
  }
  // Slower than a struct, since each value parses the text again.
  const extract = (inner: Field, pointer: string): void => {
    const path = literal(pointer || '$');
    const json = pointer === '' ? sql : `json_extract(${sql}, ${path})`;
    values.set(inner, {
      text: `json_extract_string(${sql}, ${path})`,
      json: `nullif(${json}::varchar, 'null')`,
    });
    for (const [step, child] of seenChildren(inner))
      extract(child, `${pointer}/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`);
  };
  extract(field, '');
  return 'json';
}

/** A query of the cells of a file whose lines are all regular. `has_a_value` is false for one that did not parse. */
export function jsonCells(reading: Reading, rows: JsonRows, path: string): string {
  const { table, settings } = reading;
  const { root } = rows.fields;
  const [values, tidy] = [new Map<Field, Value>(), tidyTypes(reading, rows)];
  const isRecord = fitsStruct(root);
  const wanted = (isRecord ? seenChildren(root) : [['json', root] as const]).map(
    ([key, field], at) => `${literal(String(key))}: ${literal(typeOf(field, `given${at}`, values, tidy))}`,
  );
  const found = table.columns.map((column, index) => {
    const places = rows.places[index]?.flatMap((field) => values.get(field) ?? []) ?? [];
    const each =
      places.length === 0 ? ['null'] : places.map(({ text, json }) => (column.type === 'JSON' ? json : text));
    return `coalesce(${each.map((value) => `(${value})::${tidy.get(column) ?? 'varchar'}`).join(', ')}) as found${index}`;
  });
  const markers = (settings.nullValues ?? []).map(literal).join(', ');
  const cells = table.columns.map((column, index) => {
    const constant = rows.headers.constants.get(column);
    const cell = constant ? `coalesce(found${index}, ${literal(constant)})` : `found${index}`;
    const isMarked = markers !== '' && column.type !== 'JSON';
    return `${isMarked ? `if(found${index} in (${markers}), null, ${cell})` : cell} as cell${index}`;
  });
  return `
    select ${cells.join(', ')}, ${found.map((_, index) => `found${index} is not null`).join(' or ')} as has_a_value
    from (
      select ${found.join(', ')}
      from read_json(${exactFile(path)}, format = 'newline_delimited', records = ${isRecord}, ignore_errors = true,
        columns = {${wanted.join(', ')}}, compression = 'uncompressed', hive_partitioning = false,
        maximum_object_size = ${ROW_BYTES}
      ) as source (${wanted.map((_, at) => `given${at}`).join(', ')})
    )`;
}
