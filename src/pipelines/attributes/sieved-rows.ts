import { blobValue, type DuckDBDataChunk, type DuckDBMaterializedResult, listValue } from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import type { Session } from '../../engine/session.ts';
import type { Shard } from '../../lake/execute/computation.ts';
import { BYTES_PER_ROW, type Marks, mark, type Numbers, Sieve } from './sieve.ts';

/** A streamed result costs a wait for each chunk, so the rows come in whole results of about this size instead. */
const ROWS_PER_PORTION = 2_000_000;
/** Those results lie outside DuckDB's memory limit too, so a small worker takes smaller ones. */
const PORTION_OF_MEMORY = 0.05;
const PLACES_AT_ONCE = 50_000;
const PAGE_SHIFT = 14;
const PAGE_BYTES = 2 ** PAGE_SHIFT / 8;
/** Among files of very different lengths most places have no row, and marking those costs as much as sorting. */
const MOST_PLACES_PER_ROW = 8;
/** Keeps every place and offset within 31 bits, and the list of tied rows within what an array holds. */
const MOST_ROWS = 100_000_000;
/** The buckets lie outside DuckDB's memory limit, and may take this share of it again. */
const SHARE_OF_MEMORY = 0.5;

/** Each pass reads the numbers of all the rows, so with more than these, sorting is quicker. */
const MOST_PASSES = 8;

/** A view of candidates. Their places go by `_file` and `_line` or, after a shuffle, by `_block` and `_line`. */
export type Candidates = Pick<ReturnType<Shard['table']>, 'rows' | 'blocks'>;

/** What is left of the candidates. */
interface Sieved {
  /** A query of the rows that have beaten all their rivals. */
  alone(): Promise<string>;
  /** One of those that only their values can separate from a rival, if there are any. */
  tied(): Promise<string | undefined>;
  /** One of both kinds, from one scan. */
  both(): Promise<string>;
  readonly dropped: number;
}

/** The chunks of the queries' results. DuckDB runs each query while the one before is being used. */
async function eachChunk(
  { connection }: Session,
  queries: readonly string[],
  use: (chunk: DuckDBDataChunk) => void,
): Promise<void> {
  let result: DuckDBMaterializedResult | undefined;
  for (const query of [...queries, undefined]) {
    const coming = query === undefined ? undefined : connection.run(query);
    try {
      for (let index = 0; result && index < result.chunkCount; index += 1) {
        const chunk = result.getChunk(index);
        use(chunk);
        // Its memory would otherwise wait for the garbage collector.
        chunk.reset();
      }
    } finally {
      result = await coming;
    }
  }
}

/** A chunk's column as it lies in DuckDB's memory, without nulls: an INTEGER, or a DOUBLE in two words. */
function columnOf({ chunk, rowCount }: DuckDBDataChunk, index: number, words = 1): Int32Array {
  const bytes = bindings.vector_get_data(bindings.data_chunk_get_vector(chunk, index), 4 * words * rowCount);
  return new Int32Array(bytes.buffer, bytes.byteOffset, words * rowCount);
}

function numbersOf(chunk: DuckDBDataChunk): Numbers {
  return [
    columnOf(chunk, 0, 2),
    columnOf(chunk, 1),
    columnOf(chunk, 2),
    columnOf(chunk, 3),
    columnOf(chunk, 4),
  ];
}

function noteFiles(files: Int32Array, places: Int32Array, theirs: Int32Array): void {
  for (let row = 0; row < places.length; row += 1) files[places[row] as number] = theirs[row] as number;
}

/** DuckDB copies a constant for each chunk of rows, so the bitmap is a table of pages. */
async function rowsMarked(session: Session, view: string, place: string, bits: Uint8Array): Promise<string> {
  const table = session.uniqueName('marks');
  const pages = Array.from({ length: Math.ceil(bits.length / PAGE_BYTES) }, (_, page) =>
    blobValue(bits.slice(page * PAGE_BYTES, (page + 1) * PAGE_BYTES)),
  );
  await session.run(
    `create table ${table} as select unnest(range(${pages.length}))::integer as _page, unnest($1::blob[])::bit as _bits`,
    [listValue(pages)],
  );
  return `
    select placed.* exclude (_place) from (select *, ${place} as _place from ${view}) placed join ${table} on _page = _place >> ${PAGE_SHIFT}
    where get_bit(_bits, _place & ${2 ** PAGE_SHIFT - 1}) = 1`;
}

