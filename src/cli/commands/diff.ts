import type { Command } from 'commander';
import type { DatasetDiff } from '../../diff/datasets.ts';
import { type Diff, diff, type StageNote } from '../../diff/diff.ts';
import { display, renderTable } from '../../display/tables.ts';
import type { Row } from '../../engine/values.ts';
import { counted, figure, listed } from '../../words.ts';
import { type Flags, runOptions, selecting, writing } from '../options.ts';
import { STRICT_UNREAD } from '../run-summary.ts';
import { complain, say, sayJson, warn } from '../terminal.ts';

const CELL_WIDTH = 48;

const sentence = ({ stage, batchId, reason }: StageNote): string =>
  `${stage}${batchId === undefined ? '' : `, batch ${batchId}`}: ${reason}`;

function headline({ name, change, rows, added, removed, changed, matchedBy }: DatasetDiff): string {
  if (change === 'added') return `${name}: new, with ${counted(rows.after, 'row')}`;
  if (change === 'removed')
    return `${name}: no longer in the settings. Its ${counted(rows.before, 'row stays', 'rows stay')} until you drop it.`;
  const counts = `${counted(added, 'row')} added, ${figure(removed)} removed${matchedBy ? `, ${figure(changed)} changed` : ''}`;
  const matching = matchedBy ? `by ${matchedBy.join(', ')}` : 'whole';
  return `${name}: ${counts} (${figure(rows.before)} → ${counted(rows.after, 'row')}, matched ${matching})`;
}

/** Each changed row as its key and the columns that differ in any row. */
function changedRows({ examples, matchedBy, changedByColumn }: DatasetDiff): Row[] {
  return examples.changed.map(({ before, after }) => {
    const cell = (name: string): string => {
      const [was, is] = [display(before[name]), display(after[name])];
      const cut = (text: string): string =>
        text.length > CELL_WIDTH ? `${text.slice(0, CELL_WIDTH - 1)}…` : text;
      return JSON.stringify(before[name]) === JSON.stringify(after[name])
        ? cut(is)
        : `${cut(was)} → ${cut(is)}`;
    };
    return Object.fromEntries(
      [...(matchedBy ?? []), ...Object.keys(changedByColumn)].map((name) => [name, cell(name)]),
    );
  });
}

function datasetLines(dataset: DatasetDiff): string[] {
  const { change, columns, examples, changedByColumn } = dataset;
  if (change === 'removed') return [headline(dataset)];
  const some = (title: string, total: number, rows: readonly Row[], width?: number): string[] =>
    rows.length > 0
      ? [
          `${title}${total > rows.length ? `, ${rows.length} of ${figure(total)}` : ''}:`,
          ...renderTable(rows, { width }).split('\n'),
        ]
      : [];
  const counts = Object.entries(changedByColumn).map(([name, rows]) => `${name} in ${counted(rows, 'row')}`);
  const details = [
    ...(change === 'added' ? [] : columns.added).map(({ name, type }) => `Column added: ${name} ${type}`),
    ...columns.removed.map(({ name }) => `Column removed: ${name}`),
    ...columns.retyped.map(({ name, before, after }) => `Column retyped: ${name} ${before} → ${after}`),
    ...(counts.length > 0 ? [`Values changed: ${counts.join(', ')}`] : []),
    ...some('Added', dataset.added, examples.added, CELL_WIDTH),
    ...some('Removed', dataset.removed, examples.removed, CELL_WIDTH),
    ...some('Changed', dataset.changed, changedRows(dataset)),
  ];
  return [headline(dataset), ...details.map((line) => `  ${line}`)];
}

function conclusion({ ok, datasets, uncompared, computed, waiting }: Diff): string {
  const unknown = uncompared.map(({ stage }) => stage);
  const changing = datasets.length > 0 ? counted(datasets.length, 'dataset') : 'No dataset';
  const count = `${changing} would change${unknown.length > 0 ? `, apart from ${listed(unknown, 10)}, which could not be compared` : ''}`;
  const same = computed.filter(
    (stage) => !unknown.includes(stage) && !datasets.some(({ name }) => name === stage),
  );
  return [
    ok
      ? `${count}${waiting.length > 0 ? ', but some batches would wait' : ''}.`
      : 'A run would fail, so this is not all that would change.',
    ok && same.length > 0 && `Computed, with the same rows as now: ${listed(same, 10)}.`,
    'Nothing was written to the lake.',
  ]
    .filter(Boolean)
    .join(' ');
}

function reportDiff(result: Diff, { json }: Flags): void {
  const { ok, datasets, uncompared, failed, waiting, setAside, warnings, failedRows, notes } = result;
  if (!ok) process.exitCode = 1;
  for (const warning of [...notes, ...warnings.map(sentence)]) warn(warning);
  if (json) sayJson(result);
  else {
    for (const dataset of datasets) say(...datasetLines(dataset), '');
    if (failedRows.length > 0)
      say('Rows that would fail a check:', renderTable(failedRows, { width: 2 * CELL_WIDTH }), '');
    for (const [stage, rows] of Object.entries(setAside))
      say(`${stage}: ${counted(rows, 'row')} would be set aside.`);
    say(...[...uncompared, ...waiting].map(sentence), conclusion(result));
  }
  for (const note of failed) complain(sentence(note));
  if (!ok && failed.length === 0) complain(STRICT_UNREAD);
}

export function addDiff(program: Command): void {
  const command = selecting(writing(program.command('diff')))
    .description('show how a run would change the columns and rows of each dataset; it only reads the lake')
    .argument('<input>', 'the input folder, with a subfolder for each source and built-in pipeline')
    .argument('<lake>', 'the lake to compare with')
    .action(async (input: string, lake: string) => {
      const flags = command.optsWithGlobals<Flags>();
      reportDiff(await diff(input, lake, runOptions(flags)), flags);
    });
}
