import { createHash } from 'node:crypto';
import { cpSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runStage } from '../../src/lake/driver.ts';
import { forgetLogs } from '../../src/lake/log/log.ts';
import { batchlake } from '../support/cli.ts';
import { writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { committed, csv, failures } from '../support/lake.ts';
import { attributes, commandIn, customers, lakeAfter, numbered } from './support.ts';

it('does not double a register whose folder is renamed', async () => {
  const { run, move, numbers } = await lakeAfter(numbered('batch-id=1', 1, 2));
  move('documents/batch-id=1', 'documents/batch_id=1');
  expect([committed(await run()), await numbers()]).toEqual([[], [1, 2]]);
});

it('mends a register that was doubled when batch-id=1 was still read as batch 0', async () => {
  const { input, lake, run, move, numbers } = await lakeAfter({
    ...numbered('batch-id=1', 1),
    ...numbered(0, 1),
  });
  move('documents/batch-id=1', 'documents/batch_id=1');
  rmSync(join(input, 'documents/batch_id=0'), { recursive: true });
  const record = join(lake, 'documents/_batchlake/commits/0000000001.json');
  writeFileSync(record, readFileSync(record, 'utf8').replace('batch_id=0/rows.csv', 'batch-id=1/rows.csv'));
  forgetLogs();
  await run();
  expect(await numbers()).toEqual([1]);
});

it('follows a renamed file, so that replacing it later is no refusal', async () => {
  const { run, move, numbers } = await lakeAfter(numbered(1, 1));
  move('documents/batch_id=1/rows.csv', 'documents/batch_id=1/final.csv');
  expect(committed(await run())).toEqual([]);
  expect(
    committed(await run({ 'documents/batch_id=1/final.csv': csv('documents', '2,1/1/1995,A,,,') })),
  ).toEqual(['documents 1.2']);
  expect(await numbers()).toEqual([2]);
});

it('hashes a large file once after it was touched, and notices new content under the old size and time', async () => {
  const text = (first) =>
    csv('attributes', `1,1,1,0.5,${first}`, ...Array(50).fill(`2,1,1,0.5,${'x'.repeat(100_000)}`));
  const { folder, input, run, values, column } = await lakeAfter({ 'attributes/rows.csv': text('a') });
  const path = join(input, 'attributes/rows.csv');
  expect(await column('select sha256, rows from input_files')).toEqual([
    createHash('sha256').update(readFileSync(path)).digest('hex'),
    51,
  ]);
  const reads = async () => {
    let count = 0;
    const around = (operation, _args, perform) => {
      if (operation === 'stream' || operation === 'fetch') count += 1;
      return perform();
    };
    expect((await runStage(runIn(folder, 'company_attributes', { around }))).committed).toEqual([]);
    return count;
  };
  utimesSync(path, 1, 1);
  expect([await reads(), await reads()]).toEqual([1, 0]);
  writeFiles(input, { 'attributes/rows.csv': text('b') });
  utimesSync(path, 1, 1);
  await run();
  expect((await values())[0]).toBe('b');
});

describe('a file that leaves one batch and appears in another', () => {
  it.each([5, 1])('has moved, in input that adds up: to batch %i', async (batchId) => {
    const { run, move, column } = await lakeAfter({ ...numbered(2, 2), ...numbered(3, 3) });
    move('documents/batch_id=2/rows.csv', `documents/batch_id=${batchId}/other.csv`);
    expect((await run()).stages[4].removed).toMatchObject([{ batchId: 2 }]);
    expect(await column('select DocumentNumber, inputBatch from document_audit order by 1')).toEqual([
      2,
      batchId,
      3,
      3,
    ]);
  });

  it('has moved if a run came between the copy and the delete', async () => {
    const { run, remove, numbers } = await lakeAfter(numbered(1, 1), numbered(2, 1));
    remove('in/documents/batch_id=1');
    await run();
    expect(await numbers()).toEqual([1]);
  });

  it('may have, if both were there from the start: its rows stay, with a warning that names the way out', async () => {
    const { folder, run, remove, numbers } = await lakeAfter({ ...numbered(1, 1), ...numbered(2, 1) });
    remove('in/documents/batch_id=1');
    const [warning] = (await run()).stages[4].warnings;
    expect(await numbers()).toEqual([1, 1]);
    batchlake(folder, ...commandIn(warning));
    expect([(await run()).stages[4].warnings, await numbers()]).toEqual([[], [1]]);
  });

  it('has not, in snapshots', async () => {
    const { run, remove, column } = await lakeAfter(customers(1));
    remove('in/customers/batch_id=1');
    expect((await run(customers(2))).stages.flatMap((stage) => stage.removed)).toEqual([]);
    expect(await column('select batch_id from customer_scores', 1)).toEqual([1]);
  });

  it('has not, if it is sent with every batch or has no rows', async () => {
    const { run, remove, numbers } = await lakeAfter({
      ...numbered(1, 7),
      ...numbered(2, 7),
      ...numbered(3),
    });
    for (const batchId of [1, 3]) remove(`in/documents/batch_id=${batchId}`);
    expect([committed(await run({ ...numbered(4, 7), ...numbered(5) })), await numbers()]).toEqual([
      ['documents 4.1', 'documents 5.1'],
      [7, 7, 7],
    ]);
  });
});

it('reads a file again when it moves to a folder that gives a column another value', async () => {
  const { run, move, column } = await lakeAfter({
    'attributes/source_id=1/rows.csv': 'company_id,attribute_type,attribute_prob,attribute_value\n1,1,1,a\n',
  });
  move('attributes/source_id=1', 'attributes/source_id=2');
  expect([failures(await run()), await column('select source_id from company_attributes')]).toEqual([
    '',
    [2],
  ]);
});

describe('a partition that is overwritten', () => {
  async function overwritten() {
    const made = await lakeAfter(
      { 'attributes/batch_id=1/part-0-aaa.csv': csv('attributes', '1,1,1,0.9,wrong') },
      attributes(2, '2,1,1,0.5,b'),
    );
    made.remove('in/attributes/batch_id=1');
    const message = failures(
      await made.run({ 'attributes/batch_id=1/part-0-bbb.csv': csv('attributes', '1,1,1,0.5,fixed') }),
    );
    return { ...made, message };
  }

  it('goes through with the command that the refusal gives', async () => {
    const { folder, run, values, message } = await overwritten();
    expect(batchlake(folder, ...commandIn(message)).status).toBe(0);
    expect([failures(await run()), await values()]).toEqual(['', ['fixed', 'b']]);
  });

  it('goes through with the setting that the refusal names, and the lake then mirrors the input', async () => {
    const { run, values, remove, message } = await overwritten();
    expect(message).toContain('set input.missingFiles to "withdrawn"');
    const mirror = { input: { missingFiles: 'withdrawn' } };
    expect([failures(await run({}, mirror)), await values()]).toEqual(['', ['fixed', 'b']]);
    remove('in/attributes/batch_id=1');
    expect([failures(await run({}, mirror)), await values()]).toEqual(['', ['b']]);
  });
});

it('explains a company from input that has moved', async () => {
  const { folder, input, remove, move } = await lakeAfter(attributes(1, '7,1,1,0.9,wins', '7,2,1,0.1,loses'));
  move('attributes/batch_id=1/rows.csv', 'attributes/batch_id=1/renamed.csv');
  cpSync(input, join(folder, 'archive'), { recursive: true });
  remove('in');
  expect(batchlake(folder, 'explain', 'lake', 'company', '7').stdout).toContain('name it with --input');
  expect(batchlake(folder, 'explain', 'lake', 'company', '7', '--input', 'archive').stdout).toContain(
    'loses',
  );
});
