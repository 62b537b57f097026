// An input's key, as SQL over the input's own columns.

import { type Column, nameList } from '../../engine/columns.ts';
import { identifier } from '../../engine/sql.ts';
import { valuesPosition } from '../../lake/table/positions.ts';
import type { KeyPart } from '../sql/analyse.ts';
import { columnsNamed } from '../stored.ts';
import type { Model } from './model.ts';

/** SQL for one part of a key. */
export const partOf = ({ columns, sql }: KeyPart): string => sql ?? nameList(columns);

/** The names of the columns that a key is made from. */
export const columnsOfKey = (key: readonly KeyPart[]): string[] => [
  ...new Set(key.flatMap(({ columns }) => columns)),
];

/** The key that is just these columns. */
export const keyOfColumns = (names: readonly string[]): KeyPart[] =>
  names.map((name) => ({ columns: [name] }));

/** SQL for each part of an input's key, with the column of the result that it becomes. */
function paired({ columns, by }: Model, key: readonly KeyPart[]): (Column & { sql: string })[] {
  return columnsNamed(columns, by).flatMap((column, index) =>
    key[index] ? [{ ...column, sql: partOf(key[index]) }] : [],
  );
}

/** SQL for the position of a row with this key, by default a row of the result. Equal keys get the same in every input. */
export function positionOf(
  model: Model,
  key: readonly KeyPart[] = keyOfColumns(columnsNamed(model.columns, model.by).map(({ name }) => name)),
): string {
  return valuesPosition(paired(model, key));
}

/** A query of the keys of an input's rows, under the names in `by`. */
export function keysOf(model: Model, key: readonly KeyPart[], rows: string): string {
  const list = paired(model, key).map(({ name, sql }) => `${sql} as ${identifier(name)}`);
  return `select ${list.join(', ')} from (${rows})`;
}

/** A query of those rows whose key is in the table `keys`. */
export function withKeyIn(
  model: Model,
  key: readonly KeyPart[],
  rows: string,
  keys: string,
  equals: string,
): string {
  // The table's columns get names that the input does not have, so that the key's SQL can only mean the input's.
  const prefix = unusedPrefix('_key_', columnsOfKey(key));
  const parts = paired(model, key);
  const list = parts.map(({ name }, index) => `${identifier(name)} as ${prefix}${index}`);
  const conditions = parts.map(({ sql }, index) => `${sql} ${equals} _keys.${prefix}${index}`);
  return `from (${rows}) semi join (select ${list.join(', ')} from ${keys}) _keys on ${conditions.join(' and ')}`;
}

/** `prefix`, with as many `_` before it as it takes for none of the names to start with it. */
function unusedPrefix(prefix: string, names: readonly string[]): string {
  return names.some((name) => name.toLowerCase().startsWith(prefix))
    ? unusedPrefix(`_${prefix}`, names)
    : prefix;
}
