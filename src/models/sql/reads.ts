import type { Session } from '../../engine/session.ts';
import { folded } from './catalog.ts';
import { refusalAt } from './places.ts';
import { childrenOf, isQuery, isTable, type NamedTable, type Query, type Table } from './tree.ts';

/** The table functions that make rows from their arguments alone. */
const TABLE_FUNCTIONS = ['unnest', 'range', 'generate_series', 'json_each', 'json_tree'];

const ADVICE = 'A model reads only sources, other models and built-in datasets, each by its plain name.';

/** DuckDB takes an unknown name with one of these for a file. */
const LIKE_A_PATH = /[./\\:*?]/;

const LIKE_A_SYSTEM_VIEW = /^(duckdb|sqlite|pragma|pg)_/;

function refuseOutside(table: Table): void {
  if (table.type === 'SHOW_REF')
    throw refusalAt(table, 'The SQL must be a query of rows, without describe, show or summarize.');
  if (table.type === 'TABLE_FUNCTION' && !TABLE_FUNCTIONS.includes(folded(table.function.function_name))) {
    throw refusalAt(
      table,
      `The query reads from ${table.function.function_name}(). ${ADVICE} The table functions that it may use are ${TABLE_FUNCTIONS.join(', ')}.`,
    );
  }
}

function isCte(table: NamedTable, ctes: readonly string[]): boolean {
  const plain = table.catalog_name === '' && ['', 'recurring'].includes(folded(table.schema_name));
  return plain && ctes.includes(folded([table.schema_name, table.table_name].filter(Boolean).join('.')));
}

function collect(node: object, ctes: readonly string[]): NamedTable[] {
  if (isQuery(node)) return collectFromQuery(node, ctes);
  if (isTable(node)) {
    refuseOutside(node);
    if (node.type === 'BASE_TABLE') return isCte(node, ctes) ? [] : [node];
  }
  return childrenOf(node).flatMap((child) => collect(child, ctes));
}

/** A CTE sees those before it. It sees itself only in the second half of a recursion. */
function collectFromQuery(query: Query, outer: readonly string[]): NamedTable[] {
  const { map } = query.cte_map;
  const names = map.map(({ key }) => folded(key));
  const ctes = [...outer, ...names];
  const inside = (child: object): string[] =>
    query.type === 'RECURSIVE_CTE_NODE' && child === query.right
      ? [...ctes, folded(query.cte_name), `recurring.${folded(query.cte_name)}`]
      : ctes;
  return [
    ...map.flatMap((cte, index) => collect(cte, [...outer, ...names.slice(0, index)])),
    ...childrenOf(query).flatMap((child) => (child === query.cte_map ? [] : collect(child, inside(child)))),
  ];
}

async function isSystemView(session: Session, name: string): Promise<boolean> {
  if (!LIKE_A_SYSTEM_VIEW.test(name)) return false;
  return (await session.rows('from duckdb_views() where internal and view_name = $1', [name])).length > 0;
}

/** The places where a query reads a table that it does not define itself, under any name. */
export const tablesRead = (query: Query): NamedTable[] => collect(query, []);

/** The places where a query reads a dataset. Refuses every other way to get rows from outside. */
export async function datasetsRead(session: Session, query: Query): Promise<NamedTable[]> {
  const tables = tablesRead(query);
  for (const table of tables) {
    const name = [table.catalog_name, table.schema_name, table.table_name].filter(Boolean).join('.');
    if (LIKE_A_PATH.test(name))
      throw refusalAt(table, `The query reads "${name}", which is a file or a qualified name. ${ADVICE}`);
    if (await isSystemView(session, folded(name)))
      throw refusalAt(table, `The query reads "${name}", which is DuckDB's own catalog. ${ADVICE}`);
    if ('at_clause' in table && table.at_clause)
      throw refusalAt(
        table,
        `The query reads "${name}" at another version. A model reads its present state.`,
      );
  }
  return tables;
}
