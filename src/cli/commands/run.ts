import type { Command } from 'commander';
import { unreadSentence } from '../../lake/log/pending.ts';
import type { PlannedBatch } from '../../project/dry-run.ts';
import { type DryRun, dryRun, runEverything } from '../../project/run-all.ts';
import { type Flags, runOptions, selecting, writing } from '../options.ts';
import { nothingToDo, reportRun, STRICT_UNREAD } from '../run-summary.ts';
import { complain, say, sayJson, warn } from '../terminal.ts';

const WOULD: Record<PlannedBatch['action'], (reason: string) => string> = {
  compute: (reason) => `would be computed, because of ${reason}.`,
  restate: (reason) => `would be restated, because of ${reason}.`,
  check: (reason) => `would be checked again, because of ${reason}.`,
  remove: (reason) => `would be taken out of the lake, because of ${reason}.`,
  wait: (reason) => `would be ${reason}.`,
  refuse: (reason) => `would be refused. ${reason}`,
};

function reportDryRun(plan: DryRun, flags: Flags): void {
  if (!plan.ok) process.exitCode = 1;
  const unread = [...plan.stages.flatMap((stage) => stage.unread), ...plan.unread];
  for (const warning of [...plan.notes, ...unread.map(unreadSentence)]) warn(warning);
  const isRefused = plan.stages.some(({ batches }) => batches.some(({ action }) => action === 'refuse'));
  if (!plan.ok && !isRefused) complain(STRICT_UNREAD);
  if (flags.json) return void sayJson(plan);
  const lines = plan.stages.flatMap(({ stage, batches }) =>
    batches.map(({ batchId, action, reason }) => `${stage}, batch ${batchId}: ${WOULD[action](reason)}`),
  );
  for (const line of lines) say(line);
  say(lines.length > 0 ? 'This was a dry run: nothing was written.' : nothingToDo(flags));
}

export function addRun(program: Command): void {
  const command = selecting(writing(program.command('run')))
    .description('read new input, and bring every source, model and pipeline up to date')
    .argument('<input>', 'the input folder, with a subfolder for each source and built-in pipeline')
    .argument('<lake>', 'the folder to write the datasets to')
    .option('--dry-run', 'say what would be computed, restated, removed or refused, and write nothing')
    .action(async (input: string, lake: string) => {
      const flags = command.optsWithGlobals<Flags & { dryRun?: boolean }>();
      if (flags.dryRun) return reportDryRun(await dryRun(input, lake, runOptions(flags)), flags);
      await reportRun(await runEverything(input, lake, runOptions(flags)), flags, { firstRows: false });
    });
}
