import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { query, runAll, runAttributes } from '../../src/index.ts';
import { changesModel, stateModel } from '../oracles/attributes.ts';
import { customersModel } from '../oracles/customers.ts';
import { auditModel } from '../oracles/documents.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { csv, failures, rowsIn, sorted, using } from '../support/lake.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';

const SEED = 20_261;
const SHARD_COUNTS = [1, 3, 16];

/** Keys of which one holds half the rows. */
const skewed = <T>(hot: T, others: fc.Arbitrary<T>) => fc.oneof(fc.constant(hot), others);
const rowsOf = <T>(row: fc.Arbitrary<T>, maxLength: number) =>
  fc.array(row, { minLength: 1, maxLength, size: 'max' });
const holds = (property, numRuns: number) =>
  fc.assert(property, { seed: SEED, numRuns: numRuns * PROPERTY_RUNS, endOnFailure: true });
const runsFor = (shards: number) => ({ 1: 5, 3: 2, 16: 1 })[shards];

describe('customers', () => {
  const id = skewed('007', fc.constantFrom('7', 'A', 'a', "O'K", 'É', '10', '9', 'x;--'));
  const name = fc.constantFrom('Ann', 'Bo "B"', null);
  const address = fc.constantFrom(
    '1, High Street, Leeds, United Kingdom',
    '22, Bay Road, Road Town, British Virgin Islands',
    '302,  De Grassi Street , Toronto, Canada',
  );
  const input = fc.record({
    customers: rowsOf(fc.tuple(id, name, name), 12),
    accounts: rowsOf(
      fc.tuple(
        id,
        fc.nat(14).map((n) => `AC${n}`),
        fc.option(fc.integer({ min: -9, max: 9 })),
      ),
      60,
    ),
    addresses: rowsOf(
      fc.tuple(
        fc.nat(11).map((n) => `AD${n}`),
        id,
        address,
      ),
      30,
    ),
  });

  it.each(SHARD_COUNTS)('gives the rows of the model with %i shards', (shards) =>
    holds(
      fc.asyncProperty(input, async (tables) => {
        const folder = writeFiles(tempFolder(), {
          'in/customers/customers_1.csv': csv('customers', ...tables.customers.slice(0, 4)),
          'in/customers/customers_2.csv': csv('customers', ...tables.customers.slice(4)),
          'in/customers/accounts.csv': csv('accounts', ...tables.accounts),
          'in/customers/addresses.csv': csv('addresses', ...tables.addresses),
        });
        const summary = await runAll(join(folder, 'in'), join(folder, 'lake'), using({ shards }));
        expect(failures(summary)).toBe('');
        const { setAside, ...datasets } = customersModel(tables);
        for (const [dataset, rows] of Object.entries(datasets)) {
          expect(sorted(await rowsIn(join(folder, 'lake', dataset), 0))).toEqual(sorted(rows));
        }
        expect(summary.stages.slice(0, 3).map((stage) => stage.totals.setAside)).toEqual(setAside);
      }),
      runsFor(shards),
    ),
  );
});

