import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import {
  CreateDatabaseCommand,
  CreatePartitionCommand,
  CreateTableCommand,
  GetPartitionsCommand,
  GlueClient,
} from '@aws-sdk/client-glue';
import { CreateStateMachineCommand, SFNClient } from '@aws-sdk/client-sfn';
import { CreateQueueCommand, SQSClient } from '@aws-sdk/client-sqs';
import type { Stack } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { expect, it, onTestFinished } from 'vitest';
import { SWEPT_KEY } from '../../functions/protocol.ts';
import { readRecorded } from '../../src/project/recorded.ts';
import { openStore } from '../../src/store/open-store.ts';
import { describeOnEmulator, newBucket, skipWithoutGlue, uniqueName } from '../support/emulator.ts';
import {
  attributeFiles,
  customerFiles,
  documentFiles,
  type Files,
  sampleEvent,
} from '../support/emulator-data.ts';
import { startHandler } from '../support/emulator-host.ts';
import { arnIn } from '../support/emulator-iam.ts';
import { DECLARED, projectFiles } from '../support/emulator-project.ts';
import { type Synthesized, useSynth } from '../support/emulator-synth.ts';

const synth = useSynth();
const architecture = process.arch === 'arm64' ? Architecture.ARM_64 : Architecture.X86_64;
const S3_ACTIONS = ['s3:DeleteObject', 's3:GetObject', 's3:ListBucket', 's3:PutObject'];

/** A synthesized stack, whose buckets and queues are made on the emulator. */
async function stackWith(props: (stack: Stack) => object = () => ({})) {
  const stack = synth((scope) => ({ architecture, ...props(scope) }), { suffix: uniqueName('') });
  await Promise.all([newBucket(stack.input), newBucket(stack.lake)]);
  for (const id of ['Prompts', 'DeadLetters'])
    await new SQSClient().send(new CreateQueueCommand({ QueueName: stack.at(id).name }));
  return stack;
}

