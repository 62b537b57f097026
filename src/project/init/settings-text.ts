import { stringify } from 'yaml';
import { identifier } from '../../engine/sql.ts';
import { pathText } from '../../intake/paths.ts';
import type { ColumnSpec, ColumnType } from '../../intake/table.ts';
import type { Guess } from './guess.ts';

/** A guessed source. */
export interface Source extends Pick<Guess, 'columns' | 'input' | 'cdc' | 'key'> {
  readonly name: string;
}

/** What the settings of every new project start with. */
export const PREAMBLE = `# yaml-language-server: $schema=./node_modules/batchlake/dist/batchlake.schema.json

# The built-in pipelines to run as well: customers, documents, attributes.
pipelines: []

# Keeps the current state of each dataset as an Iceberg table too, for Athena, Spark and other engines.
iceberg: true

# A source reads the files in input/<name>/batch_id=N/.`;

const HEAD = `${PREAMBLE}
# Types: text, integer, double, decimal(p,s), boolean, date, timestamp, json.`;

const MODELS = `# A model is one DuckDB query over sources and other models. With \`by\`, it can run in shards.`;

/** The files of a project that has no samples. */
export const EXAMPLE = {
  settings: `${HEAD}
sources:
  orders:
    # The newest row of each key counts. Also: snapshot, the default, and additions.
    holds: changes
    key: [orderId]
    columns:
      orderId: text
      customerId: text
      amount: decimal(12,2)
      placed: date
    # A row that fails a check is set aside.
    checks:
      amount is not negative: amount >= 0

${MODELS}
models:
  spend:
    by: [customerId]
    sql: |
      select customerId, count(*) as orders, sum(amount) as total
      from orders
      group by customerId
`,
  source: 'orders',
  model: 'spend',
  file: 'orders.csv',
  rows: `orderId,customerId,amount,placed
A1,ada,19.90,2024-03-01
A2,ben,5.00,2024-03-01
A3,ada,42.50,2024-03-02
A4,cyd,12.25,2024-03-04
`,
} as const;

/** Text as YAML that is safe anywhere on a line, inside brackets too. */
const scalar = (text: string): string =>
  /^\p{L}[\p{L}\p{N}_.-]*$/u.test(text) ? stringify(text).trim() : JSON.stringify(text);

/** Text, or a list or a map of such, as YAML on one line. */
function inline(value: unknown): string {
  if (typeof value === 'string') return scalar(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
  const entries = Object.entries(value ?? {}).filter(([, each]) => each !== undefined);
  return `{ ${entries.map(([key, each]) => `${scalar(key)}: ${inline(each)}`).join(', ')} }`;
}

/** A type as the settings name it. */
export const typeWord = (type: ColumnType): string =>
  ({ VARCHAR: 'text', BIGINT: 'integer' })[type as string] ?? type.toLowerCase();

/** A column as the settings give it. */
export function columnSettings({ type, aliases, paths, format }: ColumnSpec): string | object {
  const word = typeWord(type);
  // A path loses a `$.` at its start, which may here be a key.
  const path = paths?.[0] && pathText(paths[0]).replace(/^\$\./, '"$".');
  return aliases || path || format ? { type: word, path, aliases, format } : word;
}

function columnLine(column: ColumnSpec): string {
  const settings = columnSettings(column);
  return `      ${scalar(column.name)}: ${typeof settings === 'string' ? settings : inline(settings)}`;
}

/** A name as SQL, quoted if it is one of the `keywords`. */
export const sqlName = (name: string, keywords: readonly string[]): string =>
  keywords.includes(name.toLowerCase()) ? identifier(name) : name;

/** The settings for guessed sources. The first shows in comments what can be added. */
export function settingsText(sources: readonly Source[], keywords: readonly string[]): string {
  const [{ name: table = '', columns = [], key = undefined, cdc = undefined } = {}] = sources;
  const column = columns[0]?.name ?? '';
  const sql = sqlName(column, keywords);
  const holds = [
    '    # Each batch replaces the one before. To keep the newest row of each key instead:',
    '    # holds: changes',
    `    # key: [${key === undefined ? 'the columns that tell rows apart' : key.map(scalar).join(', ')}]`,
  ];
  const hints = [
    ...(cdc ? [] : holds),
    '    # To set aside the rows that fail a check:',
    '    # checks:',
    `    #   ${column} is given: ${stringify(`${sql} is not null`).trim()}`,
  ];
  const lines = sources.flatMap((source, index) => [
    `  ${scalar(source.name)}:`,
    ...(source.cdc ? [`    cdc: ${source.cdc}`, `    key: ${inline(source.key)}`] : []),
    ...(Object.keys(source.input).length === 0 ? [] : [`    input: ${inline(source.input)}`]),
    '    columns:',
    ...source.columns.map(columnLine),
    ...(index === 0 ? hints : []),
  ]);
  return `${HEAD}
# These are guessed from the samples. What could be read in two ways, such as 1/2/2024 or 1,234, was left as text.
sources:
${lines.join('\n')}

${MODELS}
# models:
#   ${table}_counts:
#     by: [${scalar(column)}]
#     sql: |
#       select ${sql}, count(*) as row_count from ${sqlName(table, keywords)} group by ${sql}
`;
}
