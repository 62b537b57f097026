import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { query, runAll } from '../../src/index.ts';
import { tempFolder, writeFiles } from '../support/files.ts';

/** An empty input and lake, and the means to run these settings on them. */
export function project(declared) {
  const folder = tempFolder();
  const [input, lake] = [join(folder, 'in'), join(folder, 'lake')];
  const settings = { pipelines: [], ...declared };
  return {
    folder,
    input,
    lake,
    run: (files = {}, more = {}) =>
      runAll(writeFiles(input, files), lake, { settings: { ...settings, ...more }, threads: 1 }),
    remove: (path) => rmSync(join(input, path), { recursive: true }),
    /** A query's rows, each as its values with spaces between them. */
    rows: async (sql, asOf?) =>
      (await query(lake, sql, { asOf, threads: 1 })).map((row) => Object.values(row).map(String).join(' ')),
  };
}

/** A source's file for one batch. */
export const batch = (source, batchId, ...lines) => ({
  [`${source}/batch_id=${batchId}/rows.csv`]: `${lines.join('\n')}\n`,
});

export const ORDERS = {
  holds: 'changes',
  key: 'orderId',
  order: 'updated',
  deleteWhen: "op = 'D'",
  columns: { orderId: 'text', customerId: 'text', amount: 'decimal(12,2)', updated: 'integer', op: 'text' },
};
export const orders = (batchId, ...lines) =>
  batch('orders', batchId, 'orderId,customerId,amount,updated,op', ...lines);
export const SPEND = {
  by: 'customerId',
  incremental: true,
  sql: 'select customerId, count(*) as orders, sum(amount) as total from orders group by customerId',
};

/** The warnings of all the batches that a run committed. */
export const warnings = ({ stages }) =>
  stages.flatMap(({ committed }) => committed.flatMap((each) => each.warnings)).join('\n');
