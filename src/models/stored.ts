import { type Column, noRows } from '../engine/columns.ts';
import type { Session } from '../engine/session.ts';
import { identifier, readParquet, unionAll } from '../engine/sql.ts';
import type { Shard } from '../lake/execute/computation.ts';
import type { Fetched, LakeFile } from '../lake/table/dataset.ts';

/** A query of these columns as the files have them, with null for one that a file lacks. No value is cast. */
export async function readColumns(
  session: Session,
  files: readonly Fetched<LakeFile>[],
  columns: readonly Column[],
): Promise<string> {
  const schemas = new Map<string | undefined, string[]>();
  for (const { schemaId, path } of files)
    if (!schemas.get(schemaId)?.push(path)) schemas.set(schemaId, [path]);
  const queries: string[] = [];
  for (const paths of schemas.values()) {
    const stored = await session.rows<Column>(
      `select column_name as name, column_type as type from (describe from ${readParquet(paths.slice(0, 1))})`,
    );
    const list = columns.map(
      ({ name, type }) =>
        `${columnNamed(stored, name) ? identifier(name) : `null::${type}`} as ${identifier(name)}`,
    );
    queries.push(`select ${list.join(', ')} from ${readParquet(paths)}`);
  }
  return queries.length > 0 ? unionAll(queries) : noRows(columns);
}

/** A query's rows with 0.0 for -0.0. The two are equal in every comparison, so a change from one to the other would be missed. */
export function withoutNegativeZero(query: string, columns: readonly Column[]): string {
  const zeros = columns
    .filter(({ type }) => type === 'DOUBLE' || type === 'FLOAT')
    .map(({ name }) => `if(${identifier(name)} = 0, 0, ${identifier(name)}) as ${identifier(name)}`);
  return zeros.length > 0 ? `select * replace (${zeros.join(', ')}) from (${query})` : query;
}

/** The name of a new view of a query. */
export async function viewOf({ session }: Shard, query: string): Promise<string> {
  const name = session.uniqueName('_rows');
  await session.run(`create view ${name} as ${query}`);
  return name;
}

/** The name of a new table of a query's rows. */
export async function tableOf({ session }: Shard, query: string): Promise<string> {
  const name = session.uniqueName('_rows');
  await session.run(`create table ${name} as ${query}`);
  return name;
}

/** The number of a query's rows. */
export async function countOf({ session }: Shard, query: string): Promise<number> {
  return (await session.row<{ rows: number }>(`select count(*)::double as rows from (${query})`)).rows;
}

/** SQL that says that two relations agree in these columns, where null is a value like any other. */
export function sameKey(
  left: string,
  right: string,
  key: readonly string[],
  equals = 'is not distinct from',
): string {
  return key
    .map((name) => `${left}.${identifier(name)} ${equals} ${right}.${identifier(name)}`)
    .join(' and ');
}

/** The column of this name, whatever its case. */
export function columnNamed<Named extends Column>(
  columns: readonly Named[],
  name: string,
): Named | undefined {
  return columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
}

/** The columns of these names, which must be there. */
export function columnsNamed(columns: readonly Column[], names: readonly string[]): Column[] {
  return names.flatMap((name) => columnNamed(columns, name) ?? []);
}

/** The columns that a user's expression may read. A word in a string or a comment counts too. */
export function columnsIn<Named extends Column>(text: string, columns: readonly Named[]): Named[] {
  const folded = text.toLowerCase();
  const words = new Set([folded, ...folded.split(/[^\p{L}\p{N}_$]+/u)]);
  return columns.filter(
    ({ name }) => words.has(name.toLowerCase()) || folded.includes(identifier(name.toLowerCase())),
  );
}

/** A user's expression as SQL. A column's name stands for the column, whatever is in it. */
export function expression(text: string, columns: readonly Column[]): string {
  return columnNamed(columns, text) ? identifier(text) : `(\n${text}\n)`;
}
