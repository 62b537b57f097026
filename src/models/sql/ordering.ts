// A query's rows come in no fixed order, so what takes the first of them, or lists them, must give one.

import { folded } from './catalog.ts';
import { aboutClause, type Place, type Remark } from './places.ts';
import { type Expression, isExpression, isQuery, nodesIn, type Query } from './tree.ts';

const AGGREGATES = new Set(
  'any_value arbitrary array_agg first group_concat last list listagg string_agg'.split(' '),
);
/** These are macros, which take no `order by` of their own. */
const JSON_AGGREGATES = new Set(['json_group_array', 'json_group_object']);
const WINDOWS = new Set('first_value lag last_value lead nth_value ntile row_number'.split(' '));
/** Functions whose result is the same for any order of the list that they are given. */
const IGNORE_ORDER =
  /^(?:(?:list|array)_(?:sort|reverse_sort|contains|has|unique|min|max)|len|array_length)$/;

function unordered(place: Place, what: string, advice: string): Remark {
  return aboutClause(place, `${what} has no order, so its result can differ from run to run. ${advice}`);
}

function ofQuery(query: Query): Remark[] {
  if (query.modifiers.some(({ type }) => type === 'ORDER_MODIFIER')) return [];
  return query.modifiers.flatMap((node) => {
    if (node.type === 'DISTINCT_MODIFIER' && !node.distinct_on_targets?.length) return [];
    if (node.limit?.class === 'CONSTANT' && node.limit.value.value === 0) return [];
    const what = node.type === 'DISTINCT_MODIFIER' ? 'A distinct on' : 'A limit or offset';
    return [unordered({ node }, what, 'Give its query an order by.')];
  });
}

function ofCall(node: Expression): Remark[] {
  if (node.class !== 'FUNCTION' && node.class !== 'WINDOW') return [];
  const name = folded(node.function_name);
  if (node.class === 'FUNCTION') {
    if (JSON_AGGREGATES.has(name))
      return [unordered({ node }, `${name}()`, 'Build the JSON from list(x order by y).')];
    if (!AGGREGATES.has(name) || node.order_bys.orders.length > 0) return [];
    return [unordered({ node }, `${name}()`, `Write ${name}(… order by …).`)];
  }
  const needsOrder =
    WINDOWS.has(name) || AGGREGATES.has(name) || `${node.start} ${node.end}`.includes('_ROWS');
  if (!needsOrder || node.orders.length + (node.arg_orders?.length ?? 0) > 0) return [];
  return [unordered({ node }, `${name}()`, 'Give its window an order by.')];
}

/** The part of a node whose order cannot reach the result. */
function exemptIn(node: Expression): object | undefined {
  if (node.class === 'SUBQUERY' && node.subquery_type === 'EXISTS') return node.subquery.node;
  const list = node.class === 'FUNCTION' && IGNORE_ORDER.test(folded(node.function_name)) && node.children[0];
  return list && list.class === 'FUNCTION' && ['list', 'array_agg'].includes(folded(list.function_name))
    ? list
    : undefined;
}

/** A warning for each part of a query that depends on the order of rows and gives none. */
export function orderWarnings(query: Query): Remark[] {
  const nodes = nodesIn(query);
  const exempt = new Set(nodes.filter(isExpression).map(exemptIn));
  return nodes
    .filter((node) => !exempt.has(node))
    .flatMap((node) => (isQuery(node) ? ofQuery(node) : isExpression(node) ? ofCall(node) : []))
    .sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}
