import { folded } from '../catalog.ts';
import { UNNESTS } from '../functions.ts';
import { type Expression, ownExpressions, type QualifiedName, type Select, type Star } from '../tree.ts';
import { areOpen, type Field, MANY } from './fields.ts';
import { type Alias, fieldOf, named, type Scope } from './scope.ts';

/** The name of an item of a select list, where it is plain from the text. */
export function nameOf(item: Expression): string | undefined {
  const name = item.alias || (item.class === 'COLUMN_REF' ? item.column_names.at(-1) : undefined);
  return name && folded(name);
}

/** Whether an item makes columns that only DuckDB's binder can name: `columns()`, `* like`, or a star in a call. */
export function isPattern(item: Expression): boolean {
  if (item.class === 'STAR') return item.columns || item.alias !== '';
  return ownExpressions(item).some((each) => each.class === 'STAR');
}

/** The names that a select list gives, which its other clauses can use. */
export function aliasesOf(select: Select): Alias[] {
  return select.select_list.flatMap((item): Alias[] => {
    if (item.class !== 'STAR') {
      const name = nameOf(item);
      return name === undefined ? [] : [{ name, expression: item }];
    }
    const column = ({ table, column }: QualifiedName): Expression => ({
      class: 'COLUMN_REF',
      alias: '',
      column_names: [table || item.relation_name, column].filter(Boolean),
    });
    return [
      ...item.replace_list.map(({ key, value }) => ({ name: folded(key), expression: value })),
      ...item.rename_list.map(({ key, value }) => ({ name: folded(value), expression: column(key) })),
    ];
  });
}

function expanded(star: Star, scope: Scope): readonly Field[] {
  const tables = scope.rows.tables.filter(({ name }) => name === folded(star.relation_name));
  const fields = star.relation_name
    ? (tables.length === 1 && tables[0]?.fields) || [MANY]
    : scope.rows.fields;
  const excluded = [
    ...star.exclude_list.map((column) => ({ table: '', column })),
    ...star.qualified_exclude_list,
  ];
  // DuckDB has rules of its own for a change to one side of a merged column, or to a name that repeats.
  const doubtful =
    [...excluded, ...star.rename_list.map(({ key }) => key)].some(
      ({ table, column }) => table && named(fields, folded(column)).some(({ merged }) => merged),
    ) || star.replace_list.some(({ key }) => named(fields, folded(key)).length !== 1);
  if (doubtful) return [MANY];

  const means = (field: Field, { table, column }: QualifiedName): boolean =>
    field.name === folded(column) && (!table || field.table === folded(table));
  return fields
    .filter((field) => !excluded.some((name) => means(field, name)))
    .map((field) => {
      if (excluded.length > 0 && areOpen([field])) return MANY;
      const replacement = star.replace_list.find(({ key }) => folded(key) === field.name)?.value;
      const newName = star.rename_list.find(({ key }) => means(field, key))?.value;
      return {
        ...(replacement ? fieldOf(replacement, scope) : field),
        name: newName ? folded(newName) : field.name,
      };
    });
}

/** The columns of a select list. */
export function selected(select: Select, scope: Scope): Field[] {
  return select.select_list.flatMap((item) => {
    // Unnesting a struct gives a column for each of its fields.
    const unnests = item.class === 'FUNCTION' && UNNESTS.has(folded(item.function_name));
    if (unnests || isPattern(item)) return [MANY];
    if (item.class === 'STAR') return expanded(item, scope);
    const others = scope.aliases.filter(({ expression }) => expression !== item);
    return [{ ...fieldOf(item, { ...scope, aliases: others }), name: nameOf(item) }];
  });
}
