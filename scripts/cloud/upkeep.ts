// Checks that a stack looks after itself: after a first deploy, a changed setting, an outage and a model's return.
import { deepStrictEqual, ok } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UpdateStateMachineCommand } from '@aws-sdk/client-sfn';
import { startReader } from '../../bench/iceberg-readers.ts';
import { machineResources } from '../../src/engine/resources.ts';
import { withSession } from '../../src/engine/session.ts';
import { readParquet } from '../../src/engine/sql.ts';
import { query } from '../../src/index.ts';
import type { SettingsInput } from '../../src/project/settings.ts';
import { openStore } from '../../src/store/open-store.ts';
import { customerBatch, onEmulator, scored } from './checking.ts';
import { deploy } from './deploy.ts';
import { type Driver, driverOf, eventually, withoutWorkers } from './stack.ts';

const QUIET_SECONDS = 2;
const checkout = join(import.meta.dirname, 'own-app');

async function listedCustomers({ lake }: Driver): Promise<unknown[]> {
  const rows = await query(lake, 'select distinct customerId from customer_risk order by all');
  return rows.map(({ customerId }) => customerId);
}

async function outage(stack: Driver): Promise<void> {
  const { definition } = await stack.machine();
  const stateMachineArn = stack.outputs.StateMachineArn;
  const define = (text: string) =>
    stack.stepFunctions.send(new UpdateStateMachineCommand({ stateMachineArn, definition: text }));
  await define(withoutWorkers(definition));
  const since = new Date();
  await stack.upload(customerBatch(2));
  await eventually(async () => {
    const outputs = (await stack.executions(since)).map(({ output = '' }) => output);
    ok(
      outputs.some((output) => output.includes('A task kept failing')),
      'No sweep tried the batch again.',
    );
  });
  const failed = (await stack.executions(since)).filter(({ status }) => status === 'FAILED');
  deepStrictEqual(
    failed.map(({ error }) => error),
    ['BatchFailed'],
    'The outage must fail one execution.',
  );
  await define(definition);
}

/** Waits until PyIceberg gets these values of `item` from where a Glue table points. */
async function readFromGlue(stack: Driver, table: string, expected: readonly string[]): Promise<void> {
  const home = mkdtempSync(join(tmpdir(), 'batchlake-reader-'));
  const reader = startReader('pyiceberg', home);
  try {
    await eventually(() =>
      withSession(machineResources(), async (session) => {
        const [location, target] = [(await stack.pointers())[table], session.scratchPath()];
        ok(location, `Glue has no ${table}.`);
        await reader.read(location, undefined, target);
        const rows = await session.rows<{ item: string }>(
          `select item from ${readParquet([target])} order by all`,
        );
        deepStrictEqual(
          rows.map(({ item }) => item),
          expected,
        );
      }),
    );
  } finally {
    reader.close();
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** The stack has no schedule, so the partitions come from the one sweep that ends the deploy. */
async function modelReturns(endpoint: string): Promise<void> {
  const deployWith = async (models: SettingsInput['models']): Promise<Driver> => {
    const settings = {
      pipelines: [],
      iceberg: true,
      sources: {
        stock: {
          holds: 'changes' as const,
          key: 'item',
          deleteWhen: 'amount = 0',
          columns: { item: 'text', amount: 'integer' },
        },
      },
      models,
      cloud: { quietSeconds: QUIET_SECONDS, sweepMinutes: 0 },
    };
    return driverOf(await deploy(endpoint, { settings }), QUIET_SECONDS);
  };
  const models = { items: { sql: 'select upper(item) as item from stock' } };
  const stack = await deployWith(models);
  const isInGlue = async (): Promise<void> => {
    await eventually(async () =>
      deepStrictEqual((await stack.partitions('items')).flatMap(({ Values }) => Values).sort(), ['1', '2']),
    );
    await readFromGlue(stack, 'items_current', ['BOLT', 'NUT', 'PIN']);
  };
  await stack.upload({
    'stock/batch_id=1/a.csv': 'item,amount\nnail,1\nnut,1\npin,1\n',
    'stock/batch_id=2/a.csv': 'item,amount\nnail,0\nbolt,1\n',
  });
  await readFromGlue(stack, 'stock_current', ['bolt', 'nut', 'pin']);
  await isInGlue();
  console.log('An upload ended in Glue tables from whose metadata PyIceberg read the right rows on S3.');

  await deployWith({});
  await eventually(async () => deepStrictEqual(Object.keys(await stack.pointers()), ['stock_current']));
  await stack.settled(new Date(0));
  await deployWith(models);
  await isInGlue();
  console.log(
    'A model that was removed and added again had its partitions and its Iceberg table after one sweep.',
  );
}

await onEmulator(async (endpoint) => {
  await modelReturns(endpoint);

  const deployWith = async ({ cloud, ...rest }: SettingsInput): Promise<Driver> => {
    const settings = {
      pipelines: ['customers' as const],
      ...rest,
      cloud: { quietSeconds: QUIET_SECONDS, ...cloud },
    };
    return driverOf(await deploy(endpoint, { checkout, settings }), QUIET_SECONDS);
  };

  const input = await openStore(`s3://${(await deploy(endpoint, { checkout })).InputBucket}`);
  for (const [key, text] of Object.entries(customerBatch(1))) await input.write(key, text);
  // Without a schedule, only the deploy can start anything.
  const stack = await deployWith({ cloud: { sweepMinutes: 0 } });
  await scored(stack, 1);
  deepStrictEqual(await listedCustomers(stack), ['C1']);
  console.log('Input that was there before the deploy was computed with no upload.');

  const customers = { watchlists: { offshore: ['VG', 'Panama'] } };
  await deployWith({ customers, cloud: { sweepMinutes: 0 } });
  await eventually(async () => deepStrictEqual(await listedCustomers(stack), ['C1', 'C2']));
  console.log('A changed watchlist took effect after a redeploy.');

  await deployWith({ customers, cloud: { sweepMinutes: 1 } });
  await stack.settled(new Date(0));
  await outage(stack);
  const mended = performance.now();
  await scored(stack, 2);
  const seconds = ((performance.now() - mended) / 1000).toFixed(0);
  console.log(
    `With a sweep each minute, an outage failed one execution, and the lake caught up ${seconds} s after it.`,
  );
});
