// Debezium's events for PostgreSQL and MySQL: in the envelope or flattened, each with or without Kafka Connect's schema.

import { FileError } from '../../../errors.ts';
import { type Path, pathText } from '../../../intake/paths.ts';
import type { ColumnSpec, Preview, TableSpec } from '../../../intake/table.ts';
import { internal } from '../../../lake/execute/internal-names.ts';
import { withFormats } from './debezium-types.ts';
import { asObject, firstObjects, type JsonObject, type Preset, pathsInRow } from './preset.ts';

/** What Debezium writes for a large value that an update left as it was. */
export const PLACEHOLDER = '__debezium_unavailable_value';

const CONNECTORS = ['postgresql', 'mysql', 'mariadb'];
const EVENTS_SAMPLED = 50;
/** The usual fields of `add.fields`, with the default prefix. */
const ADDED_FIELD = /^__(?:op|lsn|file|pos|db|table|ts_[mun]s|source_\w+)$/;

const FIELDS = {
  op: 'VARCHAR',
  deleted: 'BOOLEAN',
  lsn: 'BIGINT',
  sequence: 'VARCHAR',
  file: 'VARCHAR',
  pos: 'BIGINT',
  row: 'BIGINT',
  /** Null for the envelope. For flattened events, whether their file has no field for a position. */
  may_lack_position: 'BOOLEAN',
  is_wrapped: 'BOOLEAN',
} as const;

type Field = keyof typeof FIELDS;

const field = (name: Field): string => internal(name);
const [OP, LSN, SEQUENCE] = [field('op'), field('lsn'), field('sequence')];
const NAMES = Object.keys(FIELDS) as Field[];

const specOf = (name: Field): ColumnSpec => ({
  name: field(name),
  type: FIELDS[name],
  verbatim: FIELDS[name] === 'VARCHAR',
  fallback: null,
});

/** `sequence` starts with the last commit. A change made before a snapshot and committed after it has a low `lsn`. */
const lastCommit = `if(prefix(${SEQUENCE}, '["'), try_cast(split_part(${SEQUENCE}, '"', 2) as bigint), null)`;
const inBinlog = `try(split_part(${field('file')}, '.', -1)::bigint * ${10 ** 11} + ${field('pos')})`;
const POSITION = `if(${LSN} is null, ${inBinlog}, greatest(${LSN}, ${lastCommit}))`;
/** A snapshot's row has the position at which the stream starts, and comes before a change at that position. */
const OFFSET = `case
  when ${LSN} is null and ${inBinlog} is null then null
  when ${OP} = 'r' then -1
  else coalesce(${LSN}, ${field('row')}, 0)
end`;

/**
 * The fields that flattened events with these keys have without a prefix, since `add.fields.prefix` may be empty.
 *
 * @throws FileError for a lone `op`, which tables have far more often than an `lsn`.
 */
function bareFields(own: TableSpec, file: string, keys: readonly string[]): string[] {
  if (keys.some((key) => ADDED_FIELD.test(key))) return [];
  const declared = own.columns.flatMap(pathsInRow).map(([step]) => String(step).toLowerCase());
  const bare = ['op', 'lsn'].filter((name) => keys.includes(name) && !declared.includes(name));
  if (bare.join() !== 'op') return bare;
  // Without a position, `op` tells nothing that `__deleted` does not.
  if (keys.includes('__deleted')) return [];
  throw new FileError(
    file,
    "its op could be Debezium's or the table's. Declare it if it is a column, or else set add.fields.prefix to __.",
  );
}

/** The keys under which a flattened event may have a field. */
function flatKeys(name: Field, bare: readonly string[]): string[] {
  return [`__${name}`, `__source_${name}`, ...(bare.includes(name) ? [name] : [])];
}

function envelopePaths(name: Field): Path[] {
  if (name === 'deleted') return [];
  return [name === 'op' ? [name] : ['source', name]];
}

/** The first events of a file. Parquet shows only its outermost keys. */
function sampleOf(preview: Preview): JsonObject[] {
  if (preview.format === 'json') return firstObjects(preview.objects(), EVENTS_SAMPLED);
  if (preview.format === 'parquet') return [Object.fromEntries(preview.fields.map((name) => [name, null]))];
  throw new FileError(
    preview.name,
    'is neither JSON nor Parquet, which are the forms that "cdc: debezium" reads.',
  );
}

