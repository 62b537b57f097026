import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { define } from '../../src/project/define.ts';
import { defineNow } from '../../src/project/define-now.ts';
import { findSettings, loadSettings } from '../../src/project/load-settings.ts';
import { parseSettings } from '../../src/project/parse-settings.ts';
import { batchlake } from '../support/cli.ts';
import { projectRoot, tempFolder, writeFiles } from '../support/files.ts';
import { filesBelow } from '../support/lake.ts';
import { ORDERS, SPEND } from './support.ts';

const withSource = (orders) => ({ sources: { orders: { ...ORDERS, ...orders } } });
const withModels = (models) => ({ sources: { orders: ORDERS }, models });
const picking = (pick) => withModels({ best: { from: 'orders', by: 'customerId', pick } });

it.each([
  [withSource({ key: 'orderID2' }), /sources.orders.key: .*Did you mean "orderId"/],
  [withSource({ key: undefined }), /needs a key/],
  [withSource({ holds: 'snapshot' }), /order: It applies only with "holds: changes"/],
  [withSource({ hold: 'changes' }), /Did you mean "sources.orders.holds"/],
  [withSource({ columns: { a: 'string' } }), /columns.a: give one of text, integer/],
  [
    withSource({ columns: { a: { type: 'text', alias: ['b'] } } }),
    /Did you mean "sources.orders.columns.a.aliases"/,
  ],
  [withSource({ columns: { a: 'decimal(2,5)' } }), /p must be from 1 to 38, and at least s/],
  [withSource({ columns: { _file: 'text' } }), /batchlake's own/],
  [withSource({ columns: { order_id: 'text', orderId: 'text' } }), /could mean this column or "order_id"/],
  [withSource({ checks: { positive: 'amount' } }), /checks.positive: It must be true or false/],
  [withSource({ deleteWhen: 'updated < epoch(now())' }), /deleteWhen: .*now/],
  [{ sources: { Orders: ORDERS } }, /sources.Orders: A name has up to 48 lower case/],
  [{ sources: { documents: ORDERS } }, /taken by the documents pipeline/],
  [withModels({ orders: { sql: 'from customer_scores' } }), /models.orders: The name is taken by a source/],
  [withModels({ rejects: SPEND }), /taken by a view/],
  [withModels({ a: { sql: 'from order' } }), /models.a.sql: /],
  [withModels({ a: { sql: 'from ordrs' } }), /models.a.sql: .*Did you mean "orders"/],
  [withModels({ a: { sql: 'select amont from orders' } }), /models.a.sql: .*amount/],
  [withModels({ a: { sql: 'from b' }, b: { sql: 'from a' } }), /cycle: a -> b -> a/],
  [
    withModels({ a: { sql: "select stem(op, 'english') as root from orders" } }),
    /a.sql: "stem" needs DuckDB's fts extension, and extensions are not available.$/,
  ],
  [
    withModels({ a: { sql: 'select op::inet as host from orders' } }),
    /inet extension, and extensions are not available.$/,
  ],
  [
    withModels({ a: { sql: 'select 1,\namont from orders' } }),
    /a.sql: line 2 of the query: There is no column/,
  ],
  [withModels({ a: { sql: "from 'orders.csv'" } }), /models.a.sql: .*file/],
  [withModels({ a: { by: 'customerId', sql: 'from orders limit 5' } }), /models.a.sql: .*by/],
  [withModels({ a: { incremental: true, sql: 'from orders' } }), /needs "by"/],
  [withModels({ a: { ...SPEND, unique: 'customer' } }), /unique: .*Did you mean "customerId"/],
  [withModels({ a: { sqlFile: 'no-such.sql' } }), /sqlFile: There is no file/],
  [withModels({ a: {} }), /needs "sql" or "sqlFile"/],
  [{ pipelines: [], models: { a: { sql: 'from customer_scores' } } }, /which "pipelines" leaves out/],
  [picking({ amout: [] }), /pick.amout: .*Did you mean "amount"/],
  [picking({ amount: [], 'op, amount': [] }), /"amount" is already/],
  [picking({ amount: [{ prefer: 'updated', order: ['crm'] }] }), /must be of the type of updated/],
  [picking({ amount: ['newest'] }), /pick.amount.*give mostFrequent/],
])('refuses %j', async (settings, message) => {
  await expect(define(settings)).rejects.toThrow(message);
});

it('gives a construct the same definition, or the same refusal, without waiting', async () => {
  const settings = parseSettings(withModels({ spend: SPEND }));
  expect(defineNow(settings)).toEqual(await define(settings));
  expect(() => defineNow(parseSettings(withModels({ a: { sql: 'from ordrs' } })))).toThrow(
    /Did you mean "orders"/,
  );
});

describe('a settings file', () => {
  const YAML = `pipelines: []
sources:
  orders:
    columns:
      id: text
      amount: decimal(12,2)
models:
  total:
    sqlFile: sql/total.sql
`;

  it('is checked by a command that prints the columns and touches nothing', () => {
    const folder = writeFiles(tempFolder(), {
      'my/rules.yml': YAML,
      'my/sql/total.sql': 'select sum(amount) as total from orders;',
    });
    const { status, stdout } = batchlake(folder, 'check', '--config', 'my/rules.yml');
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/orders, from <input>\/orders\/.*total, from orders.*total +DECIMAL\(38,2\)/s),
    ]);
    expect(filesBelow(folder)).toHaveLength(2);
  });

  it('has all its mistakes reported together, each with its line', () => {
    const text = `${YAML}  second:\n    sql: select amont from orders\n  third:\n    sql: from second\nshard: 2\n`;
    const { status, stderr } = batchlake(
      writeFiles(tempFolder(), { 'batchlake.config.yaml': text }),
      'run',
      'in',
      'lake',
    );
    expect([status, stderr.trim().split('\n')]).toEqual([
      2,
      [
        'error: The settings have 3 problems:',
        expect.stringMatching(/batchlake.config.yaml, line 9: models.total.sqlFile: There is no file/),
        expect.stringMatching(/line 11: models.second.sql: .*amount/),
        expect.stringMatching(/line 14: unknown setting "shard". Did you mean "shards"/),
      ],
    ]);
  });

  const withQuery = (sql) => {
    const folder = writeFiles(tempFolder(), { 'rules.yml': `${YAML}    by: id\n`, 'sql/total.sql': sql });
    const { settings, origin } = findSettings(join(folder, 'rules.yml'));
    return { folder, defined: define(settings, origin) };
  };

  it.each([
    ['select id,\n  amount amount amount\nfrom orders', 2, 'The SQL cannot be read'],
    ['\r\n\r\n-- Totals\r\nselect id,\r\n  amont\r\nfrom orders;', 5, 'There is no column "amont"'],
    ['select id\nfrom ordrs', 2, 'There is no source'],
    ['select id\nfrom orders\njoin orders o using (number)', 3, 'There is no column "number"'],
    ['select id,\n  now() as seen\nfrom orders', 2, 'now()'],
    ["select id\nfrom 'orders.csv'", 2, 'The query reads "orders.csv"'],
    ['select *, _line\nfrom orders\norder by id\nlimit 3', 4, 'At `limit 3`'],
  ])('names the file and the line of the mistake in %j', async (sql, line, words) => {
    const { folder, defined } = withQuery(sql);
    await expect(defined).rejects.toThrow(
      `${join(folder, 'sql/total.sql')}, line ${line}: models.total: ${words}`,
    );
  });

  it('gets a warning from check and from run for a limit without an order', () => {
    const folder = writeFiles(tempFolder(), {
      'batchlake.config.yaml': YAML,
      'sql/total.sql': 'select id from orders\nlimit 1',
      'in/orders/batch_id=1/rows.csv': 'id,amount\na,1\n',
    });
    const warning = 'At `limit 1`: A limit or offset has no order';
    expect([batchlake(folder, 'check'), batchlake(folder, 'run', 'in', 'lake')]).toMatchObject([
      {
        status: 0,
        stderr: expect.stringContaining(`warning: sql/total.sql, line 2: models.total: ${warning}`),
      },
      { status: 0, stderr: expect.stringContaining(`warning: total: line 2 of the query: ${warning}`) },
    ]);
  });

  it('keeps an id with leading zeros as text, and may not have a twin', () => {
    const folder = writeFiles(tempFolder(), {
      'batchlake.config.yaml': 'models: { a: { pick: { x: { prefer: y, order: [007, 8] } } } }',
      'batchlake.config.json': '{}',
    });
    expect(loadSettings(join(folder, 'batchlake.config.yaml')).models.a.pick.x[0].order).toEqual(['007', 8]);
    expect(batchlake(folder, 'check').stderr).toMatch(/both batchlake.config.json and batchlake.config.yaml/);
  });

  it('has a JSON Schema in the package that takes what is right and not what is wrong', () => {
    const schema = z.fromJSONSchema(
      JSON.parse(readFileSync(join(projectRoot, 'dist/batchlake.schema.json'), 'utf8')),
    );
    expect(
      schema.safeParse({ ...picking({ amount: ['mostFrequent'] }), customers: { keepCents: true } }).success,
    ).toBe(true);
    expect(schema.safeParse(withSource({ holds: 'everything' })).success).toBe(false);
  });
});
