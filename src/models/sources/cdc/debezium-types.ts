// How Debezium writes dates, times and decimals: as Kafka Connect's schema says, or else as it does by default.

import { FileError } from '../../../errors.ts';
import type { ColumnSpec, Preview } from '../../../intake/table.ts';
import { hasDates, kindOf, scaleOf } from '../../../intake/values/kinds.ts';
import { asObject, type JsonObject, parsedObject, pathsInRow } from './preset.ts';

const UNITS: Readonly<Record<string, string>> = {
  'io.debezium.time.Date': 'epoch-days',
  'io.debezium.time.Timestamp': 'epoch-millis',
  'io.debezium.time.MicroTimestamp': 'epoch-micros',
  'io.debezium.time.NanoTimestamp': 'epoch-nanos',
  'org.apache.kafka.connect.data.Date': 'epoch-days',
  'org.apache.kafka.connect.data.Timestamp': 'epoch-millis',
};
const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
const NOT_A_DATE = /\.(?:(?:Micro|Nano|Zoned)?Time|MicroDuration|Year)$/;

/** A count of days that a later tool has put in quotes is still that. */
const isDays = (value: unknown): boolean => /^-?\d{1,7}$/.test(String(value));
const isWritten = (value: unknown): boolean => typeof value === 'string' && value !== '';

const fieldsOf = ({ fields }: JsonObject): JsonObject[] =>
  Array.isArray(fields) ? fields.map(asObject) : [];

/** The fields of the table's rows in each schema that a file has. Every line repeats its schema, so few are parsed. */
function* schemasIn(objects: Iterable<string>): Generator<JsonObject[]> {
  let known: string | undefined;
  for (const text of objects) {
    if (known !== undefined && text.slice(0, known.length) === known) continue;
    const { schema } = parsedObject(text);
    if (!schema) continue;
    const end = text.search(/"payload"\s*:/);
    known = end > text.indexOf('"schema"') ? text.slice(0, end) : undefined;
    const outer = fieldsOf(asObject(schema));
    const after = outer.find(({ field, type }) => field === 'after' && type === 'struct');
    yield after ? fieldsOf(after) : outer;
  }
}

/** The `format` that a field's logical type calls for. */
function formatOf(file: string, column: ColumnSpec, { name, parameters }: JsonObject): string | undefined {
  const refusal = (problem: string): FileError =>
    new FileError(file, `its schema says that ${column.name} ${problem}`);
  if (name === 'io.debezium.data.VariableScaleDecimal' && column.type !== 'JSON')
    throw refusal(
      "is a VariableScaleDecimal, which is not read. Set the connector's decimal.handling.mode to string.",
    );
  if (name === DECIMAL) {
    const scale = Number(asObject(parameters).scale);
    if (kindOf(column) === 'decimal' && scaleOf(column) === scale) return 'base64';
    throw refusal(`is a decimal with ${scale} places. Give it the type decimal(p,${scale}).`);
  }
  if (!hasDates(column)) return undefined;
  if (NOT_A_DATE.test(String(name)))
    throw refusal(`is a ${String(name)}, which has no date. Give it another type.`);
  return UNITS[String(name)];
}

/**
 * The columns with the formats that one file has them in. `rows` are some of its first rows.
 *
 * @throws FileError for a logical type that a column cannot hold, or one that changes within the file.
 */
export function withFormats(
  columns: readonly ColumnSpec[],
  preview: Preview,
  rows: readonly JsonObject[],
  hasSchema: boolean,
): ColumnSpec[] {
  const keysOf = (column: ColumnSpec): string[] =>
    pathsInRow(column).flatMap((path) => (path.length === 1 ? [String(path[0])] : []));
  const formats = new Map<ColumnSpec, string | undefined>();
  for (const fields of hasSchema && preview.format === 'json' ? schemasIn(preview.objects()) : []) {
    for (const column of columns) {
      const keys = keysOf(column);
      const field = fields.find((each) => keys.includes(String(each.field)));
      if (!field) continue;
      const format = formatOf(preview.name, column, field);
      if (formats.has(column) && formats.get(column) !== format)
        throw new FileError(
          preview.name,
          `the logical type of ${column.name} changes within it. Cut it in two at that line.`,
        );
      formats.set(column, format);
    }
  }
  return columns.map((column) => {
    const values = rows.flatMap((row) => keysOf(column).map((key) => row[key]));
    // Beside text, a number would otherwise be taken for one of Excel's days.
    const isText = values.some(isWritten) && !values.some(isDays);
    const usual = column.type === 'DATE' && !isText && !formats.has(column) ? 'epoch-days' : undefined;
    // A timestamp with a zone is written as text, so a number is always one without.
    return { ...column, format: formats.get(column) ?? column.format ?? usual, countsWallTime: true };
  });
}
