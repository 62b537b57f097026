import { Command } from 'commander';
import { builtIns } from '../project/settings.ts';
import { RELEASE } from '../release.ts';
import { addAttributes } from './commands/attributes.ts';
import { addCheck } from './commands/check.ts';
import { addCustomers } from './commands/customers.ts';
import { addDemo } from './commands/demo.ts';
import { addDiff } from './commands/diff.ts';
import { addDocuments } from './commands/documents.ts';
import { addDrop } from './commands/drop.ts';
import { addExplain } from './commands/explain.ts';
import { addInit } from './commands/init.ts';
import { addQuery } from './commands/query.ts';
import { addReport } from './commands/report.ts';
import { addRun } from './commands/run.ts';
import { addStatus } from './commands/status.ts';
import { addVacuum } from './commands/vacuum.ts';
import { addWithdraw } from './commands/withdraw.ts';
import { memorySize, wholeNumber } from './options.ts';

const pipelineCommands: Partial<Record<string, (program: Command) => void>> = {
  customers: addCustomers,
  documents: addDocuments,
  attributes: addAttributes,
};

const commands = [
  addInit,
  addDemo,
  addCheck,
  addRun,
  addDiff,
  ...[...builtIns.keys()].flatMap((name) => pipelineCommands[name] ?? []),
  addStatus,
  addQuery,
  addExplain,
  addReport,
  addWithdraw,
  addVacuum,
  addDrop,
];

/** The `batchlake` command. It throws where Commander would exit. */
export function createProgram(): Command {
  const program = new Command('batchlake')
    .description('Batch pipelines on object storage. Any input or lake path may be s3://.')
    .version(RELEASE)
    .option('--config <file>', 'the settings file (default: batchlake.config.yaml or .json, if there is one)')
    .option('--json', 'print the result as JSON')
    .option('--memory <size>', 'memory to stay within, such as 1GB (default: 75% of the machine)', memorySize)
    .option('--threads <n>', 'cores to use (default: all)', wholeNumber(1))
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how to call it.')
    .exitOverride();
  for (const add of commands) add(program);
  return program;
}