function forFile(own: TableSpec, preview: Preview): Pick<TableSpec, 'columns'> {
  const sample = sampleOf(preview);
  // A file with no event may still have tombstones in a schema's wrapper.
  const isWrapped =
    sample.every((event) => 'schema' in event && 'payload' in event && Object.keys(event).length === 2) ||
    sample.some(({ schema }) => asObject(schema).type === 'struct');
  const events = sample.map((event) => (isWrapped ? asObject(event.payload) : event));
  const isFlat = !events.some(
    (event) =>
      'op' in event &&
      ('source' in event || 'after' in event) &&
      !('__op' in event) &&
      (preview.format === 'parquet' ? 'after' in event : typeof (event.source ?? event.after) === 'object'),
  );
  const connector = events
    .map((event) =>
      isFlat ? (event.__connector ?? event.__source_connector) : asObject(event.source).connector,
    )
    .find((name) => typeof name === 'string' && !CONNECTORS.includes(name));
  if (connector !== undefined) {
    throw new FileError(
      preview.name,
      `is from Debezium's ${JSON.stringify(connector)} connector, and "cdc: debezium" knows only the log positions of ` +
        `${CONNECTORS.join(', ')}. Declare "holds: changes" with paths, order and deleteWhen instead.`,
    );
  }

  const top: Path = isWrapped ? ['payload'] : [];
  const rows = events.map((event) => (isFlat ? event : asObject(event.after)));
  const columns = withFormats(own.columns, preview, rows, isWrapped).map((column): ColumnSpec => {
    if (isFlat && !isWrapped) return column;
    // A delete has its key in `before`. No other column is read there, or an update to null would get the old value.
    const images = isFlat ? [[]] : [['after'], ...(column.isKey ? [['before']] : [])];
    const paths = images.flatMap((image) => pathsInRow(column).map((path) => [...top, ...image, ...path]));
    return { ...column, paths };
  });
  const keys = isFlat ? [...new Set(events.flatMap(Object.keys))] : [];
  const bare = bareFields(own, preview.name, keys);
  const hasPosition = [...flatKeys('lsn', bare), ...flatKeys('pos', bare)].some((key) => keys.includes(key));
  const envelope = NAMES.map((name): ColumnSpec => {
    if (name === 'may_lack_position')
      return { ...specOf(name), fallback: isFlat ? String(!hasPosition) : null };
    if (name === 'is_wrapped') return { ...specOf(name), fallback: isWrapped ? 'true' : null };
    const inner =
      name === 'op' && sample.length === 0
        ? [[]]
        : isFlat
          ? flatKeys(name, bare).map((key) => [key])
          : envelopePaths(name);
    const paths = inner.map((path) => [...top, ...path]);
    return { ...specOf(name), ...(paths[0] && { name: pathText(paths[0]), paths }) };
  });
  return { columns: [...columns, ...envelope] };
}

/** `cdc: debezium`. */
export const debezium: Preset = {
  envelope: NAMES.map(specOf),
  forFile,
  position: () => POSITION,
  offset: OFFSET,
  isDelete: `coalesce(${OP} = 'd' or ${field('deleted')}, false)`,
  isTruncate: `${OP} = 't'`,
  isTombstone: `${field('is_wrapped')} and ${OP} is null`,
  faults: {
    'op is none of c, r, u, d and t': `if(${OP} is null, ${field('may_lack_position')} is null, ${OP} not in ('c', 'r', 'u', 'd', 't'))`,
    'the event has no log position, as in an incremental snapshot': `case
      when ${LSN} is not null then false
      when ${field('may_lack_position')} and ${OP} is distinct from 't' then false
      else ${inBinlog} is null
    end`,
  },
  placeholders: {
    VARCHAR: [PLACEHOLDER, Buffer.from(PLACEHOLDER).toString('base64')],
    JSON: [PLACEHOLDER, [PLACEHOLDER], [...Buffer.from(PLACEHOLDER)]].map((value) => JSON.stringify(value)),
  },
};
