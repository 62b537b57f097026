import { badge, type Content, cutNote, html, type Section, table } from '../display/html.ts';
import type { StageStatus } from '../inspect/status.ts';
import { unreadSentence } from '../lake/log/pending.ts';
import type { CommitRecord } from '../lake/log/record.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import type { Stage } from '../lake/stage.ts';
import { figure } from '../words.ts';

const BATCHES_PER_STAGE = 25;
const LISTED_NOTICES = 20;

const minuteOf = (time: string): string => time.slice(0, 16).replace('T', ' ');

interface Run {
  readonly stage: Stage;
  readonly record: CommitRecord;
}

function partsOf({ stage, record }: Run): [string, number][] {
  return Object.entries({
    ...stage.reporting.accounting?.(record),
    'set aside': record.counts.setAside,
  }).filter(([, rows]) => rows !== 0);
}

function verdict(run: Run): Content {
  if (!run.stage.reporting.accounting) return undefined;
  const gap = run.record.counts.read - partsOf(run).reduce((sum, [, rows]) => sum + rows, 0);
  return gap === 0 ? badge('adds up', 'good') : badge(`off by ${figure(Math.abs(gap))}`, 'alert');
}

/** All that keeps a stage from being complete, and what was withdrawn from it. */
function noticesOf({
  stage,
  failed,
  waiting,
  superseded,
  warnings,
  stale,
  unread,
  withdrawn,
  isRemoved,
}: StageStatus): Content[] {
  const notices = (label: string, tone: 'alert' | 'caution', texts: readonly string[]): Content[] => [
    ...texts.slice(0, LISTED_NOTICES).map((text) => html`<li>${badge(label, tone)} ${text}</li>`),
    ...(texts.length > LISTED_NOTICES
      ? [
          html`<li class="note">${figure(texts.length - LISTED_NOTICES)} more like this in ${stage}: <code>batchlake status &lt;lake&gt; --json</code></li>`,
        ]
      : []),
  ];
  const about = (notes: StageStatus['failed']): string[] =>
    notes.map(({ batchId, reason }) => `${stage}, batch ${batchId}: ${reason}`);
  return [
    ...notices('failed', 'alert', about(failed)),
    ...notices('unread', 'alert', unread.map(unreadSentence)),
    ...notices('waiting', 'caution', about(waiting)),
    ...notices('warning', 'caution', about(warnings)),
    ...notices('superseded', 'caution', about(superseded)),
    ...notices(
      'removed',
      'caution',
      isRemoved ? [`${stage} is no longer in the settings, and its data is still in the lake.`] : [],
    ),
    ...notices('stale', 'caution', about(stale)),
    ...notices(
      'withdrawn',
      'caution',
      withdrawn.map(
        ({ batchId, file, withdrawnAt }) =>
          `${stage}, batch ${batchId}: ${file}, on ${minuteOf(withdrawnAt)} UTC`,
      ),
    ),
  ];
}

/** What is not in order, and the counts that reconcile each run. */
export async function runsSection(reader: LakeReader, statuses: readonly StageStatus[]): Promise<Section> {
  const runs: Run[] = [];
  let total = 0;
  for (const stage of reader.lake.stages) {
    const { current } = await reader.log(stage.name);
    total += current.length;
    runs.push(...current.slice(-BATCHES_PER_STAGE).map((record) => ({ stage, record })));
  }
  const notices = statuses.flatMap(noticesOf);
  const counts = table<Run>(
    'Runs',
    [
      { title: 'Stage', cell: ({ stage }) => stage.name },
      { title: 'Batch', kind: 'number', cell: ({ record }) => record.batchId },
      {
        title: 'Mode',
        cell: ({ record }) => record.mode + (record.revision > 1 ? `, revision ${record.revision}` : ''),
      },
      { title: 'Read', kind: 'number', cell: ({ record }) => figure(record.counts.read) },
      {
        title: 'What became of the rows',
        kind: 'text',
        cell: (run) => [
          run.stage.reporting.accounting
            ? partsOf(run)
                .map(([name, rows]) => `${figure(rows)} ${name}`)
                .join(' + ')
            : run.stage.reporting.headline(run.record),
          run.record.restated &&
            html`<br><span class="note">Restated because of ${run.record.restated}.</span>`,
        ],
      },
      { title: 'Check', cell: verdict },
      { title: 'Written', kind: 'number', cell: ({ record }) => figure(record.counts.written) },
      { title: 'Committed (UTC)', cell: ({ record }) => minuteOf(record.committedAt) },
    ],
    runs,
  );
  const body = [
    notices.length > 0
      ? html`<ul class="notices">${notices}</ul>`
      : html`<p>No batch has failed, is waiting or is stale, and the last run left no file unread.</p>`,
    runs.length > 0 ? counts : html`<p>Nothing has been committed yet.</p>`,
    runs.some(({ record }) => record.mode === 'incremental' || record.counts.written > record.counts.read) &&
      html`<p class="note">A batch can write more rows than it read. An incremental one writes all the rows of each key that changed, and a full one those of every key, so both copy unchanged rows from earlier batches.</p>`,
    cutNote(runs.length, total, 'batchlake status <lake> --json'),
  ];
  return { id: 'runs', title: 'Runs', body };
}
