import type { Session } from '../../engine/session.ts';
import { type Part, valueColumns, valueNames } from '../part.ts';
import { type Counts, SOURCE_KEY, type Source } from '../source.ts';
import { instantOf } from './instants.ts';
import { isNullWord, meansNull } from './nulls.ts';
import { isSettled, type PlainText, plainFromText } from './plain.ts';

/** Rows of text for the cheap way to try. */
export interface PlainRows {
  /** A query that gives `cellN` for the table's column N. */
  readonly query: string;
  readonly assumed: PlainText;
  /** What else must hold for a row to be settled. */
  readonly conditions: readonly string[];
  /** The first line, if the rows are on consecutive lines of one source. Otherwise they have `_file` and `_line`. */
  readonly firstLine?: number;
}

/** What the cheap way made of some rows. */
export interface PlainTable {
  readonly settled: Part;
  readonly unsettled: number;
  /** A query for the `_file` and `_line` of each row that is left to the thorough way. */
  readonly unsettledRows: string;
  /** Adds the settled rows to the counts of their sources. */
  count(): void;
}

/** The flags of a row's state. */
const [CENTS_CUT, NULL_WORD, UNSETTLED] = [1, 2, 4];

/** Stores the rows as cheap casts read them, without their text. */
export async function createPlainTable(
  session: Session,
  sources: readonly [Source, ...Source[]],
  { query, assumed, conditions, firstLine }: PlainRows,
): Promise<PlainTable> {
  const [{ table, file, key, lineOffset }] = sources;
  const columns = table.columns.map((column, index) => {
    const plain = plainFromText(column, `cell${index}`, assumed);
    const settled = isSettled(column, `cell${index}`, plain.isExact?.(`cast${index}`)) ?? 'true';
    const takesWords =
      column.type !== 'VARCHAR' && !column.required && !assumed.tidyColumns?.includes(column.name);
    return {
      ...plain,
      settled,
      settledOrNull: takesWords ? `(${meansNull(column, `cell${index}`)} or ${settled})` : settled,
      isWord: takesWords ? `coalesce(${isNullWord(`cell${index}`)}, false)` : 'false',
    };
  });
  const all = (each: readonly string[]): string => [...each, ...conditions].join(' and ');
  const cut = `if(${columns.map((column) => column.centsCut ?? 'false').join(' or ')}, ${CENTS_CUT}, 0)`;
  const values = valueColumns(
    table,
    (index) => `cast${index}`,
    (index) => {
      const { keepsInstant, required } = table.columns[index] ?? {};
      if (keepsInstant) return instantOf(`cast${index}`, columns[index]?.instant, assumed);
      return required ? `cell${index}` : `if(cast${index} is null, null, cell${index})`;
    },
  );
  const marks = columns.map(({ orderMark }, index) => table.reportsInferences && orderMark?.(`cast${index}`));
  const ofMarks = (sql: (mark: string, index: number) => string): string =>
    marks.map((mark, index) => (mark ? sql(mark, index) : '')).join('');
  const highestMarks = marks.map((mark, index) =>
    mark ? `coalesce(max(_mark${index}) filter (_state < ${UNSETTLED}), 0)` : '0',
  );
  const isOwn = firstLine !== undefined;
  const name = session.uniqueName('plain');
  const counts = await session.rows<Counts & { key: number; unsettled: number }>(`
    create table ${name} as
    select ${values}, ${isOwn ? '' : '_file, _line,'} ${ofMarks((mark, index) => `(${mark})::tinyint as _mark${index},`)}
      case
        when ${all(columns.map(({ settled }) => settled))} then ${cut}
        when ${all(columns.map(({ settledOrNull }) => settledOrNull))}
          then ${cut} + if(${columns.map(({ isWord }) => isWord).join(' or ')}, ${NULL_WORD}, 0)
        else ${UNSETTLED}
      end::tinyint as _state
    from (select *, ${columns.map(({ value }, index) => `${value} as cast${index}`).join(', ')} from (${query}));

    select key::double as key, coalesce(sum(n) filter (_state < ${UNSETTLED}), 0)::double as "rows",
      coalesce(sum(n) filter (_state = ${UNSETTLED}), 0)::double as unsettled,
      coalesce(sum(n) filter (_state & ${CENTS_CUT} > 0), 0)::double as rowsWithCentsCut,
      bool_or(_state & ${NULL_WORD} > 0) as usesNullWords, [${highestMarks.join(', ')}]::integer[] as orderMarks
    from (select ${isOwn ? `${key}::bigint` : SOURCE_KEY} as key, _state, count(*) as n
      ${ofMarks((_, index) => `, max(_mark${index}) as _mark${index}`)} from ${name} group by all)
    group by all`);

  const total = (field: 'rows' | 'unsettled'): number => counts.reduce((sum, count) => sum + count[field], 0);
  const origin = isOwn
    ? `${file.id}::integer as _file, rowid + ${lineOffset + firstLine} as _line`
    : '_file, _line';
  const filter = total('unsettled') === 0 ? '' : `where _state < ${UNSETTLED}`;
  return {
    settled: {
      query: `select ${valueNames(table)}, ${origin} from ${name} ${filter}`,
      rows: total('rows'),
      sources,
      table: name,
    },
    unsettled: total('unsettled'),
    unsettledRows: `select ${origin} from ${name} where _state = ${UNSETTLED}`,
    count() {
      const byKey = new Map(sources.map((source) => [source.key, source]));
      for (const count of counts) byKey.get(count.key)?.count(count);
    },
  };
}
