import type { Session } from '../../engine/session.ts';
import { identifier, literal, textList } from '../../engine/sql.ts';
import { NULL_WORDS } from '../../intake/values/nulls.ts';

/** Words for a missing number that `input.nullValues` must list. `-` and `None` are not among them: they can mean 0. */
const NULL_MARKERS = ['N/A', 'n/a', '#N/A', 'NaN', 'nan', '?'];

const CURRENCY = '[$€£¥₹]';
const MONTH = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*';
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?`;
const ZONE = String.raw` ?(?:z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)`;
const TIME = `(?:t|:|,? +)${CLOCK}`;
/** Day, month and year in an order that the form itself shows. */
const CERTAIN_DAY = [
  String.raw`\d{4}-\d\d-\d\d|[12]\d{3}/\d\d?/\d\d?`,
  String.raw`(?:${WEEKDAY},? )?(?:${MONTH}\.? +\d\d?,? |\d\d?[-/ ]${MONTH}[-/ ])\d{4}`,
].join('|');
const ORDERED_DAY = String.raw`\d\d?[-/.]\d\d?[-/.][12]\d{3}`;
const DAY = `(?:${CERTAIN_DAY}|${ORDERED_DAY})`;

const PLAIN_VALUE = String.raw`true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?|\d{4}-\d\d-\d\d(?:[t ].*)?`;

/** The forms that all of a column's values may have. */
const FORMS = {
  isBoolean: 'true|false',
  isYesOrNo: 'yes|no',
  isDate: DAY,
  isLocalTime: `${DAY}(?:${TIME})?`,
  isInstant: `${DAY}${TIME}${ZONE}`,
  isAnyTime: String.raw`(?:${DAY}|\d\d?[-/](?:\d\d?|${MONTH})[-/]\d\d)(?:${TIME}(?:${ZONE})?)?`,
  isBase64: '(?:[a-z0-9+/]{4})*(?:[a-z0-9+/]{2}==|[a-z0-9+/]{3}=)?',
  isCompactDate: String.raw`(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d`,
};

/** The forms that some of them may have. */
const SIGNS = {
  hasYes: 'yes',
  hasOrderedDay: `${ORDERED_DAY}.*`,
  provesDayFirst: String.raw`(?:1[3-9]|2\d|3[01])[-/.](?:0?\d|1[0-2])[-/.]\d{4}.*`,
  provesMonthFirst: String.raw`(?:0?\d|1[0-2])[-/.](?:1[3-9]|2\d|3[01])[-/.]\d{4}.*`,
  hasNanoseconds: String.raw`.*:\d\d[.,]\d{6}0*[1-9].*`,
};

/** Timestamps that are read only with a `format`: those of Twitter, of `ctime`, and ISO 8601's without separators. */
const PATTERNS = ['%a %b %d %H:%M:%S %z %Y', '%a %b %d %H:%M:%S %Y', '%Y%m%dT%H%M%SZ'];

/** A column's values as numbers under one decimal mark. */
export interface Numbers {
  readonly decimals: number;
  /** Whether some have decimals, and those all have two. */
  readonly hasTwoDecimals: boolean;
  readonly wholeDigits: number;
  readonly leastWholeDigits: number;
  readonly hasExponent: boolean;
  readonly isGrouped: boolean;
  /** Whether every group has three digits, as in a list of codes such as `101,205`. */
  readonly mayBeList: boolean;
  readonly fitsDouble: boolean;
  readonly least: number;
  readonly most: number;
}

/** What all the values of a column of text look like. Words for null do not count. */
export interface Survey extends Readonly<Record<keyof typeof FORMS | keyof typeof SIGNS, boolean | null>> {
  readonly isEmpty: boolean;
  readonly isJson: boolean | null;
  /** The share of the rows with a value that have a plain number, date or boolean. */
  readonly typedShare: number | null;
  /** The `strptime` pattern that all fit. */
  readonly pattern: string | null;
  /** The signs of currency or percent that they have, with `''` for a value without one. */
  readonly units: readonly string[] | null;
  /** Null unless all are numbers with this decimal mark. */
  readonly point: Numbers | null;
  readonly comma: Numbers | null;
  /** The words that would be null if `input.nullValues` listed them. */
  readonly markers: readonly string[] | null;
}

const matches = (text: string, pattern: string): string =>
  `regexp_full_match(${text}, ${literal(`(?i)${pattern}`)})`;

/** A leading zero or plus marks a code or a phone number, and `1E5` may be a part's number, so none of them fits. */
function numbersSql(mark: string, separator: string): string {
  const grouped = String.raw`[1-9]\d{0,2}(?:[${separator}]\d{3})+`;
  const plain = String.raw`(?:0|[1-9]\d*|${grouped})(?:[${mark}]\d+)?|[${mark}]\d+`;
  const scientific = String.raw`\d+[${mark}]\d+e[-+]?\d+|\de[-+]\d+`;
  const text = `replace(replace(body, '${separator}', ''), '${mark}', '.')`;
  const digitsOf = (number: string): string =>
    String.raw`trim(regexp_replace(${number}, '[eE].*|\D', '', 'g'), '0')`;
  const digits = `length(${digitsOf('body')})`;
  const whole = `length(split_part(ltrim(${text}, '-'), '.', 1))`;
  const decimals = `length(split_part(body, '${mark}', 2))`;
  const value = `try_cast(${text} as double)`;
  // A double keeps any 15 digits. Up to 17 were printed from one, unless they are the cents of a huge amount.
  return `if(bool_and(${matches('body', `-?(?:${plain}|${scientific})`)}), {
    decimals: max(${decimals})::integer, hasTwoDecimals: bool_and(nullif(${decimals}, 0) = 2) is true,
    wholeDigits: max(${whole})::integer, leastWholeDigits: min(${whole})::integer,
    hasExponent: bool_or(contains(lower(body), 'e')), isGrouped: bool_or(contains(body, '${separator}')),
    mayBeList: bool_and(${matches('body', String.raw`\d{3}(?:[${separator}]\d{3})*`)}),
    fitsDouble: bool_and(${digits} <= 15 or (${digits} <= 17 and ${whole} <= 12) or ${digitsOf(`${value}::varchar`)} = ${digitsOf('body')}),
    least: min(${value}), most: max(${value})
  }, null)`;
}

/** Looks at every value in a column of a table. */
export function surveyOf(
  session: Session,
  table: string,
  column: string,
  isNumber: boolean,
): Promise<Survey> {
  // A stored 1e30 is no part's number.
  const text = `${identifier(column)}::varchar`;
  const cell = isNumber ? String.raw`regexp_replace(${text}, '[eE](\d)', 'e+\1')` : text;
  const every = Object.entries(FORMS).map(([name, form]) => `bool_and(${matches('cell', form)}) as ${name}`);
  const some = Object.entries(SIGNS).map(([name, form]) => `bool_or(${matches('cell', form)}) as ${name}`);
  const patterns = PATTERNS.map(literal).map(
    (pattern) => `when bool_and(try_strptime(cell, ${pattern}) is not null) then ${pattern}`,
  );
  return session.row<Survey>(`
    with cells as materialized (select ${cell} as cell, count(*) as times from ${table} group by 1),
    known as (
      select cell, times, regexp_replace(cell, '^(-?)${CURRENCY} ?| ?(?:${CURRENCY}|%)$', '\\1') as body from cells
      where not list_contains(${textList([...NULL_WORDS, ...NULL_MARKERS])}, cell) and not prefix(cell, '0000-00-00')
    )
    select ${[...every, ...some].join(', ')}, count(*) = 0 as isEmpty, case ${patterns.join(' ')} end as pattern,
      bool_and(if(left(cell, 1) in ('{', '['), json_valid(cell), false)) as isJson,
      sum(if(${matches('cell', PLAIN_VALUE)}, times, 0)) / sum(times) as typedShare,
      list(distinct regexp_extract(cell, '${CURRENCY}|%')) as units,
      ${numbersSql('.', ',')} as point, ${numbersSql(',', '.')} as comma,
      (select list(cell order by cell) from cells where list_contains(${textList(NULL_MARKERS)}, cell)) as markers
    from known`);
}
