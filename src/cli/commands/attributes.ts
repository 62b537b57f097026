import type { Command } from 'commander';
import type { AttributeParameters } from '../../project/api.ts';
import { runCall } from '../../project/run-pipeline.ts';
import { type Flags, runOptions, wholeNumber, writing } from '../options.ts';
import { reportRun } from '../run-summary.ts';

export function addAttributes(program: Command): void {
  const command = writing(program.command('attributes'))
    .description('write one batch of company attributes, with exactly these parameters')
    .requiredOption('--input-path <path>', 'the folder that holds the input batch_id=N folders')
    .requiredOption('--output-path <path>', 'the folder that holds the output batch_id=N folders')
    .requiredOption('--batch-id <n>', 'the batch to write; input above it is ignored', wholeNumber(0))
    .option(
      '--last-full-batch-id <n>',
      'the newest full output batch; leave out on a first run',
      wholeNumber(0),
    )
    .option('--create-full-batch', 'write every company, not only those that changed')
    .option('--only-batch', 'read only the input batch named by --batch-id')
    .action(async () => {
      const flags = command.optsWithGlobals<Flags & AttributeParameters>();
      const { inputPath, outputPath, batchId, lastFullBatchId, createFullBatch, onlyBatch } = flags;
      const parameters = { inputPath, outputPath, batchId, lastFullBatchId, createFullBatch, onlyBatch };
      await reportRun(await runCall(command.name(), parameters, runOptions(flags)), flags, {
        firstRows: true,
      });
    });
}
