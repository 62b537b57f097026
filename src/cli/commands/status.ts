import type { Command } from 'commander';
import { renderTable } from '../../display/tables.ts';
import { isWell, type StageStatus, statusOf } from '../../inspect/status.ts';
import { byBatch } from '../../lake/log/batches.ts';
import { unreadSentence } from '../../lake/log/pending.ts';
import type { Lake } from '../../project/lake.ts';
import { openLake } from '../../project/open.ts';
import { readInputNote } from '../../project/strays.ts';
import { exists, mustExist } from '../../store/locations.ts';
import { counted, listed, shellWord } from '../../words.ts';
import { type Flags, runOptions } from '../options.ts';
import { complain, say, sayJson, warn } from '../terminal.ts';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;
const LISTED_BATCHES = 20;

function age(since: string): string {
  const seconds = Math.max(0, (Date.now() - Date.parse(since)) / 1000);
  const [unit, length] = UNITS.find(([, size]) => seconds >= size) ?? ['second', 1];
  return counted(Math.floor(seconds / length), unit);
}

function stageLines(
  {
    stage,
    batches,
    foreignBatches,
    waiting,
    failed,
    superseded,
    warnings,
    stale,
    unread,
    withdrawn,
    next,
    isRemoved,
  }: StageStatus,
  lake: string,
): string[] {
  const rows = batches
    .slice(-LISTED_BATCHES)
    .map(({ batchId, mode, revision, counts, committedAt, state }) => ({
      batch: batchId,
      mode,
      revision,
      read: counts.read,
      written: counts.written,
      'set aside': counts.setAside,
      age: age(committedAt),
      state,
    }));
  return [
    stage,
    rows.length > 0 ? renderTable(rows) : '  No batches yet.',
    ...(batches.length > rows.length
      ? [`  These are the newest ${rows.length} batches; --json lists them all.`]
      : []),
    ...(foreignBatches.length > 0
      ? [`  Written by another tool: batch ${listed(foreignBatches, LISTED_BATCHES)}`]
      : []),
    ...(isRemoved
      ? [
          `  The settings no longer have it, so it is not kept up to date. To delete it: batchlake drop ${shellWord(lake)} ${stage}`,
        ]
      : []),
    ...(next ? [`  Next: batch ${next.batchId}, because of ${next.reason}`] : []),
    ...waiting.map((note) => `  Batch ${note.batchId}: ${note.reason}`),
    ...failed.map((note) => `  Batch ${note.batchId} failed: ${note.reason}`),
    ...warnings.map((note) => `  Batch ${note.batchId} has a warning: ${note.reason}`),
    ...superseded
      .slice(-LISTED_BATCHES)
      .map((note) => `  Batch ${note.batchId}, which a later one has superseded: ${note.reason}`),
    ...stale.slice(0, LISTED_BATCHES).map((note) => `  Batch ${note.batchId} is stale: ${note.reason}`),
    ...(stale.length > LISTED_BATCHES ? [`  ${stale.length - LISTED_BATCHES} more batches are stale.`] : []),
    ...unread.map((file) => `  ${unreadSentence(file)}`),
    ...[...byBatch(withdrawn)].map(
      ([batchId, files]) =>
        `  Withdrawn from batch ${batchId}: ${listed([...new Set(files.map(({ file }) => file))])}`,
    ),
  ];
}

/** Where the last run found the input. A check that did not look there could pass over new files. */
async function lastInput({ store }: Lake): Promise<string | undefined> {
  const location = (await readInputNote(store))?.location;
  if (location !== undefined && exists(location)) return location;
  warn(
    'The input is not where the lake last saw it, so new files were not looked for. Name it with --input.',
  );
  return undefined;
}

export function addStatus(program: Command): void {
  const command = program
    .command('status')
    .description("show each stage's batches, and what is waiting, failed, stale or unread")
    .argument('<lake>', 'the folder that holds the datasets')
    .option('--input <input>', 'also look at the input, and say what a run would do next')
    .option('--check', 'look at the input too, and exit with 1 unless everything is read and up to date')
    .action(async (location: string) => {
      const flags = command.optsWithGlobals<Flags & { input?: string; check?: boolean }>();
      if (flags.input === undefined) mustExist(location, 'lake');
      else mustExist(flags.input, 'input folder');
      const { lake } = await openLake(location, runOptions(flags));
      const input = flags.input ?? (flags.check ? await lastInput(lake) : undefined);
      const stages = await statusOf(lake, input, flags.json ? undefined : LISTED_BATCHES + 1);
      if (flags.json) sayJson({ stages });
      else say(stages.map((stage) => stageLines(stage, location).join('\n')).join('\n\n'));
      const unwell = stages.filter((stage) => !isWell(stage)).map(({ stage }) => stage);
      if (!flags.check || unwell.length === 0) return;
      complain(`Something has failed, or is waiting, stale or unread, in ${listed(unwell, 10)}.`);
      process.exitCode = 1;
    });
}
