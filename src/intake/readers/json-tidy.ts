import type { ColumnSpec } from '../table.ts';
import { isUnit } from '../values/counts.ts';
import { kindOf, scaleOf } from '../values/kinds.ts';
import { ISO_TIME } from '../values/plain.ts';

/** The values of a column that need no check beyond their cast. Most files have only such, and matching them is free. */
export interface Tidy {
  /** For a value as the file spells it. It matches only what a regular line may have. */
  readonly pattern: string;
  /** What DuckDB can read such values as, without loss. */
  readonly type: 'varchar' | 'bigint' | 'double' | 'boolean';
}

const WHOLE = String.raw`0|-?[1-9]\d{0,17}|[1-8]\d{18}`;
/** Printable ASCII without escapes, and with no space at either end. */
const TRIM_TEXT = String.raw`"(?! )[ !#-[\]-~]*[!#-[\]-~]"`;
const DIGITS_OF_A_DOUBLE = 15;

/** Undefined for a column whose cells are always checked, or never. */
export function tidyOf(column: ColumnSpec): Tidy | undefined {
  const whole = { pattern: `${WHOLE}|"(?:${WHOLE})"`, type: 'bigint' } as const;
  if (column.format !== undefined) return isUnit(column.format) ? whole : undefined;
  switch (kindOf(column)) {
    case 'whole':
    case 'cut':
      return whole;
    case 'text':
      if (column.verbatim) return undefined;
      return { pattern: `${column.isId ? String.raw`"[\w-]+"` : TRIM_TEXT}|${WHOLE}`, type: 'varchar' };
    case 'decimal': {
      const scale = scaleOf(column);
      if (scale >= DIGITS_OF_A_DOUBLE) return undefined;
      const fraction = scale === 0 ? '' : String.raw`(?:\.\d{1,${scale}})?`;
      return {
        pattern: String.raw`-?(?:0|[1-9]\d{0,${DIGITS_OF_A_DOUBLE - scale - 1}})${fraction}`,
        type: 'double',
      };
    }
    case 'double':
      return { pattern: String.raw`-?(?:0|[1-9]\d{0,17})(?:\.\d+)?(?:[eE][-+]?\d\d?)?`, type: 'double' };
    case 'boolean':
      return { pattern: 'true|false', type: 'boolean' };
    case 'date':
      return { pattern: String.raw`"[1-9]\d{3}-\d\d-\d\d"`, type: 'varchar' };
    case 'timestamp':
      return { pattern: `"${ISO_TIME}"`, type: 'varchar' };
    case 'json':
      return undefined;
  }
}
