import { resolve } from 'node:path';
import { literal } from '../engine/sql.ts';
import { messageOf, UsageError } from '../errors.ts';
import { Findings } from '../models/problems.ts';
import { declarations } from '../models/settings.ts';
import { sourceDataset } from '../models/sources/dataset.ts';
import { verifySource } from '../models/sources/verify.ts';
import type { Column } from '../models/sql/catalog.ts';
import { parseQuery } from '../models/sql/parse.ts';
import { typeWord } from '../project/init/settings-text.ts';
import { type Dataset, type Draft, descriptionOf, noteOf } from './draft.ts';
import { DBT_COMMANDS, type Node } from './manifest.ts';
import { isExternal, type Relation } from './relations.ts';
import { loadSeed, seedFile } from './seeds.ts';
import { duckdbType, retyping, sourceType } from './types.ts';

/** The catalog lacks a source that is a file, so DuckDB is asked for its columns. */
async function externalColumns({ session, project }: Draft, { relation_name }: Node): Promise<Column[]> {
  const query = `select * from ${relation_name}`;
  await parseQuery(session, query);
  await session.run(`set file_search_path = ${literal(resolve(project.folder))}`);
  try {
    return await session.rows<Column>(
      `select column_name as name, column_type as type from (describe ${query})`,
    );
  } catch (cause) {
    const why = messageOf(cause).split('\n')[0];
    throw new UsageError(
      `Its external_location cannot be read here, so its columns are not known (${why}).`,
      { cause },
    );
  }
}

/** A source for a seed, or for a table that something other than a model's query fills. */
export async function sourceOf(draft: Draft, relation: Relation): Promise<Dataset> {
  const { session, project } = draft;
  const { node, name } = relation;
  const listed = isExternal(node) ? await externalColumns(draft, node) : project.columns.get(node.unique_id);
  if (!listed)
    throw new UsageError(`dbt's catalog lacks it. Once it is in the warehouse, run ${DBT_COMMANDS}.`);
  const typed = await Promise.all(
    listed.map(async (column) => ({ ...column, type: await duckdbType(session, column) })),
  );
  const seed = node.resource_type === 'seed' ? await loadSeed(draft, node, typed) : undefined;
  const entries = typed.map((column) => {
    const type = seed?.notFinite.includes(column.name) ? 'text' : typeWord(sourceType(column.type));
    const description = descriptionOf(node, column.name);
    const isText = type === 'text';
    return [
      column.name,
      isText || description ? { type, trim: isText ? false : undefined, description } : type,
    ];
  });
  const { delimiter } = node.config;
  const settings = {
    description: node.description?.trim() || undefined,
    input: delimiter && !',;\t|'.includes(delimiter) ? { separator: delimiter } : undefined,
    columns: Object.fromEntries(entries),
  };
  const parsed = declarations.sources.unwrap().valueType.safeParse(settings);
  if (!parsed.success) throw new UsageError(`${parsed.error.issues[0]?.message}.`);
  const findings = new Findings(session);
  await verifySource(findings, name, parsed.data);
  const [problem] = findings.problems;
  if (problem) throw new UsageError(`${problem.path.join('.')}: ${problem.message}`);

  const columns = sourceDataset(name, parsed.data).columns.map((column, index) => ({
    ...column,
    dbtType: typed[index]?.type ?? column.type,
  }));
  const file = seed && (await seedFile(draft, relation, parsed.data, seed));
  draft.changed.push(...retyping(columns).map((change) => noteOf(node, change)));
  return { ...relation, settings, columns, needs: new Set(), ...(file && { file }) };
}
