// Gives one key a third of each workload's rows, and checks that a small worker and many shards write what one worker does.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { literal, readParquet } from '../src/engine/sql.ts';
import { writeExample } from '../src/pipelines/dice.ts';
import { BATCHLAKE } from './contenders.ts';
import { digestOf, emptyFolder, inputOf } from './data.ts';
import { measure } from './measure.ts';
import { ORDER_COLUMNS, orders } from './orders.ts';
import { markdownTable } from './tables.ts';
import { type SizeName, WORKLOADS, type Workload } from './workloads.ts';

const { values } = parseArgs({
  options: { size: { type: 'string', default: 'large' }, workloads: { type: 'string' } },
});
const size = values.size as SizeName;

/** By workload: the files to change, and the key that a third of their rows get. */
const HOT: Readonly<Record<string, { files: RegExp; column: string; key: string }>> = {
  attributes_full: { files: /parquet$/, column: 'company_id', key: '7' },
  customers: { files: /(accounts|addresses)\.csv$/, column: 'customerId', key: "'IND0000007'" },
  documents: { files: /csv$/, column: 'DocumentNumber', key: "'7'" },
  orders: { files: /parquet$/, column: 'customerId', key: "'C7'" },
};
/** A customer's document is one row, and must fit a worker. */
const memoryFor = ({ name }: Workload): string => (name === 'customers' ? '3GB' : '1GB');

const config = join(emptyFolder('skew'), 'batchlake.json');
const sql = 'select customerId, count(*) as orders, sum(amount) as total from orders group by customerId';
writeFileSync(
  config,
  JSON.stringify({
    pipelines: [],
    sources: { orders: { holds: 'additions', columns: ORDER_COLUMNS } },
    models: { spend: { by: 'customerId', sql } },
  }),
);
const spend: Workload = {
  ...orders,
  command: (input, output) => ['run', join(input, 'first'), output, '--config', config],
  partitions: ['spend/batch_id=1'],
};

async function skewedInput(
  workload: Workload,
  { files, column, key }: (typeof HOT)[string],
): Promise<string> {
  const even = await inputOf(workload, size);
  const names = readdirSync(even, { recursive: true, encoding: 'utf8' });
  const generate: Workload['generate'] = async (session, folder) => {
    for (const name of names.filter((each) => /\.(csv|parquet)$/.test(each))) {
      const path = join(even, name);
      const rows = name.endsWith('.csv')
        ? `read_csv(${literal(path)}, all_varchar = true)`
        : readParquet([path]);
      const hot = files.test(name)
        ? `replace (if(hash(whole_row) % 3 = 0, ${key}, ${column}) as ${column})`
        : '';
      await writeExample(session, join(folder, name), `select * ${hot} from ${rows} whole_row`);
    }
  };
  return inputOf({ name: `${workload.name}_skewed`, generate }, size);
}

console.log(markdownTable(['Seconds (peak GB)', 'One worker', 'A small worker', '--shards 16'], []));
for (const workload of [...WORKLOADS, spend]) {
  const hot = HOT[workload.name];
  if (!hot || values.workloads?.split(',').includes(workload.name) === false) continue;
  const input = await skewedInput(workload, hot);
  const [cells, digests] = [[workload.name], new Set<string>()];
  for (const flags of [[], ['--memory', memoryFor(workload)], ['--shards', '16']]) {
    const output = emptyFolder('skew/output');
    const { seconds, peakBytes } = await measure([
      ...BATCHLAKE,
      ...workload.command(input, output),
      ...flags,
    ]);
    cells.push(`${seconds.toFixed(1)} (${(peakBytes / 1e9).toFixed(2)})`);
    digests.add(await digestOf(output, workload.partitions));
  }
  if (digests.size > 1) throw new Error(`${workload.name} has other rows when it is sharded.`);
  console.log(`| ${cells.join(' | ')} |`);
}
