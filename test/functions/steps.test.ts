import { Logger } from '@aws-lambda-powertools/logger';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  KILLED,
  PASSING_FAULT,
  ROUNDS_PER_EXECUTION,
  type State,
  type Step,
  THROTTLED,
} from '../../functions/protocol.ts';
import { runStep } from '../../functions/steps.ts';
import { machineResources } from '../../src/engine/resources.ts';
import { BatchlakeError, ChangedError } from '../../src/errors.ts';
import { openLake } from '../../src/project/open.ts';
import { documentFiles } from '../support/emulator-data.ts';
import { tempFolder, writeFiles } from '../support/files.ts';

const START = { request: {}, execution: 'name', handler: 'arn' };

async function handlerOnFolders(files = documentFiles(1), more = {}) {
  const folder = tempFolder();
  writeFiles(`${folder}/in`, files);
  const { lake } = await openLake(`${folder}/lake`, { threads: 1 });
  const stage = lake.project.stages.find(({ name }) => name === 'documents');
  const run = { ...(await lake.runOf(stage, `${folder}/in`)), ...more };
  const worker = {
    open: async () => run,
    logger: new Logger({ logLevel: 'SILENT' }),
    committed: vi.fn(),
    beforeCommit: vi.fn(),
  };
  const call = (step: Step, state: State) => runStep(worker, { step, state }) as Promise<State>;
  const outcomeOf = async (planned: State) => call('plan', await call('commit', planned));
  return { store: run.layout.store, committed: worker.committed, call, outcomeOf };
}

describe('a handler', () => {
  it('sends a small batch to one plain task, and reports its rows once', async () => {
    const { call, outcomeOf, committed } = await handlerOnFolders();
    const planned = await call('plan', START);
    expect(planned).toMatchObject({ next: 'work', rounds: 1 });
    await call('work', planned);
    expect(await outcomeOf(planned)).toMatchObject({
      next: 'succeed',
      summary: { totals: { read: 49, written: 40 } },
    });
    expect(committed).toHaveBeenCalledTimes(1);
  });

  it('returns a final error as a failure, so that nothing retries it', async () => {
    const { call, store } = await handlerOnFolders();
    vi.spyOn(store, 'list').mockRejectedValue(new BatchlakeError('S3 refused access.'));
    expect(await call('plan', START)).toMatchObject({
      next: 'fail',
      failure: { cause: 'S3 refused access.' },
    });
  });

  it.each([new Error('socket hang up'), new ChangedError('record')])(
    'throws %s to be retried',
    async (error) => {
      const { call, store } = await handlerOnFolders();
      vi.spyOn(store, 'list').mockRejectedValue(error);
      await expect(call('plan', START)).rejects.toMatchObject({
        name: PASSING_FAULT,
        message: error.message,
      });
    },
  );

  it("fails the batch with a task's final error", async () => {
    const { call, outcomeOf, store, committed } = await handlerOnFolders();
    const planned = await call('plan', START);
    vi.spyOn(store, 'upload').mockRejectedValue(new BatchlakeError('S3 refused access.'));
    await call('work', planned);
    expect((await outcomeOf(planned)).failure?.cause).toBe('documents, batch 1: S3 refused access.');
    expect(committed).not.toHaveBeenCalled();
  });

  it.each(KILLED)('plans more shards after %s, and gives up with advice in the end', async (name) => {
    const { call, outcomeOf } = await handlerOnFolders();
    const shards = [];
    let state = await call('plan', START);
    while (state.job) {
      shards.push(state.shards?.length);
      state = await outcomeOf({ ...state, caught: { Error: name } });
    }
    expect(shards).toEqual([1, 4, 16, 64]);
    expect(state.failure?.cause).toMatch(/ran out of time or memory.*more memory/);
  });

  it('asks for less concurrency, not more shards, when Lambda throttles', async () => {
    const { call, outcomeOf } = await handlerOnFolders();
    const planned = await call('plan', START);
    await call('abandon', { ...planned, caught: { Error: THROTTLED } });
    const { failure } = await outcomeOf({
      ...planned,
      caught: { Error: 'States.ExceedToleratedFailureThreshold' },
    });
    expect(failure?.cause).toContain('Lower the "cloud.maxConcurrency"');
  });

  it('publishes its last commit before it hands over', async () => {
    const { call, outcomeOf, store } = await handlerOnFolders();
    const planned = await call('plan', START);
    await call('work', planned);
    expect(await outcomeOf({ ...planned, rounds: ROUNDS_PER_EXECUTION })).toMatchObject({
      next: 'hand-over',
    });
    expect(await store.stat('documents/batch_id=1/_SUCCESS')).toBeDefined();
  });

  it('fails a sweep on a bad batch once, and does not try it at the next', async () => {
    const [[key, text]] = Object.entries(documentFiles(1));
    const { call, outcomeOf } = await handlerOnFolders(
      { [key]: text.replaceAll('7/2/1997', 'never') },
      { skipsKnownFailures: true },
    );
    const planned = await call('plan', START);
    await call('work', planned);
    expect(await outcomeOf(planned)).toMatchObject({ next: 'fail' });
    expect(await call('plan', START)).toMatchObject({
      next: 'succeed',
      summary: { failed: [{ batchId: 1 }] },
    });
  });

  it('leaves a batch that times out for longer after each try, unless it gets more memory', async () => {
    const resources = { ...machineResources(), threads: 1, coreSeconds: 900 };
    const { call, outcomeOf } = await handlerOnFolders(documentFiles(1), {
      skipsKnownFailures: true,
      resources,
    });
    const sweepAfter = async (hours) => {
      vi.setSystemTime(Date.parse('2030-01-01T00:00Z') + hours * 3_600_000);
      let [state, tries] = [await call('plan', START), 0];
      for (; state.job; tries += 1) state = await outcomeOf({ ...state, caught: { Error: KILLED[0] } });
      return tries > 0 ? 'tried' : state.summary.failed[0].reason.match(/until (.*) UTC/)[1];
    };
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const outcomes = [];
    for (const hours of [0, 1, 3, 6]) outcomes.push(await sweepAfter(hours));
    expect(outcomes).toEqual(['tried', '2030-01-01 02:00', 'tried', '2030-01-01 07:00']);
    resources.memoryBytes *= 2;
    expect(await sweepAfter(6)).toBe('tried');
  });

  it('keeps row values out of the fault that it throws and out of the failure that follows', async () => {
    const { call, outcomeOf, store } = await handlerOnFolders();
    const planned = await call('plan', START);
    vi.spyOn(store, 'upload').mockRejectedValue(new Error("Conversion Error: Could not convert 'secret'"));
    const fault = await call('work', planned).catch((error) => error);
    expect(fault.stack).not.toContain('secret');
    expect(fault.cause).toBeUndefined();
    await call('abandon', {
      ...planned,
      caught: { Error: fault.name, Cause: JSON.stringify({ errorMessage: fault.message }) },
    });
    expect((await outcomeOf(planned)).failure?.cause).toMatch(/^documents, batch 1: .*Conversion Error\)/);
  });
});
