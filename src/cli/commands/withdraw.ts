import type { Command } from 'commander';
import { withdrawFrom } from '../../project/withdrawing.ts';
import { counted, listed } from '../../words.ts';
import { type Flags, wholeNumber } from '../options.ts';
import { say, sayJson, warn } from '../terminal.ts';

type WithdrawFlags = Flags & { batchId: number; file?: string[]; undo?: boolean; input?: string };

export function addWithdraw(program: Command): void {
  const command = program
    .command('withdraw')
    .description('take input out of the lake, as if it had never come')
    .argument('<lake>', 'the folder that holds the datasets')
    .argument('<input-folder>', 'a source, or a built-in pipeline such as customers')
    .requiredOption('--batch-id <n>', 'the input batch', wholeNumber(0))
    .option('--file <name>', 'only this file; may be repeated', (name: string, others: string[] = []) => [
      ...others,
      name,
    ])
    .option('--undo', 'let withdrawn input back in')
    .option('--input <input>', 'where the input is now, if it has moved')
    .action(async (lake: string, folder: string) => {
      const { batchId, file: files, undo, input, json } = command.optsWithGlobals<WithdrawFlags>();
      const result = await withdrawFrom(lake, folder, { batchId, files, undo, input });
      if (json) return sayJson(result);
      const batch = `${result.folder} batch ${batchId}`;
      if (result.files.length === 0) return say(`No file of ${batch} is withdrawn.`);
      const what = `${counted(result.files.length, 'file')} of ${batch}: ${listed(result.files, 10)}.`;
      say(
        ...(undo
          ? [`Undid the withdrawal of ${what}`, 'The next run reads those that are still in the input.']
          : [
              `Withdrew ${what}`,
              'The next run takes the rows out of the lake. The same command with --undo lets them back in.',
            ]),
      );
      if (result.missing)
        warn(
          `The input no longer has ${listed(result.missing, 10)}. Those rows stay out until you put the files back.`,
        );
    });
}
