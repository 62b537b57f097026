import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { literal } from '../../src/engine/sql.ts';
import { rowGroupsIn } from '../../src/formats/parquet/row-groups.ts';
import { runStage } from '../../src/lake/driver.ts';
import { readLog } from '../../src/lake/log/log.ts';
import { FolderStore } from '../../src/store/folder-store.ts';
import { sql } from '../support/duckdb.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, rowsIn } from '../support/lake.ts';

const STAGE = 'company_attributes';
const INPUT = 'in/attributes/batch_id=1/large.parquet';
const ROWS = 10 * 2048;

async function write(path, query) {
  mkdirSync(dirname(path), { recursive: true });
  await sql(`copy (${query}) to ${literal(path)} (format parquet, row_group_size 2048)`);
  return statSync(path).size;
}

/** Ten row groups, and scratch space for a task to take a third of them. */
async function withLargeFile({ probability = '(i % 7) / 10', place = INPUT } = {}) {
  const folder = tempFolder();
  const size = await write(
    join(folder, place),
    `select if(i % 3001 = 3000, null, i // 2) as company_id, i % 5 as source_id, 1 as attribute_type,
       ${probability} as attribute_prob, md5(i::varchar) as attribute_value
     from range(${ROWS}) rows(i)`,
  );
  return { folder, size, resources: { scratchBytes: size * 2 } };
}

it('gives every row group to exactly one slice, as a file that filters can be used on', async () => {
  const folder = tempFolder();
  const key = 'file';
  const query = `select i, 'kind ' || i // 1000 as kind, [i, null] as list, {a: i % 2 = 0} as pair from range(${ROWS}) rows(i)`;
  const size = await write(join(folder, key), query);
  const cuts = [0, 1, Math.floor(size / 3), Math.floor(size / 2), size];
  let rows = 0;
  for (const [index, to] of cuts.slice(1).entries()) {
    const groups = await rowGroupsIn(new FolderStore(folder), { key, size }, [cuts[index], to]);
    expect(groups.rowsBefore).toBe(rows);
    await groups.save(join(folder, `${index}.slice`));
    rows += Number((await sql(`select count(*) as n from read_parquet('${folder}/${index}.slice')`))[0].n);
  }
  const slices = `read_parquet('${folder}/*.slice')`;
  expect(await sql(`from ${slices} order by i`)).toEqual(await sql(query));
  expect(await sql(`from ${slices} where kind = 'kind 11'`)).toHaveLength(1000);
});

it('divides a large file, with the rows, line numbers, count and hash of the whole', async () => {
  const [whole, { folder, size, resources }] = [await withLargeFile(), await withLargeFile()];
  const ranges = [];
  const around = (operation, [key, , range], perform) => {
    if (key.endsWith?.('large.parquet') && operation !== 'stat') ranges.push(range);
    return perform();
  };
  const run = runIn(folder, STAGE, { resources, around });
  expect((await runStage(run)).failed).toEqual([]);
  await runStage(runIn(whole.folder, STAGE));

  for (const dataset of [STAGE, `${STAGE}/_rejects`])
    expect(await rowsIn(join(folder, 'lake', dataset), 1)).toEqual(
      await rowsIn(join(whole.folder, 'lake', dataset), 1),
    );
  const hash = createHash('sha256')
    .update(readFileSync(join(folder, INPUT)))
    .digest('hex');
  expect((await readLog(run.layout)).latest(1).inputs).toMatchObject([{ rows: ROWS, hash }]);
  // Once for the hash, and once in slices.
  expect(ranges.filter((range) => !range)).toHaveLength(1);
  const lengths = ranges.flatMap((range) => (range ? range[1] - range[0] : []));
  expect(Math.max(...lengths)).toBeLessThan(size / 2);
  expect(lengths.reduce((sum, length) => sum + length)).toBeLessThan(size * 1.1);
});

it('divides a large file of the state that another tool wrote', async () => {
  const folder = tempFolder();
  const size = await write(
    join(folder, 'lake', STAGE, 'batch_id=1/large.parquet'),
    `select i as company_id, 1 as source_id, 1 as attribute_type, 0.5 as attribute_prob, md5(i::varchar) as attribute_value
     from range(${ROWS}) rows(i)`,
  );
  writeFiles(folder, {
    [`lake/${STAGE}/batch_id=1/_SUCCESS`]: '',
    'in/attributes/batch_id=2/rows.csv': csv('attributes', '7,1,1,0.9,new'),
  });
  const settings = { attributes: { fullAfterIncrementals: 0 } };
  const summary = await runStage(runIn(folder, STAGE, { resources: { scratchBytes: size * 2 }, settings }));
  expect(summary).toMatchObject({ failed: [], totals: { written: ROWS } });
});

it('refuses slices that would read their text in different ways, until the settings say which', async () => {
  const { folder, resources } = await withLargeFile({ probability: `if(i < 100, '0,5', '1')` });
  const { failed } = await runStage(runIn(folder, STAGE, { resources }));
  expect(failed[0].reason).toMatch(/large.parquet: .* do not show the same way .* input\.decimalMark/);
  const settings = { input: { decimalMark: ',' } };
  expect((await runStage(runIn(folder, STAGE, { resources, settings }))).totals.read).toBe(ROWS);
});

it.each([
  ['is cut short', (path, size) => truncateSync(path, size - 5)],
  [
    'has a damaged footer',
    (path, size) => writeFileSync(path, readFileSync(path).fill(0xff, size - 900, size - 8)),
  ],
])('refuses a large file that %s', async (_what, damage) => {
  const { folder, size, resources } = await withLargeFile();
  damage(join(folder, INPUT), size);
  const { failed, committed } = await runStage(runIn(folder, STAGE, { resources }));
  expect(failed[0].reason).toMatch(/large.parquet: it has no valid Parquet footer/);
  expect(committed).toEqual([]);
});
