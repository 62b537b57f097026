// `_batch`, `_file` and `_line` are metadata columns: a query gets those that it names, and `distinct`, `union` and
// `natural join` do not see them. DuckDB has no such columns, so the query's inputs are given without the others.

import type { Session } from '../../engine/session.ts';
import { UsageError } from '../../errors.ts';
import { bind, withEmptyViews } from './bind.ts';
import { type Catalog, folded } from './catalog.ts';
import { textOf } from './parse.ts';
import { copyOf } from './places.ts';
import {
  isExpression,
  isQuery,
  isTable,
  nodesIn,
  ownExpressions,
  type Query,
  type Select,
  type Star,
  textsOf,
} from './tree.ts';

const PROVENANCE = ['_batch', '_file', '_line'];

/** Whether a column says where its row came from. */
export const isProvenance = (name: string): boolean => PROVENANCE.includes(folded(name));

const selectsIn = (query: Query): Select[] =>
  nodesIn(query).filter((node): node is Select => isQuery(node) && node.type === 'SELECT_NODE');

const starsOf = ({ select_list }: Select): Star[] => select_list.filter((item) => item.class === 'STAR');

/** The selects whose rows are compared whole. */
function comparingSelects(query: Query): Select[] {
  const operands = nodesIn(query).flatMap((node) => {
    if (!isQuery(node) || node.type === 'SELECT_NODE') return [];
    const isAppending =
      node.type === 'SET_OPERATION_NODE' ? node.setop_all && /^UNION/.test(node.setop_type) : node.union_all;
    const leaves = (part: Query): Query[] =>
      part.type === 'SELECT_NODE' ? [part] : [part.left, part.right].flatMap(leaves);
    return isAppending ? [] : leaves(node);
  });
  return selectsIn(query).filter(
    (select) =>
      operands.includes(select) ||
      select.aggregate_handling === 'FORCE_AGGREGATES' ||
      select.modifiers.some((each) => each.type === 'DISTINCT_MODIFIER' && !each.distinct_on_targets?.length),
  );
}

const isNatural = (node: object): boolean =>
  isTable(node) && node.type === 'JOIN' && node.ref_type === 'NATURAL';

/** Whether further columns in a query's inputs can do no more than pass through its stars. */
function onlyPassesOn(query: Query): boolean {
  const nodes = nodesIn(query);
  const plainStars = selectsIn(query).flatMap(starsOf);
  const tables = nodes.flatMap((node) =>
    isTable(node)
      ? [folded(node.alias || (node.type === 'BASE_TABLE' ? node.table_name : ''))].filter(Boolean)
      : [],
  );
  const columnNames = nodes.filter(isExpression).flatMap((node) => {
    if (node.class === 'COLUMN_REF') return node.column_names.slice(-1);
    return node.class === 'FUNCTION' ? [node.schema] : [];
  });
  return (
    !comparingSelects(query).some((select) => starsOf(select).length > 0) &&
    !columnNames.some((name) => tables.includes(folded(name))) &&
    !nodes.some((node) => {
      if (isTable(node)) return node.type === 'PIVOT' || isNatural(node);
      if (!isExpression(node)) return false;
      // `order by all` is a star too, but it comes to the further columns only after all the others.
      const isOrder = node.class === 'STAR' && node.columns && !node.expr && !plainStars.includes(node);
      if (node.class === 'STAR')
        return !isOrder && (node.columns || !!node.expr || !plainStars.includes(node));
      return node.class === 'POSITIONAL_REFERENCE';
    })
  );
}

function narrowed(inputs: Catalog, kept: readonly string[]): Catalog {
  return new Map(
    [...inputs].map(([name, columns]) => [
      name,
      columns.filter((column) => !isProvenance(column.name) || kept.includes(folded(column.name))),
    ]),
  );
}

/** A query's column names, or nothing if it does not bind. */
function namesOver(session: Session, inputs: Catalog, sql: string): Promise<string[] | undefined> {
  return withEmptyViews(session, inputs, () => bind(session, sql)).then(
    (columns) => columns.map(({ name }) => name),
    () => undefined,
  );
}

/** Takes the named columns out of the stars that would compare them, or would give them twice. */
async function withoutInStars(
  session: Session,
  original: { query: Query; sql: string },
  inputs: Catalog,
  named: readonly string[],
): Promise<{ query: Query; sql: string }> {
  let result = original;
  const exclusions = (query: Query, name: string): Star[] =>
    selectsIn(query)
      .filter(
        (select) =>
          comparingSelects(query).includes(select) ||
          select.select_list.some(
            (item) =>
              folded(item.alias || (item.class === 'COLUMN_REF' ? (item.column_names.at(-1) ?? '') : '')) ===
              name,
          ),
      )
      .flatMap(starsOf)
      .filter(
        (star) =>
          !textsOf(ownExpressions(star).flatMap((each) => nodesIn(each)))
            .map(folded)
            .includes(name),
      );
  // Only DuckDB knows whether a star has the column, and both sides of a union must lose it together.
  const tryExcluding = async (name: string, pick: (stars: Star[]) => Star[]): Promise<boolean> => {
    const query = copyOf(result.query);
    const stars = pick(exclusions(query, name));
    for (const star of stars) Object.assign(star, { exclude_list: [...star.exclude_list, name] });
    const sql = stars.length > 0 && `${await textOf(session, query)}\n`;
    if (!sql || !(await namesOver(session, inputs, sql))) return false;
    result = { query, sql };
    return true;
  };
  for (const name of named) {
    if (await tryExcluding(name, (stars) => stars)) continue;
    for (let index = exclusions(result.query, name).length - 1; index >= 0; index -= 1)
      await tryExcluding(name, (stars) => stars.slice(index, index + 1));
  }
  return result;
}

/**
 * The query to run, and its inputs with just the metadata columns that it is to get. A plain `select *` gets them all
 * and stores them, so that the models which read it can name them.
 */
export async function withProvenance(
  session: Session,
  original: { query: Query; sql: string },
  all: Catalog,
  by: readonly string[],
): Promise<{ query: Query; sql: string; inputs: Catalog }> {
  const { query } = original;
  const carriers = [...all.values()].filter((columns) => columns.some(({ name }) => isProvenance(name)));
  if (carriers.length === 0) return { ...original, inputs: all };
  const texts = [...textsOf(nodesIn(query)), ...by].map(folded);
  const named = PROVENANCE.filter((name) => texts.includes(name));
  if (named.length > 0 && carriers.length > 1 && nodesIn(query).some(isNatural))
    throw new UsageError(
      `A natural join would match on ${named[0]}, since the query names it. Write "join ... using (...)".`,
    );
  const inputs = narrowed(all, named);
  // A query can also get at them by their place, or by a pattern.
  if (!(await namesOver(session, inputs, original.sql))) return { ...original, inputs: all };
  const rewritten = await withoutInStars(session, original, inputs, named);
  if (!onlyPassesOn(query)) return { ...rewritten, inputs };

  const [least, most] = [
    await namesOver(session, inputs, rewritten.sql),
    await namesOver(session, all, rewritten.sql),
  ];
  const shown = (names: readonly string[]): string => names.filter((name) => !isProvenance(name)).join('\0');
  const isPassedOn =
    least &&
    most &&
    most.length > least.length &&
    shown(most) === shown(least) &&
    new Set(most).size === most.length;
  return { ...rewritten, inputs: isPassedOn ? all : inputs };
}
