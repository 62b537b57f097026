import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { literal } from '../../src/engine/sql.ts';
import { query, runAll, runAttributes } from '../../src/index.ts';
import { writeExamples } from '../../src/project/write-examples.ts';
import { sql } from '../support/duckdb.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { committed, csv, failures, rowsIn, snapshot, typesIn, using, writeParquet } from '../support/lake.ts';

const TYPES = [
  'company_id INTEGER',
  'source_id INTEGER',
  'attribute_type INTEGER',
  'attribute_prob DOUBLE',
  'attribute_value VARCHAR',
];

function job(batches: Record<number, string[]>, settings = {}) {
  const folder = tempFolder();
  const [input, lake] = [join(folder, 'in'), join(folder, 'lake')];
  const [inputPath, outputPath] = [join(input, 'attributes'), join(lake, 'company_attributes')];
  const add = (batchId, text) => writeFiles(inputPath, { [`batch_id=${batchId}/rows.csv`]: text });
  for (const [batchId, rows] of Object.entries(batches)) add(batchId, csv('attributes', ...rows));
  const call = (batchId, lastFullBatchId?, createFullBatch = lastFullBatchId === undefined, extra = {}) =>
    runAttributes(
      { inputPath, outputPath, batchId, lastFullBatchId, createFullBatch, ...extra },
      using(settings),
    );
  const values = async (batchId) => (await rowsIn(outputPath, batchId)).map((row) => row.attribute_value);
  return { inputPath, outputPath, lake, add, call, values, run: () => runAll(input, lake, using(settings)) };
}

it('runs the reference scenario, and ends where a run from scratch does', async () => {
  const folder = tempFolder();
  await writeExamples(folder);
  const outputPath = join(folder, 'out');
  const input = (run) => join(folder, 'attributes', run);
  await runAttributes({ inputPath: input('run_1'), outputPath, batchId: 495, createFullBatch: true });
  await runAttributes({
    inputPath: input('run_2'),
    outputPath,
    batchId: 597,
    lastFullBatchId: 495,
    createFullBatch: false,
  });
  await runAttributes({
    inputPath: input('run_3'),
    outputPath,
    batchId: 648,
    lastFullBatchId: 495,
    createFullBatch: true,
  });
  for (const batchId of [597, 648]) {
    await runAttributes({
      inputPath: input(''),
      outputPath: join(folder, `scratch-${batchId}`),
      batchId,
      createFullBatch: true,
    });
  }

  const full = await rowsIn(outputPath, 648);
  expect(full).toEqual(await rowsIn(join(folder, 'scratch-648'), 648));
  expect(new Set(full.map((row) => row.company_id)).size).toBe(1000);
  expect(full.some((row) => row.attribute_value === null)).toBe(true);
  const incremental = await rowsIn(outputPath, 597);
  const changed = new Set(incremental.map((row) => row.company_id));
  expect(changed.size).toBeGreaterThan(0);
  expect(changed.size).toBeLessThan(500);
  expect(incremental).toEqual(
    (await rowsIn(join(folder, 'scratch-597'), 597)).filter((row) => changed.has(row.company_id)),
  );
  for (const batchId of [495, 597, 648]) expect(await typesIn(outputPath, batchId)).toEqual(TYPES);
});

