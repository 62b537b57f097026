import { FileError } from '../../errors.ts';
import type { Reading } from '../header.ts';
import type { IntakeSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { ColumnSpec } from '../table.ts';
import { type Clue, type Conventions, cellOf, type DateOrder, type DecimalMark } from './conversion.ts';
import { unitOf } from './inferences.ts';
import { ZONE_ADVICE } from './instants.ts';
import { infersDates, kindOf } from './kinds.ts';
import { LONE_POINT, type PlainText } from './plain.ts';
import type { StagedRow } from './staging-file.ts';

/** The first line of the file on which each clue shows. */
export type Clues = Partial<Record<Clue, number | null>>;

/** How plain rows are read before the other rows have had their say, and the clues that the first rows gave. */
export interface Assumptions extends PlainText {
  readonly clues: Clues;
}

/** How many of a file's first rows the assumptions rest on. */
export const ROWS_SAMPLED = 200;

/** A date that is valid day first and no other way. */
const DAY_FIRST_ONLY = /^(1[3-9]|2[0-8])[/](0?[1-9]|1[0-2])[/][12]\d{3}$/;
const WITH_POINT = /^-?\d+\.\d+$/;
const WITH_COMMA = /^-?\d+,\d\d?$/;
const AMBIGUOUS = new RegExp(`^${LONE_POINT}$`);

/** What the cheap way may take for granted. Undefined if the first rows show that it would settle too few. */
export function assumptionsOf(
  { table, settings }: Reading,
  sample: readonly StagedRow[],
): Assumptions | undefined {
  const firstLine = (
    applies: (column: ColumnSpec) => boolean,
    proves: (cell: string) => boolean,
  ): number | undefined => {
    const indexes = table.columns.flatMap((column, index) => (applies(column) ? [index] : []));
    return sample.find(({ cells, numbers }) =>
      indexes.some((at) => !numbers?.[at] && proves(cells[at] ?? '')),
    )?.line;
  };
  const hasFractions = (column: ColumnSpec): boolean => ['cut', 'decimal', 'double'].includes(kindOf(column));
  if (settings.decimalMark === 'auto' && firstLine(hasFractions, (cell) => WITH_COMMA.test(cell)))
    return undefined;
  const clues = {
    dayFirst: firstLine(infersDates, (cell) => DAY_FIRST_ONLY.test(cell)),
    decimalPoint: firstLine(hasFractions, (cell) => WITH_POINT.test(cell) && !AMBIGUOUS.test(cell)),
  };
  return assumptionsFrom(settings, clues);
}

/** The assumptions that the settings and these clues lead to. */
export function assumptionsFrom(settings: IntakeSettings, clues: Clues = {}): Assumptions {
  const likelyOrder = clues.dayFirst ? 'day-first' : 'month-first';
  return {
    dateOrder: settings.dateOrder === 'auto' ? likelyOrder : settings.dateOrder,
    decimalMark: settings.decimalMark === 'auto' ? '.' : settings.decimalMark,
    isMarkCertain: settings.decimalMark !== 'auto' || clues.decimalPoint !== undefined,
    timeZone: settings.timeZone,
    twoDigitYearsFrom: settings.twoDigitYearsFrom,
    clues,
  };
}

/**
 * Switches a source to day first if this row proves that, as long as none of its rows has been settled. A file that
 * is sorted by date can go on for long before its first 13th.
 */
export function learnDateOrder(source: Source, { cells, fault, line }: StagedRow): void {
  const { assumed, table, settings } = source;
  if (assumed?.dateOrder !== 'month-first' || settings.dateOrder !== 'auto' || source.rows > 0 || fault)
    return;
  if (table.columns.some((column, index) => infersDates(column) && DAY_FIRST_ONLY.test(cells[index] ?? ''))) {
    source.assumed = assumptionsFrom(settings, { ...assumed.clues, dayFirst: line });
  }
}

/** The part of the assumptions that the SQL depends on. */
export function plainTextOf({ clues: _, ...plainText }: Assumptions): PlainText {
  return plainText;
}

/**
 * The conventions of a source, given the clues in the rows that the cheap way left. Undefined if those cast doubt
 * on the rows that it settled, in which case only all the rows together can decide.
 *
 * @throws FileError if all the rows together lead to none.
 */
export function decideConventions(source: Source, found: Clues): Conventions | undefined {
  const { table, settings, isCommaSeparated } = source;
  const assumed = source.rows > 0 ? source.assumed : undefined;
  const clues: Clues = {
    ...found,
    dayFirst: found.dayFirst ?? assumed?.clues.dayFirst,
    decimalPoint: found.decimalPoint ?? assumed?.clues.decimalPoint,
  };
  const dateOrder = decideDateOrder(clues, source);
  const decimalMark = decideDecimalMark(clues, source, isCommaSeparated);
  const isGuess =
    settings.decimalMark === 'auto' &&
    clues.lonePoint &&
    !(clues.decimalPoint || clues.decimalComma || clues.loneComma);
  // No settled id ends in .0, so a required column that has any has other ids too.
  const idsWithZeroDecimal = table.columns.flatMap(({ required }, index) => {
    const { name } = cellOf(index);
    return clues[`zeroDecimal_${name}`] && !clues[`otherId_${name}`] && !(assumed && required) ? [name] : [];
  });
  const agrees = dateOrder === assumed?.dateOrder && decimalMark === assumed.decimalMark;
  if (assumed && (!agrees || isGuess || idsWithZeroDecimal.length > 0)) return undefined;
  if (dateOrder instanceof FileError) throw dateOrder;
  if (decimalMark instanceof FileError) throw decimalMark;

  const warnings = [
    isGuess &&
      `the point in a number such as the one on line ${clues.lonePoint} was read as the decimal mark. If it ` +
        'marks thousands, set input.decimalMark to ",".',
    clues.shiftedMidnight &&
      `the date on line ${clues.shiftedMidnight} was taken from a time in UTC. ${ZONE_ADVICE}`,
  ];
  source.note({
    warnings: warnings.flatMap((warning) => (warning ? [`${source.file.name}: ${warning}`] : [])),
  });
  source.clues = clues;
  // The cheap way settles no number in a column of dates, so these rows are all that have one.
  const units = table.columns.flatMap((_, index) => {
    const { unit } = unitOf(clues, index) ?? {};
    return unit ? [[cellOf(index).name, unit] as const] : [];
  });
  return { dateOrder, decimalMark, idsWithZeroDecimal, units: Object.fromEntries(units) };
}

function decideDateOrder(clues: Clues, { file, settings }: Reading): DateOrder | FileError {
  if (settings.dateOrder !== 'auto') return settings.dateOrder;
  const advice = 'set input.dateOrder to "month-first" or "day-first".';
  if (clues.monthFirst && clues.dayFirst) {
    return new FileError(
      file.name,
      `the date on line ${clues.monthFirst} can only be month first, and the one on line ${clues.dayFirst} ` +
        `only day first. Correct the file, or ${advice}`,
    );
  }
  if (clues.dayFirst) return 'day-first';
  if (clues.monthFirst) return 'month-first';
  // People who write dates with dots mostly put the day first, so the usual order would be a poor guess.
  if (clues.dottedDate) {
    return new FileError(
      file.name,
      `the date with dots on line ${clues.dottedDate} could be day first or month first, and no other date ` +
        `shows which. To say which, ${advice}`,
    );
  }
  return 'month-first';
}

function decideDecimalMark(
  clues: Clues,
  { file, settings }: Reading,
  isCommaSeparated: boolean,
): DecimalMark | FileError {
  if (settings.decimalMark !== 'auto') return settings.decimalMark;
  const advice = 'set input.decimalMark to "." or ",".';
  const point = clues.decimalPoint ?? (isCommaSeparated ? clues.loneComma : null);
  if (point && clues.decimalComma) {
    return new FileError(
      file.name,
      `the number on line ${point} implies a decimal point, and the one on line ${clues.decimalComma} a ` +
        `decimal comma. Correct the file, or ${advice}`,
    );
  }
  if (clues.decimalComma) return ',';
  const unclear = clues.loneComma ?? clues.lonePoint;
  if (point || isCommaSeparated || !unclear) return '.';
  return new FileError(
    file.name,
    `the separator in the number on line ${unclear} could mark thousands or decimals, and no other number ` +
      `shows which. To say which, ${advice}`,
  );
}
