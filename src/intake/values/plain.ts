import { literal } from '../../engine/sql.ts';
import type { ColumnSpec } from '../table.ts';
import { booleanOf } from './booleans.ts';
import type { Conventions } from './conversion.ts';
import { isUnit } from './counts.ts';
import { plainFromCount, plainFromFormat } from './formats.ts';
import { ORDER_MARKS } from './inferences.ts';
import { localTime } from './instants.ts';
import { jsonOf } from './json.ts';
import { kindOf, scaleOf } from './kinds.ts';
import { BLANK, matches } from './patterns.ts';
import { isUnspoilt } from './text.ts';

/** The cheap way to read a cell, as SQL. It gives what the thorough way would, or leaves the row to that. */
export interface Plain {
  readonly value: string;
  /** Whether the value can be trusted, given its name. Only asked of a cell that is not null. Absent: always. */
  readonly isExact?: ((value: string) => string) | undefined;
  readonly centsCut?: string;
  /** For a timestamp, its instant in UTC. Null where the cell has no zone. */
  readonly instant?: string | undefined;
  /** For a date that may be in numbers, one of the `ORDER_MARKS`, given the value's name. */
  readonly orderMark?: ((value: string) => string) | undefined;
}

/** What the cheap way takes for granted about a file's text. */
export interface PlainText extends Pick<Conventions, 'dateOrder' | 'decimalMark'> {
  /** Whether a setting or another number shows what the point in `1.234` is. */
  readonly isMarkCertain: boolean;
  readonly timeZone: string | null;
  readonly twoDigitYearsFrom: number;
  readonly isAscii?: boolean;
  /** Those of the `TROUBLESOME` characters that no cell has. Their checks are left out. */
  readonly absent?: readonly string[];
  /** The columns in which every cell has matched a pattern that leaves only its cast to check. It need not be text. */
  readonly tidyColumns?: readonly string[];
}

/** A number whose point could mark thousands or decimals. */
export const LONE_POINT = String.raw`[-+]?[1-9]\d{0,2}\.\d{3}`;

/** A timestamp that a cast reads as we would. */
export const ISO_TIME = String.raw`[1-9]\d{3}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z?)?`;

const ASCII_BLANKS = [' ', '\t', '\r', '\n', '\f', '\0'];

/** Characters that each cost a check on every row of a file that has them. */
export const TROUBLESOME = [...ASCII_BLANKS, '.'];

/** The pattern of a column's cells that need no check beyond their cast, where most files have only such. */
export function tidyPatternOf(column: ColumnSpec, absent: readonly string[]): string | undefined {
  const kind = kindOf(column);
  if (kind === 'whole' || (kind === 'cut' && absent.includes('.'))) return String.raw`(?:-?\d+)?`;
  return kind === 'text' && column.isId ? String.raw`\w*(?:-\w*)*` : undefined;
}

