import type { Command } from 'commander';
import { openLake } from '../../project/open.ts';
import { dropStage } from '../../project/removed-stages.ts';
import { mustExist } from '../../store/locations.ts';
import { byteSize, counted } from '../../words.ts';
import { type Flags, runOptions } from '../options.ts';
import { say, sayJson } from '../terminal.ts';

export function addDrop(program: Command): void {
  const command = program
    .command('drop')
    .description('delete the datasets and the log of a stage that the settings no longer have')
    .argument('<lake>', 'the folder that holds the datasets')
    .argument('<name>', 'the stage, as status names it')
    .action(async (location: string, name: string) => {
      const flags = command.optsWithGlobals<Flags>();
      mustExist(location, 'lake');
      const dropped = await dropStage(await openLake(location, runOptions(flags)), name);
      if (flags.json) return sayJson(dropped);
      say(
        `Dropped ${dropped.datasets.join(' and ')}: ${counted(dropped.files, 'file')} (${byteSize(dropped.bytes)}).`,
      );
    });
}
