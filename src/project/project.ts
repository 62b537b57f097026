import { UsageError } from '../errors.ts';
import type { Presentation } from '../lake/reading/presentation.ts';
import { ownerOf, type Stage } from '../lake/stage.ts';
import type { CompiledCheck } from '../models/checks/compile.ts';
import { declared } from '../models/declared.ts';
import type { Compiled } from '../models/queries/model.ts';
import type { Pipeline } from '../pipelines/built-in.ts';
import { builtIns, type Settings } from './settings.ts';

/** All that makes a project, as plain data. The lake and the Lambda handlers each keep a copy. */
export interface Definition {
  readonly settings: Settings;
  /** Each after those that it reads. */
  readonly models: readonly Compiled[];
  /** The checks that are queries. */
  readonly checks?: readonly CompiledCheck[] | undefined;
}

/** The stages that some settings give. */
export interface Project {
  readonly definition: Definition;
  readonly settings: Settings;
  /** The built-in pipelines that the settings turn on, by name. */
  readonly pipelines: ReadonlyMap<string, Pipeline>;
  /** Each after those that it reads. */
  readonly stages: readonly Stage[];
  readonly presentations: readonly Presentation[];
}

/** Every built-in pipeline, on or off, with these settings. */
export function assemble(settings: Settings): Map<string, Pipeline> {
  return new Map(
    [...builtIns].map(([name, builtIn]) => [name, builtIn.assemble(settings[name], settings.input)]),
  );
}

/** The project of a definition. */
export function projectOf(definition: Definition): Project {
  const { settings } = definition;
  const pipelines = new Map(
    [...assemble(settings)].filter(([name]) => settings.pipelines.some((on) => on === name)),
  );
  const builtIn = [...pipelines.values()];
  const presentations = [
    ...builtIn,
    declared(
      settings,
      definition,
      builtIn.flatMap(({ stages }) => stages),
    ),
  ];
  return {
    definition,
    settings,
    pipelines,
    presentations,
    stages: presentations.flatMap(({ stages }) => stages),
  };
}

/** The stages that read each input folder, its owner first. */
export function readersByFolder({ stages }: Project): Map<string, [Stage, ...Stage[]]> {
  const owners = stages.filter((stage) => stage.input && ownerOf(stage) === stage);
  return new Map(
    owners.map((owner) => [
      owner.input?.folder ?? '',
      [owner, ...stages.filter((stage) => stage !== owner && ownerOf(stage) === owner)],
    ]),
  );
}

/** A built-in pipeline, which the settings must have on. */
export function pipelineIn({ pipelines }: Project, name: string): Pipeline {
  const pipeline = pipelines.get(name);
  if (pipeline) return pipeline;
  throw new UsageError(`The ${name} pipeline is off. Add it to the "pipelines" setting.`);
}
