import type { Command } from 'commander';
import { runPipeline } from '../project/run-pipeline.ts';
import { type Flags, runOptions, wholeNumber, writing } from './options.ts';
import { reportRun } from './run-summary.ts';

/** Completes a command whose first argument is the input of the pipeline of its name. */
export function runsPipeline(command: Command): void {
  writing(command)
    .argument('<lake>', 'the folder to write the datasets to')
    .option(
      '--batch-id <n>',
      'the batch to store the files as (default: their batch_id= folder, or 0)',
      wholeNumber(0),
    )
    .action(async (input: string, lake: string) => {
      const flags = command.optsWithGlobals<Flags & { batchId?: number }>();
      const summary = await runPipeline(command.name(), input, lake, {
        ...runOptions(flags),
        batchId: flags.batchId,
      });
      await reportRun(summary, flags, { firstRows: true });
    });
}
