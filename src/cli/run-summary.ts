import { renderTable } from '../display/tables.ts';
import { previewPartitions } from '../inspect/preview.ts';
import { type BatchSummary, isIdle, type StageSummary } from '../lake/execute/summary.ts';
import { unreadSentence } from '../lake/log/pending.ts';
import { resourcesOf } from '../project/lake.ts';
import type { RunSummary } from '../project/running.ts';
import { counted, figure, listed } from '../words.ts';
import type { Flags } from './options.ts';
import { complain, say, sayJson, shortPath, warn } from './terminal.ts';

const PREVIEW_CELL_WIDTH = 36;

export const STRICT_UNREAD = 'A strict run allows no file that is not read.';

function batchLines(stage: string, batch: BatchSummary): string[] {
  const { batchId, mode, revision, shards, restated, counts, locations, setAsideLocation } = batch;
  const traits = [mode, revision > 1 && `revision ${revision}`, shards > 1 && `${shards} shards`].filter(
    Boolean,
  );
  const details = [
    ...(restated ? [`Restated because of ${restated}.`] : []),
    `${counted(counts.read, 'row')} read, ${figure(counts.written)} written, ${figure(counts.setAside)} set aside.`,
    ...batch.headline.split('\n'),
    ...Object.values(locations).map((location) => `Written to ${shortPath(location)}`),
    ...(setAsideLocation ? [`Set aside in ${shortPath(setAsideLocation)}`] : []),
  ];
  return [`${stage}, batch ${batchId} (${traits.join(', ')})`, ...details.map((line) => `  ${line}`)];
}

function stageLines({
  stage,
  committed,
  totals,
  removed,
  checked,
  waiting,
  failed,
  error,
}: StageSummary): string[] {
  const unlisted = totals.batches - committed.length;
  const lines = [
    ...(unlisted > 0
      ? [`${stage}: ${counted(unlisted, 'earlier batch', 'earlier batches')} not listed.`]
      : []),
    ...committed.flatMap((batch) => batchLines(stage, batch)),
    ...removed.map(
      (note) => `${stage}, batch ${note.batchId}: taken out of the lake, because of ${note.reason}.`,
    ),
    ...(checked === undefined ? [] : [`${stage}, batch ${checked}: checked again, and not restated.`]),
    ...waiting.map((note) => `${stage}, batch ${note.batchId}: ${note.reason}`),
    ...failed.map((note) => `${stage}, batch ${note.batchId}: failed, nothing was committed.`),
    ...(error ? [`${stage}: failed.`] : []),
  ];
  return lines.length > 0 ? lines : [`${stage}: nothing to do.`];
}

async function sayFirstRows(summary: RunSummary, flags: Flags): Promise<void> {
  const newest = summary.stages.flatMap(({ stage, committed }) =>
    committed.map((batch) => [stage, batch.locations[stage] ?? ''] as const),
  );
  const written = [...new Map(newest)].map(([stage, location]) => ({ stage, location }));
  if (written.length === 0) return;
  const resources = resourcesOf({ memoryBytes: flags.memory });
  const previews = await previewPartitions(
    written.map(({ location }) => location),
    resources,
  );
  for (const [index, rows] of previews.entries()) {
    if (rows.length > 0)
      say(`First rows of ${written[index]?.stage}:`, renderTable(rows, { width: PREVIEW_CELL_WIDTH }), '');
  }
}

/** What to say of a run that finds no work. */
export function nothingToDo({ select }: Flags): string {
  return `Nothing to do: ${select ? 'the selected stages are' : 'the lake is'} up to date.`;
}

/** Prints what a run did, and sets the exit code. */
export async function reportRun(
  summary: RunSummary,
  flags: Flags,
  options: { firstRows: boolean },
): Promise<void> {
  if (!summary.ok) process.exitCode = 1;
  const { stages } = summary;
  const warnings = stages.flatMap((stage) => [
    ...stage.warnings,
    ...stage.committed.flatMap((batch) => batch.warnings),
  ]);
  const unread = [...stages.flatMap((stage) => stage.unread), ...summary.unread];
  for (const warning of new Set([...summary.notes, ...warnings, ...summary.unread.map(unreadSentence)]))
    warn(warning);
  if (flags.json) {
    sayJson(summary);
  } else {
    // The batches are committed by now, so a partition that another run is replacing is no reason to fail.
    if (options.firstRows)
      await sayFirstRows(summary, flags).catch(() => warn('The first rows could not be shown.'));
    const isUpToDate = summary.ok && unread.length === 0 && stages.every(isIdle);
    say(...(isUpToDate ? [nothingToDo(flags)] : stages.flatMap(stageLines)));
    if (unread.length > 0) say(`Not read: ${listed(unread.map(({ file }) => file))}`);
  }
  for (const { stage, failed, error } of stages) {
    for (const note of failed) complain(`${stage}, batch ${note.batchId}: ${note.reason}`);
    if (error) complain(`${stage}: ${error}`);
  }
  if (summary.ok || stages.some((stage) => stage.failed.length > 0 || stage.error)) return;
  const stuck = stages.flatMap((stage) => stage.waiting)[0];
  if (summary.unread.length > 0) complain(STRICT_UNREAD);
  else if (stuck) complain(`Batch ${stuck.batchId} is not complete: it is ${stuck.reason}`);
}
