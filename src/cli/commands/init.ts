import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { Imported } from '../../dbt/from-dbt.ts';
import type { Resources } from '../../engine/resources.ts';
import { UsageError } from '../../errors.ts';
import type { Written } from '../../project/init/write.ts';
import { resourcesOf } from '../../project/lake.ts';
import { counted, listed } from '../../words.ts';
import { type Flags, machineOptions } from '../options.ts';
import { say, sayJson, warn } from '../terminal.ts';

interface InitFlags extends Flags {
  readonly fromDbt?: string;
}

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ['', title, ...lines.map((line) => `  ${line}`)] : [];

function sayProject(
  folder: string,
  project: Written,
  files: readonly string[],
  sections: readonly string[],
): void {
  say(
    ...section(`Wrote in ${resolve(folder)}:`, files).slice(1),
    ...section('Left as they were:', project.kept),
    ...sections,
    ...section('To run it:', project.toRun),
    ...section('To deploy it to AWS:', project.toDeploy),
  );
}

async function fromSamples(
  folder: string,
  paths: readonly string[],
  resources: Resources,
  flags: Flags,
): Promise<void> {
  const { initProject } = await import('../../project/init/init.ts');
  const project = await initProject(folder, paths, resources);
  for (const warning of project.warnings) warn(warning);
  if (flags.json) return sayJson(project);
  const guessed = project.sources.map(
    ({ name, columns, rows }) => `${name}: ${counted(columns, 'column')}, from ${counted(rows, 'row')}`,
  );
  sayProject(
    folder,
    project,
    project.written,
    section('Guessed these sources. Check their types in the settings:', guessed),
  );
}

/** A line for each reason, with all that it applies to. */
function byReason(notes: Imported['changed']): string[] {
  const groups = new Map<string, [kind: string, reason: string, names: string[]]>();
  for (const { kind, name, reason } of notes) {
    const [, , names = []] = groups.get(kind + reason) ?? [];
    groups.set(kind + reason, [kind, reason, [...names, name]]);
  }
  return [...groups.values()].map(
    ([kind, reason, names]) => `${kind.replace('_', ' ')} ${listed(names, Infinity)}: ${reason}`,
  );
}

async function fromDbt(folder: string, dbtFolder: string, resources: Resources, flags: Flags): Promise<void> {
  const { initFromDbt } = await import('../../dbt/from-dbt.ts');
  const project = await initFromDbt(folder, dbtFolder, resources);
  if (flags.json) return sayJson(project);
  const { datasets, tests, changed, leftOut, written } = project;
  const count = (kind: string): string => counted(datasets.filter((each) => each.kind === kind).length, kind);
  const keyed = datasets.filter(({ by }) => by).length;
  const awaited = datasets.flatMap(({ awaits, relation }) => (awaits ? `${awaits} for ${relation}` : []));
  sayProject(
    folder,
    project,
    [...new Set(written.map((path) => path.replace(/(?<=[/\\]).*/, '')))],
    [
      '',
      `Carried over ${count('model')}, ${count('seed')}, ${count('source')} and ${counted(tests, 'test')}.`,
      `${counted(keyed, 'model has', 'models have')} "by", and so can run in shards.`,
      ...section('Changed:', byReason(changed)),
      ...section('Left out:', byReason(leftOut)),
      ...section('Put the rows of these tables, as CSV, JSON or Parquet files, in:', awaited),
    ],
  );
}

export function addInit(program: Command): void {
  const command = program
    .command('init')
    .description('write a ready-to-run project from sample files or from a dbt project')
    .argument('<folder>', 'where to write the settings, input/ and a CDK app; nothing is overwritten')
    .argument('[files...]', 'sample files, or folders of them (default: a small example)')
    .option(
      '--from-dbt <project>',
      'import the seeds, sources, models and tests of a dbt project that has been built',
    )
    .action((folder: string, files: string[]): Promise<void> => {
      const flags = command.optsWithGlobals<InitFlags>();
      const resources = resourcesOf(machineOptions(flags));
      if (flags.fromDbt === undefined) return fromSamples(folder, files, resources, flags);
      if (files.length > 0) throw new UsageError('Give either sample files or --from-dbt.');
      return fromDbt(folder, flags.fromDbt, resources, flags);
    });
}
