import { z } from 'zod';
import { pathSchema } from '../intake/settings.ts';
import { UNITS } from '../intake/values/counts.ts';
import { inputSettingsSchema } from '../lake/input/settings.ts';

const TYPE = /^(?:text|integer|double|boolean|date|timestamp|json|decimal\( *\d+ *, *\d+ *\))$/;
const TYPE_ADVICE =
  'give one of text, integer, double, decimal(p,s), boolean, date, timestamp and json. Between braces, YAML needs quotes around "decimal(12,2)"';

/** The type of a source's column. */
export type SourceType =
  'text' | 'integer' | 'double' | 'boolean' | 'date' | 'timestamp' | 'json' | `decimal(${number},${number})`;

const type = z
  .string()
  .regex(TYPE, TYPE_ADVICE)
  .meta({
    examples: ['text', 'integer', 'double', 'decimal(12,2)', 'boolean', 'date', 'timestamp', 'json'],
  }) as unknown as z.ZodType<string, SourceType | (string & {})>;

const text = z.string().trim().min(1);
const names = z.union([text.transform((name) => [name]), z.array(text).min(1)]);
const description = z.string().trim().optional().describe('What it holds, for the report and the catalog.');
const queryCheck = z.strictObject({
  rows: text.describe(
    'A query that gives what is wrong. It may read this dataset, and any that does not depend on it.',
  ),
  warn: z.boolean().default(false).describe('Report the rows, and commit the batch all the same.'),
});
const checks = z
  .record(text, z.union([text, queryCheck], 'give a SQL condition, or { rows: a query of what is wrong }'))
  .default({});

// A parsed column is hashed to decide what must be restated, so a key that is added here must have no default.
const longColumn = z.strictObject({
  type,
  description,
  required: z
    .boolean()
    .optional()
    .describe(
      'A file must have the column, and a row without a value is a bad row. A key column is required unless this is false.',
    ),
  aliases: z.array(text).optional().describe('Other headers that mean this column.'),
  path: z
    .union([pathSchema.transform((path) => [path]), z.array(pathSchema).min(1)])
    .optional()
    .describe(
      'Where the value is in a JSON object or a Parquet struct. Of several, the first that is not null.',
    ),
  format: z
    .string()
    .min(1)
    .optional()
    .meta({ examples: [...UNITS, '%d.%m.%Y', 'base64'] })
    .describe('For a date or a timestamp, a unit or a strptime pattern. For a decimal, base64.'),
  trim: z.boolean().optional().describe('With false, text stays exactly as given.'),
  nullable: z
    .literal(true)
    .optional()
    .describe('What "required: false" on a key column comes to: null is a value of the key.'),
});

type GivenColumn = z.output<typeof longColumn>;

const column = z.union([type.transform((name): GivenColumn => ({ type: name })), longColumn]);

/**
 * Fills in the columns' defaults. Parsed settings are parsed again, and have `required: false` on every key column,
 * so that only means `nullable` in settings that a person wrote. Those do not give `required` and `aliases` throughout.
 */
function withDefaults(
  columns: Readonly<Record<string, GivenColumn>>,
  key: readonly string[] = [],
): Record<string, GivenColumn & { required: boolean; aliases: string[] }> {
  const isParsed = Object.values(columns).every(({ required, aliases }) => required !== undefined && aliases);
  const entries = Object.entries(columns).map(([name, { type, required, aliases, ...others }]) => {
    const isKey = key.some((each) => each.toLowerCase() === name.toLowerCase());
    const isNullable = isKey && required === false && !isParsed && aliases?.length !== 0;
    return [
      name,
      {
        type,
        required: required ?? false,
        aliases: aliases ?? [],
        ...others,
        ...(isNullable && { nullable: true }),
      },
    ];
  });
  return Object.fromEntries(entries);
}

/** Each `input` setting without its default, so that one which a source leaves out comes from the project. */
const ownInput = z.strictObject(
  Object.fromEntries(
    Object.entries(inputSettingsSchema.shape).map(([key, schema]) => [
      key,
      (schema.unwrap() as z.ZodType).optional().describe(schema.description ?? ''),
    ]),
  ),
) as unknown as z.ZodType<Partial<z.output<typeof inputSettingsSchema>>, z.input<typeof inputSettingsSchema>>;

