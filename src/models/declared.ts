import type { InputSettings } from '../lake/input/settings.ts';
import type { Presentation } from '../lake/reading/presentation.ts';
import type { Stage, Upstream } from '../lake/stage.ts';
import { described } from './described.ts';
import { failedRows } from './failed-rows.ts';
import type { Compiled } from './queries/model.ts';
import { modelStage } from './queries/model-stage.ts';
import type { Declarations } from './settings.ts';
import { sourceStage } from './sources/source-stage.ts';

/** The stages of a project's sources and models, each after those that it reads, and how to look at them. */
export function declared(
  settings: Declarations & { readonly input: InputSettings },
  compiled: readonly Compiled[],
  builtIn: readonly Stage[],
): Presentation & { readonly stages: readonly Stage[] } {
  const stages = Object.entries(settings.sources).map(([name, source]) =>
    described(sourceStage(name, source, settings.input), source),
  );
  const upstreamOf = (name: string): Upstream[] =>
    [...builtIn, ...stages].flatMap((stage) =>
      stage.datasets.flatMap((dataset) => (dataset.name === name ? [{ stage, dataset }] : [])),
    );
  for (const model of compiled) {
    const own = settings.models[model.name];
    if (own)
      stages.push(
        described(modelStage(model, own, [...model.keyed, ...model.lookups].flatMap(upstreamOf)), own),
      );
  }
  const names = stages.map(({ name }) => name);
  return {
    stages,
    views:
      compiled.length > 0
        ? {
            failed_rows: (reader) =>
              failedRows(
                reader,
                compiled.map(({ name }) => name),
              ),
          }
        : {},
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
