import { basename, dirname } from 'node:path';
import type { Command } from 'commander';
import { openStore } from '../../store/open-store.ts';
import { byteSize } from '../../words.ts';
import { type Flags, machineOptions } from '../options.ts';
import { say, sayJson } from '../terminal.ts';

export function addReport(program: Command): void {
  const command = program
    .command('report')
    .description('write one self-contained HTML page about the lake')
    .argument('<lake>', 'the folder that holds the datasets')
    .option('--out <file>', 'where to write it', 'report.html')
    .action(async (lake: string) => {
      const flags = command.optsWithGlobals<Flags & { out: string }>();
      const { out, json } = flags;
      const { renderReport } = await import('../../report/render.ts');
      const page = await renderReport(lake, machineOptions(flags));
      await (await openStore(dirname(out))).write(basename(out), page);
      const size = Buffer.byteLength(page);
      if (json) sayJson({ location: out, size });
      else say(`Wrote ${out} (${byteSize(size)}).`);
    });
}
