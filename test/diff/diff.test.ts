import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { diff } from '../../src/diff/diff.ts';
import { query, runAll } from '../../src/index.ts';
import { dryRun } from '../../src/project/run-all.ts';
import { batch, ORDERS, orders, project, SPEND } from '../models/support.ts';
import { writeFiles } from '../support/files.ts';
import { filesBelow } from '../support/lake.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';

const options = (declared, more = {}) => ({ settings: { pipelines: [], ...declared }, threads: 1, ...more });
const counts = ({ datasets }) =>
  datasets.map(({ name, added, removed, changed }) => `${name} +${added} -${removed} ~${changed}`);

/** Each file's bytes, and the time of its last change, which even a new hard link moves. */
const contents = (lake) =>
  filesBelow(lake).map((name) => [
    name,
    createHash('sha256')
      .update(readFileSync(join(lake, name)))
      .digest('hex'),
    statSync(join(lake, name)).ctimeMs,
  ]);

const BASE = {
  sources: { orders: ORDERS },
  models: {
    spend: SPEND,
    large: { sql: 'select customerId from spend where total > 10' },
    other: { sql: 'select count(*) as n from orders' },
  },
};
const withSpend = (spend) => ({ ...BASE, models: { ...BASE.models, spend: { ...SPEND, ...spend } } });

async function built() {
  const lake = project(BASE);
  await lake.run({ ...orders(1, 'a,1,5,1,', 'b,2,20,1,'), ...orders(2, 'c,1,4,1,', 'd,3,7,1,') });
  return lake;
}

it('computes only what a change reaches, and shows columns and rows', async () => {
  const { input, lake, remove } = await built();
  expect(await diff(input, lake, options(BASE))).toMatchObject({ ok: true, datasets: [], computed: [] });
  remove('orders');
  const sql = `select customerId, sum(amount * 2)::double as total, 1 as one from orders where customerId != '3' group by customerId`;
  const result = await diff(input, lake, options(withSpend({ sql })));
  expect([result.computed, counts(result)]).toEqual([
    ['spend', 'large'],
    ['spend +0 -1 ~2', 'large +1 -0 ~0'],
  ]);
  expect(result.datasets[0]).toMatchObject({
    matchedBy: ['customerId'],
    rows: { before: 3, after: 2 },
    changedByColumn: { total: 2 },
    columns: {
      added: [{ name: 'one' }],
      removed: [{ name: 'orders' }],
      retyped: [{ name: 'total', before: 'DECIMAL(38,2)', after: 'DOUBLE' }],
    },
    examples: {
      removed: [{ customerId: '3', orders: 1, total: 7 }],
      changed: [
        { before: { total: 9 }, after: { customerId: '1', total: 18, one: 1 } },
        { after: { total: 40 } },
      ],
    },
  });
  expect(counts(await diff(input, lake, options(withSpend({ sql }), { select: ['spend'] })))).toEqual([
    'spend +0 -1 ~2',
  ]);
});

it('includes input that the lake has not taken in, and says so', async () => {
  const { input, lake } = await built();
  writeFiles(input, orders(3, 'a,1,50,2,'));
  const result = await diff(input, lake, options(BASE, { shards: 2 }));
  expect(counts(result)).toEqual(['orders +0 -0 ~1', 'spend +0 -0 ~1', 'large +1 -0 ~0']);
  expect(result.notes).toEqual([expect.stringContaining('The input of orders has changed')]);
});

it('fails where a run would, with the rows that fail a check', async () => {
  const { input, lake, remove } = await built();
  const before = contents(lake);
  const checks = { small: 'total < 10', few: { rows: 'from spend where orders > 1' } };
  const result = await diff(input, lake, options(withSpend({ checks })));
  expect([result.ok, result.failedRows.map(({ check }) => check)]).toEqual([false, ['few', 'small']]);
  expect(result.failed[0].reason).not.toContain('failed_rows');

  remove('orders');
  const sources = { orders: { ...ORDERS, columns: { ...ORDERS.columns, updated: 'text' } } };
  expect((await diff(input, lake, options({ ...BASE, sources }))).failed[0].reason).toContain(
    'input that has been deleted',
  );
  expect(contents(lake)).toEqual(before);
});

