import { textList } from '../../engine/sql.ts';
import type { IntakeSettings } from '../settings.ts';
import type { Cell, Conversion, Steps } from './conversion.ts';
import { countIn, isInRange, timeOfNumber, type Unit } from './counts.ts';
import { localTime } from './instants.ts';
import { asciiForms, groups, matches } from './patterns.ts';

const MONTHS = 'january february march april may june july august september october november december';
/** Two rounds of twelve, so that a position gives the month for a long name and for a short one. */
const MONTH_NAMES = [...MONTHS.split(' '), ...MONTHS.split(' ').map((month) => month.slice(0, 3))];

const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +';
const CLOCK = String.raw`([01]?\d|2[0-3])[:.]([0-5]\d)(?:[:.]([0-5]\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\.?)?`;
const ZONE = String.raw` ?(z|utc|gmt)?(?:([-+])(\d\d)(?::?(\d\d))?)?`;
const TIME_PARTS = [
  'hour',
  'minute',
  'second',
  'fraction',
  'half',
  'utc',
  'sign',
  'zone_hours',
  'zone_minutes',
];
const FIELD = String.raw`(\d{1,4}|[a-z]{3,9})`;
const GAP = '(?:st|nd|rd|th)?(?: of |[-/., ]{1,3})';
const THREE_FIELDS = `(?:${WEEKDAY})?${FIELD}${GAP}${FIELD}${GAP}${FIELD}(?:(?:t|:|,? +(?:at )?)(${uncaptured(CLOCK + ZONE)}))?`;

/** 19970702, 19970702T115900Z and 02jul1997 get the separators that they lack. */
const COMPACT_DATE = String.raw`^((?:19|20)\d\d)(\d\d)(\d\d)`;
const COMPACT_FORMS = [
  [String.raw`${COMPACT_DATE}(?:\.0)?$`, String.raw`\1-\2-\3`],
  [String.raw`${COMPACT_DATE}t?(\d\d)(\d\d)(\d\d)(z?)$`, String.raw`\1-\2-\3t\4:\5:\6\7`],
  [String.raw`^(\d\d?)([a-z]{3})(\d\d)`, String.raw`\1-\2-\3`],
];

/** Excel's day numbers from 1927 to 2173. A shorter number is more likely a year or a slip. */
const EXCEL_DAY = String.raw`[1-9]\d{4}(?:[.,]\d+)?`;
const DAY_IN_MILLISECONDS = 86_400_000;

const COUNT = String.raw`-?\d+(?:\.\d+)?`;
/** From 1973 to 2286, the digits of a count since 1970 tell its unit. It has this many, or one less. */
const EPOCH_DIGITS: readonly (readonly [Unit, number])[] = [
  ['epoch-seconds', 10],
  ['epoch-millis', 13],
  ['epoch-micros', 16],
  ['epoch-nanos', 19],
];
/** 2024030112 is more likely an hour of that day than a second in 2034. */
const DATE_AND_HOUR = String.raw`(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d(?:[0-5]\d)?`;

