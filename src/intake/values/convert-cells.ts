import type { Session } from '../../engine/session.ts';
import { identifier, literal } from '../../engine/sql.ts';
import type { Reading } from '../header.ts';
import { valueColumns, valueNames } from '../part.ts';
import type { Queries } from '../pool.ts';
import { type Counts, grouped, isFrom, OWN_LINE, SOURCE_KEY, type Source } from '../source.ts';
import type { ColumnSpec } from '../table.ts';
import { booleanConversion } from './booleans.ts';
import { type Clues, decideConventions } from './conventions.ts';
import { type Cell, type Conventions, type Conversion, cellOf, withSteps } from './conversion.ts';
import { dateConversion, timestampConversion } from './dates.ts';
import { formatConversion } from './formats.ts';
import { instantOf } from './instants.ts';
import { jsonConversion } from './json.ts';
import { kindOf } from './kinds.ts';
import { isNullWord, meansNull } from './nulls.ts';
import { numberConversion } from './numbers.ts';
import { trimmed } from './patterns.ts';
import { textConversion, unguarded } from './text.ts';
import { untrimmedKey } from './trimmed-keys.ts';

/** The cells of a table, taken apart as far as no convention matters. */
interface Parsed {
  readonly query: string;
  readonly conversions: readonly Conversion[];
}

/**
 * The thorough way: converts rows of text, those of each source by the conventions that it shows, and counts them.
 * A source whose rows here disagree with those that the cheap way settled is left out, and marked as in doubt.
 *
 * `cells` gives `_file`, `_line`, `_text`, `_fault` (why the row is bad whatever its cells hold) and, for the
 * table's column N, `cellN` VARCHAR and `is_numberN` BOOLEAN.
 */
export async function convertCells(
  session: Session,
  cells: string,
  sources: readonly Source[],
): Promise<Queries> {
  const queries = { rows: [] as string[], badRows: [] as string[], trimmedRows: [] as string[] };
  const [reading] = sources;
  if (reading === undefined) return queries;
  const cluesOf = await survey(session, parse(reading, cells));
  const decided = sources.flatMap((source) => {
    const clues = cluesOf.get(source.key);
    if (clues === undefined || source.isInDoubt) return [];
    const conventions = decideConventions(source, clues);
    source.isInDoubt = conventions === undefined;
    source.decided = conventions;
    return conventions ? [{ source, conventions }] : [];
  });

  for (const group of grouped(decided, ({ conventions }) => conventions)) {
    const alike = group.map(({ source }) => source);
    const theirs = alike.length === cluesOf.size ? cells : `from (${cells}) where ${isFrom(alike)}`;
    const converted = await convert(session, reading, parse(reading, theirs), group[0].conventions);
    const counts = await session.rows<Counts & { key: number; hasTrimmedKeys: boolean }>(`
      select ${SOURCE_KEY}::double as key, count(*)::double as "rows", count(_reason)::double as badRows,
        count(*) filter (_cents_cut and _reason is null)::double as rowsWithCentsCut,
        coalesce(bool_or(_has_null_word), false) as usesNullWords, count(_untrimmed_key) > 0 as hasTrimmedKeys
      from ${converted} group by 1`);
    const byKey = new Map(alike.map((source) => [source.key, source]));
    for (const count of counts) byKey.get(count.key)?.count(count);

    const select = `select ${valueNames(reading.table)}, _file, _line`;
    const hasBadRows = counts.some(({ badRows }) => badRows);
    queries.rows.push(`${select} from ${converted} ${hasBadRows ? 'where _reason is null' : ''}`);
    if (counts.some(({ hasTrimmedKeys }) => hasTrimmedKeys))
      queries.trimmedRows.push(`from ${converted} where _untrimmed_key is not null and _reason is null`);
    if (hasBadRows)
      queries.badRows.push(`${select}, _text, _reason from ${converted} where _reason is not null`);
  }
  return queries;
}

function conversionOf(column: ColumnSpec, cell: Cell, { settings }: Reading): Conversion {
  if (column.format !== undefined) return formatConversion(column, column.format, cell, settings);
  switch (kindOf(column)) {
    case 'text':
      return textConversion(column, cell);
    case 'boolean':
      return booleanConversion(cell);
    case 'json':
      return jsonConversion(cell);
    case 'date':
      return dateConversion(cell, settings);
    case 'timestamp':
      return timestampConversion(cell, settings, column.countsWallTime);
    default:
      return numberConversion(column, cell);
  }
}

function parse(reading: Reading, cells: string): Parsed {
  const columns = reading.table.columns.map((column, index) => {
    const cell = cellOf(index);
    const conversion = conversionOf(column, cell, reading);
    const trim = `trim${index}`;
    const text = column.isId ? unguarded(trim) : trim;
    const steps = [
      { [trim]: column.verbatim === 'exactly' ? cell.raw : trimmed(cell.raw) },
      { [cell.name]: column.type === 'VARCHAR' ? text : `if(${meansNull(column, trim)}, null, ${text})` },
      ...conversion.parse,
    ];
    return { conversion, steps };
  });
  return {
    query: withSteps(
      cells,
      columns.map(({ steps }) => steps),
    ),
    conversions: columns.map(({ conversion }) => conversion),
  };
}

/** The clues of each source that has rows here, by its key. */
async function survey(session: Session, { query, conversions }: Parsed): Promise<Map<number, Clues>> {
  const conditions = conversions.flatMap(({ clues }) => Object.entries(clues));
  const firstLines = grouped(conditions, ([clue]) => clue).map((alike) => {
    const shows = alike.map(([, condition]) => `(${condition})`).join(' or ');
    return `, min(if(_fault is null and (${shows}), ${OWN_LINE}, null))::double as ${identifier(alike[0][0])}`;
  });
  const found = await session.rows<Clues & { key: number }>(
    `select ${SOURCE_KEY}::double as key ${firstLines.join('')} from (${query}) group by 1`,
  );
  return new Map(found.map(({ key, ...clues }) => [key, clues]));
}

/** Gives the name of a table of the converted rows. */
async function convert(
  session: Session,
  { table, settings }: Reading,
  { query, conversions }: Parsed,
  conventions: Conventions,
): Promise<string> {
  const resolved = conversions.map((conversion) => conversion.resolve(conventions));
  const steps = resolved.map(({ steps, value }, index) => [...steps, { [`value${index}`]: value }]);
  const problems = table.columns.map(({ name, required }, index) => {
    const empty = required ? `when text${index} is null then ${literal(`${name} is empty`)}` : '';
    return `${empty} when value${index} is null and text${index} is not null
      then ${literal(`${name} `)} || ${resolved[index]?.problem}`;
  });
  const centsCut = resolved.map((column) => column.centsCut ?? 'false').join(' or ');
  const words = table.columns.map(({ type }, index) =>
    type === 'VARCHAR' ? 'false' : isNullWord(`trim${index}`),
  );
  const values = valueColumns(
    table,
    (index) => `value${index}`,
    (index) =>
      table.columns[index]?.keepsInstant
        ? instantOf(`value${index}`, resolved[index]?.instant, settings)
        : `coalesce(if(is_number${index}, value${index}::varchar, null), text${index})`,
  );

  const converted = session.uniqueName('converted');
  await session.run(`
    create table ${converted} as
    select ${values}, _file, _line, if(_reason is null, null, _text) as _text, _reason, ${centsCut} as _cents_cut,
      ${words.join(' or ')} as _has_null_word, ${untrimmedKey(table)} as _untrimmed_key
    from (select *, coalesce(_fault, case ${problems.join(' ')} end) as _reason from (${withSteps(query, steps)}))`);
  return converted;
}
