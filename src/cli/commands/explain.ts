import type { Command } from 'commander';
import { explain } from '../../inspect/explain.ts';
import { type Flags, machineOptions, wholeNumber } from '../options.ts';
import { say, sayJson } from '../terminal.ts';

export function addExplain(program: Command): void {
  const command = program
    .command('explain')
    .description('trace a row, customer, company or document back to its input')
    .argument('<lake>', 'the folder that holds the datasets')
    .argument('<dataset>', 'a source or a model, or one of: customer, company, document')
    .argument('<key>', "the key's values, with commas between them; for a document, year.number")
    .option('--as-of <n>', 'read the lake as of this batch', wholeNumber(0))
    .option('--input <input>', 'where the input is now, if it has moved')
    .action(async (lake: string, dataset: string, key: string) => {
      const flags = command.optsWithGlobals<Flags & { asOf?: number; input?: string }>();
      const { data, lines } = await explain(lake, dataset, key, {
        ...machineOptions(flags),
        asOf: flags.asOf,
        input: flags.input,
      });
      if (flags.json) sayJson(data);
      else say(...lines);
    });
}
