import { DeletePartitionCommand, GlueClient } from '@aws-sdk/client-glue';
import { DescribeMapRunCommand, ListMapRunsCommand } from '@aws-sdk/client-sfn';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROUNDS_PER_EXECUTION, SWEPT_KEY } from '../../functions/protocol.ts';
import { eventually, withoutWorkers } from '../../scripts/cloud/stack.ts';
import { runAttributes, status } from '../../src/index.ts';
import { openStore } from '../../src/store/open-store.ts';
import { describeOnEmulator, newBucket, skipWithoutGlue } from '../support/emulator.ts';
import {
  attributeFiles,
  attributeState,
  customerFiles,
  documentFiles,
  filesOf,
  laptopLake,
  partitionRows,
  sampleEvent,
  seeded,
} from '../support/emulator-data.ts';
import { DECLARED, DECLARED_DATASETS, orderFiles, projectFiles } from '../support/emulator-project.ts';
import { type DeployedStack, deployStack } from '../support/emulator-stack.ts';
import { outsideData, tempFolder, writeFiles } from '../support/files.ts';

const CUSTOMER_DATASETS = ['customer_accounts', 'customer_documents', 'customer_scores', 'customer_risk'];
const DOCUMENT_DATASETS = ['documents', 'document_audit'];

let stack: DeployedStack;

async function expectLaptopRows(laptop: string, datasets: string[], batchId: number) {
  for (const dataset of datasets) {
    const expected = await partitionRows(`${laptop}/${dataset}`, batchId);
    expect(expected.length).toBeGreaterThan(0);
    await eventually(async () =>
      expect(await partitionRows(`${stack.lake}/${dataset}`, batchId)).toEqual(expected),
    );
  }
}

const failures = (executions: { status?: string; cause?: string }[]) =>
  executions.filter(({ status }) => status !== 'SUCCEEDED').map(({ cause }) => cause);

const unreadFiles = async () =>
  (await status(stack.lake)).flatMap(({ unread }) => unread.map(({ file }) => file));

/** Runs the attribute job on a machine whose work tasks can never start, and checks that the lake says so. */
async function expectFaultToBeRecorded() {
  const machine = await stack.alteredMachine(withoutWorkers);
  await stack.upload(attributeFiles('faulty', [1], 1));
  const paths = { inputPath: `${stack.input.url}/faulty`, outputPath: `${stack.lake}/faulty` };
  const { error, cause } = await stack.execute({ ...paths, batchId: 1, createFullBatch: true }, machine);
  const reason = 'A task kept failing with Lambda.ResourceNotFoundException';
  expect({ error, cause }).toEqual({ error: 'BatchFailed', cause: expect.stringContaining(reason) });
  expect(await (await openStore(paths.outputPath)).read('_batchlake/pending.json')).toContain(reason);
}

