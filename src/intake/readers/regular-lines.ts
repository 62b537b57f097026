import { literal } from '../../engine/sql.ts';
import { isFaultOfTheBytes } from '../engine-faults.ts';
import type { Pool } from '../pool.ts';
import type { Source } from '../source.ts';
import { type Body, linesAt, regularLines, type Sorted } from '../text/sorting.ts';
import { withCopy } from '../text/text-file.ts';
import { learnDateOrder, ROWS_SAMPLED } from '../values/conventions.ts';
import { createPlainTable, type PlainRows } from '../values/plain-table.ts';
import type { StagedRow } from '../values/staging-file.ts';

/** How DuckDB reads the regular lines of one format. */
export interface RegularFormat extends Pick<PlainRows, 'assumed' | 'conditions'> {
  /** Whether DuckDB can pass over what stands above and below the body. */
  readonly canReadInPlace: boolean;
  /** What a copy has above its first row, and for each line that is not regular. Neither has a line end. */
  readonly top: string | undefined;
  readonly emptyRow: string;
  /** How many of the regular lines are such empty rows themselves. */
  readonly regularEmptyRows?: number;
  readonly lineEnd: string;
  /** A query that gives `cellN` for the table's column N. */
  cellsOf(path: string, isCopy: boolean): string;
  /** Takes a regular line apart. */
  rowOf(text: string, line: number): StagedRow | undefined;
}

/** The numbers of the unsettled lines are held in memory, so past this many every line is read again instead. */
const MOST_UNSETTLED_ROWS = 2_000_000;

/**
 * The fast path. DuckDB reads the regular lines in parallel with cheap casts, and only the rows that those leave
 * open are staged. If DuckDB does not see the rows that we counted, the source is left in doubt.
 */
export async function readRegularLines(
  pool: Pool,
  source: Source,
  body: Body,
  sorted: Sorted,
  format: RegularFormat,
): Promise<void> {
  if (sorted.runs.length === 0) return;
  if (sorted.isAllRegular && format.canReadInPlace) return read(pool, source, body, sorted, format, false);
  const top = format.top === undefined ? '' : format.top + format.lineEnd;
  const content = regularLines(body, sorted, top, format.emptyRow + format.lineEnd);
  return withCopy(pool.session, content, (path) => {
    const copy = { path, line: body.line, start: top.length, end: Number.POSITIVE_INFINITY };
    return read(pool, source, copy, sorted, format, true);
  });
}

async function read(
  pool: Pool,
  source: Source,
  body: Body,
  sorted: Sorted,
  format: RegularFormat,
  isCopy: boolean,
): Promise<void> {
  const { session } = pool;
  const rows = { ...format, query: format.cellsOf(body.path, isCopy), firstLine: body.line };
  const plain = await createPlainTable(session, [source], rows).catch((error: unknown) => {
    if (!isFaultOfTheBytes(error)) throw error;
  });
  const discard = async (): Promise<void> => {
    if (plain) await session.run(`drop table ${plain.settled.table}`);
  };
  const doubt = (): Promise<void> => {
    source.isInDoubt = true;
    return discard();
  };
  if (!plain || plain.settled.rows + plain.unsettled !== sorted.lines) return doubt();

  const emptyRows = sorted.runs.reduce((sum, { gap }) => sum + gap, format.regularEmptyRows ?? 0);
  const unsettled = async (most: number): Promise<Iterable<StagedRow>> => {
    if (plain.unsettled === emptyRows) return [];
    const found = await session.connection.runAndReadAll(
      `select (_line - ${source.lineOffset})::double from (${plain.unsettledRows}) order by all limit ${most}`,
    );
    return rowsAt(source, body, format, found.getColumns()[0] as number[]);
  };
  if (plain.unsettled - emptyRows > ROWS_SAMPLED) {
    for (const row of await unsettled(emptyRows + ROWS_SAMPLED)) learnDateOrder(source, row);
    const { dateOrder = format.assumed.dateOrder } = source.assumed ?? {};
    if (dateOrder !== format.assumed.dateOrder) {
      await discard();
      return read(
        pool,
        source,
        body,
        sorted,
        { ...format, assumed: { ...format.assumed, dateOrder } },
        isCopy,
      );
    }
  }
  if (plain.unsettled > Math.max(MOST_UNSETTLED_ROWS, emptyRows)) return doubt();
  plain.count();
  for (const row of await unsettled(plain.unsettled)) pool.stage(source, row);
  await pool.addPart(plain.settled);
}

function* rowsAt(
  { file }: Source,
  body: Body,
  format: RegularFormat,
  lines: readonly number[],
): Generator<StagedRow> {
  for (const [line, text] of linesAt(file, body, lines)) {
    const row = text === format.emptyRow ? undefined : format.rowOf(text, line);
    if (row !== undefined) yield row;
  }
}

/** SQL for the cell of a column that the file lacks. */
export function constantCell(constant: string | null): string {
  return `${constant === null ? 'null' : literal(constant)}::varchar`;
}
