// A source of changes under an incremental model, after a short and a long run of daily batches.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { runAll, type SettingsInput } from '../src/index.ts';
import { Dice, writeExample } from '../src/pipelines/dice.ts';
import { BATCHLAKE } from './contenders.ts';
import { emptyFolder } from './data.ts';
import { measure } from './measure.ts';
import { markdownTable } from './tables.ts';

const { values } = parseArgs({
  options: { days: { type: 'string', default: '20,1000' }, orders: { type: 'string', default: '200000' } },
});
const ORDERS = Number(values.orders);
/** So many days have one compaction, and at least one full batch of the model. */
const DAYS_MEASURED = 20;

const settings: SettingsInput = {
  pipelines: [],
  sources: {
    orders: {
      holds: 'changes',
      key: 'orderId',
      order: 'day',
      columns: { orderId: 'integer', customerId: 'text', amount: 'decimal(12,2)', day: 'integer' },
    },
  },
  models: {
    spend: {
      by: 'customerId',
      incremental: true,
      sql: 'select customerId, count(*) as orders, sum(amount) as total from orders group by customerId',
    },
  },
};

const folder = emptyFolder('daily-changes');
const [input, lake, config] = [join(folder, 'in'), join(folder, 'lake'), join(folder, 'batchlake.json')];
writeFileSync(config, JSON.stringify(settings));

/** The first day has every order, and each later one changes one in a hundred, so the state keeps its size. */
function addDay(day: number): Promise<void> {
  const dice = new Dice(day);
  const query = `
    select ${day === 1 ? 'i' : dice.below(ORDERS, 'order')} as orderId, 'C' || ${dice.below(ORDERS / 10, 'customer')} as customerId,
      (${dice.below(100_000, 'amount')} / 100)::decimal(12, 2) as amount, ${day} as day
    from range(${day === 1 ? ORDERS : ORDERS / 100}) rows(i)`;
  const path = join(input, `orders/batch_id=${day}/orders.parquet`);
  return withSession(machineResources(), (session) => writeExample(session, path, query));
}

const commands = [
  ['run', input, lake, '--config', config],
  ['query', lake, 'select count(*), sum(amount) from orders'],
  ['query', lake, 'select count(*), sum(total) from spend'],
];
const rows: string[][] = [];
let day = 1;
for (const days of values.days.split(',').map(Number)) {
  for (; day <= days; day += 1) {
    await addDay(day);
    if (!(await runAll(input, lake, { settings })).ok) throw new Error(`Day ${day} failed.`);
  }
  const means = commands.map(() => 0);
  for (; day <= days + DAYS_MEASURED; day += 1) {
    await addDay(day);
    for (const [index, command] of commands.entries())
      means[index] =
        (means[index] ?? 0) + (await measure([...BATCHLAKE, ...command])).cpuSeconds / DAYS_MEASURED;
  }
  rows.push([String(days), ...means.map((seconds) => seconds.toFixed(2))]);
}
console.log(
  markdownTable(['Days before', 'One more batch (CPU s)', 'A query of the source', 'Of the model'], rows),
);
