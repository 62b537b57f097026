import { folded } from '../catalog.ts';
import type { Expression } from '../tree.ts';
import { computed } from './computed.ts';
import { anyOf, areOpen, coalesced, distinctOrigins, type Field, nullable, type Owner } from './fields.ts';
import { losslesslyCast } from './formulas.ts';

/** Says that two owners agree in one part of the key. */
export interface Link {
  readonly owners: readonly [Owner, Owner];
  readonly part: number;
}

/** The rows of a `from`, or of a part of one. */
export interface Rows {
  /** What a star gives and a bare name can mean. */
  readonly fields: readonly Field[];
  readonly tables: readonly { readonly name: string; readonly fields: readonly Field[] }[];
  /** A row is on a shard when all of these are. More than one must be shown equal before the rows are used. */
  readonly owners: readonly Owner[];
  readonly links: readonly Link[];
}

/** A name that a select list or a lambda gives. */
export interface Alias {
  readonly name: string;
  readonly expression?: Expression;
}

/** What the names in an expression can mean. */
export interface Scope {
  readonly rows: Rows;
  readonly aliases: readonly Alias[];
  readonly outer: Scope | undefined;
  /** How many aliases have been followed to come here. */
  readonly depth?: number;
}

/** Aliases can name each other, so following every formula through them could take exponential time. */
const DEEPEST_FORMULA = 2;

export const NO_ROWS: Rows = { fields: [], tables: [], owners: [], links: [] };

export const scopeOf = (rows: Rows, outer: Scope | undefined): Scope => ({ rows, aliases: [], outer });

export const named = (fields: readonly Field[], name: string): Field[] =>
  fields.filter((field) => field.name === name);

export const allFields = (rows: Rows): Field[] => [
  ...new Set([rows, ...rows.tables].flatMap(({ fields }) => fields)),
];

/** The rows with each field changed. A field that a table and the star share stays one object. */
export function mapFields(rows: Rows, change: (field: Field) => Field): Rows {
  const changed = new Map(allFields(rows).map((field) => [field, change(field)]));
  const map = (fields: readonly Field[]): Field[] => fields.map((field) => changed.get(field) ?? field);
  return {
    ...rows,
    fields: map(rows.fields),
    tables: rows.tables.map(({ name, fields }) => ({ name, fields: map(fields) })),
  };
}

export const withoutKeys = (rows: Rows): Rows =>
  mapFields(rows, (field) => ({ ...nullable(field), key: undefined }));

/** Whether a column or an alias wins differs from clause to clause, so only what holds for both is believed. */
function bare(name: string, scope: Scope): Field | undefined {
  const { rows, aliases, outer, depth = 0 } = scope;
  const columns = named(rows.fields, name);
  const others = { ...scope, aliases: aliases.filter((alias) => alias.name !== name), depth: depth + 1 };
  const meanings = aliases
    .filter((alias) => alias.name === name)
    .map(({ expression }) => (expression ? fieldOf(expression, others) : {}));
  if (columns.length > 0) return anyOf([...columns, ...meanings]);
  if (areOpen(rows.fields) || rows.tables.some((table) => table.name === name)) return {};
  const outside = outer && bare(name, outer);
  if (outside) meanings.push(outside);
  return meanings.length > 0 ? anyOf(meanings) : undefined;
}

function qualified(table: string, name: string, { rows, aliases, outer }: Scope): Field | undefined {
  const fields = rows.tables.filter((each) => each.name === table).flatMap((each) => each.fields);
  const columns = named(fields, name);
  if (columns.length > 0) return anyOf(columns);
  const mayBeStruct =
    areOpen(rows.fields) || [...rows.fields, ...aliases].some((each) => each.name === table);
  if (mayBeStruct || table.startsWith('unnamed_subquery')) return {};
  return outer && qualified(table, name, outer);
}

/** What is known of an expression's value. */
export function fieldOf(expression: Expression, scope: Scope): Field {
  if (expression.class !== 'COLUMN_REF') {
    const inner = (child: Expression): Field => fieldOf(child, scope);
    const own = (scope.depth ?? 0) > DEEPEST_FORMULA ? {} : computed(expression, inner);
    const passed =
      expression.class === 'OPERATOR' && expression.type === 'OPERATOR_COALESCE'
        ? coalesced(expression.children.map(inner))
        : losslesslyCast(expression, inner, ({ type }) => type);
    if (!passed || own.key) return own;
    const { type, key, neverNull, origins = [] } = passed;
    return {
      type,
      key,
      neverNull,
      term: own.term,
      origins: distinctOrigins([...(own.origins ?? []), ...origins]),
    };
  }
  if (expression.column_names.length > 2) return {};
  const [first = '', second] = expression.column_names.map(folded);
  return (second === undefined ? bare(first, scope) : qualified(first, second, scope)) ?? {};
}
