import type { Session } from '../../engine/session.ts';
import { UsageError } from '../../errors.ts';
import { notePlace, SqlError } from './places.ts';
import type { Expression, Query } from './tree.ts';

type Parsed =
  | { readonly error: false; readonly statements: readonly { readonly node: Query }[] }
  | { readonly error: true; error_type: string; error_message: string; position?: string };

/** DuckDB writes `1e400` as a bare `Infinity`, which is not JSON. */
const STRING_OR_INFINITY = /("(?:[^"\\]|\\.)*")|\bInfinity\b/g;

async function parse(session: Session, sql: string): Promise<Parsed> {
  if (sql.includes('\0')) throw new UsageError('The SQL holds a NUL character. Write chr(0) for one.');
  const { tree } = await session.row<{ tree: string }>('select json_serialize_sql($1::varchar) as tree', [
    sql,
  ]);
  const json = tree.includes('Infinity')
    ? tree.replace(STRING_OR_INFINITY, (_, text) => text ?? '1e400')
    : tree;
  return JSON.parse(json, function (this: object, key, value) {
    return key === 'query_location' ? notePlace(this, sql, value) : value;
  });
}

const onlyQuery = (parsed: Parsed): Query | undefined =>
  !parsed.error && parsed.statements.length === 1 ? parsed.statements[0]?.node : undefined;

const equal = (one: unknown, other: unknown): boolean => JSON.stringify(one) === JSON.stringify(other);

/** The tree of a text that must be exactly one query. */
export async function parseQuery(session: Session, sql: string): Promise<Query> {
  const parsed = await parse(session, sql);
  const query = onlyQuery(parsed);
  if (query) return query;
  if (!parsed.error) {
    const count = parsed.statements.length;
    throw new UsageError(`The SQL must be one query, and it holds ${count === 0 ? 'none' : count}.`);
  }
  if (parsed.error_type === 'parser') {
    const line = [...sql].slice(0, Number(parsed.position)).filter((letter) => letter === '\n').length + 1;
    const message = `The SQL cannot be read: ${parsed.error_message}.`;
    throw new SqlError({ message, line: parsed.position === undefined ? undefined : line });
  }
  if (!parsed.error_message.startsWith('Only SELECT'))
    throw new UsageError(`The SQL cannot be read: ${parsed.error_message}.`);
  const advice = /\bpivot\b/i.test(sql)
    ? " A pivot must list its values, as in `on kind in ('a', 'b')`, so that its columns do not depend on the data."
    : '';
  throw new UsageError(`The SQL must be one query, such as a select, and no other statement.${advice}`);
}

/** The text of `query` without a final semicolon, and ending in a new line, which closes any comment. */
export async function wrappable(session: Session, sql: string, query: Query): Promise<string> {
  if (!sql.includes(';')) return `${sql.trim()}\n`;
  // The parser judges which semicolons are in strings and comments.
  const cuts = [sql.length, ...[...sql.matchAll(/;/g)].map(({ index }) => index).reverse()];
  for (const cut of cuts) {
    const text = `${sql.slice(0, cut).trim()}\n`;
    if (equal(onlyQuery(await parse(session, `(${text})`)), query)) return text;
  }
  throw new UsageError('The SQL must be one query, with no semicolon before it.');
}

/** The tree of a text that must be exactly one expression. */
export async function parseExpression(session: Session, text: string): Promise<Expression> {
  const selected = (parsed: Parsed): Expression | undefined => {
    const query = onlyQuery(parsed);
    return query?.type === 'SELECT_NODE' ? query.select_list[0] : undefined;
  };
  const parsed = await parse(session, `select (\n${text}\n)`);
  if (parsed.error) throw new UsageError(`The expression cannot be read: ${parsed.error_message}.`);
  // Text that closes one kind of bracket cannot also be read inside another kind.
  const list = selected(await parse(session, `select [\n${text}\n]`));
  const expression = selected(parsed);
  if (expression && list?.class === 'FUNCTION' && equal(list.children, [expression])) return expression;
  throw new UsageError('The text must be one expression, such as `amount >= 0`.');
}

/** A tree as SQL. */
export async function textOf(session: Session, query: Query): Promise<string> {
  const tree = JSON.stringify({ error: false, statements: [{ node: query }] });
  return (await session.row<{ sql: string }>('select json_deserialize_sql($1::json) as sql', [tree])).sql;
}