/** A query of the rows at these places. It scans the view again, which costs the same however few they are. */
async function rowsListed(
  session: Session,
  view: string,
  [part, stride]: [string, number],
  places: readonly number[],
): Promise<string> {
  const table = session.uniqueName('places');
  await session.run(`create table ${table} (${part} integer, _line bigint)`);
  for (let from = 0; from < places.length; from += PLACES_AT_ONCE) {
    await session.run(
      `insert into ${table} select place // ${stride}, place % ${stride} from unnest($1::varchar::integer[]) listed(place)`,
      [JSON.stringify(places.slice(from, from + PLACES_AT_ONCE))],
    );
  }
  return `from ${view} semi join ${table} using (${part}, _line)`;
}

/**
 * Sieves candidates, whose `_file` is an index into `batchIds`. Where they do not fit in memory, each of several passes
 * takes some of the companies. Undefined if they are too few, too many or too scattered to pay.
 */
export async function sievedRows(
  session: Session,
  { rows: view, blocks }: Candidates,
  batchIds: readonly number[],
  leastRows: number,
): Promise<Sieved | undefined> {
  const { rows, stride, memory } = await session.row<{ rows: number; stride: number; memory: number }>(`
    select count(*)::double as rows, max(_line)::double + 1 as stride,
      parse_formatted_bytes(current_setting('memory_limit'))::double as memory
    from ${view}`);
  const [part, parts] = blocks ? ['_block', blocks] : ['_file', batchIds.length];
  const places = stride * parts;
  // A block has rows of many files, so the file of each place is noted, unless all are of one batch.
  const notesFiles = blocks !== undefined && new Set(batchIds).size > 1;
  const passes = Math.ceil(
    (rows * BYTES_PER_ROW) / (memory * SHARE_OF_MEMORY - (notesFiles ? places * 4 : 0)),
  );
  const fits = rows <= MOST_ROWS && passes >= 1 && passes <= MOST_PASSES;
  if (rows < leastRows || !fits || places > rows * MOST_PLACES_PER_ROW) return undefined;

  const place = `(${part} * ${stride} + _line::integer)`;
  const query = `
    select coalesce(attribute_prob, 'nan'), company_id, attribute_type, coalesce(source_id, ${2 ** 31 - 1}),
      ${place}::integer ${notesFiles ? ', _file::integer' : ''}
    from ${view}`;
  const portions = Math.ceil(rows / Math.min(ROWS_PER_PORTION, (memory * PORTION_OF_MEMORY) / BYTES_PER_ROW));
  const [column, span] = parts >= portions ? [part, parts] : ['_line', stride];
  const edge = (portion: number): number => Math.ceil((span * portion) / portions);
  const files = notesFiles ? new Int32Array(places) : undefined;
  const batchOf = (at: number): number =>
    batchIds[files ? (files[at] as number) : blocks ? 0 : Math.floor(at / stride)] as number;
  const sieve = new Sieve(rows / passes);
  const marks: Marks = { alone: new Uint8Array(Math.ceil(places / 8)), tied: [], kept: 0 };
  for (let pass = 0; pass < passes; pass += 1) {
    const isInPass = passes > 1 ? `and ((hash(company_id) >> 40) * ${passes}) >> 24 = ${pass}` : '';
    const queries = Array.from(
      { length: portions },
      (_, portion) =>
        `${query} where ${column} >= ${edge(portion)} and ${column} < ${edge(portion + 1)} ${isInPass}`,
    );
    await eachChunk(session, queries, (chunk) => {
      const numbers = numbersOf(chunk);
      sieve.add(numbers);
      if (files) noteFiles(files, numbers[4], columnOf(chunk, 5));
    });
    sieve.markBest(marks, batchOf);
  }
  return {
    alone: () => rowsMarked(session, view, place, marks.alone),
    both() {
      const bits = marks.alone.slice();
      for (const at of marks.tied) mark(bits, at);
      return rowsMarked(session, view, place, bits);
    },
    tied: async () =>
      marks.tied.length > 0 ? rowsListed(session, view, [part, stride], marks.tied) : undefined,
    dropped: rows - marks.kept,
  };
}
