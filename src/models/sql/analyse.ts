import type { Session } from '../../engine/session.ts';
import { UsageError } from '../../errors.ts';
import { bindOrRefuse, noRows, suggestion, withEmptyViews } from './bind.ts';
import { type Catalog, type Column, folded } from './catalog.ts';
import { columnsRead } from './columns-read.ts';
import { callsWith, UNSTABLE_KEYWORDS, USER_KEYWORDS } from './functions.ts';
import type { ColumnNames } from './keys/prove.ts';
import { findKeys, type KeyPart } from './keys/search.ts';
import { orderWarnings } from './ordering.ts';
import { storedColumns } from './output.ts';
import { parseExpression, parseQuery, wrappable } from './parse.ts';
import { type Remark, refusalAt } from './places.ts';
import { withProvenance } from './provenance.ts';
import { refuseImpure, refuseKeywords } from './purity.ts';
import { datasetsRead } from './reads.ts';
import { type Expression, isExpression, isTable, type NamedTable, nodesIn, type Query } from './tree.ts';

export type { Catalog, Column } from './catalog.ts';
export type { ColumnNames } from './keys/prove.ts';
export type { KeyPart } from './keys/search.ts';

/** What is known of a query before it has run. */
export interface Analysis {
  /** The text, in a form that is safe to put in parentheses. */
  readonly sql: string;
  /** The result's columns, with the types to cast them to and store. */
  readonly columns: Column[];
  /** The inputs whose rows each belong to one key. Without `by`, none. */
  readonly keyed: string[];
  /** The key of each of those, in the order of `by`. */
  readonly keys: Record<string, KeyPart[]>;
  /** The columns that must never be null for keys to be kept apart. */
  readonly required: ColumnNames;
  readonly warnings: Remark[];
  /** The other inputs. */
  readonly lookups: string[];
  /** The names of the columns that it may read, by input. */
  readonly reads: Record<string, string[]>;
  /** Set if it would see more, or see them otherwise, if its inputs were given just as they are stored. */
  readonly readsOtherwiseThanStored?: true;
}

type Entries = [string, readonly Column[]][];

async function pureQuery(session: Session, sql: string): Promise<{ query: Query; reads: NamedTable[] }> {
  const query = await parseQuery(session, sql);
  const reads = await datasetsRead(session, query);
  await refuseImpure(session, query);
  refuseKeywords(query, UNSTABLE_KEYWORDS, []);
  return { query, reads };
}

const namesOf = (reads: readonly NamedTable[]): string[] => [
  ...new Set(reads.map(({ table_name }) => folded(table_name))),
];

/** The names that a query itself gives to columns. */
function aliasesIn(query: Query): string[] {
  return nodesIn(query).flatMap((node) => {
    if (isExpression(node)) return node.alias ? [node.alias] : [];
    if (isTable(node)) return node.column_name_alias ?? [];
    return 'aliases' in node ? (node.aliases as string[]) : [];
  });
}

/** The datasets that a query reads, in lower case. Refuses all but one query that depends on them alone. */
export async function tablesIn(session: Session, sql: string): Promise<string[]> {
  return namesOf((await pureQuery(session, sql)).reads);
}

/** A query as it is to run, with the inputs that it is to get. */
interface Prepared extends Pick<Analysis, 'reads'> {
  readonly parsed: Query;
  readonly query: Query;
  readonly text: string;
  readonly inputs: Catalog;
  /** The names to suggest for an unknown column. */
  readonly known: readonly string[];
  readonly isOtherwise: boolean;
}

