import { Logger } from '@aws-lambda-powertools/logger';
import {
  ExecutionAlreadyExists,
  ListExecutionsCommand,
  type StartExecutionCommand,
} from '@aws-sdk/client-sfn';
import type { SQSRecord } from 'aws-lambda';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { type Dispatcher, dispatch } from '../../functions/dispatch.ts';
import { hintsIn } from '../../functions/hints.ts';
import { sampleEvent } from '../support/emulator-data.ts';

const customers = { folder: 'customers', owner: 'customer_accounts' };
const routes = {
  stages: [
    { name: 'customer_accounts', input: customers, upstream: [] },
    { name: 'customer_documents', input: customers, upstream: ['customer_accounts'] },
    { name: 'documents', input: { folder: 'documents', owner: 'documents' }, upstream: [] },
    { name: 'joined', upstream: ['customer_documents', 'documents'] },
  ],
  ignore: ['archive/'],
};
const buckets = { input: 'input', lake: 'lake' };

const NOW = 1_800_000_005_000;
const ago = (seconds: number) => NOW - seconds * 1000;

const message = (body: unknown, sentAt = ago(10)) =>
  ({
    messageId: 'id',
    body: JSON.stringify(body),
    attributes: { SentTimestamp: String(sentAt) },
  }) as SQSRecord;
const upload = (sentAt?: number) => message(sampleEvent('object-created.json'), sentAt);

interface Execution {
  name: string;
  startDate: Date;
  status: string;
  /** Listings are eventually consistent. */
  unlisted?: boolean;
}

const execution = (status: string, startedAt: number, stage = 'documents'): Execution => ({
  name: `auto-${stage}-${Math.floor(startedAt / 10_000) * 10_000}`,
  startDate: new Date(startedAt),
  status,
});

/** Stands in for the two services, since these cases turn on timing that an emulator cannot be made to have. */
async function dispatched(records: SQSRecord[], executions: Execution[] = [], refusal?: string) {
  let listings = 0;
  const started: unknown[] = [];
  const postponed: { hint: unknown; delay?: number }[] = [];
  const stepFunctions = {
    async send(command: ListExecutionsCommand | StartExecutionCommand) {
      if (command instanceof ListExecutionsCommand) {
        listings += 1;
        if (refusal) throw Object.assign(new Error(refusal), { name: refusal });
        return { executions: executions.filter(({ unlisted }) => !unlisted) };
      }
      const same = executions.find(({ name }) => name === command.input.name);
      if (same?.status === 'RUNNING') return same;
      if (same) throw new ExecutionAlreadyExists({ message: 'exists', $metadata: {} });
      started.push(JSON.parse(command.input.input ?? ''));
      return { startDate: new Date() };
    },
  };
  const enqueue = async (hint: string, delay?: number) => postponed.push({ hint: JSON.parse(hint), delay });
  const deadLetter = vi.fn();
  const logger = new Logger({ logLevel: 'SILENT' });
  const dispatcher = { routes, buckets, stepFunctions, enqueue, deadLetter, logger } as unknown as Dispatcher;
  await dispatch(dispatcher, records);
  expect(listings, 'listings for one batch').toBeLessThanOrEqual(1);
  return { started, postponed, failed: deadLetter.mock.calls.length };
}

describe('an S3 event', () => {
  it.each([
    ['input', 'customers/batch_id=1/a.csv', ['customer_accounts', 'customer_documents']],
    ['input', 'documents/100%.csv', ['documents']],
    ['input', 'documents/_SUCCESS', []],
    ['input', 'documents/_temporary/0/a.csv', []],
    ['input', 'documents/.a.csv.crc', []],
    ['input', 'documents/%7E%24register.xlsx', []],
    ['input', 'documents/batch_id=1/', []],
    ['input', 'documents2/a.csv', ['strays']],
    ['input', 'a.csv', ['strays']],
    ['input', 'archive/a.csv', []],
    ['input', 'other/_SUCCESS', []],
    ['lake', 'customer_accounts/batch_id=1/_SUCCESS', ['customer_documents']],
    ['lake', 'customer_accounts/batch_id%3D1/_SUCCESS', ['customer_documents']],
    ['lake', 'customer_accounts/batch_id=1/part-0.parquet', []],
    ['lake', 'customer_accounts/_rejects/batch_id=1/_SUCCESS', []],
    ['lake', 'documents/batch_id=1/_SUCCESS', ['joined']],
    ['lake', 'document_audit/batch_id=1/_SUCCESS', []],
    ['lake', 'joined/batch_id=1/_SUCCESS', []],
    ['lake', 'documents/_batchlake/pending.json', ['joined']],
    ['lake', 'customer_accounts/_batchlake/withdrawn', ['customer_accounts', 'customer_documents']],
    ['lake', 'output/documents/_batchlake/pending.json', []],
    ['lake', '_batchlake/called/input/run_1/_called', ['strays']],
    ['lake', 'documents/batch_id=1/part-0.parquet', []],
  ])('in the %s bucket for %s hints at %j', (name, key, stages) => {
    const hints = hintsIn(message({ detail: { bucket: { name }, object: { key } } }), routes, buckets);
    expect(hints.flatMap(({ prompt }) => Object.values(prompt))).toEqual(stages);
  });

  it('hints at nothing when input expires', () => {
    const { detail } = sampleEvent('object-created.json');
    expect(
      hintsIn(message({ detail: { ...detail, reason: 'Lifecycle Expiration' } }), routes, buckets),
    ).toEqual([]);
  });
});