it("gives the run's warnings, its rows set aside and its stray files, which fail it if it is strict", async () => {
  const declared = { sources: { t: { columns: { n: 'integer', note: 'text' } } } };
  const { input, lake, run } = project(declared);
  await run(batch('t', 1, 'n,note', '1,a'));
  writeFiles(input, { 'tt/rows.csv': 'n\n1\n' });
  const strict = options(declared, { strict: true });
  const refused = { ok: false, unread: [{ file: 'tt/rows.csv' }] };
  expect([await diff(input, lake, strict), await dryRun(input, lake, strict)]).toMatchObject([
    refused,
    refused,
  ]);

  writeFiles(input, { 't/batch_id=2/rows.jsonl': '{"n": 1}\n{"n": 2}\n{"n": "x"}\n' });
  const { ok, setAside, notes } = await diff(input, lake, options(declared));
  expect([ok, setAside]).toEqual([true, { t: 1 }]);
  expect(notes.join()).toMatch(/no line has note.*tt\/rows\.csv/);
});

it('compares the line that a row came from only if the query names it', async () => {
  const declared = {
    sources: { order_lines: { columns: { n: 'integer' } } },
    models: {
      every: { sql: 'select * from order_lines' },
      named: { sql: 'select n, "_line" from order_lines' },
    },
  };
  const { input, lake, run } = project(declared);
  await run(batch('order_lines', 1, 'n', 1, 2));
  writeFiles(input, batch('order_lines', 2, 'n', 2, 1));
  expect(counts(await diff(input, lake, options(declared)))).toEqual(['named +2 -2 ~0']);
});

it('does not fail a run that would mend a half-restated dataset', async () => {
  const typed = (n) => ({ sources: { t: { holds: 'additions', columns: { n } } } });
  const { input, lake, run } = project(typed('text'));
  await run({ ...batch('t', 1, 'n', 1), ...batch('t', 2, 'n', 'x') });
  expect((await run({}, typed('integer'))).ok).toBe(false);
  expect(await diff(input, lake, options(typed('text')))).toMatchObject({
    ok: true,
    failed: [],
    uncompared: [{ stage: 't' }],
  });
});

it('starts again if a run commits meanwhile', async () => {
  const { input, lake, run } = await built();
  const settings = withSpend({ sql: SPEND.sql.replace('sum(', 'max(') });
  let racing: Promise<unknown> | undefined;
  const race = async () => {
    await run({ ...orders(3, 'e,4,1,1,'), ...orders(4, 'f,4,1,1,') });
  };
  const { FolderStore } = await import('../../src/store/folder-store.ts');
  const { upload } = FolderStore.prototype;
  FolderStore.prototype.upload = async function (...given) {
    FolderStore.prototype.upload = upload;
    racing = race();
    await racing;
    return upload.apply(this, given);
  };
  const result = await diff(input, lake, options(settings)).finally(() =>
    Object.assign(FolderStore.prototype, { upload }),
  );
  expect([!!racing, result.ok, counts(result)]).toEqual([true, true, ['spend +0 -0 ~2']]);
});

it('matches rows whose columns have awkward names, nested values, nulls and NaN', async () => {
  const model = (value) => ({
    sources: { t: { columns: { n: 'integer' } } },
    models: {
      m: {
        unique: 'whole',
        sql: `select nullif(n, 1) as whole, 'nan'::double as "a""b", [{'x': n * ${value}}] as present, n as c0, n as v0 from t`,
      },
    },
  });
  const { input, lake, run } = project(model(1));
  await run(batch('t', 1, 'n', 0, 1, 2));
  const [found] = (await diff(input, lake, options(model(2)))).datasets;
  expect([found.added, found.removed, found.changedByColumn]).toEqual([0, 0, { present: 2 }]);
  expect(found.examples.changed.map(({ after }) => [after.whole, after.present])).toEqual([
    [2, [{ x: 4 }]],
    [null, [{ x: 2 }]],
  ]);
});

