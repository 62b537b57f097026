import type { Path } from '../../intake/paths.ts';
import type { ColumnType } from '../../intake/table.ts';
import { asObject, type JsonObject } from '../../models/sources/cdc/preset.ts';

import type { ChangeLog, Field } from './layout.ts';

const WIDEST_PRECISION = 38;

/** The fields below a path, with their paths from there. */
function below(fields: readonly Field[], parent: Path): Field[] {
  return fields
    .filter(({ path }) => path.length > parent.length && parent.every((key, at) => path[at] === key))
    .map((field) => ({ ...field, path: field.path.slice(parent.length) }));
}

function membersOf(struct: unknown): JsonObject[] {
  const { fields } = asObject(struct);
  return Array.isArray(fields) ? fields.map(asObject) : [];
}

/** The type that Kafka Connect's schema gives a field. A string may hold a decimal or a date, so it gives none. */
function schemaType({ type, name, parameters }: JsonObject): ColumnType | undefined {
  if (name === 'org.apache.kafka.connect.data.Decimal') {
    const { scale, 'connect.decimal.precision': precision } = asObject(parameters);
    return `DECIMAL(${Math.min(Number(precision) || WIDEST_PRECISION, WIDEST_PRECISION)},${Number(scale)})`;
  }
  if (String(name).endsWith('.Date')) return 'DATE';
  if (String(name).endsWith('Timestamp')) return 'TIMESTAMP';
  if (/^int\d+$/.test(String(type))) return 'BIGINT';
  if (/^(?:float|double)/.test(String(type))) return 'DOUBLE';
  if (type === 'array' || type === 'map' || type === 'struct') return 'JSON';
  if (type === 'bytes') return 'VARCHAR';
  return type === 'boolean' ? 'BOOLEAN' : undefined;
}

/** The table's own columns, if a file's fields are those of Debezium's events. `first` is its first event. */
export function debeziumLog(all: readonly Field[], first: JsonObject = {}): ChangeLog | undefined {
  const isWrapped = asObject(first.schema).type === 'struct';
  const event = isWrapped ? below(all, ['payload']) : all;
  const has = (key: string): boolean => event.some(({ path }) => path[0] === key);
  const isEnvelope = has('op') && has('after') && below(event, ['source']).length > 0;
  if (!isEnvelope && !has('__op') && !has('__deleted')) return undefined;

  const row = isEnvelope
    ? below(event, ['after'])
    : event.filter(({ path }) => !String(path[0]).startsWith('__'));
  const outer = membersOf(first.schema);
  const schema = isEnvelope ? membersOf(outer.find(({ field }) => field === 'after')) : outer;
  // A struct is one value of the table, such as a point.
  const fields = [...new Set(row.map(({ path }) => String(path[0])))].map((key): Field => {
    const own = row.find(({ path }) => path.length === 1 && path[0] === key) ?? { path: [key], type: 'JSON' };
    return { ...own, type: schemaType(schema.find(({ field }) => field === key) ?? {}) ?? own.type };
  });
  return { cdc: 'debezium', fields };
}
