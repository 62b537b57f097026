import type { ColumnSpec } from '../table.ts';
import { isInRange, isUnit } from '../values/counts.ts';
import { plainFromCount } from '../values/formats.ts';
import { localTime } from '../values/instants.ts';
import { hasDates, isBase64, kindOf } from '../values/kinds.ts';
import { matches } from '../values/patterns.ts';
import { type Plain, type PlainText, plainFromText } from '../values/plain.ts';

/** How a Parquet file stores a field: DuckDB's name for the type, and whether that hides Spark's timestamp. */
export interface FieldType {
  /** Null for a list, a map or a struct. */
  readonly type: string | null;
  readonly isInt96?: boolean;
}

/** How one typed column of a Parquet file is read, as SQL. */
export interface ParquetCell {
  readonly plain: Plain;
  /** The cell as text, for the thorough way and for a date's text. */
  readonly text: string;
  /** Whether that is the text of a number: a constant, or a condition. */
  readonly isNumber: boolean | string;
  /** A condition under which the cell has bytes that are not text. */
  readonly isUndecodable?: string;
}

const WHOLE = /^U?(TINY|SMALL|BIG|HUGE)INT$|^U?INTEGER$/;
const FITS_INTEGER = /^U?(TINY|SMALL)INT$|^INTEGER$/;
const FITS_BIGINT = /^U?(TINY|SMALL)INT$|^U?INTEGER$|^BIGINT$/;
const FRACTIONAL = /^(FLOAT|DOUBLE|DECIMAL)/;
const HOLDS_TEXT = /^(VARCHAR|BLOB|JSON)$/;
const NEVER = (): string => 'false';

/** Past this, a double's shortest digits and its exact value can differ in the whole part. */
const EXACT_WHOLE = 1e15;
const UUID_BYTES = 16;

/** Whether a field holds instants, whose date depends on a time zone. Spark's INT96 does, without saying so. */
export function isInstant({ type, isInt96 }: FieldType): boolean {
  return type === 'TIMESTAMP WITH TIME ZONE' || isInt96 === true;
}

/** How a field of this type is read as one of our columns. */
export function parquetCell(
  column: ColumnSpec,
  stored: string,
  fieldType: FieldType,
  assumed: PlainText,
): ParquetCell {
  const kind = kindOf(column);
  const { type, isInt96 } = fieldType;
  const instant = !isInstant(fieldType) ? undefined : isInt96 ? stored : `timezone('UTC', ${stored})`;
  const field = instant ? localTime(instant, assumed) : stored;
  const asText = (text: string): ParquetCell => ({
    plain: plainFromText(column, text, assumed),
    text,
    isNumber: false,
  });
  // `to_json` would give a variant, at any depth, as one string.
  if (type === null || (kind === 'json' && type === 'VARIANT'))
    return asText(`if(${stored} is null, null, (${stored})::json::varchar)`);
  if (kind === 'json' && !HOLDS_TEXT.test(type)) return asText(`to_json(${stored})::varchar`);
  if (type === 'VARCHAR') return asText(field);
  if (type === 'BLOB' && isBase64(column)) return asText(`base64(${field})`);
  if (type === 'BLOB' && column.mayBeBinary) return asText(textOfBytes(field));
  if (type === 'BLOB') {
    // Hive and Impala store text without marking it as text.
    const text = `try(decode(${field}))`;
    const { isExact, ...plain } = plainFromText(column, text, assumed);
    return {
      plain: { ...plain, isExact: (given) => `${text} is not null and ${isExact?.(given) ?? 'true'}` },
      text,
      isNumber: false,
      isUndecodable: `${field} is not null and ${text} is null`,
    };
  }
  const cast = `try_cast(${field} as ${column.type})`;
  if (hasDates(column) && (type === 'DATE' || type.startsWith('TIMESTAMP'))) {
    const text = instant && kind === 'timestamp' ? `(${instant}::varchar || 'Z')` : `${cast}::varchar`;
    return {
      plain: { value: cast, isExact: isInRange, instant },
      text,
      isNumber: column.format !== undefined,
    };
  }
  if (WHOLE.test(type) && isUnit(column.format)) {
    const plain = plainFromCount(column, `try_cast(${field} as bigint)`, column.format, assumed);
    return { plain, text: `${field}::varchar`, isNumber: true };
  }
  if (type === 'BOOLEAN' && kind === 'boolean')
    return { ...asText(`${field}::varchar`), plain: { value: field } };
  if (!WHOLE.test(type) && !FRACTIONAL.test(type)) return asText(`${field}::varchar`);

  const text = `${kind === 'double' ? cast : field}::varchar`;
  const plain = WHOLE.test(type) ? fromWhole(column, field, type) : fromFractional(column, field, type);
  // A decimal holds every digit of an id, so only its zero decimals have to go.
  const digits = type.startsWith('DECIMAL') ? String.raw`regexp_replace(${text}, '\.0+$', '')` : text;
  return { plain: plain ?? { value: `null::${column.type}`, isExact: NEVER }, text: digits, isNumber: true };
}

