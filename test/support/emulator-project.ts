import { customerFiles, type Files } from './emulator-data.ts';

/** Two sources, checks across them, a join, a change of key, and a model on both datasets of a built-in stage. */
export const DECLARED = {
  sources: {
    orders: {
      holds: 'changes',
      key: ['orderId'],
      order: 'version',
      columns: {
        orderId: 'text',
        customerId: 'text',
        shopId: 'text',
        amount: 'decimal(12,2)',
        version: 'integer',
      },
    },
    shops: {
      key: ['shopId'],
      columns: { shopId: 'text', region: 'text' },
      checks: {
        'every order has one': { rows: 'from orders anti join shops using (shopId)' },
        'few are southern': { rows: "from shops where region = 'south'", warn: true },
      },
    },
  },
  models: {
    sales: {
      by: ['customerId'],
      incremental: true,
      sql: 'select customerId, region, sum(amount) as total from orders join shops using (shopId) group by all',
    },
    regions: {
      by: ['region'],
      sql: `select region, sum(total) as total, map {'customers': count(*)} as "All Counts" from sales group by region`,
    },
    offshore_sales: {
      sql: `select customerId, region, total from sales join customer_scores using (customerId)
            where linkToBVI and customerId in (select customerId from customer_risk)`,
    },
  },
};

export const DECLARED_DATASETS = [...Object.keys(DECLARED.sources), ...Object.keys(DECLARED.models)];

/** Orders in which each later batch changes some of the earlier ones. */
export function orderFiles(batchId: number, rows = 40): Files {
  const lines = Array.from(
    { length: rows },
    (_, id) => `O${id},C${id % 30},S${id % 3},${id + batchId}.25,${batchId}`,
  );
  return {
    [`orders/batch_id=${batchId}/orders.csv`]: `orderId,customerId,shopId,amount,version\n${lines.join('\n')}\n`,
  };
}

/** A batch of all that the project reads. */
export function projectFiles(batchId: number): Files {
  return {
    ...customerFiles(batchId),
    ...orderFiles(batchId),
    [`shops/batch_id=${batchId}/shops.csv`]: 'shopId,region\nS0,north\nS1,north\nS2,south\n',
  };
}