const givenSource = z.strictObject({
  description,
  columns: z.record(text, column).describe('The columns to read, and the type of each.'),
  holds: z
    .enum(['snapshot', 'additions', 'changes'])
    .optional()
    .describe(
      'snapshot, the default: a batch replaces all before it. additions: every row so far. changes: the newest row of each key.',
    ),
  cdc: z
    .enum(['debezium', 'dms', 'dynamodb'])
    .optional()
    .describe("The kind of change log in the files. Give the key and the table's own columns only."),
  key: names.optional().describe('The columns that identify a row.'),
  order: names
    .optional()
    .describe('For changes: the column or expression whose highest value is the newest.'),
  deleteWhen: text
    .optional()
    .describe('For changes: a key whose newest row meets this SQL condition is deleted.'),
  checks: checks.describe(
    'By name: a SQL condition, which makes a bad row where it is false, or a query that must give no rows.',
  ),
  input: ownInput.default({}).describe('The input settings for this source alone.'),
});

const source = givenSource.transform((given) => ({
  ...given,
  holds: given.holds ?? (given.cdc ? 'changes' : 'snapshot'),
  columns: withDefaults(given.columns, given.key),
}));

const rule = z.union(
  [
    z.literal('mostFrequent'),
    z.strictObject({ prefer: text, order: z.array(z.union([z.string(), z.number(), z.boolean()])).min(1) }),
    z.strictObject({ highest: text }),
    z.strictObject({ lowest: text }),
  ],
  'give mostFrequent, { prefer: column, order: [...] }, { highest: expression } or { lowest: expression }',
);

const model = z.strictObject({
  description,
  columns: z
    .record(text, z.strictObject({ description }))
    .optional()
    .describe("Descriptions of the result's columns. Their types come from the query."),
  sql: text.optional().describe('One DuckDB query over sources, models and built-in datasets.'),
  sqlFile: text.optional().describe('A file that holds the query, relative to the settings file.'),
  from: text.optional().describe('With pick: the dataset that holds the candidates.'),
  pick: z
    .record(text, z.union([z.array(rule), rule.transform((one) => [one])]))
    .optional()
    .describe('For each field, or fields with commas between them, the rules that choose its value.'),
  by: names
    .optional()
    .describe('The key by which workers share the rows. The query must never mix rows with different keys.'),
  incremental: z
    .boolean()
    .default(false)
    .describe('Compute and store only the keys whose input has changed. Needs by.'),
  fullAfterIncrementals: z
    .int()
    .min(0)
    .default(10)
    .describe('How many incremental batches come between two full ones.'),
  unique: names.optional().describe('Columns whose values no two rows may share.'),
  checks: checks.describe(
    'By name: a SQL condition that no row may fail, or a query that must give no rows.',
  ),
});

/** The settings that declare a user's own stages. */
export const declarations = {
  sources: z
    .record(z.string(), source)
    .default({})
    .describe('Your tables. Each is read from the input folder of its name.'),
  models: z
    .record(z.string(), model)
    .default({})
    .describe('Datasets that are computed from sources and from each other.'),
};

export type SourceSettings = z.output<typeof source>;
export type ModelSettings = z.output<typeof model>;
export type PickRule = z.output<typeof rule>;

export type Checks = z.output<typeof checks>;

/** The checks that are conditions on each row. Only these are part of a stage's definition. */
export function conditionsIn(checks: Checks): Record<string, string> {
  return Object.fromEntries(
    Object.entries(checks).flatMap(([name, check]) => (typeof check === 'string' ? [[name, check]] : [])),
  );
}

/** The checks that are queries. */
export function queriesIn(checks: Checks): Record<string, z.output<typeof queryCheck>> {
  return Object.fromEntries(
    Object.entries(checks).flatMap(([name, check]) => (typeof check === 'string' ? [] : [[name, check]])),
  );
}

/** A project's sources and models. */
export interface Declarations {
  readonly sources: Readonly<Record<string, SourceSettings>>;
  readonly models: Readonly<Record<string, ModelSettings>>;
}
