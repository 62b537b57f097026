import fc from 'fast-check';
import { expect, it } from 'vitest';
import { diffRows } from '../../src/diff/rows.ts';
import { columnsOf, typed } from '../../src/engine/columns.ts';
import { withSession } from '../../src/engine/session.ts';
import { testResources } from '../support/duckdb.ts';
import { PROPERTY_RUNS } from '../support/properties.ts';

function side(types, rows) {
  const columns = columnsOf(types);
  const values = [columns.map(() => null), ...rows].map(
    (row) => `(${row.map((value) => (Array.isArray(value) ? JSON.stringify(value) : String(value)))})`,
  );
  return { columns, query: typed(`from (values ${values}) given(${Object.keys(types)}) offset 1`, columns) };
}

function expected(before, after) {
  const isKeyed = [before, after].every((rows) => new Set(rows.map(([key]) => key)).size === rows.length);
  const identity = (row) => JSON.stringify(isKeyed ? row[0] : row);
  const left = [...before];
  const [added, changed] = [[], []];
  for (const row of after) {
    const index = left.findIndex((old) => identity(old) === identity(row));
    if (index < 0) added.push(row);
    else if (JSON.stringify(left.splice(index, 1)[0]) !== JSON.stringify(row)) changed.push(row);
  }
  return { isKeyed, added, removed: left, changed };
}

it('finds the rows that differ, by a key only where both sides have it once', () =>
  withSession(testResources, async (session) => {
    const rows = fc.array(
      fc.tuple(fc.constantFrom(null, 1, 2, 3, 4), fc.constantFrom(null, [], [null], [1])),
      { maxLength: 4 },
    );
    const distinct = (found) => [...new Set(found.map((row) => JSON.stringify(Object.values(row))))].sort();
    const property = fc.asyncProperty(
      rows,
      rows,
      fc.constantFrom('BIGINT', 'DECIMAL(9,2)'),
      async (before, after, type) => {
        const sides = [side({ k: 'BIGINT', v: 'BIGINT[]' }, before), side({ k: type, v: 'BIGINT[]' }, after)];
        const { matchedBy, examples, ...counts } = await diffRows(session, ...sides, [['K']]);
        const { isKeyed, added, removed, changed } = expected(before, after);
        expect(matchedBy).toEqual(isKeyed ? ['k'] : null);
        expect(counts).toMatchObject({
          added: added.length,
          removed: removed.length,
          changed: changed.length,
        });
        expect(
          [examples.added, examples.removed, examples.changed.map((row) => row.after)].map(distinct),
        ).toEqual([added, removed, changed].map(distinct));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 * PROPERTY_RUNS });
  }));

it.each([
  ['BIGINT', '100', 'DOUBLE', '100', 0],
  ['BIGINT', '9007199254740993', 'DOUBLE', '9007199254740993', 1],
  ['DOUBLE', '-1.5e-5', 'DECIMAL(9,9)', '-0.000015', 0],
  ['DOUBLE', '1e-5', 'DECIMAL(9,6)', '0.0001', 1],
  ['DOUBLE', '1e18', 'BIGINT', '1000000000000000000', 0],
  ['DOUBLE', '-1', 'BIGINT', '1', 1],
  ['DOUBLE', "'-0.0'", 'DECIMAL(9,2)', '0', 0],
  ['DOUBLE', "'nan'", 'FLOAT', "'inf'", 1],
  ['DECIMAL(9,2)', '1.5', 'INTEGER', '2', 1],
  ['DECIMAL(9,2)', '1.5', 'VARCHAR', "'1.50'", 0],
  ['VARCHAR', "'007'", 'INTEGER', '7', 1],
])(
  'compares %s %s with %s %s without a cast that could hide a change',
  (oldType, old, type, value, changed) =>
    withSession(testResources, async (session) => {
      const sides = [
        side({ k: 'INTEGER', v: oldType }, [[1, old]]),
        side({ k: 'INTEGER', v: type }, [[1, value]]),
      ];
      expect((await diffRows(session, ...sides, [['k']])).changed).toBe(changed);
    }),
);
