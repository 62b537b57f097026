import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { oneOf, textList } from '../../src/engine/sql.ts';
import { nextStep, runStage } from '../../src/lake/driver.ts';
import { FILE_NAME, withFileNames } from '../../src/lake/execute/rejects.ts';
import { emptySummary, fitted } from '../../src/lake/execute/summary.ts';
import { match } from '../../src/lake/input/matching.ts';
import { unknownInput } from '../../src/lake/log/log-state.ts';
import { sql } from '../support/duckdb.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { csv, filesBelow, rowsIn } from '../support/lake.ts';

const STAGE = 'company_attributes';
const range = (count) => Array.from({ length: count }, (_, index) => index);

afterEach(() => vi.restoreAllMocks());

/** A store on which each such operation takes five minutes. */
function slowAt(isSlow) {
  const now = Date.now.bind(Date);
  let late = 0;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + late);
  return (operation, args, perform) => {
    if (isSlow(operation, args)) late += 5 * 60_000;
    return perform();
  };
}

it('publishes over several plans if one has no time for it all', async () => {
  const rows = range(50).map((company) => [company, 1, 1, 0.5, 'value']);
  const folder = writeFiles(tempFolder(), { 'in/attributes/rows.csv': csv('attributes', ...rows) });
  const home = join(folder, 'lake', STAGE);
  const isCopy = (operation, [, to]) => operation === 'copy' && to.endsWith('.parquet');
  const slow = slowAt(isCopy);
  // What was published when each plan began.
  const seen = new Set();
  const around = (operation, args, perform) => {
    if (operation === 'list' && args[0].endsWith('staging/'))
      seen.add(filesBelow(join(home, 'batch_id=0')).length);
    return slow(operation, args, perform);
  };
  const summary = await runStage(runIn(folder, STAGE, { around, settings: { shards: 3 } }));
  expect(summary).toMatchObject({ failed: [], totals: { batches: 1 } });
  expect([...seen]).toEqual([0, 1, 2, 4]);
  expect(await rowsIn(home, 0)).toHaveLength(50);
});

it('identifies files over several plans if one has no time for them all, and each only once', async () => {
  const files = range(60).map((id) => [
    `in/attributes/rows-${id}`,
    csv('attributes', [id, 1, 1, 0.5, 'value']),
  ]);
  const folder = writeFiles(tempFolder(), Object.fromEntries(files));
  let looks = 0;
  const around = slowAt((operation) => operation === 'stream' && ++looks);
  const next = [];
  // With no summary to go by, each plan is as cold as a new Lambda.
  while (next.at(-1) !== 'work')
    next.push((await nextStep(runIn(folder, STAGE, { around }), emptySummary(STAGE))).next);
  expect(next.length).toBeGreaterThan(2);
  expect(looks).toBe(60);
  expect((await runStage(runIn(folder, STAGE))).totals.read).toBe(60);
});

it('pairs 100,000 renamed files of one size by their content', () => {
  const run = runIn(tempFolder(), STAGE);
  const file = (name, id) => ({
    key: `${name}${id}`,
    batchId: 1,
    size: 9,
    fingerprint: `${name}${id}`,
    hash: `${id}`,
  });
  const read = range(100_000).map((id) => file('old', id));
  const found = range(100_000).map((id) => file('new', 100_000 - id));
  const matching = match(run, { ...unknownInput(1), read }, found);
  expect([matching.absent, matching.unknown]).toEqual([[read[0]], [found[0]]]);
  expect(matching.pairs.get(read[7]).key).toBe('new7');
});

it('keeps a summary within half of an execution’s state, and keeps both ends of its texts', () => {
  const text = `Start ${'語'.repeat(20_000)} end.`;
  const notes = (count) =>
    range(count).map((batchId) => ({ batchId, reason: text.slice(0, 600) + text.slice(-9) }));
  const large = {
    ...emptySummary(STAGE),
    committed: range(3).map((batchId) => ({ batchId, warnings: [text] })),
    waiting: notes(100),
    removed: notes(100),
    failed: [{ batchId: 1, reason: text }, ...notes(39)],
    unread: notes(100).map(({ reason }) => ({ file: reason, reason })),
  };
  const summary = fitted(large);
  expect(Buffer.byteLength(JSON.stringify(summary))).toBeLessThanOrEqual(128 * 1024);
  expect(summary.failed.map(({ batchId }) => batchId)).toEqual(large.failed.map(({ batchId }) => batchId));
  expect(summary.failed[0].reason).toMatch(/^Start 語+…語+ end\.$/);
});

it.each([3, 2000])('gives rows the name and batch of their file, among %i files', async (count) => {
  const inputs = range(count).map((id) => ({ key: `${id} 'a'\\"\0é😀`, batchId: Math.floor(id / 700) }));
  const rows = withFileNames(
    { inputs, reused: [] },
    `select i::integer as _file from range(${count}) rows(i)`,
  );
  const batchId = oneOf(
    inputs.map((file) => String(file.batchId)),
    '_file + 1',
  );
  expect(
    await sql(`select ${FILE_NAME} as key, ${batchId} as batchId from (${rows}) order by _file`),
  ).toEqual(inputs);
  expect(await sql(`select unnest(${textList(new Array(count).fill('null'))}) as text limit 1`)).toEqual([
    { text: 'null' },
  ]);
});