/** The difference of two lakes' rows, worked out without DuckDB. */
async function differenceOf(name, lakes, settings) {
  const [before, after] = await Promise.all(
    lakes.map((lake, index) =>
      settings[index].sources[name] || settings[index].models[name]
        ? query(lake, `from ${name}`, { threads: 1 })
        : [],
    ),
  );
  const shared = Object.keys(after[0] ?? before[0] ?? {}).filter(
    (column) => !/^_|^batch_id$/.test(column) && (!before[0] || column in before[0]),
  );
  const text = (row, columns) => JSON.stringify(columns.map((column) => row[column]));
  const own = settings[1].sources[name] ?? settings[1].models[name] ?? {};
  const key = [own.key, own.unique, own.by].find(
    (column) =>
      column && [before, after].every((rows) => new Set(rows.map((row) => row[column])).size === rows.length),
  );
  const left = [...before];
  let [added, changed] = [0, 0];
  for (const row of after) {
    const index = left.findIndex(
      (old) => text(old, key ? [key] : shared) === text(row, key ? [key] : shared),
    );
    if (index < 0) added += 1;
    else if (text(left.splice(index, 1)[0], shared) !== text(row, shared)) changed += 1;
  }
  return added + left.length + changed > 0 ? [`${name} +${added} -${left.length} ~${changed}`] : [];
}

const settingsOf = fc
  .record({
    source: fc.constantFrom(
      ORDERS,
      ORDERS,
      { ...ORDERS, deleteWhen: undefined },
      { ...ORDERS, order: 'amount' },
      { columns: ORDERS.columns, holds: 'additions' },
      { columns: ORDERS.columns },
    ),
    filter: fc.constantFrom('true', 'amount > 1', 'amount != 2'),
    total: fc.constantFrom(
      'sum(amount)',
      'max(amount)',
      'sum(amount)::double',
      'sum(amount) as twice, sum(amount)',
    ),
    incremental: fc.boolean(),
    last: fc.constantFrom(
      {},
      { sizes: { sql: 'select total > 2 as big from spend' } },
      { sizes: { sql: 'select total > 3 as big from spend' } },
    ),
  })
  .map(({ source, filter, total, incremental, last }) => ({
    pipelines: [],
    sources: { orders: source },
    models: {
      kept: { by: 'customerId', sql: `select customerId, amount from orders where ${filter}` },
      spend: {
        by: 'customerId',
        incremental,
        sql: `select customerId, ${total} as total from kept group by customerId`,
      },
      ...last,
    },
  }));

it("equals the difference between two fresh lakes, and leaves the lake's files as they are", async () => {
  const order = fc
    .tuple(
      fc.constantFrom(...'abcde'),
      fc.constantFrom(1, 2, 3, ''),
      fc.integer({ min: 1, max: 3 }),
      fc.nat(3),
      fc.constantFrom('', '', 'D'),
    )
    .map((values) => values.join());
  const batches = fc.array(fc.array(order, { minLength: 2, maxLength: 6 }), { minLength: 1, maxLength: 3 });
  const kinds = new Set();
  const property = fc.asyncProperty(
    batches,
    settingsOf,
    settingsOf,
    fc.boolean(),
    async (batches, old, next, isLate) => {
      const files = batches.map((lines, index) => orders(index + 1, ...lines));
      const { input, lake, folder, run } = project(old);
      await run(Object.assign({}, ...(isLate && files.length > 1 ? files.slice(1) : files)));
      writeFiles(input, files[0]);
      const fresh = join(folder, 'fresh');
      expect((await runAll(input, fresh, options(next))).ok).toBe(true);

      const before = contents(lake);
      const result = await diff(input, lake, options(next));
      expect([result.ok, contents(lake)]).toEqual([true, before]);
      const expected = [];
      for (const name of ['orders', 'kept', 'spend', 'sizes'])
        expected.push(...(await differenceOf(name, [lake, fresh], [old, next])));
      expect(counts(result).filter((line) => !line.endsWith('+0 -0 ~0'))).toEqual(expected);
      for (const kind of expected.join().match(/[-+~](?=[1-9])/g) ?? []) kinds.add(kind);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 4 * PROPERTY_RUNS, endOnFailure: true });
  expect(kinds.size).toBe(3);
});
