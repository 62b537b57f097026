import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runStage } from '../../src/lake/driver.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, rowsIn } from '../support/lake.ts';

const STAGE = 'company_attributes';
const ROWS_PER_FILE = 24;
/** Room for one of the files, and not for two. */
const resources = { scratchBytes: 2000 };

/** Files whose companies overlap. The first two have a bad row. */
function withFiles(count) {
  const file = (source) =>
    csv(
      'attributes',
      ...Array.from({ length: ROWS_PER_FILE }, (_, row) => [
        (source * 37 + row) % 999,
        source,
        1,
        (row % 9) / 10,
        'value',
      ]),
      ...(source < 2 ? ['x,1,1,0.5,bad'] : []),
    );
  const files = Array.from({ length: count }, (_, source) => [`in/attributes/${source}.csv`, file(source)]);
  return writeFiles(tempFolder(), Object.fromEntries(files));
}

/** The stage with rules that only copy its rows, so that hundreds of tasks are quick. */
function copying(run) {
  const compute = async ({ write, table }) => ({
    copied: (await write(run.stage.datasets[0], `from ${table('attributes').rows}`)).rows,
  });
  return { ...run, stage: { ...run.stage, sharding: { ...run.stage.sharding, shared: undefined }, compute } };
}

async function resultOf(count, options = {}) {
  const folder = withFiles(count);
  const tasks = [];
  const summary = await runStage(copying(runIn(folder, STAGE, options)), (progress) => tasks.push(progress));
  expect(summary.failed).toEqual([]);
  const home = join(folder, 'lake', STAGE);
  const result = [await rowsIn(home, 0), await rowsIn(join(home, '_rejects'), 0), summary.totals];
  return { result, tasks: tasks.length };
}

it('stages objects in proportion to splits plus shards, and gives the rows of one shard', async () => {
  const staged = new Set();
  let ranges = 0;
  const around = (operation, args, perform) => {
    if (operation === 'stream') ranges += 1;
    const key = { write: args[0], create: args[0], upload: args[1], copy: args[1] }[operation];
    if (key?.includes('/staging/')) staged.add(key);
    return perform();
  };
  const { result, tasks } = await resultOf(20, { around, resources, settings: { shards: 40 } });
  expect(tasks).toBe(20 + 40);
  // With the merged index, a shard makes at most one request to each split.
  expect(ranges).toBeLessThanOrEqual(20 * 40 + 20 + 40);
  expect(staged.size).toBeGreaterThan(20 + 40);
  expect(staged.size).toBeLessThanOrEqual(4 * (20 + 40));
  expect(result).toEqual((await resultOf(20)).result);
});

it('reads a split anew if another try replaces it between its index and its blocks', async () => {
  let isReplaced = false;
  const around = (operation, [key, , range], perform, store) => {
    if (operation === 'stream' && key.endsWith('blocks/1') && range[0] > 0 && !isReplaced) {
      isReplaced = true;
      // The same blocks, further back.
      const bytes = readFileSync(join(store.url, key));
      const index = new Float64Array(new Uint8Array(bytes.subarray(0, bytes.readDoubleLE(0))).buffer);
      const moved = Buffer.from(index.map((at) => at && at + 50).buffer);
      writeFileSync(
        join(store.url, key),
        Buffer.concat([moved, Buffer.alloc(50), bytes.subarray(moved.length)]),
      );
    }
    return perform();
  };
  const { result, tasks } = await resultOf(3, { around, resources, settings: { shards: 2 } });
  expect([isReplaced, tasks]).toEqual([true, 3 + 2]);
  expect(result).toEqual((await resultOf(3)).result);
});

it('plans again, and loses no row, if the blocks of a split have gone', async () => {
  let isRemoved = false;
  const around = (operation, [key], perform, store) => {
    if (operation === 'list' && key.endsWith('blocks/') && !isRemoved) {
      isRemoved = true;
      rmSync(join(store.url, key, '1'));
    }
    return perform();
  };
  const { result, tasks } = await resultOf(3, { around, resources, settings: { shards: 2 } });
  expect(tasks).toBe(2 * (3 + 2));
  expect(result).toEqual((await resultOf(3)).result);
});
