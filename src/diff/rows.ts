// Compares the rows of two states exactly, in DuckDB.

import { type Column, nameList } from '../engine/columns.ts';
import type { Session } from '../engine/session.ts';
import { identifier } from '../engine/sql.ts';
import { type Row, select } from '../engine/values.ts';

const EXAMPLES = 5;
const NUMBER = /^(?:TINYINT|SMALLINT|INTEGER|BIGINT|FLOAT|DOUBLE|DECIMAL\([\d, ]+\))$/;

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

/** SQL for a column of `_side` in a form that both sides have. A cast to the other's type could hide a difference, or fail. */
function comparable({ before, after }: Pair, name: string): string {
  const column = `_side.${identifier(name)}`;
  if (typeOf(before, name) === typeOf(after, name)) return column;
  const areNumbers = [before, after].every((side) => NUMBER.test(typeOf(side, name) ?? ''));
  return areNumbers
    ? `regexp_replace(${column}::varchar, '(\\.\\d*[1-9])0+$|\\.0+$', '\\1')`
    : `${column}::varchar`;
}

/** Columns get names of ours, `c0` and so on, so that none of the user's can clash with another that is added. */
const alias = ({ shared }: Pair, name: string): string => `c${shared.indexOf(name)}`;

function aliased(pair: Pair, side: Side, names: readonly string[], extra: string): string {
  const list = names.map((name) => `${comparable(pair, name)} as ${alias(pair, name)}`);
  return `(select ${list.join(', ')}, ${extra} from (${side.query}) _side)`;
}

async function isUnique(pair: Pair, key: readonly string[]): Promise<boolean> {
  const values = key.map((name) => comparable(pair, name)).join(', ');
  for (const side of [pair.after, pair.before]) {
    const repeated = `select 1 from (${side.query}) _side group by ${values} having count(*) > 1 limit 1`;
    if ((await pair.session.rows(repeated)).length > 0) return false;
  }
  return true;
}

/** A side's rows for the first few of a query's values in these columns, in their order. The query gives `count` rows. */
async function examplesOf(
  pair: Pair,
  side: Side,
  names: readonly string[],
  found: string,
  count: number,
): Promise<Row[]> {
  if (count === 0) return [];
  const first = `select ${names.map((name) => alias(pair, name)).join(', ')} from (${found}) order by all limit ${EXAMPLES}`;
  const same = names.map(
    (name) => `${comparable(pair, name)} is not distinct from _first.${alias(pair, name)}`,
  );
  const order = names.map((name) => `_first.${alias(pair, name)}`).join(', ');
  return select(
    pair.session,
    `select distinct on (${order}) ${side.columns.map(({ name }) => `_side.${identifier(name)}`).join(', ')}
     from (${side.query}) _side join (${first}) _first on ${same.join(' and ')} order by ${order}`,
  );
}

async function byKey(pair: Pair, key: readonly string[]): Promise<RowDiff> {
  const { session, before, after, shared } = pair;
  const table = session.uniqueName('_differing');
  const keys = key.map((name) => alias(pair, name));
  const others = shared.filter((name) => !key.includes(name));
  const differs = others
    .map((name) => alias(pair, name))
    .map((column) => `b.${column} is distinct from a.${column}`);
  await session.run(`
    create table ${table} as
    select ${keys.map((column) => `coalesce(a.${column}, b.${column}) as ${column}`).join(', ')},
      b.present is null as added, a.present is null as removed, ${differs.map((sql, index) => `${sql} as d${index}, `).join('')}
      a.present and b.present as changed
    from ${aliased(pair, before, shared, 'true as present')} b full join ${aliased(pair, after, shared, 'true as present')} a
      on ${keys.map((column) => `b.${column} is not distinct from a.${column}`).join(' and ')}
    where ${['a.present is null', 'b.present is null', ...differs].join(' or ')}`);
  const count = (condition: string): string => `count(*) filter (${condition})::double`;
  const { counts } = await session.row<{ counts: number[] }>(
    `select [${['added', 'removed', 'changed', ...others.map((_, index) => `changed and d${index}`)].map(count).join(', ')}] as counts from ${table}`,
  );
  const [added = 0, removed = 0, changed = 0, ...byColumn] = counts;
  const totals = { added, removed, changed };
  const examples = (side: Side, kind: keyof typeof totals): Promise<Row[]> =>
    examplesOf(pair, side, key, `from ${table} where ${kind}`, totals[kind]);
  const [was, is] = [await examples(before, 'changed'), await examples(after, 'changed')];
  const diff: RowDiff = {
    matchedBy: key,
    ...totals,
    changedByColumn: Object.fromEntries(
      others.flatMap((name, index) => (byColumn[index] ? [[name, byColumn[index]]] : [])),
    ),
    examples: {
      added: await examples(after, 'added'),
      removed: await examples(before, 'removed'),
      changed: was.map((row, index) => ({ before: row, after: is[index] ?? {} })),
    },
  };
  await session.run(`drop table ${table}`);
  return diff;
}

const UNMATCHED = { matchedBy: null, changed: 0, changedByColumn: {} };

/** A row that one side has more often than the other counts that many times. */
async function byWholeRows(pair: Pair): Promise<RowDiff> {
  const { session, before, after, shared } = pair;
  const table = session.uniqueName('_differing');
  await session.run(`
    create table ${table} as
    select ${shared.map((name) => alias(pair, name)).join(', ')}, sum(sign)::bigint as surplus
    from (from ${aliased(pair, before, shared, '-1 as sign')} union all from ${aliased(pair, after, shared, '1 as sign')})
    group by all having surplus != 0`);
  const counts = await session.row<{ added: number; removed: number }>(
    `select coalesce(sum(greatest(surplus, 0)), 0)::double as added, coalesce(sum(greatest(-surplus, 0)), 0)::double as removed from ${table}`,
  );
  const examples = {
    added: await examplesOf(pair, after, shared, `from ${table} where surplus > 0`, counts.added),
    removed: await examplesOf(pair, before, shared, `from ${table} where surplus < 0`, counts.removed),
    changed: [],
  };
  await session.run(`drop table ${table}`);
  return { ...UNMATCHED, ...counts, examples };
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
    if (key.length > 0 && key.length === given.length && (await isUnique(pair, key))) return byKey(pair, key);
  }
  return byWholeRows(pair);
}
