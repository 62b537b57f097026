import { nameList } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { identifier } from '../../engine/sql.ts';
import type { ColumnSpec, TableSpec } from '../../intake/table.ts';
import { internal } from '../../lake/execute/internal-names.ts';
import { isNamedAsId } from './types.ts';

const MOST_KEY_COLUMNS = 3;

const namesOf = (columns: readonly ColumnSpec[]): string[] =>
  columns.filter(({ type }) => !['JSON', 'DOUBLE', 'BOOLEAN'].includes(type)).map(({ name }) => name);

/** A column that has a different value in every row, if any has. One that is named as an id comes first. */
export async function uniqueColumn(
  session: Session,
  rows: string,
  columns: readonly ColumnSpec[],
): Promise<string[] | undefined> {
  const names = namesOf(columns);
  for (const name of new Set([...names.filter(isNamedAsId), ...names])) {
    const test = `select count(distinct ${identifier(name)}) = count(*) as isKey from ${rows}`;
    if ((await session.row<{ isKey: boolean }>(test)).isKey) return [name];
  }
  return undefined;
}

/** The likely keys of a table, from the likeliest: the usual names, and then its first id with what follows it. */
function candidatesAmong(names: readonly string[]): string[][] {
  const named = (...wanted: string[]): string[] =>
    names.filter((name) => wanted.includes(name.toLowerCase()));
  const start = Math.max(names.findIndex(isNamedAsId), 0);
  const leading = Array.from({ length: MOST_KEY_COLUMNS }, (_, more) => names.slice(start, start + more + 1));
  return [named('pk', 'sk'), named('id'), ...leading].filter(({ length }) => length > 0);
}

/** The likeliest key that a change log's events allow: every row has it, and no two that exist at once share it. */
export async function keyOfLog(
  session: Session,
  rows: string,
  columns: readonly ColumnSpec[],
  table: TableSpec,
): Promise<string[] | undefined> {
  const op = internal('op');
  const isRow = `(${table.needsOnlyKey}) is not true`;
  const isInsert = table.columns.some(({ name }) => name === op) ? `${op} in ('c', 'r', 'I')` : 'true';
  const filled = await session.row<Record<string, boolean>>(
    `select ${columns.map(({ name }) => `count(${identifier(name)}) = count(*) as ${identifier(name)}`)}
     from ${rows} where ${isRow}`,
  );
  for (const key of candidatesAmong(namesOf(columns).filter((name) => filled[name]))) {
    // A delete lets its key be inserted once more.
    const { isKey } = await session.row<{ isKey: boolean }>(`
      select count(*) - count(distinct row(${nameList(key)})) <= (select count(*) from ${rows} where not ${isRow}) as isKey
      from ${rows} where ${isRow} and ${isInsert}`);
    if (isKey) return key;
  }
  return undefined;
}
