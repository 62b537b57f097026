import type { ColumnSpec } from '../table.ts';

/** The ways in which cells are read. Types that differ only in their range share one. */
export type Kind =
  'text' | 'whole' | 'cut' | 'decimal' | 'double' | 'boolean' | 'date' | 'timestamp' | 'json';

/** How a column's cells are read. */
export function kindOf({ type, cutsFraction }: ColumnSpec): Kind {
  switch (type) {
    case 'VARCHAR':
      return 'text';
    case 'INTEGER':
    case 'BIGINT':
      return cutsFraction ? 'cut' : 'whole';
    case 'DOUBLE':
      return 'double';
    case 'BOOLEAN':
      return 'boolean';
    case 'DATE':
      return 'date';
    case 'TIMESTAMP':
      return 'timestamp';
    case 'JSON':
      return 'json';
    default:
      return 'decimal';
  }
}

/** Whether a column's text has a day and a month, in an order that differs between files. */
export function hasDates({ type }: ColumnSpec): boolean {
  return type === 'DATE' || type === 'TIMESTAMP';
}

/** Whether a column has dates and no `format`, so that its values have to show how they are written. */
export function infersDates(column: ColumnSpec): boolean {
  return hasDates(column) && column.format === undefined;
}

/** Whether a column's decimals are written as the bytes of their digits, in base64. */
export function isBase64({ format }: ColumnSpec): boolean {
  return format === 'base64';
}

/** The number of decimals that a DECIMAL column holds. */
export function scaleOf({ type }: ColumnSpec): number {
  return Number(/(\d+)\)$/.exec(type)?.[1] ?? 0);
}
