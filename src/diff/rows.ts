// Compares the rows of two states exactly, in DuckDB.

import { type Column, nameList } from '../engine/columns.ts';
import type { Session } from '../engine/session.ts';
import { identifier } from '../engine/sql.ts';
import { type Row, select } from '../engine/values.ts';

const EXAMPLES = 5;
const PLAIN = /^(?:\w*INT\w*|VARCHAR|DATE|TIMESTAMP)$/;
const NUMBER = /^(?:U?(?:TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|FLOAT|DOUBLE|DECIMAL\([\d, ]+\))$/;

/** A dataset's state. */
export interface Side {
  readonly columns: readonly Column[];
  readonly query: string;
}

/** How the rows of two states differ, in the columns that both have. */
export interface RowDiff {
  /** The columns by which rows were matched. Null if whole rows were, and then none counts as changed. */
  readonly matchedBy: readonly string[] | null;
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** For each column in which any row has changed, the number of those rows. */
  readonly changedByColumn: Readonly<Record<string, number>>;
  /** The first few of each. */
  readonly examples: {
    readonly added: readonly Row[];
    readonly removed: readonly Row[];
    readonly changed: readonly { readonly before: Row; readonly after: Row }[];
  };
}

/** Two states, and the names of the columns that both have. */
interface Pair {
  readonly session: Session;
  readonly before: Side;
  readonly after: Side;
  readonly shared: readonly string[];
}

const typeOf = ({ columns }: Side, name: string): string | undefined =>
  columns.find((column) => column.name === name)?.type;

/** SQL for a number as its significant digits and a power of ten, so that 1e-05 and 0.000010 both give `1e-5`. */
function numberText(column: string): string {
  const [mantissa, exponent] = [1, 2].map((part) => `split_part(${column}::varchar, 'e', ${part})`);
  const digits = `translate(${mantissa}, '-.', '')`;
  const zeros = `length(${digits}) - length(rtrim(${digits}, '0'))`;
  const power = `coalesce(try_cast(${exponent} as integer), 0) - length(split_part(${mantissa}, '.', 2)) + ${zeros}`;
  return `if(${column} = 0, '0', if(${column} < 0, '-', '') || trim(${digits}, '0') || 'e' || (${power}))`;
}

/** SQL for a column of `_side` in a form that both sides have. A cast to the other's type could hide a difference, or fail. */
function comparable({ before, after }: Pair, name: string): string {
  const column = `_side.${identifier(name)}`;
  if (typeOf(before, name) === typeOf(after, name)) return column;
  const areNumbers = [before, after].every((side) => NUMBER.test(typeOf(side, name) ?? ''));
  return areNumbers ? numberText(column) : `${column}::varchar`;
}

/** Columns get names of ours, `c0` and so on, so that none of the user's can clash with another that is added. */
const alias = ({ shared }: Pair, name: string): string => `c${shared.indexOf(name)}`;

function aliased(pair: Pair, side: Side, extra: string): string {
  const list = pair.shared.map((name) => `${comparable(pair, name)} as ${alias(pair, name)}`);
  return `(select ${list.join(', ')}, ${extra} from (${side.query}) _side)`;
}

async function isUnique(pair: Pair, side: Side, key: readonly string[]): Promise<boolean> {
  const values = key.map((name) => comparable(pair, name)).join(', ');
  const repeated = `select 1 from (${side.query}) _side group by ${values} having count(*) > 1 limit 1`;
  return (await pair.session.rows(repeated)).length === 0;
}

/** SQL for an aggregate: the lowest few values of these expressions, among the rows that meet a condition. */
function lowest(values: readonly string[], condition: string): string {
  const fields = values.map((value, index) => `v${index} := ${value}`);
  return `min(struct_pack(${fields.join(', ')}), ${EXAMPLES}) filter (${condition})`;
}

/** A side's rows with certain values in these columns, in their order. `list` is a query of what `lowest` gave. */
async function examplesOf(pair: Pair, side: Side, names: readonly string[], list: string): Promise<Row[]> {
  const { session } = pair;
  const wanted = `(select unnest(found, max_depth := 2) from (${list}) _list(found))`;
  const values = names.map((_, index) => `_wanted.v${index}`);
  const { rows, hasNull } = await session.row<{ rows: number; hasNull: boolean }>(
    `select count(*)::double as rows, bool_or(${values.join(' is null or ')} is null) as hasNull from ${wanted} _wanted`,
  );
  if (rows === 0) return [];
  // Only a plain equality lets DuckDB skip most of a file. It would miss a null, and a NaN behind a bloom filter.
  const same = names.map((name, index) => {
    const isPlain = !hasNull && PLAIN.test(typeOf(side, name) ?? '');
    return `${comparable(pair, name)} ${isPlain ? '=' : 'is not distinct from'} ${values[index]}`;
  });
  return select(
    session,
    `select distinct on (${values.join(', ')}) ${side.columns.map(({ name }) => `_side.${identifier(name)}`).join(', ')}
     from (${side.query}) _side join ${wanted} _wanted on ${same.join(' and ')} order by ${values.join(', ')}`,
  );
}

/**
 * Joins the two sides on a key, or gives undefined if a side has a key twice. With `isWhole` the key is all the columns,
 * and a removed row may then occur several times, since each copy simply counts as removed.
 */
async function byKey(pair: Pair, key: readonly string[], isWhole = false): Promise<RowDiff | undefined> {
  const { session, before, after, shared } = pair;
  // With one side unique the join cannot multiply, and its size shows whether the other side is.
  if (!(await isUnique(pair, after, key))) return undefined;
  const table = session.uniqueName('_summary');
  const keys = key.map((name) => alias(pair, name));
  const others = shared.filter((name) => !key.includes(name));
  const differs = others.map(
    (name) => `a.present and b.present and b.${alias(pair, name)} is distinct from a.${alias(pair, name)}`,
  );
  const [isAdded, isRemoved, isChanged] = [
    'b.present is null',
    'a.present is null',
    differs.join(' or ') || 'false',
  ];
  const of = (side: string): string[] => keys.map((column) => `${side}.${column}`);
  await session.run(`
    create table ${table} as
    select [${['a.present', isAdded, isRemoved, isChanged, ...differs].map((condition) => `count(*) filter (${condition})`).join(', ')}]::double[] as counts,
      ${lowest(of('a'), isAdded)} as added, ${lowest(of('b'), isRemoved)} as removed, ${lowest(of('a'), isChanged)} as changed
    from ${aliased(pair, before, 'true as present')} b full join ${aliased(pair, after, 'true as present')} a
      on ${keys.map((column) => `b.${column} is not distinct from a.${column}`).join(' and ')}`);
  const { counts } = await session.row<{ counts: number[] }>(`select counts from ${table}`);
  const [present, added = 0, removed = 0, changed = 0, ...byColumn] = counts;
  if (present !== (await countRows(session, after))) return undefined;
  if (removed > 1 && !isWhole && !(await isUnique(pair, before, key))) return undefined;

  const examples = (side: Side, kind: string): Promise<Row[]> =>
    examplesOf(pair, side, key, `select ${kind} from ${table}`);
  const [was, is] = [await examples(before, 'changed'), await examples(after, 'changed')];
  return {
    ...{ matchedBy: isWhole ? null : key, added, removed, changed },
    changedByColumn: Object.fromEntries(
      others.flatMap((name, index) => (byColumn[index] ? [[name, byColumn[index]]] : [])),
    ),
    examples: {
      added: await examples(after, 'added'),
      removed: await examples(before, 'removed'),
      changed: was.map((row, index) => ({ before: row, after: is[index] ?? {} })),
    },
  };
}

const UNMATCHED = { matchedBy: null, changed: 0, changedByColumn: {} };

/** For whole rows that repeat. One that a side has more often than the other counts that many times. */
async function byCounting(pair: Pair): Promise<RowDiff> {
  const { session, before, after, shared } = pair;
  const table = session.uniqueName('_summary');
  const columns = shared.map((name) => alias(pair, name));
  await session.run(`
    create table ${table} as
    select coalesce(sum(greatest(surplus, 0)), 0)::double as added, coalesce(sum(greatest(-surplus, 0)), 0)::double as removed,
      ${lowest(columns, 'surplus > 0')} as some_added, ${lowest(columns, 'surplus < 0')} as some_removed
    from (
      select ${columns.join(', ')}, sum(sign)::bigint as surplus
      from (from ${aliased(pair, before, '-1 as sign')} union all from ${aliased(pair, after, '1 as sign')}) group by all
    )`);
  return {
    ...UNMATCHED,
    ...(await session.row<{ added: number; removed: number }>(`select added, removed from ${table}`)),
    examples: {
      added: await examplesOf(pair, after, shared, `select some_added from ${table}`),
      removed: await examplesOf(pair, before, shared, `select some_removed from ${table}`),
      changed: [],
    },
  };
}

/** The number of a state's rows. */
export async function countRows(session: Session, side: Side | undefined): Promise<number> {
  return side
    ? (await session.row<{ rows: number }>(`select count(*)::double as rows from (${side.query})`)).rows
    : 0;
}

/** With no column in common, every row has gone or is new. */
async function byNothing(
  session: Session,
  before: Side | undefined,
  after: Side | undefined,
): Promise<RowDiff> {
  const first = async (side: Side | undefined): Promise<Row[]> =>
    side?.columns.length
      ? select(
          session,
          `select ${nameList(side.columns)} from (${side.query}) order by all limit ${EXAMPLES}`,
        )
      : [];
  return {
    ...UNMATCHED,
    added: await countRows(session, after),
    removed: await countRows(session, before),
    examples: { added: await first(after), removed: await first(before), changed: [] },
  };
}

/** Compares two states. Rows are matched by the first of `keys` that both have and that is unique in both, or else whole. */
export async function diffRows(
  session: Session,
  before: Side | undefined,
  after: Side | undefined,
  keys: readonly (readonly string[])[],
): Promise<RowDiff> {
  const shared = (after?.columns ?? [])
    .map(({ name }) => name)
    .filter((name) => before && typeOf(before, name));
  if (!before || !after || shared.length === 0) return byNothing(session, before, after);
  const pair = { session, before, after, shared };
  for (const given of keys) {
    const key = given.flatMap(
      (name) => shared.find((each) => each.toLowerCase() === name.toLowerCase()) ?? [],
    );
    const diff = key.length > 0 && key.length === given.length && (await byKey(pair, key));
    if (diff) return diff;
  }
  return (await byKey(pair, shared, true)) ?? byCounting(pair);
}
