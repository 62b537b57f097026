import { listed } from '../../words.ts';
import type { Source } from '../source.ts';
import type { Inference } from '../table.ts';
import type { Clues } from './conventions.ts';
import { cellOf } from './conversion.ts';
import { UNITS, type Unit } from './counts.ts';

/** What a date in numbers shows of the order of day and month that it was read in. The highest of a column counts. */
export const ORDER_MARKS = { none: 0, dependsOnIt: 1, provesIt: 2 } as const;

/**
 * The one unit of the numbers in a column of dates, if it has any. A count that is near 1970 has fewer digits, but
 * none has more, so the finest unit that any value suggests is the column's.
 */
export function unitOf(clues: Clues, index: number): { unit: Unit; isUnanimous: boolean } | undefined {
  const { name } = cellOf(index);
  const [unit, ...others] = UNITS.filter((each) => clues[`${each}_${name}`]).reverse();
  return unit && { unit, isUnanimous: others.length === 0 && !clues[`otherCount_${name}`] };
}

/** What was inferred of the dates of a source that has been read. */
export function inferencesOf(source: Source): Inference[] {
  const { table, settings, clues, orderMarks } = source;
  if (!table.reportsInferences) return [];
  const order = settings.dateOrder === 'auto' ? (source.decided ?? source.assumed)?.dateOrder : undefined;
  const isOrderProved =
    Boolean(clues.dayFirst ?? clues.monthFirst) || orderMarks.includes(ORDER_MARKS.provesIt);
  return table.columns.flatMap(({ name: column }, index) => {
    const inferences: Inference[] = [];
    if (order && (orderMarks[index] || clues[`ordered_${cellOf(index).name}`]))
      inferences.push({ column, setting: 'dateOrder', value: order, isProved: isOrderProved });
    const found = unitOf(clues, index);
    if (found) {
      // Days since 1970 have five digits too.
      const isProved = found.unit === 'excel' ? source.isWorkbook : found.isUnanimous;
      inferences.push({ column, setting: 'format', value: found.unit, isProved });
    }
    return inferences;
  });
}

/** A warning for each of a source's guesses, which names the setting that would end it. */
export function guessWarnings(source: Source): string[] {
  const guesses = inferencesOf(source).filter(({ isProved }) => !isProved);
  const ordered = guesses.flatMap(({ column, setting }) => (setting === 'dateOrder' ? [column] : []));
  const warnings = guesses.flatMap(({ column, setting, value }) => {
    if (setting !== 'format') return [];
    return value === 'excel'
      ? `the numbers in ${column} were read as Excel's days, but they could be days since 1970. Give the column ` +
          'the format excel or epoch-days.'
      : `the numbers in ${column} differ in length, so they do not prove their unit, and all were read as ${value}. ` +
          'Give the column a format.';
  });
  if (ordered.length > 0) {
    warnings.push(
      `the dates in ${listed(ordered)} were read month first, but they could be day first. Set input.dateOrder to ` +
        '"month-first" or "day-first", or give the column a format.',
    );
  }
  return warnings.map((warning) => `${source.file.name}: ${warning}`);
}
