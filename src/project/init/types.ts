import type { IntakeSettings } from '../../intake/settings.ts';
import type { ColumnType } from '../../intake/table.ts';
import type { Field, Layout } from './layout.ts';
import type { Numbers, Survey } from './survey.ts';

/** A column without a declared type, and what its values look like. */
export interface Surveyed extends Pick<Field, 'storedAs'> {
  readonly name: string;
  readonly survey: Survey;
}

/** How to read a column. */
export interface Choice {
  readonly type: ColumnType;
  readonly format?: string | undefined;
  /** The settings that it rests on. */
  readonly input?: Partial<IntakeSettings> | undefined;
  /** Why it is text, where a person might expect something else. */
  readonly doubt?: string;
}

/** What a file's columns prove together. */
export interface Conventions {
  readonly dateOrder: 'month-first' | 'day-first' | undefined;
  readonly decimalMark: '.' | ',' | undefined;
}

// These are matched against a name in lower case, with `_` between its words.
/** Digits that are a label, even where a program has stored them as a number. */
const ADDRESS = /(?:^|_)(?:zip|plz|tel|fax|mobile|postal|ssn)$|(?:zip|post|postal)_?code$|phone$|fips$/;
/** Digits that are a label: a later batch may bring `007` or `A7`. */
const LABEL = /(?:^|_)(?:no|nr|number|ref|sku|version|card|account|iban|ean|upc|isbn|gtin|pin)$|code$/;
const ID = /(?:^|_)(?:id|key)(?:_str)?$/;
const MONEY =
  /(?:^|_)(?:amount|amt|price|cost|total|subtotal|balance|revenue|sales|fees?|tax|fare|tip|salary|income|profit|discount|paid|budget|cash|spend|(?:payment|repayment|refund|loan|debt|charge|toll|wage|receipt|transfer|contribution)s?|usd|eur|gbp)(?:_|$)/;
const MEASURE = /(?:^|_)(?:count|sum|size|bytes|population|pop|gdp|volume|value|ms|ns|millis|nanos)(?:_|$)/;
const COORDINATE = /(?:^|_)(?:lat|lon|lng|long|latitude|longitude|x|y|z)$/;
const MOMENT =
  /(?:^|_)(?:ts|at|time|date|datetime|dt|epoch|created|updated|modified|expires|start|end)(?:_|$)|timestamp/;
const DAY = /(?:^|_)(?:date|dob|birthday)(?:_|$)|(?:ed|due)_on$/;
const DURATION =
  /duration|elapsed|latency|(?:^|_)(?:cpu|total|wait|response|run|taken|spent|by|count|bytes|size)(?:_|$)/;

/** From 1990 to 2050, in seconds since 1970. The units' ranges are far apart, and few counts fall wholly in one. */
const [FIRST_SECOND, LAST_SECOND] = [631_152_000, 2_524_608_000];
const EPOCHS = [
  { format: 'epoch-seconds', perSecond: 1, ending: /_(?:s|secs?|seconds)$/ },
  { format: 'epoch-millis', perSecond: 1e3, ending: /_(?:ms|millis|milliseconds)$/ },
  { format: 'epoch-micros', perSecond: 1e6, ending: /_(?:us|micros|microseconds)$/ },
  { format: 'epoch-nanos', perSecond: 1e9, ending: /_(?:ns|nanos|nanoseconds)$/ },
];

/** Debezium writes a date as the days since 1970. This is past the year 9999. */
const MOST_DAYS = 3_000_000;

/** Numbers that all have this many digits or more are mostly those of phones, cards and accounts. */
const LABEL_DIGITS = 10;
const [INTEGER_DIGITS, PRECISION, WIDEST_PRECISION] = [18, 18, 38];
const [LEAST_DECIMALS, MOST_DECIMALS] = [2, 6];

const NEARLY_ALL = 0.9;

/** Text, for no reason worth a word. */
export const TEXT: Choice = { type: 'VARCHAR' };
const doubted = (doubt: string): Choice => ({ ...TEXT, doubt });

/** Text, since a type that fits most values does not fit all. */
export const ODD_VALUES = doubted('a few values do not fit the type of the others');

function wordsOf(name: string): string {
  const spaced = name.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase();
  return spaced.replace(/_?\d+$/, '');
}

/** Whether a column is named like `id` or `customerKey`. */
export function isNamedAsId(name: string): boolean {
  return ID.test(wordsOf(name));
}

function isLabel({ name, storedAs }: Surveyed): boolean {
  const words = wordsOf(name);
  if (ADDRESS.test(words)) return true;
  return storedAs !== 'number' && (LABEL.test(words) || (storedAs === 'string' && ID.test(words)));
}

/** The order of day and month, and the decimal mark, where some column proves one and none proves the other. */
export function conventionsOf(columns: readonly Surveyed[], { format, separator }: Layout): Conventions {
  const surveys = columns.filter((column) => !isLabel(column)).map(({ survey }) => survey);
  const dates = surveys.filter(({ isLocalTime, isInstant }) => isLocalTime || isInstant);
  const dayFirst = dates.some(({ provesDayFirst }) => provesDayFirst);
  const monthFirst = dates.some(({ provesMonthFirst }) => provesMonthFirst);
  const point = surveys.some(({ point, comma }) => point && !comma && !point.mayBeList);
  // Anywhere else, 1,2 is as likely a list.
  const mayHaveComma = format === 'delimited' && separator !== ',';
  const comma = surveys.some(({ point, comma }) => comma && !point && comma.decimals > 0);
  const isPoint = point && !comma;
  return {
    dateOrder: dayFirst === monthFirst ? undefined : dayFirst ? 'day-first' : 'month-first',
    decimalMark: isPoint ? '.' : comma && !point && mayHaveComma ? ',' : undefined,
  };
}

