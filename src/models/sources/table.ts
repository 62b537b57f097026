import { parsePath } from '../../intake/paths.ts';
import type { ColumnSpec, ColumnType, TableSpec } from '../../intake/table.ts';
import type { SourceSettings } from '../settings.ts';

const RENAMED_TYPES: Readonly<Record<string, ColumnType>> = { text: 'VARCHAR', integer: 'BIGINT' };
const NAMED_AS_ID = /(?:^|[_ ])(?:id|ID|Id)$|[a-z](?:Id|ID)$/;

/** A source as a table to read. */
export function sourceTable(name: string, { columns, key = [] }: SourceSettings): TableSpec {
  const specs = Object.entries(columns).map(([column, settings]): ColumnSpec => {
    const { type, required, aliases, path, format, trim = true, nullable } = settings;
    const isKey = key.some((each) => each.toLowerCase() === column.toLowerCase());
    const isId = type in RENAMED_TYPES && (isKey || NAMED_AS_ID.test(column));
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
    };
  });
  return { name, columns: specs, reportsInferences: true };
}
