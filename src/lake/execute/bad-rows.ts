import { withSession } from '../../engine/session.ts';
import { readParquet, textList } from '../../engine/sql.ts';
import { counted, figure, listed } from '../../words.ts';
import { REJECTS } from '../log/layout.ts';
import type { OutputFile } from '../log/record.ts';
import type { Attempt, Stop, TableReport } from './attempt.ts';
import type { Worker } from './computation.ts';

const EXAMPLES = 3;
/** Examples come from the first shards only, so that a failure does not download every shard's rejects. */
const EXAMPLE_FILES = 4;
const EXAMPLE_INPUTS = 1000;

interface Example {
  readonly file: string;
  readonly line: bigint;
  readonly reason: string;
}

function examples(
  run: Worker,
  attempt: Attempt,
  rejects: readonly OutputFile[],
  where: string,
): Promise<Example[]> {
  const { layout } = run;
  return withSession(run.resources, async (session) => {
    const keys = rejects.slice(0, EXAMPLE_FILES).map((file) => layout.stagedKey(attempt.name, file));
    const paths = await Promise.all(keys.map((key) => layout.store.fetch(key, session.scratchPath())));
    return session.rows<Example>(
      `select file, line, reason from ${readParquet(paths)} where ${where} order by file, line limit ${EXAMPLES}`,
    );
  });
}

function quote(found: readonly Example[]): string {
  return found
    .map(({ file, line, reason }) => ` ${file}, line ${line}: ${reason.replace(/\.$/, '')}.`)
    .join('');
}

/**
 * Why the rows set aside forbid a commit, if they do. Each input batch is judged by itself, so the answer does
 * not depend on which batches happened to be read together.
 */
export async function tooManyBadRows(
  run: Worker,
  attempt: Attempt,
  reports: readonly TableReport[],
  files: readonly OutputFile[],
): Promise<Stop | undefined> {
  const { maxRows, maxPercent, strict } = run.settings.badRows;
  const rejects = files.filter((file) => file.dataset === REJECTS);
  const tables = new Map<
    string,
    { table: string; batchId: number; rows: number; bad: number; keys: string[] }
  >();
  const { inputs, reused } = attempt.job;
  // No task reports the rows of files that came from the lake, but a new check can make bad rows of them.
  const stored = reused.map(({ table, rows = 0 }, index) => ({
    id: inputs.length + index,
    table,
    rows,
    badRows: 0,
  }));
  for (const report of [...reports, ...stored].toSorted((a, b) => a.id - b.id)) {
    const input = inputs[report.id] ?? reused[report.id - inputs.length];
    if (!input) continue;
    const [{ batchId, key }, { table }] = [input, report];
    const sum = tables.get(`${batchId}/${table}`) ?? { table, batchId, rows: 0, bad: 0, keys: [] };
    sum.rows += report.rows;
    sum.bad += report.badRows;
    // Each slice and each shard reports on a file, and the reports are sorted by file.
    if (report.badRows > 0 && sum.keys.at(-1) !== key) sum.keys.push(key);
    tables.set(`${batchId}/${table}`, sum);
  }

  for (const { table, batchId, rows, bad, keys } of tables.values()) {
    const all = bad > 0 && bad === rows;
    if (!all && (bad <= maxRows || bad * 100 <= rows * maxPercent)) continue;
    const found = await examples(
      run,
      attempt,
      rejects,
      `kind = 'bad' and list_contains(${textList(keys.slice(0, EXAMPLE_INPUTS))}, file)`,
    );
    const verdict = all
      ? `every row of the ${table} table in batch ${batchId} is bad (${counted(rows, 'row')}).`
      : `${figure(bad)} of ${counted(rows, 'row')} of the ${table} table in batch ${batchId} are bad, which is more than badRows.maxRows (${maxRows}) and badRows.maxPercent (${maxPercent}%) allow.`;
    return { kind: 'bad', file: keys[0], reason: `${listed(keys)}: ${verdict}${quote(found)}` };
  }

  if (!strict || rejects.length === 0) return undefined;
  const found = await examples(run, attempt, rejects, 'true');
  const count = rejects.reduce((sum, file) => sum + file.rows, 0);
  return {
    kind: 'bad',
    file: found[0]?.file,
    reason: `${counted(count, 'row')} would be set aside, and a strict run allows none.${quote(found)}`,
  };
}
