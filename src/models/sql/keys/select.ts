import { type Expression, ownExpressions, type Query, type Select } from '../tree.ts';
import { at, type Context, keyWords, mixesKeys } from './context.ts';
import { Deductions, equalitiesIn } from './equalities.ts';
import { checkExpressions } from './expressions.ts';
import { type Field, handedOver, holdKey, type Owner, placed, type Relation } from './fields.ts';
import { rowsOf } from './from.ts';
import { unmatchedJoin } from './joins.ts';
import { fieldOf, mapFields, named, type Rows, type Scope, withoutKeys } from './scope.ts';
import { aliasesOf, isPattern, selected } from './select-list.ts';

/** A term of `group by` or `distinct on`, where a whole number is a place in the select list. */
function termOf(term: Expression, items: readonly Field[], scope: Scope): Field {
  if (term.class !== 'CONSTANT') return fieldOf(term, scope);
  return (term.value.type.id === 'INTEGER' && placed(items)[Number(term.value.value) - 1]) || {};
}

function checkGrouping(
  select: Select,
  items: readonly Field[],
  scope: Scope,
  owner: Owner,
  around: Context,
): void {
  const context = at(around, select.select_list, 'group');
  const key = keyWords(context);
  if (select.aggregate_handling !== 'STANDARD_HANDLING') {
    if (select.aggregate_handling === 'FORCE_AGGREGATES' && holdKey(items, owner, context.by)) return;
    throw mixesKeys(context, 'A group by all', `Its select list must include ${key}, unchanged.`);
  }
  const sets = select.group_sets;
  if (sets.length === 0) {
    const clauses = [select.select_list, select.qualify, select.modifiers];
    const aggregate = ownExpressions(clauses).find((each) => context.aggregates.has(each)) ?? select.having;
    if (!aggregate) return;
    throw mixesKeys(at(context, aggregate), 'An aggregate over all rows', `Group by ${key}.`);
  }
  // In `group by`, a column wins over an alias of its name.
  const aliases = scope.aliases.filter(({ name }) => named(scope.rows.fields, name).length === 0);
  const terms = select.group_expressions.map((term) => termOf(term, items, { ...scope, aliases }));
  const inEverySet = terms.filter((_, index) => sets.every((set) => set.includes(index)));
  // A term that some sets leave out is null in their rows, so it must not pass for the key.
  const nullsKey = terms.some(
    ({ key, term }, index) => (key || term) && !sets.every((set) => set.includes(index)),
  );
  if (holdKey(inEverySet, owner, context.by) && !nullsKey) return;
  if (sets.length === 1) throw mixesKeys(context, 'A group by', `It must include ${key}, unchanged.`);
  throw mixesKeys(
    context,
    'A rollup, cube or grouping set',
    `Put ${key} before it, as in group by ${key}, rollup (…).`,
  );
}

/** Refuses a `distinct` without the key, and any limit, on rows that have an owner. */
export function checkModifiers(
  query: Query,
  items: readonly Field[],
  scope: Scope,
  owner: Owner,
  context: Context,
): void {
  const key = keyWords(context);
  // In `distinct on`, a bare name means first a result column, which a pattern may have made.
  const hasPattern = query.type === 'SELECT_NODE' && query.select_list.some(isPattern);
  for (const modifier of query.modifiers) {
    const { type, distinct_on_targets: targets = [] } = modifier;
    if (type === 'ORDER_MODIFIER') continue;
    if (type !== 'DISTINCT_MODIFIER') {
      const advice = `For the first rows of each key, use qualify row_number() over (partition by ${key} order by …).`;
      throw mixesKeys(at(context, modifier), 'A limit or offset', advice);
    }
    const terms = targets.map((term) =>
      hasPattern && term.class === 'COLUMN_REF' && term.column_names.length === 1
        ? {}
        : termOf(term, items, scope),
    );
    if (!holdKey(terms.length > 0 ? terms : items, owner, context.by))
      throw mixesKeys(
        at(context, query.type === 'SELECT_NODE' ? query.select_list : modifier),
        terms.length > 0 ? 'A distinct on' : 'A distinct',
        `It must include ${key}, unchanged.`,
      );
  }
}

/** Where the number of columns is in doubt, DuckDB gives their names, and a name that occurs once is its field. */
async function spelledOut(
  select: Select,
  items: readonly Field[],
  context: Context,
): Promise<readonly Field[]> {
  const names = items.some(({ many }) => many) ? await context.namesOf(select, context) : undefined;
  if (!names) return items;
  const certain = placed(items);
  return names.map((name, index) => {
    const [only] = names.indexOf(name) === names.lastIndexOf(name) ? named(items, name) : [];
    return { ...(certain[index] ?? only), name };
  });
}

/** Rows as grouping sets give them, with null for what a set leaves out. `checkGrouping` keeps an owner's key in every set. */
function inSomeSets(rows: Rows): Rows {
  if (rows.owners.length === 0) return withoutKeys(rows);
  return mapFields(rows, (field) => ({ ...field, neverNull: undefined }));
}

/** The result of one select, whose CTEs are already in the context. */
export async function selectRelation(select: Select, context: Context): Promise<Relation> {
  const from = await rowsOf(select.from_table, context);
  const before: Scope = { rows: from, aliases: aliasesOf(select), outer: context.outer };
  // Rows that are matched to the key of an outer row lose their owner here: its shard has them all.
  const equalities = equalitiesIn(select.where_clause, before);
  for (const { sides } of equalities) context.equate?.(sides);
  const rows = new Deductions(equalities, from.links, context.by).applyTo(from);
  const [owner, other] = rows.owners;
  if (other !== undefined) throw unmatchedJoin(at(context, context.tables.get(other) ?? select.from_table));
  await checkExpressions(select.where_clause, { ...before, rows }, context, true);
  context.advance?.();

  const scope = { ...before, rows: select.group_sets.length > 1 ? inSomeSets(rows) : rows };
  const items = selected(select, scope);
  if (owner !== undefined) {
    checkGrouping(select, items, scope, owner, context);
    checkModifiers(select, items, scope, owner, context);
  }
  await checkExpressions([select.select_list, select.group_expressions, select.modifiers], scope, context);
  await checkExpressions(select.having, scope, context, true);
  await checkExpressions(select.qualify, scope, context, true);
  return { fields: handedOver(await spelledOut(select, items, context), owner, owner), owner };
}
