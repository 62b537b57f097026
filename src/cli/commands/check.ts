import type { Command } from 'commander';
import { isShown } from '../../lake/table/dataset.ts';
import { define, warningsOf } from '../../project/define.ts';
import { findSettings } from '../../project/load-settings.ts';
import { projectOf } from '../../project/project.ts';
import { counted } from '../../words.ts';
import type { Flags } from '../options.ts';
import { say, sayJson, warn } from '../terminal.ts';

export function addCheck(program: Command): void {
  const command = program
    .command('check')
    .description("check the settings and SQL, and list each stage's columns, without reading data")
    .action(async () => {
      const flags = command.optsWithGlobals<Flags>();
      const file = findSettings(flags.config);
      const definition = await define(file?.settings ?? {}, file?.origin);
      const warnings = warningsOf(definition, file?.settings ?? {}, file?.origin);
      for (const warning of warnings) warn(warning);
      const lookupsOf = (stage: string): readonly string[] =>
        definition.models.find(({ name, keyed }) => name === stage && keyed.length > 0)?.lookups ?? [];
      const stages = projectOf(definition).stages.map((stage) => ({
        stage: stage.name,
        inputFolder: stage.input?.folder ?? null,
        reads: (stage.upstream ?? []).map(({ dataset }) => dataset.name),
        lookups: lookupsOf(stage.name),
        canBeSharded: stage.sharding !== undefined,
        datasets: stage.datasets.filter(isShown).map(({ name, columns }) => ({
          name,
          columns: columns.map((column) => ({ name: column.name, type: column.type })),
        })),
      }));
      if (flags.json) return sayJson({ stages, warnings });
      for (const { stage, inputFolder, reads, lookups, canBeSharded, datasets } of stages) {
        const inputs = [
          ...(inputFolder ? [`<input>/${inputFolder}/`] : []),
          ...reads.map((name) => (lookups.includes(name) ? `${name} (lookup)` : name)),
        ];
        say(`${stage}, from ${inputs.join(', ') || 'no table'}${canBeSharded ? '' : ' (one worker)'}`);
        for (const { name, columns } of datasets) {
          const width = Math.max(...columns.map((column) => column.name.length));
          if (name !== stage) say(`and ${name}`);
          say(...columns.map((column) => `  ${column.name.padEnd(width)}  ${column.type}`));
        }
        say('');
      }
      say(
        `${file ? `${file.origin.name} is valid` : 'There is no settings file, so these are the defaults'}: ${counted(stages.length, 'stage')}.`,
      );
    });
}
