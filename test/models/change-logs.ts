// Events as each change log writes them.

import { gzipSync } from 'node:zlib';

export const UNCHANGED = '__debezium_unavailable_value';

export const jsonLines = (...events) => `${events.map((event) => JSON.stringify(event)).join('\n')}\n`;

/** A Debezium event. A number is a PostgreSQL position. */
export const event = (op, row, source) => ({
  before: op === 'd' ? row : null,
  after: op === 'd' || op === 't' ? null : row,
  source: typeof source === 'number' ? { connector: 'postgresql', lsn: source } : source,
  op,
  ts_ms: 1,
});

export const binlog = (file, pos, row = 0) => ({ connector: 'mysql', file: `mysql-bin.${file}`, pos, row });

/** An event with Kafka Connect's schema, which has these fields of the table. */
export const withSchema = (payload, ...fields) => ({
  schema: {
    type: 'struct',
    fields: 'after' in payload ? [{ field: 'after', type: 'struct', fields }] : fields,
  },
  payload,
});

const typed = (value) => {
  if (value === null) return { NULL: true };
  if (Array.isArray(value)) return { L: value.map(typed) };
  if (typeof value === 'object') return { M: item(value) };
  return {
    [{ string: 'S', number: 'N', boolean: 'BOOL' }[typeof value]]:
      value === true || value === false ? value : String(value),
  };
};

/** A row in DynamoDB JSON. */
export const item = (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name, typed(value)]));

/** A change in an incremental export. Without a row, it is a delete. */
export const change = (micros, key, row?) => ({
  Metadata: { WriteTimestampMicros: { N: String(micros) } },
  Keys: item(key),
  ...(row && { NewImage: item({ ...key, ...row }) }),
});

export const packed = (...events) => gzipSync(events.length > 0 ? jsonLines(...events) : '');