/** Reads a cell of text with casts, checked because they round `1.6` and accept `1_000`, `0x10` and `inf`. */
export function plainFromText(column: ColumnSpec, cell: string, assumed: PlainText): Plain {
  const isTidy = assumed.tidyColumns?.includes(column.name);
  if (isTidy && isUnit(column.format))
    return plainFromCount(column, `try_cast(${cell} as bigint)`, column.format, assumed);
  if (column.format !== undefined) return plainFromFormat(column, column.format, cell, assumed);
  const mayHave = (character: string): boolean => !assumed.absent?.includes(character);
  const cast = `try_cast(${cell} as ${column.type})`;
  // A test for each blank is several times faster than `trim`. Blanks and the empty text sort before `!`.
  const isTrim = [
    `${cell} >= '!'`,
    ...ASCII_BLANKS.filter(mayHave).map((blank) => `not suffix(${cell}, ${literal(blank)})`),
  ].join(' and ');
  const hasPoint = `contains(${cell}, '.')`;
  const readsPoints = mayHave('.') && assumed.decimalMark === '.';
  const pointIsFine = mayHave('.') && assumed.decimalMark === ',' ? `and not ${hasPoint}` : '';
  const holdsThousandths = column.type === 'DOUBLE' ? !column.isProbability : scaleOf(column) >= 3;
  const isClear =
    holdsThousandths && readsPoints && !assumed.isMarkCertain ? `and not ${matches(cell, LONE_POINT)}` : '';
  const isCanonical = (value: string): string => `${value}::varchar = ${cell}`;

  if (isTidy && column.type !== 'TIMESTAMP') {
    return column.type === 'VARCHAR'
      ? { value: cell }
      : { value: cast, isExact: (value) => `${value} is not null` };
  }
  switch (kindOf(column)) {
    case 'boolean':
      return { value: booleanOf(cell), isExact: (value) => `${value} is not null` };
    case 'json':
      return { value: jsonOf(cell), isExact: (value) => `${value} is not null` };
    case 'timestamp':
      return {
        value:
          assumed.timeZone === null ? cast : `if(suffix(${cell}, 'Z'), ${localTime(cast, assumed)}, ${cast})`,
        isExact: (value) => `${value} is not null and ${isTidy || matches(cell, ISO_TIME)}`,
        instant: `if(suffix(${cell}, 'Z'), ${cast}, null)`,
      };
    case 'text': {
      if (column.verbatim && !column.isId) return { value: cell };
      const beyondAscii = `nfc_normalize(${cell}) = ${cell} and not regexp_matches(${cell}, ${literal(`^${BLANK}|${BLANK}$`)})`;
      const isExact = assumed.isAscii
        ? isTrim
        : `if(strlen(${cell}) = length(${cell}), ${isTrim}, ${beyondAscii})`;
      return {
        value: cell,
        isExact: () => (column.isId ? `${isExact} and ${isUnspoilt(cell, mayHave('.'))}` : isExact),
      };
    }
    case 'whole':
      // pandas writes 37.0 in a column that has empty cells.
      return {
        value: cast,
        isExact: readsPoints
          ? (value) => `(${isCanonical(value)} or ${value} || '.0' = ${cell})`
          : isCanonical,
      };
    case 'decimal':
      return {
        value: cast,
        isExact: (value) => `starts_with(${value}::varchar, ${cell}) ${pointIsFine} ${isClear}`,
      };
    case 'cut': {
      if (!readsPoints) return { value: cast, isExact: isCanonical };
      const cents = `try_cast(${cell} as decimal(18,2))`;
      return {
        value: `try_cast(if(${hasPoint}, split_part(${cell}, '.', 1), ${cell}) as bigint)`,
        isExact: (value) => `if(${hasPoint}, starts_with(${cents}::varchar, ${cell}), ${isCanonical(value)})`,
        centsCut: `if(${hasPoint}, ${cents} % 1 <> 0, false)`,
      };
    }
    case 'double':
      return {
        value: cast,
        isExact: (value) =>
          `isfinite(${value}) and ${cell} >= '-' and not contains(${cell}, '_') ${pointIsFine} ${isClear}`,
      };
    case 'date': {
      const formats = `['${assumed.dateOrder === 'day-first' ? '%d/%m/%Y' : '%m/%d/%Y'}', '%Y-%m-%d']`;
      // strptime takes 97 for the first century, and words such as "epoch" for 1900.
      return {
        value: `try_strptime(${cell}, ${formats})::date`,
        isExact: (value) => `${value} > date '1900-01-01' and ${isTrim}`,
        orderMark: (value) => `case
          when not contains(${cell}, '/') then ${ORDER_MARKS.none}
          when day(${value}) > 12 then ${ORDER_MARKS.provesIt}
          when day(${value}) <> month(${value}) then ${ORDER_MARKS.dependsOnIt}
          else ${ORDER_MARKS.none}
        end`,
      };
    }
  }
}

/** SQL that is true where the cell settles its value, and false or null elsewhere. Absent if it always does. */
export function isSettled(column: ColumnSpec, cell: string, exact: string | undefined): string | undefined {
  if (exact === undefined) return column.required ? `${cell} is not null` : undefined;
  return column.required ? `(${exact})` : `(${cell} is null or ${exact})`;
}