describeOnEmulator('a deployed stack', () => {
  beforeAll(async () => {
    stack = await deployStack({ ...DECLARED, iceberg: ['sales'] });
  });

  it('has its definition in the lake, and prompts each stage once', async () => {
    const stages = (await status(stack.lake)).map(({ stage }) => stage);
    expect(stages).toEqual(expect.arrayContaining(DECLARED_DATASETS));
    await eventually(async () => {
      const ended = (await stack.executions(stack.since)).filter(({ status }) => status === 'SUCCEEDED');
      const prompts = [{ chore: 'sweep' }, ...stages.map((stage) => ({ stage, sweep: true }))];
      expect(ended.map(({ input }) => JSON.stringify(JSON.parse(input))).sort()).toEqual(
        prompts.map((prompt) => JSON.stringify(prompt)).sort(),
      );
    });
  });

  describe('given files', () => {
    it.for([
      { batchId: 1, order: ['address', 'account', 'customer'] },
      { batchId: 2, order: ['customer', 'account', 'address'] },
    ])(
      'makes the customer datasets from tables that arrive as $order',
      async ({ batchId, order }, context) => {
        const since = new Date();
        const folder = `customers/batch_id=${batchId}/`;
        const files = filesOf(outsideData(context, 'customers'), folder);
        for (const table of order) {
          const [key, before] = [`${folder}${table}_data.csv`, new Date()];
          await stack.upload({ [key]: files[key] as string });
          // Each table is seen on its own, so that the stages really have to wait for the others.
          await eventually(async () => {
            const statuses = (await stack.executions(before)).map(({ status }) => status);
            expect(new Set(statuses)).toEqual(new Set(['SUCCEEDED']));
          });
        }
        await expectLaptopRows(await laptopLake(files), CUSTOMER_DATASETS, batchId);
        const scores = await partitionRows(`${stack.lake}/customer_scores`, batchId);
        expect(scores.filter((row) => row.linkToBVI)).toHaveLength(28);
        expect(failures(await stack.settled(since))).toEqual([]);
      },
    );

    it('makes the document datasets with one execution, and starts nothing for files that are never data', async (context) => {
      const since = new Date();
      const files = filesOf(outsideData(context, 'documents'), 'documents/batch_id=1/');
      await stack.upload({
        'attributes/_SUCCESS': '',
        'attributes/.part.crc': '',
        'other/a.csv': '',
        ...files,
      });
      await expectLaptopRows(await laptopLake(files), DOCUMENT_DATASETS, 1);
      expect(await partitionRows(`${stack.lake}/documents`, 1)).toHaveLength(113);
      const executions = await stack.settled(since);
      const started = executions.flatMap(({ input = '' }) => JSON.parse(input).stage ?? []);
      // On a busy machine, a hint from the tests above may still be on its way.
      expect(started.filter((stage) => !/^(customer|offshore)/.test(stage))).toEqual(['documents']);
    });

    it('fails on a broken upload with the file and the cause, and is mended by the corrected file', async () => {
      const since = new Date();
      const [[key, text]] = Object.entries(documentFiles(9)) as [[string, string]];
      await stack.upload({ [key]: text.replace('DocumentType', 'Colour') });
      const failed = await eventually(async () => {
        const execution = (await stack.executions(since)).find(({ status }) => status === 'FAILED');
        expect(execution).toBeDefined();
        return execution;
      });
      expect(failed?.error).toBe('BatchFailed');
      expect(failed?.cause).toMatch(/^documents, batch 9: .*batch_id=9\/register\.csv.*DocumentType/);
      const swept = await stack.execute({ stage: 'documents', sweep: true });
      expect(JSON.parse(swept.output ?? '{}').failed).toMatchObject([{ batchId: 9 }]);

      await stack.upload({ [key]: text });
      expect(await eventually(() => partitionRows(`${stack.lake}/documents`, 9))).not.toEqual([]);
      expect(failures(await stack.settled(since))).toHaveLength(1);
    });

    it('converges when 200 files of 10 batches arrive at once, in random order', async ({ annotate }) => {
      const since = new Date();
      const files = attributeFiles('attributes', [3, 8, 9, 10, 11, 40, 99, 100, 101, 2026], 20);
      const next = seeded(1);
      const shuffled = Object.entries(files)
        .map((file) => ({ file, place: next(1e6) }))
        .sort((a, b) => a.place - b.place);
      await stack.upload(Object.fromEntries(shuffled.map(({ file }) => file)));

      const expected = await attributeState(`${await laptopLake(files)}/company_attributes`);
      expect(expected).toHaveLength(450);
      await eventually(async () =>
        expect(await attributeState(`${stack.lake}/company_attributes`)).toEqual(expected),
      );
      const executions = await stack.settled(since);
      await annotate(`${executions.length} executions`);
      expect(failures(executions)).toEqual([]);
      expect(executions.length).toBeLessThanOrEqual(30);
    });

    it("makes the laptop's rows of a declared project", async () => {
      const since = new Date();
      const [first, second] = [projectFiles(300), orderFiles(301, 5)];
      const laptop = await laptopLake({ ...first, ...second }, DECLARED);
      await stack.upload(first);
      await expectLaptopRows(laptop, DECLARED_DATASETS, 300);
      await stack.upload(second);
      await expectLaptopRows(laptop, ['orders', 'sales', 'regions', 'offshore_sales'], 301);
      expect(failures(await stack.executions(since)).filter(Boolean)).toEqual([]);
    });

    it("points a Glue table at an Iceberg table's newest metadata, and has all partitions after a sweep", async (context) => {
      await skipWithoutGlue(context);
      const lake = await openStore(stack.lake);
      await eventually(async () => {
        const { sales_current: location = '' } = await stack.pointers();
        const metadata = JSON.parse((await lake.read(location.slice(stack.lake.length + 1))) ?? '');
        expect(metadata.refs.batch_301['snapshot-id']).toBe(metadata['current-snapshot-id']);
      });

      const lost = { DatabaseName: stack.outputs.GlueDatabase, TableName: 'sales', PartitionValues: ['300'] };
      await new GlueClient().send(new DeletePartitionCommand(lost));
      await lake.write(SWEPT_KEY, '');
      await eventually(async () =>
        expect((await stack.partitions('sales')).flatMap(({ Values }) => Values)).toContain('300'),
      );
    });

    it('takes a withdrawn batch out of every dataset, and out of Glue', async (context) => {
      await skipWithoutGlue(context);
      const datasets = [...CUSTOMER_DATASETS, 'offshore_sales'];
      const typoIn = async (dataset: string) =>
        (await stack.partitions(dataset)).find(({ Values }) => Values?.[0] === '20260105')?.StorageDescriptor;
      await stack.upload(customerFiles(20_260_105));
      await eventually(async () => expect(await Promise.all(datasets.map(typoIn))).not.toContain(undefined));
      expect(await typoIn('customer_scores')).toMatchObject({
        Location: `${stack.lake}/customer_scores/batch_id=20260105/`,
        Columns: expect.arrayContaining([{ Name: 'linktobvi', Type: 'boolean' }]),
      });

      const { output = '', cause } = await stack.execute(sampleEvent('withdraw.json'));
      expect(JSON.parse(output || '{}').files, cause).toHaveLength(3);
      const lake = await openStore(stack.lake);
      for (const dataset of datasets) {
        await eventually(async () => {
          expect(await lake.list(`${dataset}/batch_id=20260105/`)).toEqual([]);
          expect(await typoIn(dataset)).toBeUndefined();
        });
      }
    });

    it('shows a stray upload in status, until it is removed', async () => {
      const key = 'customer/batch_id=1/customers.csv';
      await stack.upload({ [key]: 'customerId\nC1\n' });
      await eventually(async () => expect(await unreadFiles()).toEqual([key]));
      await stack.input.delete([key]);
      await eventually(async () => expect(await unreadFiles()).toEqual([]));
    });
  });

  describe('given an execution', () => {
    const event = (name: string) => sampleEvent(name, stack.outputs.InputBucket, stack.outputs.LakeBucket);

    it('makes the three reference attribute runs from the files in events/', async () => {
      const files = {
        ...attributeFiles('input/run_1', [73, 200, 495], 2, 100),
        ...attributeFiles('input/run_2', [508, 597], 1),
        ...attributeFiles('input/run_3', [601, 648], 1),
      };
      await stack.upload(files);
      const folder = writeFiles(tempFolder(), files);
      const onLaptop = async (parameters: object, input: string, output: string) => {
        const paths = { inputPath: `${folder}/${input}`, outputPath: `${folder}/${output}` };
        await runAttributes({ batchId: 648, ...parameters, ...paths });
        return paths.outputPath;
      };

      for (const [run, batchId, mode] of [
        [1, 495, 'full'],
        [2, 597, 'incremental'],
        [3, 648, 'full'],
      ] as const) {
        const request = event(`attributes-run-${run}.json`);
        const { status, cause, output = '' } = await stack.execute(request);
        expect(status, cause).toBe('SUCCEEDED');
        const rows = await partitionRows(request.outputPath, batchId);
        expect(JSON.parse(output).committed).toMatchObject([
          { batchId, mode, counts: { written: rows.length } },
        ]);
        expect(rows).toEqual(
          await partitionRows(await onLaptop(request, `input/run_${run}`, 'output'), batchId),
        );
      }
      const fromScratch = await onLaptop({ createFullBatch: true }, 'input', 'scratch');
      expect(await partitionRows(`${stack.lake}/output`, 648)).toEqual(await partitionRows(fromScratch, 648));
      await eventually(async () => expect(await unreadFiles()).toEqual([]));
    });

    it('brings a named stage up to date, and gives its summary', async () => {
      const { status, output = '' } = await stack.execute(event('stage.json'));
      expect(status).toBe('SUCCEEDED');
      expect(JSON.parse(output)).toMatchObject({ stage: 'documents', waiting: [], failed: [] });
    });

    it('vacuums every stage', async () => {
      const { output, cause } = await stack.execute({ chore: 'vacuum' });
      expect(JSON.parse(output ?? '{}'), cause).toEqual({ files: 0, bytes: 0, errors: [] });
    });

    it('records why the work failed when its retries run out', expectFaultToBeRecorded);

    it('hands a long backlog over to a new execution', async () => {
      const since = new Date();
      const machine = await stack.alteredMachine((definition) =>
        definition.replace('{"request.$":"$",', `{"rounds":${ROUNDS_PER_EXECUTION},"request.$":"$",`),
      );
      expect((await stack.execute({ stage: 'customer_scores' }, machine)).status).toBe('SUCCEEDED');
      await eventually(async () => {
        const output = expect.stringContaining('customer_scores');
        expect(await stack.executions(since)).toContainEqual(expect.objectContaining({ output }));
      });
    });

    it.each([
      [{}, /does not say what to run/],
      [['documents'], /does not say what to run/],
      [{ stage: 'document' }, /no stage "document".*customer_accounts/],
      [{ stage: 7 }, /no stage 7/],
      [{ stage: 'documents', batchId: 1 }, /cannot be combined with batchId/],
      [{ withdraw: 'customer', batchId: 1 }, /no stage reads.*customers, attributes/i],
      [{ withdraw: 'customers', batchId: 1, file: 'a.csv' }, /cannot be combined with file/],
      [{ withdraw: 'orders' }, /batchId/],
      [{ chore: 'dust' }, /no chore "dust"/],
      [{ chore: 'vacuum', dryRun: true }, /cannot be combined with dryRun/],
      [{ inputPath: 's3://bucket/in', batchId: 'one' }, /outputPath.*batchId/],
    ])('fails at once on the input %j', async (request, cause) => {
      expect(await stack.execute(request)).toMatchObject({
        error: 'UsageError',
        cause: expect.stringMatching(cause),
      });
    });

    it('fails at once on a place that the stack may not use', async () => {
      const causeOf = async (paths: object) =>
        (await stack.execute({ ...event('attributes-run-1.json'), ...paths })).cause;
      const other = `s3://${await newBucket()}/in`;
      expect(await causeOf({ inputPath: other })).toContain(`inputPath ${other} is not allowed`);
      expect(await causeOf({ outputPath: tempFolder() })).toContain('outputPath must be an s3:// URL');
      expect(await causeOf({ outputPath: `${stack.lake}/documents` })).toContain('belongs to another stage');
      expect(await causeOf({ outputPath: `${stack.lake}/_tables/new` })).toContain('kept for Iceberg tables');
    });
  });
});

