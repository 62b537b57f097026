import { badge, type Content, cutNote, html, table } from '../../display/html.ts';
import { lastCheck } from '../../lake/log/log-state.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { Stage } from '../../lake/stage.ts';
import { counted } from '../../words.ts';
import { failedRows } from '../failed-rows.ts';

const ROWS_PER_CHECK = 3;

interface FailedRow {
  readonly batchId: number;
  readonly check: string;
  readonly row: string;
  /** Of this check, in all batches. */
  readonly total: number;
}

/** How each of a stage's query checks last came out, and some of the rows that fail any check. */
export async function checksPart(reader: LakeReader, stage: Stage): Promise<Content> {
  const failing = await reader.session.rows<FailedRow>(`
    select batch_id::double as batchId, "check", row, count(*) over (partition by "check")::double as total
    from (${await failedRows(reader, [stage])})
    qualify row_number() over (partition by "check" order by batch_id desc, row) <= ${ROWS_PER_CHECK}
    order by "check", batch_id desc, row`);
  const { state, current } = await reader.log(stage.name);
  const newest = current.at(-1)?.batchId ?? -1;
  const results = lastCheck(state, newest)?.checks ?? [];
  const items = (stage.checks ?? []).map(({ name, sql, warn }) => {
    const rows = results.find((result) => result.name === name)?.rows;
    const hasFailed = !warn && failing.some(({ check, batchId }) => check === name && batchId >= newest);
    const outcome = hasFailed
      ? badge('fails', 'alert')
      : rows === 0
        ? badge('passes', 'good')
        : badge(rows === undefined ? 'not run yet' : `warns of ${counted(rows, 'row')}`, 'caution');
    return html`<details><summary>${outcome} ${name}</summary><pre tabindex="0"><code>${sql.trim()}</code></pre></details>`;
  });
  if (failing.length === 0) return items;
  const totals = new Map(failing.map(({ check, total }) => [check, total]));
  return [
    items,
    html`<h3>Rows that fail a check</h3>`,
    table<FailedRow>(
      `Rows that fail a check of ${stage.name}`,
      [
        { title: 'Check', cell: ({ check }) => check },
        { title: 'Batch', kind: 'number', cell: ({ batchId }) => batchId },
        { title: 'Row', kind: 'text', cell: ({ row }) => row },
      ],
      failing,
    ),
    cutNote(
      failing.length,
      [...totals.values()].reduce((sum, total) => sum + total, 0),
      'batchlake query <lake> "from failed_rows"',
    ),
    newest >= 0 && html`<h3>First rows</h3>`,
  ];
}
