import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { UsageError } from '../../errors.ts';
import type { StageSummary } from '../../lake/execute/summary.ts';
import { findSettings } from '../../project/load-settings.ts';
import { runEverything } from '../../project/run-all.ts';
import { runCall } from '../../project/run-pipeline.ts';
import type { Invocation } from '../../project/running.ts';
import { builtIns } from '../../project/settings.ts';
import { writeExamples } from '../../project/write-examples.ts';
import { parseS3Url } from '../../store/s3-url.ts';
import { amount, type Flags, runOptions, wholeNumber } from '../options.ts';
import { reportRun } from '../run-summary.ts';
import { say } from '../terminal.ts';

type DemoFlags = Flags & { scale: number; seed: number; inputOnly?: boolean };

/** Makes the calls that the examples come with. */
async function exampleCalls(input: string, lake: string, options: Invocation): Promise<StageSummary[]> {
  const summaries: StageSummary[] = [];
  for (const [name, builtIn] of builtIns) {
    for (const parameters of (await builtIn.examples()).calls?.(join(input, name), lake) ?? [])
      summaries.push(...(await runCall(name, parameters, options)).stages);
  }
  return summaries;
}

/** The examples are for the built-in pipelines, so a project's own choice of stages does not apply. */
function demoSettings(flags: Flags): Pick<Invocation, 'settings'> {
  const { pipelines, sources, models, ...settings } = findSettings(flags.config)?.settings ?? {};
  return { settings };
}

async function demo(folder: string, flags: DemoFlags): Promise<void> {
  if (parseS3Url(folder)) throw new UsageError('The demo writes to a local folder.');
  const [input, lake, page] = [join(folder, 'input'), join(folder, 'lake'), join(folder, 'report.html')];
  const isNew = !existsSync(input);
  if (isNew) await writeExamples(input, flags);
  if (!flags.json)
    say(isNew ? `Wrote example input to ${input}.` : `Using the input that is already in ${input}.`, '');
  if (flags.inputOnly) return;

  const options = { ...runOptions(flags), ...demoSettings(flags) };
  const called = isNew && !existsSync(lake) ? await exampleCalls(input, lake, options) : [];
  const rest = await runEverything(input, lake, options);
  const stages = rest.stages.flatMap((summary) => {
    const calls = called.filter(({ stage }) => stage === summary.stage);
    return calls.length > 0 ? calls : [summary];
  });
  await reportRun({ ...rest, stages }, flags, { firstRows: true });

  const { renderReport } = await import('../../report/render.ts');
  await writeFile(page, await renderReport(lake, options));
  if (flags.json) return;
  say(
    '',
    `Open ${page} in a browser, or try:`,
    `  npx batchlake status ${lake}`,
    `  npx batchlake query ${lake} "select * from customer_risk limit 5"`,
    `  npx batchlake explain ${lake} company 7`,
  );
}

export function addDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('write example input, run every pipeline on it, and make a report')
    .argument('<folder>', 'where to write input/, lake/ and report.html')
    .option('--scale <n>', 'multiplies the 500 customers, 1,000 companies and 400 documents', amount, 1)
    .option('--seed <n>', 'another seed gives other rows', wholeNumber(0), 1)
    .option('--input-only', 'write the example input and stop')
    .action((folder: string): Promise<void> => demo(folder, command.optsWithGlobals<DemoFlags>()));
}
