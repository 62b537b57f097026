import { folded } from '../catalog.ts';
import { childrenOf, type Expression, isExpression, ownExpressions, type Subquery } from '../tree.ts';
import { at, type Context, keyWords, mixesKeys } from './context.ts';
import { type Field, holdKey, isExact, placed, type Relation } from './fields.ts';
import { fieldOf, type Scope } from './scope.ts';

/** The kinds of expression whose value comes from their operands alone. */
const ROW_BY_ROW: readonly Expression['class'][] = [
  'BETWEEN',
  'CASE',
  'CAST',
  'COLLATE',
  'COLUMN_REF',
  'COMPARISON',
  'CONJUNCTION',
  'CONSTANT',
  'FUNCTION',
  'LAMBDA',
  'OPERATOR',
  'POSITIONAL_REFERENCE',
  'STAR',
  'TYPE',
];

/** The values that an `in` looks for, and whether they are a row. None for any other subquery. */
function soughtBy({ child, ...test }: Subquery, scope: Scope): { sought: Field[]; isRow: boolean } {
  if (!child || test.subquery_type !== 'ANY' || test.comparison_type !== 'COMPARE_EQUAL')
    return { sought: [], isRow: false };
  const isRow = child.class === 'FUNCTION' && child.function_name === 'row';
  return { sought: (isRow ? child.children : [child]).map((each) => fieldOf(each, scope)), isRow };
}

/** Whether `in` looks for the row's own key among the subquery's keys, so that only that key's rows can match. */
function seeksOwnKey(test: Subquery, relation: Relation, scope: Scope, context: Context): boolean {
  const { sought, isRow } = soughtBy(test, scope);
  if (placed(relation.fields).length !== sought.length) return false;
  const matched = sought.flatMap(({ key }, index) => {
    const found = relation.fields[index]?.key;
    // Inside a row, nulls can be equal.
    return key && key.part === found?.part && (!isRow || (isExact(key) && isExact(found))) ? [key] : [];
  });
  return matched.some(({ owner }) =>
    context.by.every((_, part) => matched.some((key) => key.owner === owner && key.part === part)),
  );
}

async function checkSubquery(
  test: Subquery,
  scope: Scope,
  context: Context,
  filters: boolean,
): Promise<void> {
  if (test.child) await checkExpressions(test.child, scope, context);
  const relation = await context.relationOf(test.subquery.node, { ...context, outer: scope });
  const { sought } = soughtBy(test, scope);
  for (const [index, field] of sought.entries()) context.equate?.([field, relation.fields[index] ?? {}]);
  if (relation.owner === undefined) return;
  const key = keyWords(context);
  if (!seeksOwnKey(test, relation, scope, context))
    throw mixesKeys(context, 'A subquery', `Its where must match ${key} with that of the outer row.`);
  // Another key's rows can still turn false into null, which only a filter takes for the same.
  if (filters) return;
  const compared = [...sought, ...relation.fields];
  if (compared.every(({ neverNull }) => neverNull)) return context.relyOn?.(compared);
  const advice = `One null changes its answer for all keys. Use exists or not exists, matching ${key}, or compare required columns of sources.`;
  throw mixesKeys(context, '`not in`, or `in` as a value,', advice);
}

/** Whether only the truth of `child` matters, given whether that is so for `parent`. */
function isFilter(child: object, parent: Expression, filters: boolean): boolean {
  if (parent.class === 'CONJUNCTION') return filters;
  if (parent.class === 'CASE') return parent.case_checks.some(({ when_expr }) => when_expr === child);
  return parent.class === 'FUNCTION' && parent.filter === child;
}

const operandsOf = (node: object): Expression[] =>
  childrenOf(node).flatMap((child) => (isExpression(child) ? [child] : operandsOf(child)));

/** Refuses the windows and subqueries in a node that may see other keys' rows. `filters` marks a condition. */
export async function checkExpressions(
  node: object | null,
  scope: Scope,
  context: Context,
  filters = false,
): Promise<void> {
  context.advance?.();
  if (!node) return;
  if (!isExpression(node)) {
    for (const operand of operandsOf(node)) await checkExpressions(operand, scope, context);
    return;
  }
  if (node.class === 'SUBQUERY') return checkSubquery(node, scope, at(context, node.child ?? node), filters);
  if (node.class === 'WINDOW') {
    const partitions = node.partitions.map((each) => fieldOf(each, scope));
    if (!scope.rows.owners.every((owner) => holdKey(partitions, owner, context.by))) {
      const advice = `Its partition by must include ${keyWords(context)}, unchanged.`;
      throw mixesKeys(at(context, node), `The window of ${node.function_name}()`, advice);
    }
  } else if (!ROW_BY_ROW.includes(node.class)) {
    throw mixesKeys(at(context, node), `An expression of the kind ${node.class}`);
  }
  const parameters = (node.class === 'LAMBDA' ? ownExpressions(node.lhs) : []).flatMap((each) =>
    each.class === 'COLUMN_REF' ? each.column_names.map((name) => ({ name: folded(name) })) : [],
  );
  const inner = { ...scope, aliases: [...scope.aliases, ...parameters] };
  for (const operand of operandsOf(node))
    await checkExpressions(operand, inner, context, isFilter(operand, node, filters));
}
