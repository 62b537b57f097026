import { expect, it } from 'vitest';
import { define } from '../../src/project/define.ts';
import { projectOf } from '../../src/project/project.ts';
import { renderReport } from '../../src/report/render.ts';
import { committed } from '../support/lake.ts';
import { ORDERS, orders, project, SPEND } from './support.ts';

const DESCRIBED = {
  sources: {
    orders: {
      ...ORDERS,
      description: 'From the <b>shop</b>',
      columns: { ...ORDERS.columns, amount: { type: 'decimal(12,2)', description: 'With tax' } },
    },
  },
  models: {
    spend: { ...SPEND, description: 'One row a customer', columns: { TOTAL: { description: 'In euros' } } },
  },
};

it('gives datasets and columns their descriptions', async () => {
  const { stages } = projectOf(await define({ pipelines: [], ...DESCRIBED }));
  const descriptions = stages.map(({ datasets: [{ description, columns }] }) => [
    description,
    ...columns.flatMap((column) => (column.description ? [`${column.name}: ${column.description}`] : [])),
  ]);
  expect(descriptions).toEqual([
    ['From the <b>shop</b>', 'amount: With tax'],
    ['One row a customer', 'total: In euros'],
  ]);
});

it('restates nothing for a description, and shows it in the report as text', async () => {
  const { run, remove, lake } = project({ sources: { orders: ORDERS }, models: { spend: SPEND } });
  await run(orders(1, 'a,1,5,1,'));
  remove('orders/batch_id=1');
  const summary = await run({}, DESCRIBED);
  expect([summary.ok, committed(summary)]).toEqual([true, []]);
  const page = await renderReport(lake, { threads: 1 });
  for (const text of ['From the &#60;b&#62;shop', 'With tax', 'One row a customer', 'In euros'])
    expect(page).toContain(text);
});

it('refuses to describe a column that the query does not give', async () => {
  const models = { spend: { ...SPEND, columns: { totl: { description: 'In euros' } } } };
  await expect(define({ sources: { orders: ORDERS }, models })).rejects.toThrow(
    'There is no column "totl". Did you mean "total"?',
  );
});
