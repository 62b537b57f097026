// Measures what a long history costs: CPU seconds of whole commands, and the S3 requests of cold Lambdas.
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { runAll } from '../src/index.ts';
import { forgetListings, nextStep } from '../src/lake/driver.ts';
import { commit } from '../src/lake/execute/commit.ts';
import { emptySummary } from '../src/lake/execute/summary.ts';
import { work } from '../src/lake/execute/work.ts';
import { forgetLogs } from '../src/lake/log/log.ts';
import { writeCustomers } from '../src/pipelines/customers/examples.ts';
import { Dice } from '../src/pipelines/dice.ts';
import { writeRegister } from '../src/pipelines/documents/examples.ts';
import { lakeIn, runIn } from '../test/support/intercept.ts';
import { BATCHLAKE } from './contenders.ts';
import { emptyFolder } from './data.ts';
import { measure, median } from './measure.ts';
import { markdownTable } from './tables.ts';

const { values } = parseArgs({
  options: { batches: { type: 'string', default: '20,200,1000' }, days: { type: 'string', default: '300' } },
});
const ROUNDS = 5;
const KEYS_PER_LISTING = 1000;

const seconds = async (...args: string[]): Promise<number> =>
  (await measure([...BATCHLAKE, ...args])).cpuSeconds;

async function medianOf(once: (round: number) => Promise<number>): Promise<number> {
  const all: number[] = [];
  for (let round = 0; round < ROUNDS; round += 1) all.push(await once(round));
  return median(all);
}

function addCustomers(input: string, from: number, to = from): Promise<void> {
  return withSession(machineResources(), async (session) => {
    for (let batchId = from; batchId <= to; batchId += 1)
      await writeCustomers(session, new Dice(batchId), join(input, `customers/batch_id=${batchId}`), {
        customers: 50,
        untidy: false,
      });
  });
}

/** The requests that bring the stages up to date when every step starts in a new process. */
async function coldRequests(folder: string, settings: object): Promise<number> {
  let requests = 0;
  const around = async (
    operation: string,
    args: unknown[],
    perform: () => Promise<unknown>,
  ): Promise<unknown> => {
    const result = await perform();
    // A fetch with no scratch path re-checks a local file, which a download does not need.
    if (operation !== 'fetch' || args[1] !== '')
      requests += Array.isArray(result) ? Math.max(1, Math.ceil(result.length / KEYS_PER_LISTING)) : 1;
    return result;
  };
  for (const { name } of lakeIn(folder, { settings }).project.stages) {
    const run = runIn(folder, name, { around, settings });
    for (let summary = emptySummary(name); ; ) {
      forgetLogs();
      forgetListings();
      const planned = await nextStep(run, summary);
      summary = planned.summary;
      if (planned.next === 'end') break;
      if (planned.next === 'plan') continue;
      await work(run, planned.attempt, 0);
      summary = await commit(run, planned.attempt, summary);
    }
  }
  return requests;
}

async function afterBatches(count: number): Promise<(string | number)[]> {
  const folder = emptyFolder('history');
  const [input, lake] = [join(folder, 'in'), join(folder, 'lake')];
  await addCustomers(input, 1, count);
  const backfill = await seconds('run', input, lake);
  const oneMore = await medianOf(async (round) => {
    await addCustomers(input, count + 1 + round);
    return seconds('run', input, lake);
  });
  await addCustomers(input, count + 1 + ROUNDS);
  const requests = await coldRequests(folder, { pipelines: ['customers'] });
  const reading: number[] = [];
  for (const command of [
    ['status', lake],
    ['query', lake, 'select count(*) from customer_scores'],
    ['explain', lake, 'customer', 'IND001'],
    ['report', lake, '--out', join(folder, 'report.html')],
  ])
    reading.push(await medianOf(() => seconds(...command)));
  return [
    count,
    ...[backfill, oneMore].map((time) => time.toFixed(2)),
    requests,
    ...reading.map((time) => time.toFixed(2)),
  ];
}

const sizeOf = (...folders: string[]): number =>
  folders
    .flatMap((folder) =>
      readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => statSync(join(folder, name))),
    )
    .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);

async function dailyDocuments(days: number): Promise<(string | number)[][]> {
  const folder = emptyFolder('history');
  const [input, lake] = [join(folder, 'in'), join(folder, 'lake')];
  const add = (batchId: number): Promise<void> =>
    withSession(machineResources(), (session) =>
      writeRegister(session, new Dice(batchId), join(input, `documents/batch_id=${batchId}/register.csv`), {
        rows: 100,
        untidy: false,
      }),
    );
  for (let day = 1; day <= days - ROUNDS; day += 1) {
    await add(day);
    await runAll(input, lake, { settings: { keepBatches: 7 } });
  }
  const oneBatch = await medianOf(async (round) => {
    await add(days - ROUNDS + 1 + round);
    return seconds('run', input, lake);
  });
  await seconds('vacuum', lake);
  const [all, state] = [
    sizeOf(lake),
    sizeOf(...['documents', 'document_audit'].map((name) => join(lake, name, `batch_id=${days}`))),
  ];
  const header =
    'DocumentNumber,DocumentDate,DocumentType,RefersToDocumentNumber,RefersToDocumentYear,Remarks';
  const late = await medianOf((round) => {
    writeFileSync(
      join(input, `documents/batch_id=2/late-${round}.csv`),
      `${header}\n${round + 1},1/1/1995,A,,,\n`,
    );
    return seconds('run', input, lake);
  });
  return [
    [
      'The lake, over its current state (MB)',
      (all / 1e6).toFixed(2),
      (state / 1e6).toFixed(2),
      (all / state).toFixed(1),
    ],
    [
      'One late row in batch 2, over one batch (CPU seconds)',
      late.toFixed(2),
      oneBatch.toFixed(2),
      (late / oneBatch).toFixed(1),
    ],
  ];
}

const rows: (string | number)[][] = [];
for (const count of values.batches.split(',').filter(Boolean)) rows.push(await afterBatches(Number(count)));
console.log(
  markdownTable(
    ['Batches', 'Backfill', 'One more batch', 'Its S3 requests', 'status', 'query', 'explain', 'report'],
    rows,
  ),
);
if (Number(values.days) > 0)
  console.log(
    `\n${markdownTable([`${values.days} daily batches of documents`, '', 'Over', 'Ratio'], await dailyDocuments(Number(values.days)))}`,
  );