describeOnEmulator('a stack whose settings force 8 shards', () => {
  beforeAll(async () => {
    stack = await deployStack({ shards: 8, cloud: { maxConcurrency: 4 } });
  });

  it("gives the laptop's rows for every stage, through Distributed Maps", async () => {
    const since = new Date();
    const files = { ...customerFiles(1), ...documentFiles(1), ...attributeFiles('attributes', [1], 3) };
    await stack.upload(files);
    const laptop = await laptopLake(files);
    await expectLaptopRows(laptop, [...CUSTOMER_DATASETS, ...DOCUMENT_DATASETS, 'company_attributes'], 1);
    const executions = await stack.settled(since);
    expect(failures(executions)).toEqual([]);

    // Only a distributed Map has Map Runs.
    const { executionArn } =
      executions.find(({ output = '' }) => JSON.parse(output).committed?.[0]?.shards === 8) ?? {};
    const { mapRuns = [] } = await stack.stepFunctions.send(new ListMapRunsCommand({ executionArn }));
    const described = await Promise.all(
      mapRuns.map(({ mapRunArn }) => stack.stepFunctions.send(new DescribeMapRunCommand({ mapRunArn }))),
    );
    expect(described.map(({ maxConcurrency }) => maxConcurrency)).toEqual([4, 4]);
  });

  it('records why a shard failed when its retries run out', expectFaultToBeRecorded);
});
