#!/usr/bin/env node
import { CommanderError } from 'commander';
import { discardScratch } from '../engine/session.ts';
import { codeOf, UsageError } from '../errors.ts';
import { describeFault } from '../lake/execute/faults.ts';
import { createProgram } from './program.ts';
import { complain } from './terminal.ts';

// `batchlake query … | head` closes the pipe early, which is no fault.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') complain(describeFault(error));
  process.exit(codeOf(error) === 'EPIPE' ? process.exitCode : 1);
});

for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.once(signal, () => {
    discardScratch();
    process.kill(process.pid, signal);
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    complain(describeFault(error));
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
