import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { initFromDbt } from '../../src/dbt/from-dbt.ts';
import { testResources } from '../support/duckdb.ts';
import { tempFolder, writeFiles } from '../support/files.ts';

/** A table's name as dbt compiles it. */
export const ref = (name: string, schema = 'main') => `"shop"."${schema}"."${name}"`;

function node(kind: string, name: string, more: Record<string, unknown>) {
  return {
    unique_id: `${kind}.shop.${name}`,
    resource_type: kind,
    package_name: 'shop',
    name,
    database: 'shop',
    schema: 'main',
    relation_name: ref(name),
    original_file_path: `${kind}s/${name}.${kind === 'seed' ? 'csv' : 'sql'}`,
    ...more,
  };
}

// `types` stands for a node's entry in the catalog, and `csv` for its file.
export const seed = (name, types, csv, more = {}) => node('seed', name, { types, csv, ...more });
export const model = (name, compiled_code, more = {}) => node('model', name, { compiled_code, ...more });
export const test = (name, compiled_code, more = {}) => node('test', name, { compiled_code, ...more });
export const other = (kind, name, more = {}) => node(kind, name, more);
export const source = (name, types, more = {}) =>
  node('source', name, {
    types,
    source_name: 'app',
    schema: 'raw',
    relation_name: ref(name, 'raw'),
    ...more,
  });

/** The folder of a dbt project that has been built. */
export function dbtProject(nodes, files = {}) {
  const sections = (entryOf) => {
    const section = (isSource) =>
      Object.fromEntries(
        nodes
          .filter((each) => (each.resource_type === 'source') === isSource && entryOf(each))
          .map((each) => [each.unique_id, entryOf(each)]),
      );
    return { nodes: section(false), sources: section(true) };
  };
  const metadata = { generated_at: '2024-03-05T10:00:00.5Z', invocation_id: 'a', adapter_type: 'duckdb' };
  const columnsOf = (types) =>
    Object.fromEntries(Object.entries(types).map(([name, type], index) => [name, { name, type, index }]));
  return writeFiles(tempFolder(), {
    'target/manifest.json': JSON.stringify({ metadata, ...sections((each) => each) }),
    'target/catalog.json': JSON.stringify(sections(({ types }) => types && { columns: columnsOf(types) })),
    ...Object.fromEntries(nodes.filter(({ csv }) => csv).map((each) => [each.original_file_path, each.csv])),
    ...files,
  });
}

/** Imports a project. Its notes come as lines. */
export async function imported(nodes, files = {}) {
  const folder = tempFolder();
  const result = await initFromDbt(folder, dbtProject(nodes, files), testResources);
  const text = (path: string) => readFileSync(join(folder, path), 'utf8');
  const lines = (notes) => notes.map(({ name, reason }) => `${name}: ${reason}`);
  const { sources, models } = parse(text('batchlake.config.yaml'));
  return {
    ...result,
    folder,
    text,
    sources,
    models,
    changed: lines(result.changed),
    leftOut: lines(result.leftOut),
  };
}
