import { closest } from 'fastest-levenshtein';
import type { Column } from '../engine/columns.ts';
import { canMean } from '../intake/header.ts';
import { isShown } from '../lake/table/dataset.ts';
import type { Surroundings } from '../models/compile.ts';
import { LAKE_VIEWS } from '../models/names.ts';
import type { Problem } from '../models/problems.ts';
import { sourceTable } from '../models/sources/table.ts';
import { withLine } from '../models/sql/places.ts';
import { describeProblems, type Origin, type Parsed, parseLeniently, refuse } from './parse-settings.ts';
import { assemble, type Definition } from './project.ts';
import type { Settings } from './settings.ts';

/** Only here are all the tables known, so the settings' schema cannot make this check. */
export function columnMapProblems(settings: Settings): Problem[] {
  const tables = [
    ...[...assemble(settings).values()].flatMap(({ stages }) =>
      stages.flatMap((stage) => stage.input?.tables ?? []),
    ),
    ...Object.entries(settings.sources).map(([name, source]) => sourceTable(name, source)),
  ];
  const columns = tables.flatMap((table) => table.columns);
  return Object.entries(settings.input.columns)
    .filter(([, target]) => !canMean(target, columns))
    .map(([header, target]) => ({
      path: ['input', 'columns', header],
      message: `No table has a column "${target}". Did you mean "${closest(
        target,
        columns.map(({ name }) => name),
      )}"? Write it as "your header: the column".`,
    }));
}

function icebergProblems(settings: Settings, problems: readonly Problem[]): Problem[] {
  if (typeof settings.iceberg === 'boolean') return [];
  const { datasets, unusable } = surroundingsOf(settings, problems);
  const known = [...datasets.keys(), ...Object.keys({ ...settings.sources, ...settings.models })];
  return settings.iceberg.flatMap((name, index) => {
    const nearest = known.length > 0 ? ` Did you mean "${closest(name, known)}"?` : '';
    // A source or a model that has a mistake of its own is unusable with no message.
    const message = known.includes(name)
      ? ''
      : (unusable.get(name) ?? `There is no dataset "${name}".${nearest}`);
    return message ? [{ path: ['iceberg', index], message }] : [];
  });
}

function surroundingsOf(settings: Settings, problems: readonly Problem[]): Surroundings {
  const datasets = new Map<string, readonly Column[]>();
  const taken = new Map(LAKE_VIEWS.map((name) => [name, 'a view']));
  const unusable = new Map<string, string>();
  for (const [pipeline, { stages, views = {}, explainers = {} }] of assemble(settings)) {
    const own = stages.flatMap((stage) => stage.datasets.filter(isShown));
    if (!settings.pipelines.some((name) => name === pipeline)) {
      for (const { name } of own)
        unusable.set(name, `${name} belongs to the ${pipeline} pipeline, which "pipelines" leaves out.`);
      continue;
    }
    for (const { name, columns } of own) datasets.set(name, columns);
    for (const name of [
      pipeline,
      ...own.map((dataset) => dataset.name),
      ...Object.keys({ ...views, ...explainers }),
    ])
      taken.set(name, `the ${pipeline} pipeline. Choose another, or leave that pipeline out of "pipelines"`);
  }
  for (const { path } of problems)
    if (path[0] === 'sources' || path[0] === 'models') unusable.set(String(path[1]), '');
  return { datasets, taken, unusable };
}

/** Whether settings declare anything that only DuckDB can check. */
export function hasDeclarations({ sources, models }: Settings): boolean {
  return Object.keys(sources).length + Object.keys(models).length > 0;
}

/** A problem in a model's query, placed in the query's file if it has one. */
function placed(problem: Problem, { settings, files }: Parsed): Problem {
  const [section, name = '', setting] = problem.path.map(String);
  if (section !== 'models' || setting !== 'sql') return problem;
  const file = files.get(name);
  if (!file) return { ...problem, message: withLine(problem, settings.models[name]?.sql ?? '') };
  const line = problem.line && problem.line + file.linesBefore;
  return { ...problem, path: [section, name], file: file.name, line };
}

/** The warnings about the queries of the definition that these settings gave, each with its place. */
export function warningsOf({ models }: Definition, value: unknown, origin?: Origin): string[] {
  const parsed = parseLeniently(value, origin);
  const warnings = models.flatMap(({ name, warnings = [] }) =>
    warnings.map((warning) => placed({ ...warning, path: ['models', name, 'sql'] }, parsed)),
  );
  return describeProblems(warnings, origin);
}

/** Checks settings, without touching any data, and works out all that their stages need. Reports every problem at once. */
export async function define(value: unknown, origin?: Origin): Promise<Definition> {
  const parsed = parseLeniently(value, origin);
  const { settings, problems } = parsed;
  const compiled = hasDeclarations(settings)
    ? await (await import('../models/compile.ts')).compile(settings, surroundingsOf(settings, problems))
    : { models: [], checks: [], problems: [] };
  refuse(
    [
      ...problems,
      ...(problems.length > 0 ? [] : columnMapProblems(settings)),
      ...icebergProblems(settings, problems),
      ...compiled.problems.map((problem) => placed(problem, parsed)),
    ],
    origin,
  );
  return {
    settings,
    models: compiled.models,
    ...(compiled.checks.length > 0 && { checks: compiled.checks }),
  };
}