/** The first of several cells whose stored value is not null. Their types may differ. */
export function firstNotNull(cells: readonly (ParquetCell & { readonly stored: string })[]): ParquetCell {
  const [first] = cells;
  if (first !== undefined && cells.length === 1) return first;
  const chosen = (sql: (cell: ParquetCell) => string | boolean): string =>
    `case ${cells.map((cell) => `when ${cell.stored} is not null then ${sql(cell)}`).join(' ')} end`;
  return {
    plain: {
      value: chosen(({ plain }) => plain.value),
      isExact: () => chosen(({ plain }) => plain.isExact?.(plain.value) ?? true),
      instant: chosen(({ plain }) => plain.instant ?? 'null::timestamp'),
      orderMark: cells.some(({ plain }) => plain.orderMark)
        ? () => chosen(({ plain }) => plain.orderMark?.(plain.value) ?? '0')
        : undefined,
    },
    text: chosen(({ text }) => text),
    isNumber: `coalesce(${chosen(({ isNumber }) => isNumber)}, false)`,
    isUndecodable: chosen(({ isUndecodable }) => isUndecodable ?? false),
  };
}

/** An id's bytes as text. It goes by the value alone, so that the same bytes give the same id in every file. */
function textOfBytes(bytes: string): string {
  const [text, hex] = [`try(decode(${bytes}))`, `lower(hex(${bytes}))`];
  return `case
    when ${matches(text, String.raw`|[^\x00-\x08\x0e-\x1f\x7f]+\x00*`)} then ${text}
    when octet_length(${bytes}) = ${UUID_BYTES} then try_cast(${hex} as uuid)::varchar
    else ${hex}
  end`;
}

function fromWhole(column: ColumnSpec, field: string, type: string): Plain | undefined {
  const kind = kindOf(column);
  if (kind === 'date' || kind === 'timestamp') return undefined;
  if (kind === 'boolean') return { value: `(${field} = 1)`, isExact: () => `${field} in (0, 1)` };
  const mayOverflow =
    kind === 'decimal' ||
    (column.type === 'INTEGER' && !FITS_INTEGER.test(type)) ||
    (column.type === 'BIGINT' && !FITS_BIGINT.test(type));
  if (!mayOverflow) return { value: `${field}::${column.type}` };
  return { value: `try_cast(${field} as ${column.type})`, isExact: (value) => `${value} is not null` };
}

function fromFractional(column: ColumnSpec, field: string, type: string): Plain | undefined {
  const cast = `try_cast(${field} as ${column.type})`;
  const isSmall = `abs(${field}::double) < ${type === 'FLOAT' ? 2 ** 24 : EXACT_WHOLE}`;
  const isWhole = `${field} = trunc(${field})`;
  switch (kindOf(column)) {
    case 'double':
      return { value: `${field}::double`, isExact: (value) => `isfinite(${value})` };
    case 'whole':
      return { value: cast, isExact: (value) => `${value} is not null and ${isWhole} and ${isSmall}` };
    case 'cut':
      return {
        value: `try_cast(trunc(${field}) as bigint)`,
        isExact: () => isSmall,
        centsCut: `not ${isWhole}`,
      };
    case 'decimal':
      if (type === column.type) return { value: field };
      return {
        value: `try_cast(${field}::varchar as ${column.type})`,
        isExact: (value) => `starts_with(${value}::varchar, rtrim(${field}::varchar, '0'))`,
      };
    case 'text':
      return { value: `try_cast(${field} as bigint)::varchar`, isExact: () => `${isWhole} and ${isSmall}` };
    default:
      return undefined;
  }
}