describe('a later batch', () => {
  it('keeps the companies that only the last full batch has, and reads no older input', async () => {
    const { call, values, inputPath } = job({
      1: ['1,1,1,0.5,a', '2,1,1,0.5,b'],
      2: ['2,1,1,0.6,c'],
      3: ['3,1,1,0.5,d'],
    });
    await call(1);
    await call(2, 1);
    for (const batchId of [1, 2]) rmSync(join(inputPath, `batch_id=${batchId}`), { recursive: true });
    await call(3, 1, true);
    expect(await values(3)).toEqual(['a', 'c', 'd']);
  });

  it('holds the whole attribute set of a changed company', async () => {
    const { call, values } = job({
      1: ['1,1,1,0.5,a', '1,1,2,0.5,b', '2,1,1,0.5,c'],
      2: ['1,1,2,0.9,new', '2,1,1,0.1,loses'],
    });
    await call(1);
    await call(2, 1);
    expect(await values(2)).toEqual(['a', 'new']);
  });

  it('is an empty file with the schema when the same rows are sent again', async () => {
    const { call, values, outputPath } = job({ 1: ['1,1,1,0.5,a'], 2: ['1,1,1,0.5,a'] });
    await call(1);
    await call(2, 1);
    expect([await values(2), await typesIn(outputPath, 2)]).toEqual([[], TYPES]);
  });

  it('reads only its own input with onlyBatch, and warns of the rest', async () => {
    const { call, values } = job({ 1: ['1,1,1,0.5,a'], 2: ['2,1,1,0.5,b'], 3: ['3,1,1,0.5,c'] });
    await call(1);
    const summary = await call(3, 1, false, { onlyBatch: true });
    expect(await values(3)).toEqual(['c']);
    expect(summary.stages[0].committed[0].warnings).toEqual(['onlyBatch skips input batches 2.']);
  });

  it.each([1, 3])('continues from batches that another tool wrote, with %i shards', async (shards) => {
    const { call, values, outputPath, lake } = job({ 7: ['1,1,1,0.1,loses', '3,1,1,0.5,c'] }, { shards });
    const row = (company, value) =>
      `select '${value}' as attribute_value, ${company}::bigint as company_id, 1 as source_id, 1 as attribute_type, 0.5::double as attribute_prob`;
    await writeParquet(
      join(outputPath, 'batch_id=5/part-0.snappy.parquet'),
      `${row(1, 'a')} union all ${row(2, 'old')}`,
    );
    await writeParquet(join(outputPath, 'batch_id=6/part-0.snappy.parquet'), row(2, 'b'));
    writeFiles(outputPath, { _SUCCESS: '', 'batch_id=5/.part-0.snappy.parquet.crc': 'x' });
    await call(7, 5);
    expect(
      await query(lake, 'select list(attribute_value order by company_id) as state from company_attributes'),
    ).toEqual([{ state: ['a', 'b', 'c'] }]);
    await call(8, 5, true);
    expect(await values(8)).toEqual(['a', 'b', 'c']);
  });
});

it('sets aside a null company or attribute type and a NaN probability', async () => {
  const { call, values, lake } = job({ 1: ['1,1,1,,a', ',1,1,0.5,b', '1,1,,0.5,c', '1,1,1,NaN,d'] });
  await call(1);
  expect(await values(1)).toEqual(['a']);
  expect(await query(lake, 'select list(line order by line) as lines from rejects')).toEqual([
    { lines: [3, 4, 5] },
  ]);
});

it('names a Parquet file whose footer is sound but whose values are damaged', async () => {
  const { call, inputPath } = job({ 1: ['1,1,1,0.5,a'] });
  const path = join(inputPath, 'batch_id=1/damaged.parquet');
  await writeParquet(
    path,
    `select i::int as company_id, 1 as source_id, 1 as attribute_type, 0.5::double as attribute_prob, md5(i::text) as attribute_value from range(999) t(i)`,
  );
  const [{ start }] = await sql(
    `select data_page_offset::int as start from parquet_metadata(${literal(path)}) where path_in_schema = 'attribute_value'`,
  );
  writeFileSync(path, readFileSync(path).fill(0xff, start, start + 64));
  expect(failures(await call(1))).toMatch(/^batch_id=1\/damaged.parquet: is not Parquet, or is damaged/);
});

