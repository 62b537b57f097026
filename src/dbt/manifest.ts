// The parts of dbt's artifacts that are read, under dbt's own names.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, UsageError } from '../errors.ts';
import type { Column } from '../models/sql/catalog.ts';

const optional = z.string().nullish();
const hooks = z.array(z.unknown()).nullish();
const dependencies = z.object({ macros: z.array(z.string()).default([]) }).prefault({});

const node = z.object({
  unique_id: z.string(),
  resource_type: z.string(),
  package_name: z.string(),
  name: z.string(),
  version: z.union([z.string(), z.number()]).nullish(),
  source_name: optional,
  original_file_path: z.string().default(''),
  root_path: optional,
  database: optional,
  schema: optional,
  alias: optional,
  identifier: optional,
  relation_name: optional,
  language: optional,
  raw_code: optional,
  compiled_code: optional,
  description: optional,
  columns: z.record(z.string(), z.object({ description: optional })).default({}),
  depends_on: dependencies,
  attached_node: optional,
  column_name: optional,
  config: z
    .object({
      enabled: z.boolean().default(true),
      materialized: optional,
      incremental_strategy: optional,
      full_refresh: z.boolean().nullish(),
      'pre-hook': hooks,
      'post-hook': hooks,
      sql_header: optional,
      grants: z.record(z.string(), z.unknown()).nullish(),
      contract: z.object({ enforced: z.boolean().nullish() }).nullish(),
      delimiter: optional,
      fast: z.boolean().nullish(),
      severity: optional,
      where: optional,
      fail_calc: optional,
      warn_if: optional,
      error_if: optional,
    })
    .prefault({}),
});

const named = z.record(z.string(), z.object({ name: z.string(), resource_type: z.string() })).default({});

const manifest = z.object({
  metadata: z.object({ generated_at: z.iso.datetime(), invocation_id: optional, adapter_type: optional }),
  nodes: z.record(z.string(), node),
  sources: z.record(z.string(), node).default({}),
  macros: z.record(z.string(), z.object({ depends_on: dependencies })).default({}),
  exposures: named,
  metrics: named,
  semantic_models: named,
  saved_queries: named,
  unit_tests: named,
  functions: named,
});

const column = z.object({ name: z.string(), type: z.string(), index: z.number() });
const tables = z.record(z.string(), z.object({ columns: z.record(z.string(), column) })).default({});
const catalog = z.object({ nodes: tables, sources: tables });

const runResults = z.object({
  metadata: z.object({ invocation_id: optional }),
  args: z.object({ full_refresh: z.boolean().nullish() }).prefault({}),
});

/** A model, seed, source, snapshot, test or hook. */
export type Node = z.output<typeof node>;

/** A dbt project, as its artifacts describe it. */
export interface Project {
  readonly folder: string;
  readonly manifest: z.output<typeof manifest>;
  /** The columns that a node has in the warehouse, by its id. */
  readonly columns: ReadonlyMap<string, readonly Column[]>;
  /** Whether incremental models were compiled to the queries that build them whole. */
  readonly isFullRefresh: boolean;
}

/** The commands that write the artifacts. */
export const DBT_COMMANDS = '"dbt build", "dbt docs generate" and then "dbt compile --full-refresh"';

function readArtifact<T>(path: string, schema: z.ZodType<T>): T {
  const advice = `In the dbt project, run ${DBT_COMMANDS}.`;
  if (!existsSync(path)) throw new UsageError(`There is no ${path}. ${advice}`);
  try {
    return schema.parse(JSON.parse(readFileSync(path, 'utf8')));
  } catch (cause) {
    const [issue] = cause instanceof z.ZodError ? cause.issues : [];
    const why = issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(cause);
    throw new UsageError(`${path} is not what dbt writes (${why}). ${advice}`, { cause });
  }
}

/** Reads the artifacts in a project's `target` folder. */
export function readProject(folder: string): Project {
  const path = (name: string): string => join(folder, 'target', `${name}.json`);
  const own = readArtifact(path('manifest'), manifest);
  const { nodes, sources } = readArtifact(path('catalog'), catalog);
  const results = existsSync(path('run_results')) ? readArtifact(path('run_results'), runResults) : undefined;
  const columns = Object.entries({ ...nodes, ...sources }).map(
    ([id, table]) =>
      [id, Object.values(table.columns).sort((one, other) => one.index - other.index)] as const,
  );
  return {
    folder,
    manifest: own,
    columns: new Map(columns),
    isFullRefresh:
      results?.args.full_refresh === true && results.metadata.invocation_id === own.metadata.invocation_id,
  };
}

/** Whether a node's Jinja may call one of these macros of dbt's, itself or through others. */
function calls({ manifest }: Project, { depends_on }: Node, ...names: string[]): boolean {
  const macros = new Set(depends_on.macros);
  for (const id of macros)
    for (const inner of manifest.macros[id]?.depends_on.macros ?? []) macros.add(inner);
  return names.some((name) => macros.has(`macro.dbt.${name}`));
}

/** Whether a node's compiled SQL may rest on what the warehouse held at the time. */
export const queriesWarehouse = (project: Project, node: Node): boolean =>
  calls(project, node, 'statement', 'run_query');

/** Whether dbt runs other SQL before a node's query. */
export const hasSqlHeader = (project: Project, node: Node): boolean =>
  !!node.config.sql_header?.trim() || calls(project, node, 'set_sql_header');

/**
 * Whether an incremental model's compiled SQL is known to give all its rows, and not only the new ones. The SQL does
 * not show which branch Jinja took, so only a full refresh vouches for a model that may ask whether its table exists.
 */
export function isCompiledWhole(project: Project, node: Node): boolean {
  const { config, raw_code } = node;
  if (project.isFullRefresh && config.full_refresh !== false) return true;
  return !(
    config.incremental_strategy === 'microbatch' ||
    calls(project, node, 'is_incremental', 'should_full_refresh', 'load_relation', 'load_cached_relation') ||
    /is_incremental|FULL_REFRESH|get_relation/.test(raw_code ?? '')
  );
}
