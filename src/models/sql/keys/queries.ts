import { folded } from '../catalog.ts';
import type { Cte, Query, Recursion, SetOperation, Table } from '../tree.ts';
import { at, type Context, keyWords, LookupRefusal, mixesKeys } from './context.ts';
import { checkExpressions } from './expressions.ts';
import {
  anyOf,
  areOpen,
  type Field,
  handedOver,
  holdKey,
  MANY,
  nullable,
  placed,
  type Relation,
} from './fields.ts';
import { renamed } from './from.ts';
import { NO_ROWS, named, scopeOf } from './scope.ts';
import { checkModifiers, selectRelation } from './select.ts';

type Pairing = (one: Field, other: Field) => Field;

/** Terms stay in one row only if they are so on both sides. */
const either: Pairing = (one, other) => {
  const row = `(${one.term?.row})(${other.term?.row})`;
  return anyOf([one, other].map((field) => ({ ...field, term: field.term && { ...field.term, row } })));
};

function byPosition(left: readonly Field[], right: readonly Field[], pair: Pairing): Field[] {
  const others = placed(right);
  const fields = placed(left).map((field, index) => ({
    ...pair(field, others[index] ?? {}),
    name: field.name,
  }));
  return fields.length < left.length ? [...fields, MANY] : fields;
}

function byName(left: readonly Field[], right: readonly Field[]): Field[] {
  const paired = left.map((field) =>
    field.name === undefined
      ? field
      : { ...either(field, anyOf(named(right, field.name))), name: field.name },
  );
  if (areOpen([...left, ...right])) return [...paired, MANY];
  return [
    ...paired,
    ...right.filter(({ name = '' }) => named(left, name).length === 0).map(({ name }) => ({ name })),
  ];
}

function lookupBranch(context: Context, what: string): Error {
  const advice = `One of its sides reads no table with ${keyWords(context)}, so every shard would have its rows.`;
  return new LookupRefusal(mixesKeys(context, what, advice));
}

function keylessBranches(context: Context, what: string): Error {
  return mixesKeys(
    context,
    what,
    `Both sides must have ${keyWords(context)}, unchanged and in the same place.`,
  );
}

/** The start of a query's own text, after its CTEs. */
const headOf = (query: Query): object =>
  query.type === 'SELECT_NODE' ? query.select_list : headOf(query.left);

async function setRelation(query: SetOperation, around: Context): Promise<Relation> {
  const context = at(around, headOf(query.right));
  const left = await context.relationOf(query.left, context);
  const right = await context.relationOf(query.right, context);
  const kind = query.setop_type;
  const what = { UNION: 'A union', UNION_BY_NAME: 'A union', EXCEPT: 'An except', INTERSECT: 'An intersect' }[
    kind
  ];
  if (!what) throw mixesKeys(context, `A set operation of the kind ${kind}`);
  const owner = left.owner ?? right.owner;
  const oneSided = (left.owner === undefined) !== (right.owner === undefined);
  // A lookup may pick among keyed rows, but must not add rows of its own.
  if (oneSided && kind !== 'INTERSECT' && !(kind === 'EXCEPT' && left.owner !== undefined))
    throw lookupBranch(context, what);
  const picked: Pairing = (one, other) =>
    one.type === other.type ? { ...nullable(one), key: one.key ?? other.key } : {};
  const others = handedOver(right.fields, right.owner, owner);
  const fields =
    kind === 'UNION_BY_NAME'
      ? byName(left.fields, others)
      : byPosition(left.fields, others, oneSided ? picked : either);
  const comparesRows = !(query.setop_all && kind.startsWith('UNION'));
  if (owner !== undefined && comparesRows && !holdKey(fields, owner, context.by))
    throw keylessBranches(context, what);
  return { fields, owner };
}

/** Whether a `from` has no rows for a key once the table `name` has none. */
function isDrivenBy(table: Table, name: string): boolean {
  if (table.type === 'BASE_TABLE') return folded(table.table_name) === name;
  if (table.type !== 'JOIN' || table.join_type === 'FULL') return false;
  return (
    (table.join_type !== 'RIGHT' && isDrivenBy(table.left, name)) ||
    (['INNER', 'RIGHT'].includes(table.join_type) && isDrivenBy(table.right, name))
  );
}

async function recursiveRelation(query: Recursion, definition: Cte, around: Context): Promise<Relation> {
  const context = at(around, headOf(query.right));
  const what = `The recursion of "${query.cte_name}"`;
  const start = await context.relationOf(query.left, context);
  const { owner } = start;
  const { right } = query;
  // Rounds go on while any key has rows, so a key that has run out must stay so.
  const endsByKey =
    right.type === 'SELECT_NODE' &&
    right.cte_map.map.length === 0 &&
    isDrivenBy(right.from_table, folded(query.cte_name));
  if (owner !== undefined && (!endsByKey || query.key_targets.length > 0)) throw mixesKeys(context, what);

  // What is assumed of the rows so far is weakened until a round bears it out.
  const first = renamed(start.fields, definition.value.aliases).map(nullable);
  for (let fields = first; ; ) {
    const assumed = { fields, owner };
    const ctes = [...context.ctes, { definition, relation: async () => assumed }];
    const round = await context.relationOf(right, { ...context, ctes });
    if ((round.owner === undefined) !== (owner === undefined)) throw lookupBranch(context, what);
    fields = handedOver(
      byPosition(fields, handedOver(round.fields, round.owner, owner), either),
      owner,
      owner,
      // Origins would grow with each round.
    ).map((field, index) => ({ ...field, origins: first[index]?.origins }));
    if (owner !== undefined && !holdKey(fields, owner, context.by)) throw keylessBranches(context, what);
    if (JSON.stringify(fields) === JSON.stringify(assumed.fields)) return assumed;
  }
}

/** The context with one more CTE in sight. It is judged without the outer row, so it holds wherever it is read. */
function withCte(before: Context, definition: Cte): Context {
  const { query, aliases } = definition.value;
  const judge = async (): Promise<Relation> => {
    const { fields, owner } = await relationOf(query.node, { ...before, outer: undefined }, definition);
    return { fields: renamed(fields, aliases), owner };
  };
  let judged: Promise<Relation> | undefined;
  return { ...before, ctes: [...before.ctes, { definition, relation: () => (judged ??= judge()) }] };
}

/** The result of a query, which is the body of `definition` if that is given. Refuses whatever may mix keys. */
export async function relationOf(query: Query, around: Context, definition?: Cte): Promise<Relation> {
  const context = query.cte_map.map.reduce(withCte, around);
  if (query.type === 'SELECT_NODE') return selectRelation(query, context);
  const relation =
    query.type === 'SET_OPERATION_NODE'
      ? await setRelation(query, context)
      : query.type === 'RECURSIVE_CTE_NODE' &&
        definition &&
        (await recursiveRelation(query, definition, context));
  if (!relation) throw mixesKeys(context, `A query of the kind ${query.type}`);
  const { owner } = relation;
  const scope = scopeOf(
    { ...NO_ROWS, fields: [MANY], owners: owner === undefined ? [] : [owner] },
    context.outer,
  );
  if (owner !== undefined) checkModifiers(query, relation.fields, scope, owner, context);
  await checkExpressions(query.modifiers, scope, context);
  return relation;
}
