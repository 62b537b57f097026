import type { DuckDBMaterializedResult } from '@duckdb/node-api';
import { identifier, textList } from '../engine/sql.ts';
import { type Row, rowsOf } from '../engine/values.ts';
import { BatchlakeError, messageOf, UsageError } from '../errors.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import type { View } from '../lake/reading/presentation.ts';
import { withoutAbsent } from '../optional.ts';
import { type ReadOptions, readLake } from './read-lake.ts';
import { viewsOf } from './views.ts';

export interface QueryOptions extends ReadOptions {}

const UNKNOWN_TABLE = /Catalog Error: Table with name "?(.+?)"? does not exist/;

/** Runs SQL, making each view only when DuckDB asks for it, so that nothing else is fetched. */
async function runWithViews(
  reader: LakeReader,
  views: ReadonlyMap<string, View>,
  sql: string,
): Promise<DuckDBMaterializedResult> {
  const { session } = reader;
  const names = [...views.keys()];
  if (/^[\s;]*$/.test(sql)) throw new UsageError('The query is empty.');
  if (/^\s*show\s+tables[\s;]*$/i.test(sql))
    return session.connection.run(`select unnest(${textList(names)}) as name`);
  const unmade = new Map(views);
  for (;;) {
    // The transaction undoes earlier statements of the SQL before it is tried again.
    await session.run('begin');
    try {
      return await session.connection.run(sql);
    } catch (cause) {
      const message = messageOf(cause);
      const name = UNKNOWN_TABLE.exec(message)?.[1]?.toLowerCase();
      // The message is about the user's own SQL and goes only to them, so it may be passed on whole.
      if (name === undefined)
        throw message.startsWith('IO Error') ? cause : new BatchlakeError(message, { cause });
      const view = unmade.get(name);
      if (!view)
        throw new BatchlakeError(`There is no view named ${name}. The views are ${names.join(', ')}.`);
      unmade.delete(name);
      await session.run('rollback');
      await session.run(`create view ${identifier(name)} as ${await view(reader)}`);
    }
  }
}

/** Runs SQL over the lake's views and hands its result to `use`. */
export function withQuery<T>(
  lake: string,
  sql: string,
  options: QueryOptions,
  use: (result: DuckDBMaterializedResult) => Promise<T>,
): Promise<T> {
  return readLake(lake, options, async (reader, { project }) =>
    use(await runWithViews(reader, viewsOf(project), sql)),
  );
}

/** The rows of a SQL query over the lake's committed data. */
export function query(lake: string, sql: string, options: QueryOptions = {}): Promise<Row[]> {
  return withQuery(lake, sql, withoutAbsent(options), rowsOf);
}
