import { blobValue, type DuckDBDataChunk, type DuckDBMaterializedResult, listValue } from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import type { Session } from '../../engine/session.ts';
import { BYTES_PER_ROW, type Numbers, Sieve } from './sieve.ts';

/** A streamed result costs a wait for each chunk, so the rows come in this many whole results instead. */
const PORTIONS = 10;
const PLACES_AT_ONCE = 50_000;
const PAGE_SHIFT = 14;
const PAGE_BYTES = 2 ** PAGE_SHIFT / 8;
/** One of many shards has few of its files' lines, and marking those costs as much as sorting them. */
const MOST_PLACES_PER_ROW = 8;
/** Keeps every place and offset within 31 bits, and the list of tied rows within what an array holds. */
const MOST_ROWS = 100_000_000;
/** The buckets lie outside DuckDB's memory limit, and may take this share of it again. */
const SHARE_OF_MEMORY = 0.5;

/** What is left of the candidates. */
interface Sieved {
  /** A query of the rows that have beaten all their rivals. */
  readonly alone: string;
  /** One of those that only their values can separate from a rival, if there are any. */
  readonly tied: string | undefined;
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

/** A chunk's columns as they lie in DuckDB's memory: a DOUBLE and four INTEGERs, without nulls. */
function numbersOf({ chunk, rowCount }: DuckDBDataChunk): Numbers {
  const column = (index: number, words = 1): Int32Array => {
    const bytes = bindings.vector_get_data(
      bindings.data_chunk_get_vector(chunk, index),
      4 * words * rowCount,
    );
    return new Int32Array(bytes.buffer, bytes.byteOffset, words * rowCount);
  };
  return [column(0, 2), column(1), column(2), column(3), column(4)];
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
    select placed.* from (select *, ${place} as _place from ${view}) placed join ${table} on _page = _place >> ${PAGE_SHIFT}
    where get_bit(_bits, _place & ${2 ** PAGE_SHIFT - 1}) = 1`;
}

/** A query of the rows at these places. It scans the view again, which costs the same however few they are. */
async function rowsListed(
  session: Session,
  view: string,
  stride: number,
  places: readonly number[],
): Promise<string> {
  const table = session.uniqueName('places');
  await session.run(`create table ${table} (_file integer, _line bigint)`);
  for (let from = 0; from < places.length; from += PLACES_AT_ONCE) {
    await session.run(
      `insert into ${table} select place // ${stride}, place % ${stride} from unnest($1::varchar::integer[]) listed(place)`,
      [JSON.stringify(places.slice(from, from + PLACES_AT_ONCE))],
    );
  }
  return `from ${view} semi join ${table} using (_file, _line)`;
}

/**
 * Sieves the rows of a view, whose `_file` is an index into `batchIds`. Undefined if they are too few or too
 * scattered to pay, or too many to fit.
 */
export async function sievedRows(
  session: Session,
  view: string,
  batchIds: readonly number[],
  leastRows: number,
): Promise<Sieved | undefined> {
  const { rows, stride, memory } = await session.row<{ rows: number; stride: number; memory: number }>(`
    select count(*)::double as rows, max(_line)::double + 1 as stride,
      parse_formatted_bytes(current_setting('memory_limit'))::double as memory
    from ${view}`);
  const places = stride * batchIds.length;
  const mostRows = Math.min(MOST_ROWS, (memory * SHARE_OF_MEMORY) / BYTES_PER_ROW);
  if (rows < leastRows || rows > mostRows || places > rows * MOST_PLACES_PER_ROW) return undefined;
  const place = `(_file * ${stride} + _line::integer)`;
  const query = `select coalesce(attribute_prob, 'nan'), company_id, attribute_type, coalesce(source_id, ${2 ** 31 - 1}), ${place}::integer from ${view}`;
  const [column, span] = batchIds.length >= PORTIONS ? ['_file', batchIds.length] : ['_line', stride];
  const edge = (portion: number): number => Math.ceil((span * portion) / PORTIONS);
  const queries = Array.from(
    { length: PORTIONS },
    (_, portion) => `${query} where ${column} >= ${edge(portion)} and ${column} < ${edge(portion + 1)}`,
  );
  const sieve = new Sieve(rows);
  await eachChunk(session, queries, (chunk) => sieve.add(numbersOf(chunk)));
  const marks = sieve.best(places, (at) => batchIds[Math.floor(at / stride)] as number);
  return {
    alone: await rowsMarked(session, view, place, marks.alone),
    tied: marks.tied.length > 0 ? await rowsListed(session, view, stride, marks.tied) : undefined,
    dropped: rows - marks.kept,
  };
}
