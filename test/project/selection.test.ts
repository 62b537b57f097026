import { expect, it } from 'vitest';
import { runAll, status } from '../../src/index.ts';
import { define } from '../../src/project/define.ts';
import { projectOf } from '../../src/project/project.ts';
import { leftBehindNote, selected } from '../../src/project/selection.ts';
import { batch, project } from '../models/support.ts';
import { committed } from '../support/lake.ts';

const declared = (factor) => ({
  sources: { t: { columns: { n: 'integer' } }, limits: { columns: { most: 'integer' } } },
  models: {
    a: {
      sql: `select n * ${factor} as n from t`,
      checks: { low: { rows: 'from a, limits where n > most' } },
    },
    b: { sql: 'from a' },
    c: { sql: 'from b' },
    d: { sql: `select n + ${factor} as n from t` },
  },
});
const { stages } = projectOf(await define({ pipelines: ['documents'], ...declared(1) }));
const names = (...selectors) =>
  selected(
    stages.map((stage) => ({ stage })),
    selectors,
  )
    .map(({ stage }) => stage.name)
    .join(' ');

it.each([
  [['b'], 'b'],
  [['+b'], 't limits a b'],
  [['a+'], 'a b c'],
  [['limits+'], 'limits a b c'],
  [['+B+'], 't limits a b c'],
  [['d', 'a c'], 'a c d'],
  [['document_audit'], 'documents'],
])('takes %j for %s', (selectors, expected) => expect(names(...selectors)).toBe(expected));

it('calls a stage stale when what its check reads has changed, but not the readers of that stage', () => {
  const summaries = [{ stage: 'limits', totals: { batches: 1 }, removed: [] }];
  expect(leftBehindNote(stages, summaries)).toEqual(['Not selected, and now stale: a.']);
});

it('refuses a name that no stage has, and an empty selection', () => {
  expect(() => names('limts+')).toThrow('There is no stage "limts" to select. Did you mean "limits"?');
  expect(() => names(' ')).toThrow('The selection is empty');
});

it('runs only the selected stage, and status says that the rest is stale until the next run', async () => {
  const { run, input, lake, rows } = project(declared(1));
  await run({ ...batch('t', 1, 'n', 1), ...batch('limits', 1, 'most', 9) });
  const summary = await runAll(input, lake, {
    settings: { pipelines: [], ...declared(2) },
    select: ['a'],
    threads: 1,
  });
  expect([committed(summary), summary.notes]).toEqual([['a 1.2'], ['Not selected, and now stale: b, c.']]);
  expect(await rows('select a.n, c.n as old from a, c')).toEqual(['2 1']);
  const stale = async () =>
    (await status(lake)).flatMap(({ stage, stale }) => stale.map(({ reason }) => `${stage}: ${reason}`));
  expect(await stale()).toEqual([
    'b: a change in a batch 1',
    'c: it reads b, which is stale',
    'd: changed settings (models.d.sql)',
  ]);
  expect(committed(await run({}, declared(2)))).toEqual(['b 1.2', 'c 1.2', 'd 1.2']);
  expect(await stale()).toEqual([]);
});