function timeType(survey: Survey, { dateOrder }: Conventions): Choice {
  if (!survey.isLocalTime && !survey.isInstant)
    return doubted('the years have two digits, or only some of the times have a zone');
  if (survey.hasNanoseconds) return doubted('a timestamp would drop the digits after the microseconds');
  const type = survey.isDate ? 'DATE' : 'TIMESTAMP';
  if (!survey.hasOrderedDay) return { type };
  return dateOrder
    ? { type, input: { dateOrder } }
    : doubted('the dates could be day first or month first. Set input.dateOrder, and then the type');
}

/** A moment that is written as a number, if the name says that it is one and every value agrees. */
function countedTime(words: string, survey: Survey, { least, most }: Numbers): Choice | undefined {
  if (!MOMENT.test(words) || DURATION.test(words) || MONEY.test(words) || ID.test(words)) return undefined;
  if (survey.isCompactDate) return { type: 'DATE', format: '%Y%m%d' };
  const named = EPOCHS.filter(({ ending }) => ending.test(words));
  const epoch = (named.length > 0 ? named : EPOCHS).find(
    ({ perSecond }) => least >= FIRST_SECOND * perSecond && most <= LAST_SECOND * perSecond,
  );
  // 2024030112 is more likely an hour of that day than a second in 2034.
  const mayBeHours = [least, most].every((count) =>
    /^20[0-4]\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d$/.test(`${count}`),
  );
  return epoch && !mayBeHours ? { type: 'TIMESTAMP', format: epoch.format } : undefined;
}

function numberType({ name, storedAs, survey }: Surveyed, numbers: Numbers): Choice {
  const { decimals, wholeDigits, leastWholeDigits, hasExponent, isGrouped, fitsDouble } = numbers;
  const [words, unit] = [wordsOf(name), survey.units?.[0]];
  if (survey.units?.length !== 1) return doubted('the values have different signs of currency or percent');
  if (isGrouped && numbers.mayBeList) return TEXT;
  if (unit === '%') return { type: 'DOUBLE' };
  const time = unit || isGrouped ? undefined : countedTime(words, survey, numbers);
  if (time) return time;
  const isWhole = decimals === 0 && !hasExponent && !unit;
  if (ID.test(words) && (!isWhole || isGrouped)) return TEXT;
  if (isWhole) {
    const isCount =
      storedAs === 'number' || isGrouped || [ID, MONEY, MEASURE].some((kind) => kind.test(words));
    const fits =
      wholeDigits <= INTEGER_DIGITS || (isCount && Math.max(numbers.most, -numbers.least) < 2 ** 63);
    return fits && (isCount || leastWholeDigits < LABEL_DIGITS) ? { type: 'BIGINT' } : TEXT;
  }
  const scale = Math.max(decimals, LEAST_DECIMALS);
  // A measure is written with as many decimals as it needs, and an amount always with two.
  const hasCents = numbers.hasTwoDecimals && storedAs !== 'number' && !COORDINATE.test(words);
  const isAmount = (unit || hasCents || MONEY.test(words)) && !hasExponent && decimals <= MOST_DECIMALS;
  if (!isAmount && fitsDouble) return { type: 'DOUBLE' };
  const precision = [PRECISION, WIDEST_PRECISION].find((digits) => wholeDigits + scale <= digits);
  return precision && !hasExponent
    ? { type: `DECIMAL(${precision},${scale})` }
    : doubted('no type holds all the digits');
}

/** The type that a person would give a column, as long as every value keeps its meaning. */
export function apparentType(column: Surveyed, conventions: Conventions, { format, cdc }: Layout): Choice {
  const { survey, storedAs } = column;
  if (survey.isEmpty) return doubted('the sample has no values there');
  // NO alone may be Norway.
  if (survey.isBoolean || (survey.isYesOrNo && survey.hasYes && !cdc)) return { type: 'BOOLEAN' };
  if (survey.isJson && format !== 'json') return { type: 'JSON' };
  if (isLabel(column)) return TEXT;
  if (survey.pattern) return { type: 'TIMESTAMP', format: survey.pattern };
  if (survey.isAnyTime) return timeType(survey, conventions);

  const { point, comma } = survey;
  const { decimalMark } = conventions;
  const [words, isWhole] = [wordsOf(column.name), point?.decimals === 0];
  // A database's column of text stays one, whatever digits it has so far.
  if (cdc && storedAs === 'string' && isWhole) return TEXT;
  const mayBeDays = isWhole && point !== null && Math.max(point.most, -point.least) < MOST_DAYS;
  if (cdc === 'debezium' && mayBeDays && DAY.test(words)) return { type: 'DATE', format: 'epoch-days' };
  if (cdc === 'debezium' && survey.isBase64 && !point && MONEY.test(words))
    return doubted(
      'they may be decimals in base64. If so, give them their decimal(p,s) and the format base64',
    );
  if (point && (!comma || (point.decimals === 0 && !point.isGrouped))) return numberType(column, point);
  // JSON and workbooks store numbers, whose mark is not in question.
  if (point && !point.isGrouped && (storedAs === 'number' || format === 'xlsx'))
    return numberType(column, point);
  const numbers = decimalMark && (decimalMark === '.' ? point : comma);
  if (numbers) return { ...numberType(column, numbers), input: { decimalMark } };
  if (point || comma?.decimals)
    return doubted(
      'the point or comma could mark decimals or something else. Set input.decimalMark, and then the type',
    );
  return (survey.typedShare ?? 0) >= NEARLY_ALL ? ODD_VALUES : TEXT;
}