it.each([
  ['attribute_id', 'attribute_id', 'attribute_id'],
  ['attribute_id', 'attribute_type', 'attribute_type'],
  ['attribute_type', 'attribute_id', 'attribute_type'],
])('writes input named %s and then %s as %s', async (first, second, written) => {
  for (const shards of [1, 3]) {
    const { add, call, outputPath } = job({}, { shards });
    add(1, csv('attributes', '1,1,1,0.5,a').replace('attribute_type', first));
    add(2, csv('attributes', '2,1,1,0.5,b').replace('attribute_type', second));
    await call(1);
    await call(2, 1, true);
    expect([(await typesIn(outputPath, 1))[2], (await typesIn(outputPath, 2))[2]]).toEqual([
      `${first} INTEGER`,
      `${written} INTEGER`,
    ]);
  }
});

describe('a call', () => {
  async function twoBatches() {
    const made = job({ 1: ['1,1,1,0.5,a'], 3: ['1,1,1,0.6,b'], 5: ['1,1,1,0.7,c'] });
    await made.call(1);
    await made.call(3, 1);
    return made;
  }

  it.each([
    ['a missing last full batch', [5, 2], /lastFullBatchId 2 is missing.*It has batches 3, 1/],
    ['an incremental batch as the last full one', [5, 3], /3 is an incremental batch.*last full batch is 1/],
    ['a last full batch that is not lower', [5, 5], /must be below batchId/],
    ['an incremental run from nothing', [5, undefined, false], /needs lastFullBatchId/],
    ['a batch below a later output', [2, 1], /would leave later output batches stale: 3.*new batch above 3/],
    ['only a batch that is not there', [4, 1, false, { onlyBatch: true }], /has no batch 4/],
    ['an input path with no batches', [5, 1, false, { inputPath: 'no-such-folder' }], /has no batches/],
  ])('with %s is refused, and changes nothing', async (_title, parameters, message) => {
    const { call, lake } = await twoBatches();
    const before = snapshot(lake);
    await expect(call(...parameters)).rejects.toThrow(message);
    expect(snapshot(lake)).toEqual(before);
  });

  it('does nothing the second time, even after later batches', async () => {
    const { call } = await twoBatches();
    expect([committed(await call(3, 1)), committed(await call(1))]).toEqual([[], []]);
  });

  it('restates the newest batch when its input has changed, but not an older one', async () => {
    const { add, call, values } = await twoBatches();
    add(3, csv('attributes', '1,1,1,0.6,mended'));
    expect(committed(await call(3, 1))).toEqual(['company_attributes 3.2']);
    expect(await values(3)).toEqual(['mended']);
    add(1, csv('attributes', '1,1,1,0.9,z'));
    await expect(call(1)).rejects.toThrow(/replaced input.*stale/);
  });

  it('warns of late input that it does not read', async () => {
    const { add, call } = await twoBatches();
    add(2, csv('attributes', '9,1,1,0.5,late'));
    expect((await call(5, 1)).stages[0].committed[0].warnings.join()).toContain('Input batches 2 have rows');
  });

  it('does not write over files that another tool wrote', async () => {
    const { call, outputPath } = job({ 1: ['1,1,1,0.5,a'] });
    writeFiles(outputPath, { 'batch_id=1/part-0.parquet': 'theirs' });
    expect(failures(await call(1))).toContain('holds files that batchlake did not write');
  });
});

it('under run, makes one output of all waiting input, and a full one once incrementals have piled up', async () => {
  const { add, run } = job({ 1: ['1,1,1,0.1,a'] }, { attributes: { fullAfterIncrementals: 2 } });
  const outputs = [];
  for (const batchId of [2, 3, 4, 5, 6]) {
    add(batchId, csv('attributes', `${batchId},1,1,0.5,x`));
    outputs.push(
      ...(await run()).stages[3].committed.map(
        (batch) => `${batch.batchId} ${batch.mode} ${batch.counts.written}`,
      ),
    );
  }
  expect(outputs).toEqual(['2 full 2', '3 incremental 1', '4 incremental 1', '5 full 5', '6 incremental 1']);
});
