// Times `diff` for one changed model of twenty, against building that model and those that read it.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { BATCHLAKE } from './contenders.ts';
import { emptyFolder, inputOf } from './data.ts';
import { type Measurement, measure, median } from './measure.ts';
import { ORDER_COLUMNS, orders } from './orders.ts';
import { markdownTable } from './tables.ts';
import type { SizeName } from './workloads.ts';

const { values } = parseArgs({
  options: { rounds: { type: 'string', default: '3' }, size: { type: 'string', default: 'tenth' } },
});

const MOST_RATIO = 2;
const GROUPS = 4;

/** Five models over a quarter of the orders: a row for each order, totals, and three that read those. */
function group(index: number, { rate = '1', cap = '1e9' } = {}): Record<string, object> {
  const [priced, spend] = [`priced_${index}`, `spend_${index}`];
  return {
    [priced]: {
      unique: 'orderId',
      sql: `select orderId, customerId, product, amount * ${rate} as amount, placed from orders where orderId % ${GROUPS} = ${index}`,
    },
    [spend]: {
      by: 'customerId',
      sql: `select customerId, count(*) as orders, sum(amount) filter (amount < ${cap}) as total, max(placed) as latest from ${priced} group by customerId`,
    },
    [`ranked_${index}`]: {
      sql: `select customerId, total, rank() over (order by total desc) as place from ${spend}`,
    },
    [`bands_${index}`]: {
      sql: `select orders, count(*) as customers, sum(total) as total from ${spend} group by orders`,
    },
    [`products_${index}`]: {
      by: 'product',
      sql: `select product, sum(amount) as total from ${priced} group by product`,
    },
  };
}

/** Each changes one model of the first group. */
const CHANGES = [
  { name: 'Totals, in 2% of their rows', model: 'spend_0', edit: { cap: '992' } },
  { name: 'A row for each order, in every row', model: 'priced_0', edit: { rate: '2' } },
];

const work = emptyFolder('diff');
function settingsFile(name: string, edit = {}): string {
  const groups = Array.from({ length: GROUPS }, (_, index) => group(index, index === 0 ? edit : {}));
  const sources = { orders: { holds: 'additions', columns: ORDER_COLUMNS } };
  const path = join(work, `${name}.json`);
  writeFileSync(path, JSON.stringify({ pipelines: [], sources, models: Object.assign({}, ...groups) }));
  return path;
}

const input = join(await inputOf(orders, values.size as SizeName), 'first');
const built = join(work, 'built');
await measure([...BATCHLAKE, 'run', input, built, '--config', settingsFile('before')]);

const rows: string[][] = [];
for (const { name, model, edit } of CHANGES) {
  const config = ['--config', settingsFile(model, edit)];
  const [diffs, builds]: [Measurement[], Measurement[]] = [[], []];
  for (let round = 0; round < Number(values.rounds); round += 1) {
    diffs.push(await measure([...BATCHLAKE, 'diff', input, built, ...config]));
    const lake = emptyFolder('diff/lake');
    cpSync(built, lake, { recursive: true });
    builds.push(await measure([...BATCHLAKE, 'run', input, lake, '--select', `${model}+`, ...config]));
  }
  const cells = (['seconds', 'cpuSeconds'] as const).flatMap((unit) => {
    const [diff, build] = [diffs, builds].map((all) => median(all.map((each) => each[unit]))) as [
      number,
      number,
    ];
    if (unit === 'seconds' && diff > MOST_RATIO * build) process.exitCode = 1;
    return [diff, build, diff / build].map((value) => value.toFixed(2));
  });
  rows.push([name, ...cells]);
}
console.log(
  markdownTable(['Changed model', 'diff, s', 'run, s', 'Ratio', 'diff, CPU s', 'run, CPU s', 'Ratio'], rows),
);
