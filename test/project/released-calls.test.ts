import { join } from 'node:path';
import { Logger } from '@aws-lambda-powertools/logger';
import { describe, expect, it } from 'vitest';
import { runStep } from '../../functions/steps.ts';
import * as api from '../../src/index.ts';
import { openLake } from '../../src/project/open.ts';
import { callRun } from '../../src/project/run-pipeline.ts';
import { withdrawIn } from '../../src/project/withdrawing.ts';
import { attributes, customers, numbered } from '../lake/support.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { committed } from '../support/lake.ts';

// Programs that were written against a release make these calls. Add to them, and never take one away.

const RUN_OPTIONS = ['settings', 'memoryBytes', 'threads', 'onProgress'];
const FORMS = [
  ['absent', () => ({})],
  ['undefined', (names) => Object.fromEntries(names.map((name) => [name, undefined]))],
  ['null', (names) => Object.fromEntries(names.map((name) => [name, null]))],
];

function folders(files) {
  const folder = tempFolder();
  return { input: writeFiles(join(folder, 'in'), files), lake: join(folder, 'lake') };
}

/** Follows an execution through a handler's steps, as the state machine does. Its input travels as JSON. */
async function execute(lake, request) {
  const worker = {
    open: (parameters) => callRun(lake.project, 'attributes', parameters, lake.resources),
    withdraw: ({ withdraw, ...others }) => withdrawIn(lake, withdraw, others),
    logger: new Logger({ logLevel: 'SILENT' }),
    beforeCommit: async () => {},
    committed: () => {},
  };
  let state = { request: JSON.parse(JSON.stringify(request)), next: 'plan' };
  while (state.next === 'plan' || state.next === 'work') {
    if (state.next === 'work') await runStep(worker, { step: 'work', state });
    state = await runStep(worker, { step: state.next === 'work' ? 'commit' : 'plan', state });
  }
  expect(state.failure).toBeUndefined();
  return state.summary;
}

it('exports every function and class that has been released', () => {
  expect(Object.keys(api)).toEqual(
    expect.arrayContaining([
      ...['BatchlakeError', 'query', 'status', 'withdraw'],
      ...['runAll', 'runAttributes', 'runCustomers', 'runDocuments'],
    ]),
  );
});

describe.each(FORMS)('with each optional argument %s,', (_form, leaving) => {
  const options = leaving(RUN_OPTIONS);

  it.each(['a call', 'an execution'])('%s of the attribute job commits each batch once', async (way) => {
    const { input, lake } = folders({ ...attributes(1, '1,1,1,0.5,a'), ...attributes(2, '2,1,1,0.5,b') });
    const paths = { inputPath: join(input, 'attributes'), outputPath: lake };
    const opened = (await openLake(lake, { threads: 1 })).lake;
    const run = async (parameters) =>
      committed(
        way === 'a call'
          ? await api.runAttributes({ ...paths, ...parameters }, options)
          : { stages: [await execute(opened, { ...paths, ...parameters })] },
      );
    const first = { ...leaving(['lastFullBatchId', 'onlyBatch']), batchId: 1, createFullBatch: true };
    const second = { ...leaving(['createFullBatch', 'onlyBatch']), batchId: 2, lastFullBatchId: 1 };
    expect([await run(first), await run(second)]).toEqual([
      ['company_attributes 1.1'],
      ['company_attributes 2.1'],
    ]);
    // The same request in any other form is a repeat.
    for (const [, other] of FORMS)
      expect(await run({ ...first, ...other(['lastFullBatchId', 'onlyBatch']) })).toEqual([]);
  });

  it('the commands of the other pipelines run', async () => {
    const { input, lake } = folders({ ...customers(1), ...numbered(1, 7) });
    const own = { ...options, ...leaving(['batchId']) };
    expect(committed(await api.runCustomers(join(input, 'customers'), lake, own))).toHaveLength(3);
    expect(committed(await api.runDocuments(join(input, 'documents'), lake, own))).toEqual(['documents 1.1']);
  });

  it('a lake is run, read and withdrawn from', async () => {
    const { input, lake } = folders({ ...numbered(1, 7), ...numbered(2, 8), ...numbered(3, 9) });
    expect(committed(await api.runAll(input, lake, options))).toHaveLength(3);
    await api.withdraw(lake, 'documents', { ...leaving(['files', 'undo', 'input']), batchId: 2 });
    const opened = (await openLake(lake, {})).lake;
    await execute(opened, { ...leaving(['files', 'undo']), withdraw: 'documents', batchId: 3 });
    expect((await api.status(lake, { ...options, ...leaving(['input']) })).at(-1).withdrawn).toHaveLength(2);
    await api.runAll(input, lake, options);
    expect(
      await api.query(
        lake,
        'select DocumentNumber from documents',
        leaving(['asOf', 'memoryBytes', 'threads']),
      ),
    ).toEqual([{ DocumentNumber: 7 }]);
  });
});
