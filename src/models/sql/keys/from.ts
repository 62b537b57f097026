import { folded } from '../catalog.ts';
import { nodesIn, type Pivot, type Select, type Table, textsOf } from '../tree.ts';
import { at, type Context, keyWords, mixesKeys } from './context.ts';
import { checkExpressions } from './expressions.ts';
import { type Field, handedOver, holdKey, MANY, marked, placed, type Relation } from './fields.ts';
import { joined, unmatchedJoin } from './joins.ts';
import { NO_ROWS, named, type Rows, scopeOf, withoutKeys } from './scope.ts';

/** `select * from table`. */
function allOf(table: Table): Select {
  const star = { class: 'STAR', type: 'STAR', alias: '', relation_name: '', columns: false } as const;
  return {
    type: 'SELECT_NODE',
    cte_map: { map: [] },
    modifiers: [],
    select_list: [
      { ...star, exclude_list: [], qualified_exclude_list: [], replace_list: [], rename_list: [] },
    ],
    from_table: table,
    where_clause: null,
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
    qualify: null,
  };
}

/** The fields with the names of a list such as `t(a, b)`. DuckDB renames a repeat, so its name is not known. */
export function renamed(fields: readonly Field[], names: readonly string[] = []): Field[] {
  const certain = placed(fields);
  const given = certain.map((field, index) => ({
    ...field,
    name: names[index] ? folded(names[index]) : field.name,
  }));
  const doubt = given.findIndex(
    ({ name }, index) => name === undefined || given.findIndex((other) => other.name === name) < index,
  );
  const known = given.map((field, index) =>
    doubt < 0 || index < doubt ? field : { ...field, name: undefined },
  );
  return certain.length < fields.length ? [...known, MANY] : known;
}

/** A pivot groups by the columns that it passes through, and an unpivot copies them. */
async function pivoted(pivot: Pivot, context: Context): Promise<Relation> {
  const rows = await rowsOf(pivot.source, context);
  const parts = [pivot.aggregates, pivot.pivots, pivot.unpivot_names];
  await checkExpressions(parts, scopeOf(rows, context.outer), context);
  const [owner, ...others] = rows.owners;
  if (others.length > 0) throw unmatchedJoin(context);

  const mentioned = textsOf(nodesIn(parts, (node) => 'class' in node && node.class === 'STAR')).map(folded);
  const names = (await context.namesOf(allOf({ ...pivot, column_name_alias: [] }), context)) ?? [];
  const fields = names.map((name) => {
    const [field, ...repeats] = named(rows.fields, name);
    return field && repeats.length === 0 && !mentioned.includes(name) ? field : { name };
  });
  if (owner === undefined) return { fields: names.length > 0 ? fields : [MANY] };
  if (!holdKey(fields, owner, context.by))
    throw mixesKeys(context, 'A pivot or unpivot', `It must keep ${keyWords(context)} as it is.`);
  return { fields, owner };
}

async function relationOf(table: Table, context: Context): Promise<Relation> {
  switch (table.type) {
    case 'BASE_TABLE': {
      const name = folded(table.table_name);
      const cte = context.ctes.findLast(({ definition }) => folded(definition.key) === name);
      const relation = cte ? await cte.relation() : context.datasets.get(name);
      if (relation) return relation;
      break;
    }
    case 'SUBQUERY':
      return context.relationOf(table.subquery.node, context);
    case 'PIVOT':
      return pivoted(table, context);
    case 'EXPRESSION_LIST':
      await checkExpressions(table.values, scopeOf(NO_ROWS, context.outer), context);
      return { fields: (table.values[0] ?? []).map((_, index) => ({ name: `col${index}` })) };
    case 'TABLE_FUNCTION': {
      await checkExpressions(table.function, scopeOf(NO_ROWS, context.outer), context);
      const name = folded(table.function.function_name);
      const single =
        ['range', 'generate_series'].includes(name) ||
        (name === 'unnest' && table.function.children.length === 1);
      const ordinality = table.with_ordinality === 'WITH_ORDINALITY' ? [{ name: 'ordinality' }] : [];
      return { fields: single ? [{ name }, ...ordinality] : [MANY] };
    }
  }
  throw mixesKeys(context, `A table of the kind ${table.type}`);
}

function nameOf(table: Table): string {
  if (table.alias) return folded(table.alias);
  if (table.type === 'BASE_TABLE') return folded(table.table_name);
  return table.type === 'TABLE_FUNCTION' ? folded(table.function.function_name) : '';
}

/** The rows of a `from`. Each table gets an owner of its own, even if it is read twice. */
export async function rowsOf(table: Table, context: Context): Promise<Rows> {
  if (table.type === 'EMPTY') return NO_ROWS;
  if (table.type === 'JOIN') {
    const left = await rowsOf(table.left, context);
    // The right side can be lateral, unless its rows are kept without a match.
    const visible = ['RIGHT', 'FULL'].includes(table.join_type) ? withoutKeys(left) : left;
    const right = await rowsOf(table.right, { ...context, outer: scopeOf(visible, context.outer) });
    // A comma has no place of its own.
    const isComma = table.ref_type === 'CROSS';
    for (const owner of isComma ? [] : right.owners.slice(0, 1)) context.tables.set(owner, table);
    return joined(table, left, right, at(context, table));
  }
  const relation = await relationOf(table, at(context, table));
  const owner = relation.owner === undefined ? undefined : context.fresh();
  if (owner !== undefined) context.tables.set(owner, table);
  const own = renamed(handedOver(relation.fields, relation.owner, owner), table.column_name_alias);
  const names = own.some(({ name }) => name === undefined)
    ? await context.namesOf(allOf(table), context)
    : undefined;
  const name = nameOf(table);
  const fields = (names?.map((each, index) => ({ ...placed(own)[index], name: each })) ?? own).map(
    (field) => ({
      ...marked(field, owner ?? ''),
      table: name,
    }),
  );
  return { fields, tables: [{ name, fields }], owners: owner === undefined ? [] : [owner], links: [] };
}
