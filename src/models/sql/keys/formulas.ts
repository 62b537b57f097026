// A formula is an expression over the columns of one row. It is held as the JSON of its tree, so that two can be
// compared as text, and one can be put in the place of a column in another.

import { folded } from '../catalog.ts';
import { type Expression, isExpression, nodesIn } from '../tree.ts';

export type Formula = string;

/** Formulas that are built on each other can double at each step. */
const LONGEST = 50_000;

const PLAIN: readonly Expression['class'][] = [
  'BETWEEN',
  'CASE',
  'CAST',
  'COLUMN_REF',
  'COMPARISON',
  'CONJUNCTION',
  'CONSTANT',
  'FUNCTION',
  'OPERATOR',
  'TYPE',
];

/** These see the names of their arguments, which a formula does not keep. */
const SEES_NAMES = /^(?:alias|struct_(?:pack|insert|update)|union_value)$/;

const INTEGERS = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/;

/** Types of one family compare without any value changing. */
export function familyOf(type: string): string {
  const spelled = type.toUpperCase().replaceAll(' ', '');
  return INTEGERS.test(spelled) ? 'INTEGER' : spelled;
}

/** What a cast is applied to, if it gives back every value of the type that `typeOf` finds for that, or else fails. */
export function losslesslyCast<Operand>(
  cast: Expression,
  operandOf: (child: Expression) => Operand,
  typeOf: (operand: Operand) => string | undefined,
): Operand | undefined {
  if (cast.class !== 'CAST' || cast.try_cast) return undefined;
  const { id, type_info: details } = cast.cast_type;
  if (details && (id !== 'DECIMAL' || details.width === undefined)) return undefined;
  const operand = operandOf(cast.child);
  const target = details ? `${id}(${details.width},${details.scale})` : id;
  return typeOf(operand) === familyOf(target) ? operand : undefined;
}

function isPlain(node: object): boolean {
  // JavaScript has rounded a larger constant.
  if (
    Object.values(node).some((each) => typeof each === 'number' && Math.abs(each) > Number.MAX_SAFE_INTEGER)
  )
    return false;
  if (!isExpression(node)) return true;
  if (node.class !== 'FUNCTION') return PLAIN.includes(node.class);
  return ['', 'main'].includes(node.schema) && !SEES_NAMES.test(folded(node.function_name));
}

/** The references to columns in an expression that can be a formula. None for any other. */
export function referencesIn(expression: Expression): Expression[] {
  const nodes = nodesIn(expression);
  return nodes.every(isPlain) ? nodes.filter(isExpression).filter((node) => node.class === 'COLUMN_REF') : [];
}

/** The formula that is just a column. */
export const columnFormula = (name: string): Formula =>
  JSON.stringify({ class: 'COLUMN_REF', type: 'COLUMN_REF', alias: '', column_names: [name] });

export const treeOf = (formula: Formula): Expression => JSON.parse(formula);

/** The name of the column that an expression is, or '' if it is more. */
export const columnOf = (node: Expression): string =>
  node.class === 'COLUMN_REF' ? node.column_names.join('.') : '';

/** The columns of a formula, each once. */
export const operandsOf = (formula: Formula): string[] => [
  ...new Set(referencesIn(treeOf(formula)).map(columnOf)),
];

/** An expression with a formula in the place of each column, if there is one for each. */
export function substituted(
  expression: Expression,
  formulaOf: (reference: Expression) => Formula | undefined,
): Formula | undefined {
  let isWhole = true;
  const copy = (node: unknown): unknown => {
    if (typeof node !== 'object' || node === null) return node;
    if (Array.isArray(node)) return node.map(copy);
    if (!isExpression(node) || node.class !== 'COLUMN_REF')
      return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, copy(value)]));
    const formula = formulaOf(node);
    isWhole &&= formula !== undefined;
    // Inside a call, an alias is the name of a parameter.
    return formula && { ...treeOf(formula), alias: node.alias };
  };
  const formula = JSON.stringify({ ...Object(copy(expression)), alias: '' });
  return isWhole && formula.length <= LONGEST ? formula : undefined;
}
