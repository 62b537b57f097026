import { type Catalog, folded } from './catalog.ts';
import {
  isExpression,
  isQuery,
  isTable,
  type NamedTable,
  nodesIn,
  ownExpressions,
  type Query,
  textsOf,
} from './tree.ts';

/** Whether a query may see all the columns of one of its tables, and not just those that it names. */
function seesWholeRows(nodes: readonly object[], table: NamedTable): boolean {
  const isIt = (name = ''): boolean => folded(table.alias || table.table_name) === folded(name);
  // A star over a subquery or a CTE sees only what that selects, which is judged by itself.
  const readsIt = (from: object): boolean => nodesIn(from, isQuery).includes(table);
  return nodes.some((node) => {
    if (isQuery(node) && node.type === 'SELECT_NODE')
      return readsIt(node.from_table) && ownExpressions(node).some((each) => each.class === 'STAR');
    if (isTable(node)) {
      const isWhole = node.type === 'PIVOT' || (node.type === 'JOIN' && node.ref_type === 'NATURAL');
      return (isWhole || !!node.column_name_alias?.length) && readsIt(node);
    }
    if (!isExpression(node)) return false;
    if (node.class === 'COLUMN_REF') return isIt(node.column_names.at(-1));
    if (node.class === 'FUNCTION') return isIt(node.schema);
    if (node.class === 'STAR') return node.columns || isIt(node.relation_name);
    return node.class === 'POSITIONAL_REFERENCE';
  });
}

/** The columns of each input that a query may read. Those named in `also` count as read. */
export function columnsRead(
  query: Query,
  reads: readonly NamedTable[],
  inputs: Catalog,
  also: readonly string[] = [],
): Catalog {
  const nodes = nodesIn(query);
  const named = new Set([...textsOf(nodes), ...also].map(folded));
  return new Map(
    [...inputs].map(([name, columns]) => [
      name,
      reads.some((table) => folded(table.table_name) === name && seesWholeRows(nodes, table))
        ? columns
        : columns.filter((column) => named.has(folded(column.name))),
    ]),
  );
}
