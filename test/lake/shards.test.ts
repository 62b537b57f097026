import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { query } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { divide } from '../../src/lake/execute/shards.ts';
import { writeExamples } from '../../src/project/write-examples.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, filesBelow } from '../support/lake.ts';

const STAGE = 'company_attributes';

/** Runs the attribute stage and gives the files that it would have had to download. */
async function fetchedBy(folder, options) {
  const fetched = [];
  const around = async (operation, args, perform) => {
    const result = await perform();
    // A fetch with no scratch path only checks that a local file is unchanged.
    if (operation === 'fetch' && args[1] !== '') fetched.push({ key: args[0], size: statSync(result).size });
    return result;
  };
  const summary = await runStage(runIn(folder, STAGE, { ...options, around }));
  return { fetched, summary };
}

async function withExamples() {
  const folder = tempFolder();
  await writeExamples(join(folder, 'in'), { scale: 4 });
  return folder;
}

it('keeps a small batch in one shard, with no split', async () => {
  const tasks = new Set();
  await runStage(runIn(await withExamples(), STAGE), (progress) => tasks.add(progress.tasks));
  expect([...tasks]).toEqual([1]);
});

it('shards a batch that does not fit, and fetches each input file once', async () => {
  const folder = await withExamples();
  const { fetched, summary } = await fetchedBy(folder, { resources: { scratchBytes: 4_000_000 } });
  expect(summary.committed[0].shards).toBeGreaterThan(2);
  const keys = fetched.map(({ key }) => key);
  expect(keys).toEqual([...new Set(keys)]);
  expect(keys).toEqual(expect.arrayContaining(filesBelow(join(folder, 'in/attributes'))));
});

it('refuses a row group that cannot fit, and states the limit', async () => {
  const { summary } = await fetchedBy(await withExamples(), { resources: { scratchBytes: 300_000 } });
  expect(summary.failed[0].reason).toMatch(
    /batch_id=73\/part-00000.parquet: it has a row group of .* may have at most .* kB\. Cut it into several files/,
  );
});

it.each([1, 8])(
  'fetches only the state file that can hold an incremental batch, with %i shards',
  async (shards) => {
    const folder = await withExamples();
    await runStage(runIn(folder, STAGE, { settings: { shards: 8 } }));
    writeFiles(folder, { 'in/attributes/batch_id=700/rows.csv': csv('attributes', '7,1,1,1.0,new') });
    const { fetched } = await fetchedBy(folder, { settings: { shards } });
    expect(fetched.filter(({ key }) => key.includes('batch_id=648'))).toHaveLength(1);
    const [{ rows }] = await query(
      join(folder, 'lake'),
      'select count(*) as rows from company_attributes where batch_id = 700',
    );
    expect(rows).toBeGreaterThan(1);
  },
);

it('splits a state file that many shards need, instead of fetching it for each', async () => {
  const folder = await withExamples();
  await runStage(runIn(folder, STAGE));
  writeFiles(folder, { 'in/attributes/batch_id=700/rows.csv': csv('attributes', '7,1,1,1.0,new') });
  const { fetched } = await fetchedBy(folder, {
    settings: { shards: 8, attributes: { fullAfterIncrementals: 0 } },
  });
  expect(fetched.filter(({ key }) => key.includes('batch_id=648'))).toHaveLength(1);
});

it.each([
  ['memory', 'Out of Memory Error: failed to pin block'],
  ['scratch space', 'ENOSPC: no space left on device'],
])('plans again with more shards when one runs out of %s', async (_what, message) => {
  const folder = await withExamples();
  let failures = 1;
  const around = (operation, _args, perform) =>
    operation === 'upload' && failures-- > 0 ? Promise.reject(new Error(message)) : perform();
  expect(await runStage(runIn(folder, STAGE, { around, resources: { scratchBytes: 1e10 } }))).toMatchObject({
    committed: [{ shards: 4 }],
    failed: [],
  });
});

it('gives up once more shards have not helped, and says that one key may be too large', async () => {
  const around = (operation, _args, perform) =>
    operation === 'upload'
      ? Promise.reject(new Error('Out of Memory Error: failed to pin block'))
      : perform();
  const { failed } = await runStage(runIn(await withExamples(), STAGE, { around }));
  expect(failed[0].reason).toMatch(
    /ran out of memory.*failed in 64 shards too\. If one key has too many rows/,
  );
});

describe('on a Lambda of 3,008 MB', () => {
  const resources = { memoryBytes: 3008 * 2 ** 20, scratchBytes: 10 * 2 ** 30 };
  function divided(count, size, { expansion = 4, leastShards = 1, settings = {} } = {}) {
    const inputs = Array.from({ length: count }, (_, id) => ({
      key: `${id}`,
      size,
      expansion,
      isParquet: expansion > 1,
      table: 'attributes',
    }));
    const run = runIn(tempFolder(), STAGE, { resources, settings });
    return divide(run, { mode: 'full', inputs, files: [] }, leastShards);
  }

  it('a terabyte has fewer than 700 splits, whose slices cover each file exactly', () => {
    const { shards, splits, splitInputs } = divided(500, 2e9);
    expect(shards).toBe(1118);
    expect(splits).toBeLessThan(700);
    const reached = new Array(500).fill(0);
    for (const { id, slice } of splitInputs.flatMap(({ inputs }) => inputs)) {
      expect(slice[0]).toBe(reached[id]);
      reached[id] = slice[1];
    }
    expect(new Set(reached)).toEqual(new Set([2e9]));
  });

  it('no task gets more than 1,000 files, however small they are', () => {
    expect(divided(1000, 100).splits).toBe(0);
    expect(divided(5000, 100).splitInputs.map(({ inputs }) => inputs.length)).toEqual(
      new Array(5).fill(1000),
    );
  });

  it.each([40, 8000])('more shards make the splits of %i files smaller too', (count) => {
    const usual = divided(count, 100e6);
    expect(divided(count, 100e6, { leastShards: usual.shards * 4 }).splits).toBeGreaterThan(usual.splits * 2);
  });

  it('so does the setting', () => {
    expect([2, 16].map((shards) => divided(32, 10e6, { settings: { shards } }).splits)).toEqual([1, 8]);
  });

  it.each([
    ['a large CSV file', 1, 4e9, { expansion: 1 }, /^0: it has 4 GB, .* at most 3.6 GB\. Cut it/],
    [
      'large Parquet for one shard',
      1,
      1e9,
      { settings: { shards: 1 } },
      /^0: it has 1 GB, .* at most 894.8 MB/,
    ],
    ['a file too large to hash', 1, 21e9, {}, /^0: it has 21 GB, .* at most 20 GB/],
    ['twenty terabytes', 10_000, 2e9, {}, /needs 12,\d+ split tasks, and one batch may have 10,000/],
  ])('%s is refused', (_what, count, size, options, message) => {
    expect(() => divided(count, size, options)).toThrow(message);
  });
});
