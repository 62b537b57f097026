import type { Command } from 'commander';
import type { Garbage } from '../../lake/log/vacuum.ts';
import { vacuumStage } from '../../lake/log/vacuum.ts';
import { openLake } from '../../project/open.ts';
import { removedStages, removedStagesNote } from '../../project/removed-stages.ts';
import { removeUnwantedTables, vacuum } from '../../project/vacuuming.ts';
import { mustExist } from '../../store/locations.ts';
import { byteSize, counted } from '../../words.ts';
import { amount, type Flags, runOptions } from '../options.ts';
import { say, sayJson, shortPath, warn } from '../terminal.ts';

export function addVacuum(program: Command): void {
  const command = program
    .command('vacuum')
    .description('remove the files of crashed runs and replaced batches, and batches beyond keepBatches')
    .argument('<lake>', 'the folder that holds the datasets')
    .option('--dry-run', 'list the files and remove nothing')
    .option(
      '--retention-days <n>',
      'keep files younger than this (default: the retentionDays setting, 7)',
      amount,
    )
    .action(async (location: string) => {
      const flags = command.optsWithGlobals<Flags & { dryRun?: boolean; retentionDays?: number }>();
      mustExist(location, 'lake');
      const { lake } = await openLake(location, runOptions(flags));
      const { dryRun = false, retentionDays = lake.project.settings.retentionDays } = flags;
      const found: Garbage[][] = [];
      for (const stage of lake.project.stages)
        found.push(await vacuum(lake, stage, { dryRun, retentionDays }));
      found.push(await removeUnwantedTables(lake, dryRun));
      const removed = await removedStages(lake);
      for (const { layout } of removed) found.push(await vacuumStage(layout, { dryRun, retentionDays }));
      for (const note of removedStagesNote(lake, removed)) warn(note);
      const files = found.flat();
      const bytes = files.reduce((sum, file) => sum + file.size, 0);
      if (flags.json) return sayJson({ dryRun, retentionDays, bytes, files });
      for (const file of files) say(`${file.kind}: ${shortPath(file.location)}`);
      say(
        `${dryRun ? 'Would remove' : 'Removed'} ${counted(files.length, 'file')} (${byteSize(bytes)}). Replaced and abandoned files stay for ${counted(retentionDays, 'day')}.`,
      );
    });
}
