import { type Column, columnsOf } from '../../engine/columns.ts';
import { instantName } from '../../intake/part.ts';
import { parsePath } from '../../intake/paths.ts';
import type { ColumnSpec, ColumnType, TableSpec } from '../../intake/table.ts';
import type { SourceSettings } from '../settings.ts';
import { columnsIn } from '../stored.ts';

const RENAMED_TYPES: Readonly<Record<string, ColumnType>> = { text: 'VARCHAR', integer: 'BIGINT' };
const NAMED_AS_ID = /(?:^|[_ ])(?:id|ID|Id)$|[a-z](?:Id|ID)$/;

/** Where each row of a source came from. */
export const PROVENANCE: readonly Column[] = columnsOf({
  _batch: 'BIGINT',
  _file: 'VARCHAR',
  _line: 'BIGINT',
});

/** What a source with `cdc` stores of the envelope. `_deleted` is null for a truncate, which no partition has. */
export const LOG_COLUMNS: readonly Column[] = columnsOf({
  _position: 'BIGINT',
  _offset: 'BIGINT',
  _deleted: 'BOOLEAN',
});

/** A source's own columns as a table. Its `input.timeZone` must have the project's filled in. */
export function sourceTable(
  name: string,
  { columns, key = [], order = [], input }: SourceSettings,
): TableSpec {
  const specs = Object.entries(columns).map(([column, settings]): ColumnSpec => {
    const { type, required, aliases, path, format, trim = true, nullable } = settings;
    const isKey = key.some((each) => each.toLowerCase() === column.toLowerCase());
    const isId = type in RENAMED_TYPES && (isKey || NAMED_AS_ID.test(column));
    const isOrder = order.some((term) => columnsIn(term, [{ name: column, type }]).length > 0);
    return {
      name: column,
      type: RENAMED_TYPES[type] ?? (type.toUpperCase().replaceAll(' ', '') as ColumnType),
      aliases,
      paths: path?.map((text) => parsePath(text) ?? [text]),
      format,
      verbatim: !trim && 'exactly',
      required: required || (isKey && !nullable),
      mayBeAbsent: !(required || isKey),
      isKey,
      isId: isId && trim,
      mayBeBinary: isId && type === 'text',
      // When clocks go back, two instants show the same time.
      keepsInstant: type === 'timestamp' && Boolean(input.timeZone) && (isKey || isOrder),
    };
  });
  return { name, columns: specs, reportsInferences: true };
}

/** The column that has the instant of each timestamp which is ordered or keyed by it. */
export function instantsOf(table: TableSpec): (Column & { readonly of: ColumnSpec })[] {
  return table.columns
    .filter(({ keepsInstant }) => keepsInstant)
    .map((of) => ({ name: instantName(table, of.name), type: 'TIMESTAMP', of }));
}
