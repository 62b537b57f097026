import { matches } from './patterns.ts';

const DAY = 86_400_000_000;

/** The units that a date or a time can be a count of, from the coarsest, with the microseconds in each. */
const MICROSECONDS = {
  excel: DAY,
  'epoch-days': DAY,
  'epoch-seconds': 1_000_000,
  'epoch-millis': 1_000,
  'epoch-micros': 1,
  'epoch-nanos': 0.001,
} as const;

/** A `format` that is a unit. */
export type Unit = keyof typeof MICROSECONDS;

/** All the units, from the coarsest. */
export const UNITS = Object.keys(MICROSECONDS) as Unit[];

/** Whether a `format` is a unit, and not a pattern. */
export function isUnit(format: string | undefined): format is Unit {
  return UNITS.some((unit) => unit === format);
}

/** Whether counts of a unit are instants. Days are those of a calendar, which has no time zone. */
export function countsInstants(unit: Unit): boolean {
  return MICROSECONDS[unit] < DAY;
}

/** Excel counts a 29 February 1900, which is its day 60. */
const [EXCEL_1970, EXCEL_LEAP_DAY] = [25_569, 60];
const NUMBER = String.raw`[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?`;

/** SQL for the TIMESTAMP of a BIGINT count, in UTC if it is an instant. It may fail for one that is out of range. */
export function timeOfCount(count: string, unit: Unit): string {
  if (unit === 'epoch-nanos') return `make_timestamp(${count} // 1000 - (${count} % 1000 < 0)::bigint)`;
  const days = `case
    when ${count} > ${EXCEL_LEAP_DAY} then ${count} - ${EXCEL_1970}
    when ${count} between 1 and ${EXCEL_LEAP_DAY - 1} then ${count} + 1 - ${EXCEL_1970}
  end`;
  return `make_timestamp((${unit === 'excel' ? days : count}) * ${MICROSECONDS[unit]})`;
}

/** SQL for the number in a text, with all the digits that a count can have. Null if it holds none. */
export function countIn(text: string): string {
  return `if(${matches(text, NUMBER)}, try_cast(replace(${text}, ',', '.') as decimal(38, 18)), null)`;
}

/** As `timeOfCount`, for such a number. A fraction of a day is only good to the millisecond. */
export function timeOfNumber(number: string, unit: Unit): string {
  const step = countsInstants(unit) ? 1 : 1000;
  const steps = `round((${number} - floor(${number}))::double * ${MICROSECONDS[unit] / step})`;
  return `(${timeOfCount(`floor(${number})::bigint`, unit)} + to_microseconds(${steps}::bigint * ${step}))`;
}

/** SQL for whether a DATE or a TIMESTAMP is in the years 1 to 9999. */
export function isInRange(value: string): string {
  return `${value} between '0001-01-01' and '9999-12-31 23:59:59.999999'`;
}