/** Sends a function a custom resource's event, and gives the answer that CloudFormation would get. */
async function answerTo(RequestType: string, { invoke }: { invoke(event: object): Promise<unknown> }) {
  let answer: unknown;
  const server = createServer(async (request, response) => {
    answer = { type: request.headers['content-type'], ...((await json(request)) as object) };
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  await invoke({
    RequestType,
    LogicalResourceId: 'Deployed',
    ResponseURL: `http://127.0.0.1:${server.address().port}`,
  });
  return answer;
}

async function upload(stack: Synthesized, files: Files) {
  const input = await openStore(`s3://${stack.input}`);
  for (const [key, content] of Object.entries(files)) await input.write(key, content);
}

function existingBuckets(stack: Stack) {
  const [inputBucket, lakeBucket] = ['input', 'lake'].map((id) =>
    Bucket.fromBucketName(stack, id, uniqueName(id)),
  ) as [Bucket, Bucket];
  const attributeLocations = [
    { bucket: inputBucket, prefix: 'input' },
    { bucket: lakeBucket, prefix: 'output', write: true },
  ];
  return { inputBucket, lakeBucket, attributeLocations };
}

describeOnEmulator('the synthesized handlers', () => {
  it.each([
    {
      kind: 'new buckets, one shard and declared stages',
      props: () => ({
        settings: {
          ...DECLARED,
          retentionDays: 0,
          iceberg: ['company_attributes', 'customer_risk', 'sales'],
        },
      }),
    },
    {
      kind: 'existing buckets and two shards',
      props: (stack: Stack) => ({
        ...existingBuckets(stack),
        settings: { shards: 2, retentionDays: 0 },
      }),
    },
  ])('make only S3 calls that their policies allow, with $kind', async ({ props }) => {
    const stack = await stackWith(props);
    const handlers = new Map<string, Awaited<ReturnType<typeof startHandler>>>();
    for (const name of Object.keys(stack.construct.handlers))
      handlers.set(name, await startHandler(stack, name));

    const batch = (id: number) => ({
      ...projectFiles(id),
      ...documentFiles(id),
      ...attributeFiles('attributes', [id], 1),
    });
    const changed = (files: Files, change: (content: string) => string) =>
      Object.fromEntries(Object.entries(files).map(([key, content]) => [key, change(content)]));
    const broken = changed(batch(3), (content) =>
      content.replace(/customerId|DocumentType|company_id|shopId/, 'x'),
    );
    const corrected = changed(batch(1), (content) => content.replace(/[^\n]*\n$/, ''));
    // A first batch, a correction that restates it together with a second batch, and a failure.
    for (const files of [batch(1), { ...corrected, ...batch(2) }, broken]) {
      await upload(stack, files);
      for (const [stage, handler] of handlers) {
        const { next, failure, summary } = await handler.execute({ stage });
        if (files !== broken) expect(summary?.totals.batches, failure?.cause).toBeGreaterThan(0);
        else if (stage === 'documents') expect(next).toBe('fail');
      }
    }
    await upload(stack, {
      ...attributeFiles('input/run_1', [495], 1),
      ...attributeFiles('input/run_2', [597], 1),
      ...attributeFiles('input/run_3', [648], 1),
    });
    for (const run of [1, 2, 3]) {
      const request = sampleEvent(`attributes-run-${run}.json`, stack.input, stack.lake);
      expect(await handlers.get('company_attributes')?.execute(request)).toMatchObject({ next: 'succeed' });
    }

    const withdrawn = await handlers.get('customer_accounts')?.execute({ withdraw: 'customers', batchId: 2 });
    expect(withdrawn, withdrawn?.failure?.cause).toMatchObject({
      next: 'succeed',
      summary: { batchId: 2, fileCount: 3 },
    });
    for (const [stage, handler] of handlers) await handler.execute({ stage, sweep: true });

    const lake = await openStore(`s3://${stack.lake}`);
    expect(await lake.stat('customer_scores/batch_id=2/_SUCCESS')).toBeUndefined();
    expect((await readRecorded(lake)).definition.settings.retentionDays).toBe(0);

    await lake.delete(['customer_scores/batch_id=1/_SUCCESS']);
    await lake.write('_tables/unwanted/metadata/v1.metadata.json', '{}');
    const vacuum = await startHandler(stack, 'Chores/Vacuum');
    expect((await vacuum.execute({ chore: 'vacuum' })).summary.files).toBeGreaterThan(0);
    expect(await lake.stat('customer_scores/batch_id=1/_SUCCESS')).toBeDefined();
    expect(await lake.list('_tables/unwanted/')).toEqual([]);

    for (const [name, handler] of [...handlers, ['vacuum', vacuum] as const])
      expect(handler.audit(), name).toEqual({ actions: S3_ACTIONS, refused: [] });
  });

  it('end a deploy, sweep and look for strays within their policy, and measure what is left over', async () => {
    const stack = await stackWith((scope) => ({
      ...existingBuckets(scope),
      settings: { customers: { keepCents: true } },
    }));
    const lake = await openStore(`s3://${stack.lake}`);
    const sweeper = await startHandler(stack, 'Chores/Sweeper');
    expect(await answerTo('Delete', sweeper)).toMatchObject({ Status: 'SUCCESS' });
    expect(await lake.list('')).toEqual([]);
    expect(await answerTo('Create', sweeper)).toMatchObject({
      Status: 'SUCCESS',
      type: undefined,
      PhysicalResourceId: 'Deployed',
    });
    expect((await readRecorded(lake)).definition.settings.customers.keepCents).toBe(true);

    await upload(stack, { 'customer/a.csv': 'rows', 'input/run_1/a.csv': 'rows' });
    const since = new Date(Date.now() - 7_200_000).toISOString();
    const notes = {
      waiting: [{ batchId: 1, reason: 'a table', since }],
      failed: [{ batchId: 2, reason: 'a column' }],
    };
    await lake.write(
      'documents/_batchlake/pending.json',
      JSON.stringify({ format: 1, ...notes, unread: [{ file: 'b', reason: 'odd' }] }),
    );
    expect((await sweeper.execute({ chore: 'strays' })).summary).toEqual({ strays: 1 });
    await sweeper.execute({ chore: 'sweep' });
    expect(await lake.stat(SWEPT_KEY)).toBeDefined();
    expect(sweeper.audit()).toEqual({ actions: [...S3_ACTIONS.slice(1), 'sqs:SendMessage'], refused: [] });

    const emitted = JSON.parse(await sweeper.stop());
    expect(emitted).toMatchObject({
      FailedBatches: 1,
      UnreadFiles: 2,
      LongestWaitSeconds: expect.closeTo(7200, -3),
    });
    const [
      {
        Namespace,
        Dimensions: [names],
      },
    ] = emitted._aws.CloudWatchMetrics;
    for (const id of ['BatchWaiting', 'FilesUnread']) {
      const { MetricName, ...alarm } = stack.at(id).Properties;
      expect(alarm).toMatchObject({
        Namespace,
        Dimensions: names.map((Name) => ({ Name, Value: emitted[Name] })),
      });
      expect(emitted).toHaveProperty(MetricName);
    }
  });

  it('fail a deploy, with the reason, when the lake cannot be written', async () => {
    const stack = synth((scope) => ({ architecture, ...existingBuckets(scope) }));
    expect(await answerTo('Update', await startHandler(stack, 'Chores/Sweeper'))).toMatchObject({
      Status: 'FAILED',
      Reason: expect.stringContaining('the bucket does not exist'),
    });
  });

  it('start and postpone executions within their policy', async () => {
    const stack = await stackWith();
    const definition = JSON.stringify({
      StartAt: 'Wait',
      States: { Wait: { Type: 'Wait', Seconds: 60, End: true } },
    });
    const { name } = stack.at('Stages/StateMachine');
    await new SFNClient().send(
      new CreateStateMachineCommand({ name, definition, roleArn: arnIn('iam', 'role/any') }),
    );
    const dispatcher = await startHandler(stack, 'Triggers/Dispatcher');
    const body = JSON.stringify(sampleEvent('object-created.json', stack.input));
    for (const _ of ['starts', 'is postponed'])
      await dispatcher.invoke({
        Records: [body, 'unreadable'].map((body) => ({
          body,
          attributes: { SentTimestamp: String(Date.now()) },
        })),
      });
    const actions = ['sqs:SendMessage', 'states:ListExecutions', 'states:StartExecution'];
    expect(dispatcher.audit()).toEqual({ actions, refused: [] });
  });

  it('keep Glue as the lake is now, whatever the event says, within their policy', async (context) => {
    await skipWithoutGlue(context);
    const DatabaseName = uniqueName('lake').replace('-', '_');
    const stack = await stackWith(() => ({
      existingDatabase: DatabaseName,
      settings: { pipelines: ['documents'], iceberg: ['documents'] },
    }));
    const [glue, lake] = [new GlueClient(), await openStore(`s3://${stack.lake}`)];
    await glue.send(new CreateDatabaseCommand({ DatabaseInput: { Name: DatabaseName } }));
    for (const Name of ['documents', 'document_audit'])
      await glue.send(new CreateTableCommand({ DatabaseName, TableInput: { Name } }));
    const registrar = await startHandler(stack, 'Catalog/Partitions');
    const key = 'documents/batch_id=7/_SUCCESS';
    async function partitionsAfter(type: string, marker = key) {
      await registrar.invoke({
        'detail-type': type,
        detail: { bucket: { name: stack.lake }, object: { key: marker } },
      });
      const { Partitions = [] } = await glue.send(
        new GetPartitionsCommand({ DatabaseName, TableName: 'documents' }),
      );
      return Partitions.flatMap(({ Values }) => Values);
    }
    expect(await partitionsAfter('Object Created')).toEqual([]);
    await lake.write(key, '');
    expect(await partitionsAfter('Object Created')).toEqual(['7']);
    expect(await partitionsAfter('Object Deleted')).toEqual(['7']);
    await lake.delete([key]);
    expect(await partitionsAfter('Object Deleted', 'no_table/batch_id=7/_SUCCESS')).toEqual(['7']);
    expect(await partitionsAfter('Object Deleted')).toEqual([]);

    await upload(stack, documentFiles(1));
    const stage = await startHandler(stack, 'documents');
    await stage.execute({ stage: 'documents' });
    await partitionsAfter('Object Created', '_tables/documents/metadata/version-hint.text');
    await upload(stack, documentFiles(2));
    await stage.execute({ stage: 'documents' });
    const PartitionInput = { Values: ['1'], StorageDescriptor: { Columns: [{ Name: 'old', Type: 'int' }] } };
    await glue.send(new CreatePartitionCommand({ DatabaseName, TableName: 'documents', PartitionInput }));
    const gone = { Name: 'gone_current', Parameters: { 'batchlake.lake': lake.url } };
    await glue.send(new CreateTableCommand({ DatabaseName, TableInput: gone }));
    expect(await partitionsAfter('Object Created', SWEPT_KEY)).toEqual(['1', '2']);
    const actions = [
      ...['BatchCreatePartition', 'BatchUpdatePartition', 'CreateTable', 'DeletePartition', 'DeleteTable'],
      ...['GetPartitions', 'GetTable', 'GetTables', 'UpdateTable'],
    ].map((name) => `glue:${name}`);
    expect(registrar.audit()).toEqual({
      actions: [...actions, 's3:GetObject', 's3:ListBucket'],
      refused: [],
    });
  });

  it('log the stage, batch and execution, emit row counts, and show no cell values', async () => {
    const stack = await stackWith();
    await upload(stack, customerFiles(4));
    const handler = await startHandler(stack, 'customer_accounts');
    await handler.execute({ stage: 'customer_accounts' });
    const log = await handler.stop();

    const entries = log.split('\n').map((line) => JSON.parse(line));
    const keys = {
      message: 'Committed a batch',
      stage: 'customer_accounts',
      batch: 4,
      execution: 'an-execution',
    };
    expect(entries).toContainEqual(expect.objectContaining(keys));
    const rows = { stage: 'customer_accounts', RowsRead: 120, RowsWritten: 60, RowsSetAside: 1 };
    const by = (...names: string[]) => ({ CloudWatchMetrics: [{ Dimensions: [['service', ...names]] }] });
    expect(entries.filter((entry) => entry._aws)).toMatchObject([
      { ...rows, stack: 'Test/Lake', _aws: by('stack', 'stage') },
      { ...rows, _aws: by('stage') },
    ]);
    expect(log).not.toMatch(/\b[CFS]\d+\b/);
  });
});
