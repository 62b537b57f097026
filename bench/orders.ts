// The orders that the benchmarks of declared models read.
import { join } from 'node:path';
import { Dice, writeExample } from '../src/pipelines/dice.ts';
import type { Workload } from './workloads.ts';

const ORDERS_PER_CUSTOMER = 10;
const FILES = 10;

export const ORDER_COLUMNS = {
  orderId: 'integer',
  customerId: 'text',
  product: 'text',
  amount: 'decimal(12,2)',
  placed: 'timestamp',
};

const dice = new Dice(1);

/** Batch 1 has all the orders. Batch 2 has two more for one customer in a hundred. */
export const orders: Pick<Workload, 'name' | 'generate'> = {
  name: 'orders',
  async generate(session, folder, { customers }) {
    const rows = (from: number, count: number, customer: string): string => `
      select i * 7 as orderId, 'C' || (1000003 + ${customer} * 17) as customerId, 'product-' || ${dice.below(5000, 'product')} as product,
        (${dice.below(100_000, 'amount')} / 100)::decimal(12, 2) as amount, timestamp '2026-01-01' + to_seconds(i) as placed
      from range(${from}, ${from + count}) rows(i)`;
    const count = (customers * ORDERS_PER_CUSTOMER) / FILES;
    for (let file = 0; file < FILES; file += 1)
      await writeExample(
        session,
        join(folder, `first/orders/batch_id=1/part-${file}.parquet`),
        rows(file * count, count, dice.below(customers, 'customer')),
      );
    await writeExample(
      session,
      join(folder, 'second/orders/batch_id=2/part-0.parquet'),
      rows(FILES * count, customers / 50, `(i // 2 % ${customers / 100} * 100)`),
    );
  },
};