function uncaptured(pattern: string): string {
  return pattern.replace(/\((?!\?)/g, '(?:');
}

const number = (field: string): string => `try_cast(${field} as integer)`;
/** A day or a month. The 0001 of 0001-01-01 is neither. */
const short = (field: string): string => `if(length(${field}) <= 2, ${number(field)}, null)`;

/** Takes the date of a cell apart. `time` is whatever follows the date, and is empty if nothing does. */
function calendarOf({ name }: Cell, twoDigitYearsFrom: number) {
  const [fields, monthFirst, dayFirst] = [`${name}_fields`, `${name}_month_first`, `${name}_day_first`];
  const certain = `${name}_certain`;
  const [first, second, third] = [`${fields}.a`, `${fields}.b`, `${fields}.c`];

  const year = (field: string): string => `case
    when length(${field}) = 4 and ${number(field)} >= 1 then ${number(field)}
    when length(${field}) = 2 then ${twoDigitYearsFrom} + (${number(field)} + 10000 - ${twoDigitYearsFrom}) % 100
  end`;
  const named = (field: string): string =>
    `(list_position(${textList(MONTH_NAMES)}, if(${field} = 'sept', 'sep', ${field})) - 1) % 12 + 1`;
  const date = (years: string, months: string, days: string): string =>
    `try_cast((${year(years)}) || '-' || (${months}) || '-' || ${short(days)} as date)`;
  const spaced = COMPACT_FORMS.reduce(
    (text, [from, to]) => `regexp_replace(${text}, '${from}', '${to}')`,
    `lower(${asciiForms(name)})`,
  );

  const parse: Steps = [
    { [fields]: groups(spaced, THREE_FIELDS, ['a', 'b', 'c', 'rest']) },
    {
      [monthFirst]: date(third, short(first), second),
      [dayFirst]: date(third, short(second), first),
      [certain]: `case
        when ${matches(first, String.raw`\d{4}`)} then ${date(first, `coalesce(${short(second)}, ${named(second)})`, third)}
        when ${first} >= 'a' then ${date(third, named(first), second)}
        when ${second} >= 'a' then ${date(third, named(second), first)}
      end`,
    },
  ];
  return {
    parse,
    time: `${fields}.rest`,
    isWritten: `${first} <> ''`,
    clues: {
      monthFirst: `${certain} is null and ${monthFirst} is not null and ${dayFirst} is null`,
      dayFirst: `${certain} is null and ${dayFirst} is not null and ${monthFirst} is null`,
      [`ordered_${name}`]: `${certain} is null and ${monthFirst} is distinct from ${dayFirst}`,
      dottedDate: String.raw`${monthFirst} <> ${dayFirst} and regexp_matches(${name}, '^\d+\. ?\d+\.')`,
    },
    day: (order: string): string => `coalesce(${certain}, ${order === 'day-first' ? dayFirst : monthFirst})`,
    problem: (order: string, noun: string): string =>
      `if(coalesce(${monthFirst}, ${dayFirst}) is null, 'is not a ${noun}', 'is not a ${order} ${noun}')`,
  };
}

/** The step that takes a time apart, and the TIMESTAMP that it makes with a day. One with a zone is made local. */
function clockOf({ name }: Cell, time: string, settings: IntakeSettings) {
  const clock = `${name}_clock`;
  const part = (field: string): string => `coalesce(${number(`${clock}.${field}`)}, 0)`;
  const hour = `case ${clock}.half
    when 'p' then ${part('hour')} % 12 + 12
    when 'a' then if(${part('hour')} <= 12, ${part('hour')} % 12, null)
    else ${part('hour')}
  end`;
  const microseconds = `((${hour})::bigint * 3600 + ${part('minute')} * 60 + ${part('second')}) * 1000000
    + rpad(${clock}.fraction, 6, '0')::bigint`;
  const offset = `to_minutes(if(${clock}.sign = '-', -1, 1) * (${part('zone_hours')} * 60 + ${part('zone_minutes')}))`;
  const written = (day: string): string => `(${day}::timestamp + to_microseconds(${microseconds}))`;
  const hasNoZone = `${clock}.utc = '' and ${clock}.sign = ''`;
  return {
    step: { [clock]: groups(time, CLOCK + ZONE, TIME_PARTS) },
    on: (day: string): string =>
      `if(${hasNoZone}, ${written(day)}, ${localTime(`(${written(day)} - ${offset})`, settings)})`,
    instantOn: (day: string): string => `if(${hasNoZone}, null, ${written(day)} - ${offset})`,
  };
}

/** Reads dates as people write them. A time is dropped, and its zone only counts once `input.timeZone` is set. */
export function dateConversion(cell: Cell, settings: IntakeSettings): Conversion {
  const { name, isNumber } = cell;
  const calendar = calendarOf(cell, settings.twoDigitYearsFrom);
  const clock = settings.timeZone === null ? undefined : clockOf(cell, calendar.time, settings);
  // pandas writes a date in JSON as the milliseconds from 1970 to its midnight.
  const milliseconds = `if(${isNumber} and ${matches(name, String.raw`-?\d{1,13}`)}, try_cast(${name} as bigint), null)`;
  const midnight = `if(${milliseconds} % ${DAY_IN_MILLISECONDS} = 0, epoch_ms(${milliseconds})::date, null)`;
  const excelDay = `if(${matches(name, EXCEL_DAY)}, date '1899-12-30' + ${number(`left(${name}, 5)`)}, null)`;
  const counted: Partial<Record<Unit, string>> = { excel: excelDay, 'epoch-millis': midnight };
  // Local midnight, written in UTC, falls on a quarter of an hour.
  const isShiftedMidnight = `${matches(calendar.time, String.raw`\d\d:(?:00|15|30|45):00(?:\.0+)? ?(?:z|utc|\+00(?::?00)?)`)}
    and not prefix(${calendar.time}, '00:00')`;
  return {
    parse: calendar.parse,
    clues: {
      ...calendar.clues,
      ...(clock ? {} : { shiftedMidnight: isShiftedMidnight }),
      [`excel_${name}`]: matches(name, EXCEL_DAY),
      [`epoch-millis_${name}`]: `${midnight} <> date '1970-01-01'`,
    },
    resolve({ dateOrder, units: { [name]: unit } }) {
      const written = clock ? `${clock.on(calendar.day(dateOrder))}::date` : calendar.day(dateOrder);
      return {
        steps: clock ? [clock.step] : [],
        value: `coalesce(${written}, ${(unit && counted[unit]) ?? 'null'})`,
        problem: calendar.problem(dateOrder, 'date'),
      };
    },
  };
}

/** Reads a date with an optional time, and numbers in the one unit that the column's digits suggest. */
export function timestampConversion(
  cell: Cell,
  settings: IntakeSettings,
  countsWallTime = false,
): Conversion {
  const { name } = cell;
  const calendar = calendarOf(cell, settings.twoDigitYearsFrom);
  const clock = clockOf(cell, calendar.time, settings);
  const [suggested, count, time] = [`${name}_unit`, `${name}_count`, `${name}_time`];
  const digits = `length(split_part(ltrim(${name}, '-'), '.', 1))`;
  const suggestion = `case
    when ${calendar.isWritten} then null
    when ${matches(name, EXCEL_DAY)} then 'excel'
    when not ${matches(name, COUNT)} then null
    when ${matches(name, DATE_AND_HOUR)} then 'otherCount'
    ${EPOCH_DIGITS.map(([unit, most]) => `when ${digits} in (${most - 1}, ${most}) then '${unit}'`).join(' ')}
    when ${name} is not null then 'otherCount'
  end`;
  const suggestions = ['excel', 'otherCount', ...EPOCH_DIGITS.map(([unit]) => unit)];
  return {
    parse: [...calendar.parse, { [suggested]: suggestion }],
    clues: {
      ...calendar.clues,
      ...Object.fromEntries(suggestions.map((unit) => [`${unit}_${name}`, `${suggested} = '${unit}'`])),
    },
    resolve({ dateOrder, units: { [name]: unit } }) {
      const [day, problem] = [calendar.day(dateOrder), calendar.problem(dateOrder, 'timestamp')];
      if (unit === undefined)
        return { steps: [clock.step], value: clock.on(day), instant: clock.instantOn(day), problem };
      const mostDigits = new Map(EPOCH_DIGITS).get(unit);
      const isInstant = mostDigits !== undefined && !countsWallTime;
      const fits = mostDigits
        ? `${suggested} is not null and ${digits} <= ${mostDigits}`
        : `${suggested} = 'excel'`;
      return {
        steps: [
          { ...clock.step, [count]: `if(${fits}, ${countIn(name)}, null)` },
          { [time]: `try(${timeOfNumber(count, unit)})` },
        ],
        value: `coalesce(${clock.on(day)}, if(${isInRange(time)}, ${isInstant ? localTime(time, settings) : time}, null))`,
        instant: `coalesce(${clock.instantOn(day)}, ${isInstant ? time : 'null'})`,
        problem,
      };
    },
  };
}
