import { identifier } from '../engine/sql.ts';
import { UsageError } from '../errors.ts';
import { PROVENANCE } from '../models/sources/table.ts';
import { type Analysis, analyseQuery } from '../models/sql/analyse.ts';
import { bindOrRefuse, withEmptyViews } from '../models/sql/bind.ts';
import { type Column, folded } from '../models/sql/catalog.ts';
import { words } from '../project/init/names.ts';
import { isNamedAsId } from '../project/init/types.ts';
import { listed } from '../words.ts';
import { uniqueColumnsOf } from './checks.ts';
import { catalogOf, type Dataset, type Draft, descriptionOf, noteOf } from './draft.ts';
import { DBT_COMMANDS, hasSqlHeader, isCompiledWhole, type Node, queriesWarehouse } from './manifest.ts';
import { analyseWithFallback, clockNote, compiledQuery, SQL_HEADER_NOTE, textOf } from './queries.ts';
import type { Relation } from './relations.ts';
import { isInteger, retyping, type TypedColumn } from './types.ts';

const NO_KEY = /^(?:BOOLEAN|FLOAT|DOUBLE|STRUCT|MAP)|\]$/;
const UNSTORED = /^(?:INTERVAL|TIMESTAMP_NS)$/;
const JINJA_CLOCK = /run_started_at|invocation_id|\bdate(?:time)?\.(?:now|utcnow|today)\(/;

const MATERIALIZED: Readonly<Record<string, string>> = {
  ephemeral: 'It was ephemeral, and is now stored like any model.',
  incremental:
    'It was incremental, and now gives what a full refresh would. With "by", "incremental: true" computes only the keys that changed.',
  external: 'Its rows go to the lake, and no longer to its own location.',
};

/** A query whose result can be stored, and the types that it had before. */
async function storable(
  draft: Draft,
  inputs: readonly Relation[],
  sql: string,
): Promise<{ sql: string; types: Column[] }> {
  const views = new Map(
    inputs.map(({ name }) => [name, shownColumns(draft.datasets.get(name)?.columns ?? [])]),
  );
  const known = [...views.values()].flat().map(({ name }) => name);
  const typesOf = async (query: string): Promise<Column[]> => {
    const bound = await withEmptyViews(draft.session, views, () => bindOrRefuse(draft.session, query, known));
    return bound.map(({ name, type }) => ({ name, type: type.alias ?? String(type) }));
  };
  const own = await typesOf(sql);
  const hasRepeats = new Set(own.map(({ name }) => folded(name))).size < own.length;
  if (!hasRepeats && !own.some(({ type }) => UNSTORED.test(type))) return { sql, types: own };
  // A subquery numbers its repeated names, as dbt's table did.
  const types = await typesOf(`select * from (\n${sql})`);
  const texts = types.filter(({ type }) => UNSTORED.test(type)).map(({ name }) => identifier(name));
  const list =
    texts.length > 0 ? `* replace (${texts.map((name) => `${name}::text as ${name}`).join(', ')})` : '*';
  return { sql: `select ${list} from (\n\n${sql}\n)\n`, types };
}

const shownColumns = <Each extends Column>(columns: readonly Each[]): Each[] =>
  columns.filter(({ name }) => !PROVENANCE.some((hidden) => hidden.name === name));

/**
 * The column to shard a model by, where the proof holds: one that is tested as unique or is an id, or else any other.
 * Within each group, one that needs no lookup table comes first, since every shard reads such a table whole.
 */
async function keyOf(
  draft: Draft,
  node: Node,
  sql: string,
  { columns }: Analysis,
): Promise<string | undefined> {
  const names = shownColumns(columns).flatMap(({ name, type }) => (NO_KEY.test(type) ? [] : name));
  const unique = uniqueColumnsOf(draft, node);
  const likely = [...names.filter((name) => unique.includes(folded(name))), ...names.filter(isNamedAsId)];
  for (const group of [new Set(likely), names.filter((name) => !likely.includes(name))]) {
    let withLookups: string | undefined;
    for (const name of group) {
      const proof = await analyseQuery(draft.session, sql, catalogOf(draft), [name]).catch((error) => {
        if (!(error instanceof UsageError)) throw error;
      });
      if (!proof || proof.keyed.length === 0) continue;
      if (proof.lookups.length === 0) return name;
      withLookups ??= name;
    }
    if (withLookups) return withLookups;
  }
  return undefined;
}

/** How a model's columns differ from those in dbt's warehouse. */
function columnChanges({ project }: Draft, node: Node, columns: readonly TypedColumn[]): string[] {
  const theirs = project.columns.get(node.unique_id) ?? columns;
  const only = (these: readonly Column[], others: readonly Column[]): string[] =>
    these
      .map(({ name }) => name)
      .filter((name) => !others.some((other) => folded(other.name) === folded(name)));
  const [added, lost] = [only(columns, theirs), only(theirs, columns)];
  return [
    ...(added.length > 0
      ? [
          `It gives ${listed(added, 10)}, which dbt's table lacks. Either dbt's build is out of date, or a macro compiled to other SQL than it ran, as dbt_utils.star does when it finds no column.`,
        ]
      : []),
    ...(lost.length > 0
      ? [`It lacks ${listed(lost, 10)}, which dbt's table has. Check that dbt's build is up to date.`]
      : []),
    ...retyping(columns),
  ];
}

/** A model for one of dbt's. `carry` is called first with each relation that it reads. */
export async function modelOf(
  draft: Draft,
  relation: Relation,
  carry: (input: Relation) => Promise<void>,
): Promise<Dataset> {
  const { node, name } = relation;
  const materialized = node.config.materialized ?? '';
  if (node.language === 'python') throw new UsageError('It is written in Python.');
  if (materialized === 'incremental' && !isCompiledWhole(draft.project, node))
    throw new UsageError(
      `It is incremental, so its compiled SQL may give only new rows. ${node.config.full_refresh === false ? 'Take out its "full_refresh: false", and run "dbt compile --full-refresh"' : `Run ${DBT_COMMANDS}`}.`,
    );
  const query = await compiledQuery(draft, node);
  if (query.inputs.includes(relation)) throw new UsageError('It reads its own earlier rows.');
  for (const input of query.inputs) await carry(input);
  const { sql, types, analysis } = await analyseWithFallback(draft, query, async (text) => {
    const stored = await storable(draft, query.inputs, text);
    return { ...stored, analysis: await analyseQuery(draft.session, stored.sql, catalogOf(draft)) };
  });

  const { types: narrow } = await storable(draft, query.inputs, textOf(draft, query, true));
  const columns = analysis.columns.map((column): TypedColumn => {
    const [own, dbts] = [types, narrow].map((each) => each.find(({ name }) => name === column.name)?.type);
    return { ...column, dbtType: (isInteger(own) ? dbts : own) ?? column.type };
  });
  const changes = [
    MATERIALIZED[materialized],
    hasSqlHeader(draft.project, node) && SQL_HEADER_NOTE,
    query.readsClock && clockNote(draft),
    JINJA_CLOCK.test(node.raw_code ?? '') && 'Its Jinja read the clock, and the SQL keeps that one value.',
    queriesWarehouse(draft.project, node) &&
      'Its Jinja may have queried the warehouse, and the SQL keeps those answers.',
    ...columnChanges(draft, node, shownColumns(columns)),
    ...analysis.warnings.map(({ message }) => message),
  ];
  draft.changed.push(...changes.flatMap((change) => (change ? noteOf(node, change) : [])));

  const folders = node.original_file_path.split(/[/\\]/).slice(1, -1).map(words).filter(Boolean);
  const sqlFile = ['models', ...folders, `${name}.sql`].join('/');
  const described = columns.flatMap((column) => {
    const description = descriptionOf(node, column.name);
    return description ? [[column.name, { description }]] : [];
  });
  const settings = {
    description: node.description?.trim() || undefined,
    sqlFile,
    by: await keyOf(draft, node, sql, analysis),
    columns: described.length > 0 ? Object.fromEntries(described) : undefined,
  };
  const needs = new Set(query.inputs.map((input) => input.name));
  return { ...relation, settings, columns, needs, file: [sqlFile, sql] };
}