async function prepare(
  session: Session,
  sql: string,
  catalog: Catalog,
  by: readonly string[],
): Promise<Prepared> {
  const { query: parsed, reads: tables } = await pureQuery(session, sql);
  const stored: Catalog = new Map(
    namesOf(tables).map((name) => {
      const columns = catalog.get(name);
      if (columns) return [name, columns];
      const ctes = nodesIn(parsed).flatMap((node) => ('cte_map' in node ? (node as Query).cte_map.map : []));
      const known = [...catalog.keys(), ...ctes.map(({ key }) => key)];
      const table = tables.find(({ table_name }) => folded(table_name) === name) ?? parsed;
      throw refusalAt(table, `There is no source, model or dataset "${name}".${suggestion(name, known)}`);
    }),
  );
  const known = [...[...stored.values()].flat().map(({ name }) => name), ...aliasesIn(parsed)];
  refuseKeywords(parsed, USER_KEYWORDS, known);
  const given = { query: parsed, sql: await wrappable(session, sql, parsed) };
  const { query, sql: text, inputs } = await withProvenance(session, given, stored, by);
  const [read, readAsStored] = [inputs, stored].map((each) => [...columnsRead(parsed, tables, each, by)]) as [
    Entries,
    Entries,
  ];
  const columnsOf = (entries: Entries): Column[] => entries.flatMap(([, columns]) => columns);
  const isOtherwise =
    query !== parsed ||
    columnsOf(read).length < columnsOf(readAsStored).length ||
    columnsOf(read).some(({ queryType }) => queryType);

  const reads = Object.fromEntries(read.map(([input, own]) => [input, own.map(({ name }) => name)]));
  return { parsed, query, text, inputs, known, reads, isOtherwise };
}

/** Binds a query whose rows are not stored, so that its columns may have any names and types. */
export async function analyseRows(
  session: Session,
  sql: string,
  catalog: Catalog,
): Promise<Pick<Analysis, 'sql' | 'reads'>> {
  const { text, inputs, known, reads } = await prepare(session, sql, catalog, []);
  await withEmptyViews(session, inputs, () => bindOrRefuse(session, text, known));
  return { sql: text, reads };
}

/**
 * Binds a query to the catalog without running it. With `by`, refuses it unless its results over disjoint sets of
 * keys are shown to add up to its whole result. `neverNull` has the inputs' required columns.
 */
export async function analyseQuery(
  session: Session,
  sql: string,
  catalog: Catalog,
  by: readonly string[] = [],
  neverNull: ColumnNames = {},
): Promise<Analysis> {
  const { parsed, query, text, inputs, known, reads, isOtherwise } = await prepare(session, sql, catalog, by);
  return withEmptyViews(session, inputs, async () => {
    const columns = storedColumns(await bindOrRefuse(session, text, known));
    const { keys, required } =
      by.length > 0
        ? await findKeys(session, { query, inputs, by, columns, required: neverNull })
        : { keys: {}, required: {} };
    const keyed = [...inputs.keys()].filter((name) => Object.hasOwn(keys, name));
    return {
      sql: text,
      columns,
      keyed,
      keys,
      required,
      warnings: orderWarnings(parsed),
      lookups: [...inputs.keys()].filter((name) => !keyed.includes(name)),
      reads,
      ...(isOtherwise && { readsOtherwiseThanStored: true }),
    };
  });
}

const BEYOND_ONE_ROW: Readonly<Partial<Record<Expression['class'], string>>> = {
  SUBQUERY: 'a subquery',
  WINDOW: 'a window',
  STAR: 'a star or columns()',
  POSITIONAL_REFERENCE: "a column's number",
};

/** The type of one scalar expression over one row of these columns. Refuses anything else. */
export async function analyseExpression(
  session: Session,
  expression: string,
  columns: readonly Column[],
): Promise<{ type: string }> {
  const tree = await parseExpression(session, expression);
  const calls = [
    ...(await callsWith(session, 'aggregate', tree)),
    ...(await callsWith(session, 'unnests', tree)),
  ];
  const [beyond] = [
    ...nodesIn(tree).flatMap((node) => (isExpression(node) && BEYOND_ONE_ROW[node.class]) || []),
    ...calls.map((call) => `${call.function_name.replace('count_star', 'count')}()`),
  ];
  if (beyond)
    throw new UsageError(
      `The expression must give one value from one row's columns, so it cannot use ${beyond}.`,
    );
  const names = columns.map(({ name }) => name);
  await refuseImpure(session, tree);
  refuseKeywords(tree, [...UNSTABLE_KEYWORDS, ...USER_KEYWORDS], names);
  const [bound] = await bindOrRefuse(session, `select (\n${expression}\n) from (${noRows(columns)})`, names);
  return { type: String(bound?.type) };
}
