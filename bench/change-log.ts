// Times loading Debezium events against one bare DuckDB statement that gives the same state.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { literal } from '../src/engine/sql.ts';
import { Dice } from '../src/pipelines/dice.ts';
import { BATCHLAKE, peer } from './contenders.ts';
import { digestOf, emptyFolder, inputOf } from './data.ts';
import { type Measurement, measure, median } from './measure.ts';
import { markdownTable } from './tables.ts';

const { values } = parseArgs({
  options: { rounds: { type: 'string', default: '3' }, events: { type: 'string', default: '5000000' } },
});

const EVENTS = Number(values.events);
const EVENTS_PER_KEY = 2.5;
const FILES = 10;
const COLUMNS = {
  id: 'integer',
  customer: 'text',
  status: 'text',
  amount: 'decimal(12,2)',
  due: 'date',
  updated: { type: 'timestamp', format: 'epoch-micros' },
};

const dice = new Dice(1);

/** Events from PostgreSQL without the schema, of which one in twenty is a delete. */
function events(from: number, count: number): string {
  return `
    select if(op = 'd', image, null) as before, if(op = 'd', null, image) as after,
      {version: '3.0.8.Final', connector: 'postgresql', name: 'shop', ts_ms: ms, snapshot: 'false', db: 'shop',
        sequence: '["' || (lsn - 40) || '","' || lsn || '"]', schema: 'public', "table": 'orders', txId: i, lsn: lsn} as source,
      op, ms + 200 as ts_ms
    from (
      select i, 1767225600000 + i as ms, 24000000 + i * 120 as lsn, if(${dice.below(20, 'op')} = 0, 'd', 'u') as op,
        {id: ${dice.below(EVENTS / EVENTS_PER_KEY, 'id')}, customer: 'C' || ${dice.below(200_000, 'customer')},
          status: ['open', 'paid', 'sent'][1 + ${dice.below(3, 'status')}], amount: ${dice.below(100_000, 'amount')} / 100,
          due: 20454 + ${dice.below(90, 'due')}, updated: ms * 1000} as image
      from range(${from}, ${from + count}) rows(i))`;
}

const input = await inputOf(
  {
    name: `change-log-${EVENTS}`,
    async generate(session, folder) {
      mkdirSync(join(folder, 'orders'), { recursive: true });
      for (let from = 0; from < EVENTS; from += EVENTS / FILES) {
        const file = literal(join(folder, `orders/orders+0+${from}.json`));
        await session.run(`copy (${events(from, EVENTS / FILES)}) to ${file} (format json)`);
      }
    },
  },
  'large',
);

const BARE = `
  select coalesce(after.id, before.id) as id, after.customer, after.status, after.amount,
    date '1970-01-01' + after.due as due, make_timestamp(after.updated) as updated
  from read_json(${literal(join(input, 'orders/*.json'))}, format = 'newline_delimited', columns = {
    before: 'struct(id bigint)', op: 'varchar', source: 'struct(lsn bigint)',
    after: 'struct(id bigint, customer varchar, status varchar, amount decimal(12,2), due integer, updated bigint)'})
  qualify row_number() over (partition by coalesce(after.id, before.id) order by source.lsn desc) = 1 and op <> 'd'`;

const OURS = { batchlake: [], '--memory 1GB': ['--memory', '1GB'] };

const config = join(emptyFolder('change-log'), 'settings.json');
writeFileSync(
  config,
  JSON.stringify({ pipelines: [], sources: { orders: { cdc: 'debezium', key: 'id', columns: COLUMNS } } }),
);

/** A digest of the state in a lake of one batch, which a plain reader gets from its one partition. */
async function stateIn(lake: string): Promise<string> {
  const folder = emptyFolder('change-log/state');
  const rows = `select ${Object.keys(COLUMNS)} from ${literal(join(lake, 'orders/batch_id=0/*.parquet'))} where not _deleted`;
  await withSession(machineResources(), (session) =>
    session.run(`copy (${rows}) to ${literal(join(folder, 'rows.parquet'))}`),
  );
  return digestOf(folder, ['']);
}

const measured = new Map<string, Measurement[]>();
async function time(name: string, command: readonly string[]): Promise<void> {
  measured.set(name, [...(measured.get(name) ?? []), await measure(command)]);
}

for (let round = 0; round < Number(values.rounds); round += 1) {
  const bare = emptyFolder('change-log/bare');
  await time('DuckDB', [
    process.execPath,
    peer('duckdb-query.mjs'),
    `copy (${BARE}) to ${literal(join(bare, 'rows.parquet'))}`,
  ]);
  for (const [name, flags] of Object.entries(OURS)) {
    const lake = emptyFolder('change-log/lake');
    await time(name, [...BATCHLAKE, 'run', input, lake, '--config', config, ...flags]);
    if (round === 0 && (await stateIn(lake)) !== (await digestOf(bare, [''])))
      throw new Error(`${name} has other rows.`);
  }
}

const cpuOf = (all: readonly Measurement[] = []): number => median(all.map(({ cpuSeconds }) => cpuSeconds));
const rows = [...measured].map(([name, all]) => [
  name,
  cpuOf(all).toFixed(1),
  (cpuOf(all) / cpuOf(measured.get('DuckDB'))).toFixed(2),
  (Math.max(...all.map(({ peakBytes }) => peakBytes)) / 1e9).toFixed(2),
]);
console.log(markdownTable(['Run', 'CPU seconds', 'Times DuckDB', 'Peak GB'], rows));
