import { z } from 'zod';
import { PATH_ADVICE, parsePath } from './paths.ts';

const names = z.array(z.string()).min(1);

function succeeds(attempt: () => unknown): boolean {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}

/** Newer versions of Node also take an offset, which DuckDB does not. */
const isTimeZone = (timeZone: string): boolean =>
  /^[a-z]/i.test(timeZone) && succeeds(() => new Intl.DateTimeFormat('en', { timeZone }));

const isPattern = (source: string): boolean => succeeds(() => new RegExp(source));

/** A path into a nested row, as text. */
export const pathSchema = z.string().refine((text) => parsePath(text) !== undefined, PATH_ADVICE);

/** The `input` settings: how users' files are read. */
export const intakeSettingsSchema = z.strictObject({
  columns: z
    .record(z.string(), z.string())
    .default({})
    .describe('Your headers, and the column that each means. A header mapped to "" is ignored.'),
  comment: z
    .string()
    .regex(/^[^\r\n]+$/, 'Give the start of a line, such as "#"')
    .nullable()
    .default(null)
    .describe('The start of the lines of delimited text that are not rows, such as "#".'),
  dateOrder: z
    .enum(['auto', 'month-first', 'day-first'])
    .default('auto')
    .describe('How to read a date such as 1/2/2024.'),
  decimalMark: z.enum(['auto', '.', ',']).default('auto').describe('The decimal mark of numbers in text.'),
  encoding: z
    .string()
    .min(1)
    .default('auto')
    .describe('The encoding of text that is not UTF-8 and has no byte-order mark.'),
  escape: z
    .enum(['auto', 'none', 'backslash', 'backslash-in-quotes'])
    .default('auto')
    .describe(
      'What a backslash means in delimited text: nothing, an escape anywhere (Redshift, MySQL, PostgreSQL), ' +
        'or an escape inside quotes (Spark).',
    ),
  header: z
    .union([names, z.record(z.string(), names)])
    .nullable()
    .default(null)
    .describe(
      'The columns, in order, of delimited files that have no header: one list, or a list for each table.',
    ),
  nullValues: z
    .array(z.string().min(1))
    .nullable()
    .default(null)
    .describe('The words that mean null in every column of delimited text, JSON and workbooks.'),
  records: pathSchema
    .nullable()
    .default(null)
    .describe('The path of the array that holds the rows, in each JSON document or Parquet row.'),
  separator: z
    .string()
    .length(1, 'Give one character, such as " " or "\\t"')
    .regex(/^[^"\\\r\n\0]*$/, 'A quote, a backslash or a line end cannot separate fields')
    .nullable()
    .default(null)
    .describe('The character between the fields of delimited text. Unset, it is found among the usual ones.'),
  sheet: z
    .string()
    .min(1)
    .nullable()
    .default(null)
    .describe("The sheet to read in a workbook. Null takes the one that has the table's columns."),
  timeZone: z
    .string()
    .refine(isTimeZone, 'Use the name of a time zone, such as "Europe/Berlin" or "UTC".')
    .nullable()
    .default(null)
    .describe('The time zone in which instants get their date and time of day. Unset, it is UTC.'),
  trailer: z
    .string()
    .min(1)
    .refine(isPattern, 'Use a regular expression, such as "TRAILER".')
    .nullable()
    .default(null)
    .describe('A regular expression for the start of the rows that end a file and are not data.'),
  twoDigitYearsFrom: z
    .int()
    .min(1000)
    .max(9900)
    .default(1950)
    .describe('Two-digit years fall in the hundred years that start here.'),
});

export type IntakeSettings = z.infer<typeof intakeSettingsSchema>;
