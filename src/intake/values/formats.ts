import { literal } from '../../engine/sql.ts';
import type { IntakeSettings } from '../settings.ts';
import type { ColumnSpec } from '../table.ts';
import type { Cell, Conversion } from './conversion.ts';
import {
  countIn,
  countsInstants,
  isInRange,
  isUnit,
  timeOfCount,
  timeOfNumber,
  type Unit,
} from './counts.ts';
import { localTime } from './instants.ts';
import { scaleOf } from './kinds.ts';
import { isNullWord } from './nulls.ts';
import { numberConversion } from './numbers.ts';
import { matches } from './patterns.ts';
import type { Plain } from './plain.ts';

// How the cells of a column with a `format` are read. Nothing here is guessed, so none of them gives a clue.

type Settings = Pick<IntakeSettings, 'timeZone' | 'twoDigitYearsFrom'>;

/** How Parquet's and a workbook's own dates come, which need no format. */
const STORED_DATE = String.raw`\d{4}-\d\d-\d\d(?:[ T].*)?`;
const BASE64 = '(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?';
const HEX_DIGITS_OF_A_HUGEINT = 32;

/** The specifiers in a `strptime` pattern, such as `Y` and `d`. */
export function specifiersOf(pattern: string): string[] {
  return [...pattern.matchAll(/%-?(.)/gs)].map(([, specifier = '']) => specifier);
}

function givesInstants({ countsWallTime }: ColumnSpec, format: string): boolean {
  return isUnit(format)
    ? countsInstants(format) && !countsWallTime
    : specifiersOf(format).includes('z') || format.endsWith('Z');
}

function timeOfPattern(text: string, pattern: string, { twoDigitYearsFrom }: Settings): string {
  // The session's zone is UTC, so the cast gives that for a pattern with an offset.
  const time = `try_strptime(${text}, ${literal(pattern)})::timestamp`;
  const year = `year(${time})`;
  // strptime takes these words for 1900, and a year of 97 for the first century.
  const isWord = matches(text, '(?i)\\s*(?:epoch|[-+]?inf(?:inity)?)\\s*');
  if (specifiersOf(pattern).includes('y')) {
    const meant = `${twoDigitYearsFrom} + (${year} + 10000 - ${twoDigitYearsFrom}) % 100`;
    return `if(${isWord}, null, ${time} + to_years((${meant} - ${year})::integer))`;
  }
  const isMeant = `not ${isWord} and (${year} >= 1000 or contains(${text}, lpad(${year}::varchar, 4, '0')))`;
  return `if(${year} > 1900 or (${isMeant}), ${time}, null)`;
}

/** The column's value for a TIMESTAMP. The value may be out of range. */
function dated({ type }: ColumnSpec, time: string, isInstant: boolean, settings: Settings): Plain {
  return {
    value: `try(${isInstant ? localTime(time, settings) : time}::${type})`,
    isExact: isInRange,
    instant: isInstant ? `try(${time})` : undefined,
  };
}

/** The cheap way to read a BIGINT as a count of a unit. */
export function plainFromCount(column: ColumnSpec, count: string, unit: Unit, settings: Settings): Plain {
  return dated(column, timeOfCount(count, unit), givesInstants(column, unit), settings);
}

/** The cheap way to read a cell of text in a format. */
export function plainFromFormat(column: ColumnSpec, format: string, cell: string, settings: Settings): Plain {
  if (format === 'base64') {
    const isExact = (value: string): string => `${value} is not null and not ${isNullWord(cell)}`;
    return { value: decimalOfBase64(column, cell), isExact };
  }
  if (!isUnit(format))
    return dated(column, timeOfPattern(cell, format, settings), givesInstants(column, format), settings);
  const count = `try_cast(${cell} as bigint)`;
  return {
    ...plainFromCount(column, count, format, settings),
    isExact: (value) => `${isInRange(value)} and ${matches(cell, String.raw`-?\d+`)}`,
  };
}

/** Kafka Connect writes a decimal's digits as one whole number in two's complement, with the highest byte first. */
function decimalOfBase64(column: ColumnSpec, text: string): string {
  const hex = `hex(from_base64(${text}))`;
  const whole = `unhex(lpad(${hex}, ${HEX_DIGITS_OF_A_HUGEINT}, if(${hex} >= '8', 'F', '0')))::bit::hugeint`;
  const scale = scaleOf(column);
  const unit = scale === 0 ? '1' : `'0.${'1'.padStart(scale, '0')}'::decimal(${scale}, ${scale})`;
  const digits = `try_cast(${whole} as ${column.type.replace(/\d+\)$/, '0)')})`;
  return `case when ${text} <> '' and ${matches(text, BASE64)} then
    if(length(${hex}) <= ${HEX_DIGITS_OF_A_HUGEINT}, try_cast(${digits} * ${unit} as ${column.type}), null)
  end`;
}

/** Reads the cells of a column by its `format`. A number or a date that the file stores as one needs none. */
export function formatConversion(
  column: ColumnSpec,
  format: string,
  cell: Cell,
  settings: Settings,
): Conversion {
  const { name, isNumber } = cell;
  if (format === 'base64') {
    const stored = numberConversion(column, cell);
    return {
      parse: stored.parse,
      clues: {},
      resolve(conventions) {
        const { steps, value, problem } = stored.resolve(conventions);
        return {
          steps,
          value: `if(${isNumber}, ${value}, ${decimalOfBase64(column, name)})`,
          problem: `if(${isNumber}, ${problem}, if(${matches(name, BASE64)}, 'is out of range', 'is not base64'))`,
        };
      },
    };
  }
  const [number, time] = [`${name}_number`, `${name}_time`];
  const [isInstant, local] = [`${name}_is_instant`, `${name}_local`];
  const isStored = `(${isNumber} and ${matches(name, STORED_DATE)})`;
  const written = isUnit(format) ? timeOfNumber(number, format) : timeOfPattern(name, format, settings);
  const steps = [
    { [number]: isUnit(format) ? countIn(name) : 'null' },
    {
      [time]: `if(${isStored}, try_cast(${name} as timestamp), try(${written}))`,
      [isInstant]: `if(${isStored}, suffix(${name}, 'Z'), ${givesInstants(column, format)})`,
    },
    { [local]: `try(if(${isInstant}, ${localTime(time, settings)}, ${time}))` },
  ];
  return {
    parse: [],
    clues: {},
    resolve: () => ({
      steps,
      value: `if(${isInRange(local)}, ${local}::${column.type}, null)`,
      instant: `if(${isInstant}, ${time}, null)`,
      problem: `if(${number} is null, ${literal(`does not have the format ${format}`)}, ${literal(`is out of range as ${format}`)})`,
    }),
  };
}