describe('attributes', () => {
  const row = fc.tuple(
    skewed(1, fc.oneof(fc.integer({ min: -2, max: 6 }), fc.constantFrom(2 ** 31 - 1, -(2 ** 31)))),
    fc.constantFrom(1, 2, 10, null),
    fc.nat(2),
    fc.constantFrom(0.5, 0.5, 0.9, 0, null),
    fc.constantFrom('a', 'b', 'B', null),
  );
  const batchesWith = (shards: fc.Arbitrary<number>) =>
    fc
      .array(
        fc.record({
          rows: rowsOf(row, 20),
          run: fc.constantFrom('none', 'full', 'incremental', 'incremental'),
          shards,
        }),
        { minLength: 2, maxLength: 5 },
      )
      // Batch 9 comes before batch 10, although not as text.
      .map((batches) => batches.map((batch, index) => ({ ...batch, batchId: 8 + index })));

  async function agreesWithModel(batches) {
    const files = batches.map(({ batchId, rows }) => [
      `in/batch_id=${batchId}/rows.csv`,
      csv('attributes', ...rows),
    ]);
    const folder = writeFiles(tempFolder(), Object.fromEntries(files));
    const [inputPath, outputPath] = [join(folder, 'in'), join(folder, 'out')];
    let lastFullBatchId: number | undefined;
    let before = [];
    for (const { batchId, run, shards } of batches.filter(
      (batch) => batch.run !== 'none' || batch === batches.at(-1),
    )) {
      const createFullBatch = run === 'full' || lastFullBatchId === undefined;
      const summary = await runAttributes(
        { inputPath, outputPath, batchId, lastFullBatchId, createFullBatch },
        using({ shards }),
      );
      expect(failures(summary)).toBe('');
      const after = stateModel(batches, batchId);
      const changes = changesModel(before, after);
      expect(sorted(await rowsIn(outputPath, batchId))).toEqual(sorted(createFullBatch ? after : changes));
      expect(summary.stages[0].committed[0].figures.companiesChanged).toBe(
        new Set(changes.map((row) => row.company_id)).size,
      );
      if (createFullBatch) lastFullBatchId = batchId;
      before = after;
    }
    const state = await query(outputPath, 'select * exclude (batch_id) from company_attributes');
    expect(sorted(state)).toEqual(sorted(stateModel(batches)));
  }

  it.each(SHARD_COUNTS)(
    'ends in the same state for any split into full and incremental runs, with %i shards',
    (shards) =>
      holds(
        fc.asyncProperty(batchesWith(fc.constant(shards)), agreesWithModel),
        runsFor(shards) * (shards === 1 ? 2 : 1),
      ),
  );

  it('ends in the same state when the number of shards changes between batches', () =>
    holds(fc.asyncProperty(batchesWith(fc.constantFrom(1, 2, 3, 4, 16)), agreesWithModel), 4));
});

describe('documents', () => {
  const identity = skewed(
    [2001, 2005],
    fc.tuple(fc.constantFrom(1995, 2001, 2005), fc.constantFrom(7, 1234, 2001, 2005)),
  );
  const reference = fc.oneof(
    { weight: 3, arbitrary: identity },
    { weight: 3, arbitrary: identity.map(([year, number]) => [number, year]) },
    fc.constantFrom([null, null], [2001, null], [null, 2001], [7, 8]),
  );
  const entry = fc
    .tuple(identity, fc.integer({ min: 1, max: 3 }), fc.constantFrom('A', 'B', 'J', 'T', 'R'), reference)
    .map(([[year, number], day, type, [refYear, refNumber]]) => ({
      year,
      number,
      day,
      type,
      refYear,
      refNumber,
    }));

  it.each(SHARD_COUNTS)('gives the audit of the model, over several batches, with %i shards', (shards) =>
    holds(
      fc.asyncProperty(fc.array(rowsOf(entry, 14), { minLength: 1, maxLength: 3 }), async (batches) => {
        const files = batches.map((entries, batchId) => [
          `in/documents/batch_id=${batchId}/register.csv`,
          csv(
            'documents',
            ...entries.map((e) => [e.number, `1/${e.day}/${e.year}`, e.type, e.refNumber, e.refYear, null]),
          ),
        ]);
        const folder = writeFiles(tempFolder(), Object.fromEntries(files));
        expect(failures(await runAll(join(folder, 'in'), join(folder, 'lake'), using({ shards })))).toBe('');
        for (const batchId of batches.keys()) {
          const expected = auditModel(batches.slice(0, batchId + 1).flat());
          const audit = await rowsIn(
            join(folder, 'lake/document_audit'),
            batchId,
            `inputBatch, line, ${Object.keys(expected[0])}`,
          );
          expect(audit.map(({ inputBatch, line, ...row }) => row)).toEqual(expected);
          const kept = await rowsIn(join(folder, 'lake/documents'), batchId, 'YearNumConcat');
          expect(kept.map((row) => row.YearNumConcat)).toEqual(
            expected
              .filter((row) => row.outcome === 'kept')
              .map((row) => row.YearNumConcat)
              .sort(),
          );
        }
      }),
      runsFor(shards),
    ),
  );
});
