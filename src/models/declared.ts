import type { InputSettings } from '../lake/input/settings.ts';
import type { Presentation } from '../lake/reading/presentation.ts';
import type { Stage, Upstream } from '../lake/stage.ts';
import { withQueryChecks } from './checks/attach.ts';
import type { CompiledCheck } from './checks/compile.ts';
import { described } from './described.ts';
import { failedRows } from './failed-rows.ts';
import type { Compiled } from './queries/model.ts';
import { modelStage } from './queries/model-stage.ts';
import type { Declarations } from './settings.ts';
import { sourceStage } from './sources/source-stage.ts';

/** The stages of a project's sources and models, each after those that it or its checks read, and how to look at them. */
export function declared(
  settings: Declarations & { readonly input: InputSettings },
  {
    models: compiled,
    checks = [],
  }: { readonly models: readonly Compiled[]; readonly checks?: readonly CompiledCheck[] | undefined },
  builtIn: readonly Stage[],
): Presentation & { readonly stages: readonly Stage[] } {
  const made = new Map<string, Stage>();
  const make = (name: string): Stage | undefined => {
    const model = compiled.find((each) => each.name === name);
    const [own, source] = [
      settings.models[name],
      Object.hasOwn(settings.sources, name) && settings.sources[name],
    ];
    if (source) return described(sourceStage(name, source, settings.input), source);
    return (
      model &&
      own &&
      described(modelStage(model, own, [...model.keyed, ...model.lookups].flatMap(upstreamOf)), own)
    );
  };
  // A stage is made when it is first asked for, and so after all that it asks for.
  const upstreamOf = (name: string): Upstream[] => {
    const fresh = made.has(name) ? undefined : make(name);
    if (fresh) made.set(name, withQueryChecks(fresh, checks, upstreamOf));
    const own = made.get(name);
    return (own ? [own] : builtIn).flatMap((stage) =>
      stage.datasets.flatMap((dataset) => (dataset.name === name ? [{ stage, dataset }] : [])),
    );
  };
  for (const name of [...Object.keys(settings.sources), ...compiled.map((model) => model.name)])
    upstreamOf(name);
  const [names, stages] = [[...made.keys()], [...made.values()]];
  const failing = stages.filter((stage) => !stage.input || stage.checks);
  return {
    stages,
    views: stages.length > 0 ? { failed_rows: (reader) => failedRows(reader, failing) } : {},
    explainers: Object.fromEntries(
      names.map((name) => [
        name,
        async (reader, key) =>
          (await import('./explaining/explain.ts')).explainKey(reader, settings, compiled, name, key),
      ]),
    ),
    sections: async (reader) => (await import('./report.ts')).datasetSections(reader, settings, names),
  };
}