describe('the dispatcher', () => {
  beforeEach(() => void vi.useFakeTimers({ now: NOW, toFake: ['Date'] }));
  afterEach(() => void vi.useRealTimers());

  it('starts one execution for a burst, whatever other stages are doing', async () => {
    const result = await dispatched(
      [upload(), upload(), upload()],
      [execution('RUNNING', ago(1), 'customer_accounts')],
    );
    expect(result).toEqual({ started: [{ stage: 'documents' }], postponed: [], failed: 0 });
  });

  it.each(['RUNNING', 'SUCCEEDED', 'FAILED'])(
    'drops a hint that a later %s execution has seen',
    async (status) => {
      expect(await dispatched([upload()], [execution(status, ago(9))])).toMatchObject({
        started: [],
        postponed: [],
      });
    },
  );

  it('starts again when only the earlier hints of a burst have been seen', async () => {
    const { started } = await dispatched(
      [upload(ago(10)), upload(ago(40))],
      [execution('SUCCEEDED', ago(20))],
    );
    expect(started).toHaveLength(1);
  });

  it('sends one hint back while an earlier execution runs', async () => {
    expect(await dispatched([upload(ago(12)), upload(ago(10))], [execution('RUNNING', ago(20))])).toEqual({
      started: [],
      postponed: [{ hint: { stage: 'documents', queuedAt: ago(10) }, delay: 2 }],
      failed: 0,
    });
  });

  it('keeps the first time of a hint that comes round again, and waits longer as it ages', async () => {
    const hint = { stage: 'documents', queuedAt: ago(3000) };
    const { postponed } = await dispatched([message(hint)], [execution('RUNNING', ago(4000))]);
    expect(postponed).toEqual([{ hint, delay: 60 }]);
  });

  it.each(['RUNNING', 'SUCCEEDED'])(
    'keeps a hint when an unlisted %s execution has taken the name',
    async (status) => {
      const result = await dispatched([upload(ago(1))], [{ ...execution(status, ago(2)), unlisted: true }]);
      expect(result).toMatchObject({ started: [], postponed: [{ hint: { queuedAt: ago(1) } }] });
    },
  );

  it('starts the next execution at once when the last has ended', async () => {
    const { started } = await dispatched([upload(ago(1))], [execution('SUCCEEDED', ago(2))]);
    expect(started).toEqual([{ stage: 'documents' }]);
  });

  it('lets an upload go before a sweep, in either order, and keeps a chore apart from a stage', async () => {
    const records = [message({ stage: 'documents', sweep: true }), upload(), message({ chore: 'vacuum' })];
    for (const order of [records, records.toReversed()])
      expect(new Set((await dispatched(order)).started)).toEqual(
        new Set([{ stage: 'documents' }, { chore: 'vacuum' }]),
      );
  });

  it.each([
    [0, 1, 1],
    [20, 10, 20],
    [500, 30, 60],
  ])('backs off when throttled, with hints of %i s, for %i to %i s', async (age, least, most) => {
    const records = [upload(ago(age)), upload(ago(age)), message({ chore: 'sweep' }, NOW)];
    const { started, postponed } = await dispatched(records, [], 'ThrottlingException');
    const delay = expect.toSatisfy((seconds) => seconds >= least && seconds <= most);
    expect([started, postponed]).toEqual([
      [],
      [
        { hint: { stage: 'documents', queuedAt: ago(age) }, delay },
        { hint: { chore: 'sweep', queuedAt: NOW }, delay },
      ],
    ]);
  });

  it.each([
    ['ThrottlingException', 601],
    ['AccessDeniedException', 1],
  ])('fails, so that an alarm can go off, on %s with a hint of %i s', async (refusal, age) => {
    await expect(dispatched([upload(ago(age))], [], refusal)).rejects.toThrow(refusal);
  });

  it('puts messages that it cannot read in the dead-letter queue, and handles the rest', async () => {
    const unreadable = [
      { ...upload(), body: '{' },
      message(null),
      message({ stage: 'gone' }),
      message({ chore: 'gone' }),
    ];
    expect(await dispatched([...unreadable, upload()])).toMatchObject({
      started: [{ stage: 'documents' }],
      failed: 4,
    });
  });
});
