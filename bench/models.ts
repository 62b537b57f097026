// Times a declared model over 20M rows against the same SQL in bare DuckDB and in dbt, and a batch that touches 1% of its keys.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { pythonWith } from '../scripts/tools.ts';
import { literal } from '../src/engine/sql.ts';
import { BATCHLAKE, peer } from './contenders.ts';
import { digestOf, emptyFolder, inputOf } from './data.ts';
import { type Measurement, measure, median } from './measure.ts';
import { ORDER_COLUMNS, orders } from './orders.ts';
import { markdownTable } from './tables.ts';
import type { SizeName } from './workloads.ts';

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '3' },
    size: { type: 'string', default: 'large' },
    holds: { type: 'string', default: 'additions,changes' },
    'no-dbt': { type: 'boolean' },
  },
});

const SQL =
  'select customerId, count(*) as orders, sum(amount) as total, max(placed) as latest from orders group by customerId';

function write(path: string, text: string): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

/** A dbt project whose one model is the query, written as Parquet. */
function dbt(folder: string, source: string, target: string): string[] {
  const python = pythonWith('dbt-core==1.11.16', 'dbt-duckdb==1.11.1', 'duckdb==1.5.6');
  write(
    join(folder, 'dbt_project.yml'),
    JSON.stringify({ name: 'peer', profile: 'peer', flags: { send_anonymous_usage_stats: false } }),
  );
  const output = {
    type: 'duckdb',
    path: ':memory:',
    settings: { threads: 2, preserve_insertion_order: false },
  };
  write(
    join(folder, 'profiles.yml'),
    JSON.stringify({ peer: { target: 'local', outputs: { local: output } } }),
  );
  write(
    join(folder, 'models/spend.sql'),
    `{{ config(materialized='external', location='${target}') }} with orders as (from ${source}) ${SQL}`,
  );
  return [join(dirname(python), 'dbt'), 'run', '--project-dir', folder, '--profiles-dir', folder, '--quiet'];
}

async function race(holds: string, input: string): Promise<Map<string, Measurement[]>> {
  const work = emptyFolder('models');
  const source = {
    pipelines: [],
    sources: {
      orders: {
        holds,
        columns: ORDER_COLUMNS,
        ...(holds === 'changes' && { key: 'orderId', order: 'placed' }),
      },
    },
  };
  const sourceOnly = write(join(work, 'source.json'), JSON.stringify(source));
  const both = write(
    join(work, 'model.json'),
    JSON.stringify({ ...source, models: { spend: { by: 'customerId', incremental: true, sql: SQL } } }),
  );
  const run = (batch: string, lake: string, config: string, ...flags: string[]): string[] => [
    ...BATCHLAKE,
    'run',
    join(input, batch),
    lake,
    '--config',
    config,
    ...flags,
  ];
  const measured = new Map<string, Measurement[]>();
  const time = async (name: string, command: string[]): Promise<void> => {
    const measurement = await measure(command);
    console.error(
      `${holds} ${name}: ${measurement.seconds.toFixed(2)} s, ${measurement.cpuSeconds.toFixed(2)} CPU s`,
    );
    measured.set(name, [...(measured.get(name) ?? []), measurement]);
  };

  const small = join(work, 'small');
  await time('source, 1GB', run('first', small, sourceOnly, '--memory', '1GB'));
  await time('model, 1GB', run('first', small, both, '--memory', '1GB'));
  await time('1% batch, 1GB', run('second', small, both, '--memory', '1GB'));
  const loaded = join(work, 'loaded');
  await time('source', run('first', loaded, sourceOnly));
  const stored = `read_parquet(${literal(join(loaded, 'orders/batch_id=1/*.parquet'))}, hive_partitioning = false)`;
  for (let round = 0; round < Number(values.rounds); round += 1) {
    const lake = emptyFolder('models/lake');
    cpSync(loaded, lake, { recursive: true });
    await time('model', run('first', lake, both));
    await time('1% batch', run('second', lake, both));
    const [bare, peerOutput] = [emptyFolder('models/bare'), emptyFolder('models/dbt')];
    const statement = `copy (with orders as (from ${stored}) ${SQL}) to ${literal(join(bare, 'rows.parquet'))}`;
    await time('bare', [process.execPath, peer('duckdb-query.mjs'), statement]);
    if (!values['no-dbt'])
      await time('dbt', dbt(join(work, 'project'), stored, join(peerOutput, 'rows.parquet')));
    if (round > 0) continue;
    const others = [bare, join(small, 'spend/batch_id=1'), ...(values['no-dbt'] ? [] : [peerOutput])];
    const expected = await digestOf(lake, ['spend/batch_id=1'], ['_deleted', '_base_batch']);
    for (const other of others)
      if ((await digestOf(other, [''], ['_deleted', '_base_batch'])) !== expected)
        throw new Error(`${other} has other rows.`);
  }
  return measured;
}

const input = await inputOf(orders, values.size as SizeName);
const rows: (string | number)[][] = [];
for (const holds of values.holds.split(',')) {
  for (const [name, all] of await race(holds, input)) {
    const middle = (key: 'seconds' | 'cpuSeconds'): string => median(all.map((each) => each[key])).toFixed(2);
    rows.push([
      holds,
      name,
      middle('seconds'),
      middle('cpuSeconds'),
      (Math.max(...all.map(({ peakBytes }) => peakBytes)) / 1e9).toFixed(2),
    ]);
  }
}
console.log(markdownTable(['Source holds', 'Run', 'Seconds', 'CPU seconds', 'Peak GB'], rows));
