import type { SourceSettings } from '../settings.ts';
import { sourceTable } from '../sources/table.ts';

/** The names of a source's columns that are never null in its state. */
export function requiredColumns(name: string, source: SourceSettings): string[] {
  return sourceTable(name, source).columns.flatMap((column) => (column.required ? [column.name] : []));
}
