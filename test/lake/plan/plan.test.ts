import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { explain } from '../../../src/lake/plan/explain.ts';
import { plan } from '../../../src/lake/plan/plan.ts';
import { snapshots } from '../../../src/lake/plan/snapshots.ts';
import { projectRoot } from '../../support/files.ts';
import {
  additions,
  arrived,
  context,
  EARLIER,
  expired,
  file,
  input,
  record,
  table,
  withdrawn,
} from './support.ts';

/** Each action as `kind batch: cause or reasons`. */
const planned = (...parts) =>
  plan(context(...parts)).map(
    ({ kind, batchId, reasons, cause, isSuperseded }) =>
      `${isSuperseded ? 'superseded ' : ''}${kind} ${batchId}: ${cause?.kind ?? reasons.map((reason) => reason.kind)}`,
  );
const added = (batchId, fields = {}) => record(batchId, { mode: 'incremental', ...fields });

it('has no await in the planner or in any schedule', () => {
  const sources = readdirSync(join(projectRoot, 'src'), { recursive: true })
    .filter((path) => /^lake\/plan\/|schedule\.ts$/.test(path))
    .filter((path) => /\b(await|Promise)\b/.test(readFileSync(join(projectRoot, 'src', path), 'utf8')));
  expect(sources).toEqual([]);
});

describe('a stage of snapshots', () => {
  const both = [record(1), record(2)];
  const late = input(1, { added: [file(1, 'late.csv')] });

  it.each([
    ['nothing is new', both, [input(1), input(2)], []],
    ['input has only expired', both, [expired(1), expired(2)], []],
    ['a batch arrives', [record(1)], [input(1), arrived(2)], ['compute 2: input-changed']],
    ['a file comes late', both, [late, input(2)], ['compute 1: input-changed']],
    ['a batch is withdrawn', both, [input(1), withdrawn(2)], ['retract 2: input-changed']],
    [
      'its definition changes',
      [record(1, EARLIER), record(2, EARLIER)],
      [input(1), input(2)],
      ['compute 2: definition-changed'],
    ],
    [
      'its definition changes as a batch arrives',
      [record(1, EARLIER)],
      [expired(1), arrived(2)],
      ['compute 2: input-changed'],
    ],
    ['its definition changes without input', [record(1, EARLIER)], [expired(1)], ['refuse 1: missing-input']],
    [
      'an old definition is uncovered',
      [record(1, EARLIER), record(2)],
      [input(1), withdrawn(2)],
      ['compute 1: definition-changed', 'retract 2: input-changed'],
    ],
    ['lost files are back', [record(1, { approximate: [1] })], [input(1)], ['compute 1: input-restored']],
    [
      'one batch cannot be read',
      [],
      [{ ...arrived(1), refusal: 'It is broken.' }, arrived(2)],
      ['refuse 1: invalid', 'compute 2: input-changed'],
    ],
  ])('when %s', (_title, records, batches, actions) => {
    expect(planned(snapshots, records, { input: batches })).toEqual(actions);
  });

  it('computes only the batches that keepBatches keeps', () => {
    expect(planned(snapshots, [], { input: [1, 2, 3].map(arrived) }, { keep: 1 })).toEqual([
      'compute 3: input-changed',
    ]);
  });

  it('rebuilds the current state if its files are deleted, and no older one', () => {
    const unavailable = [1, 2].map((batchId) => [batchId, 'deleted']);
    expect(planned(snapshots, both, { input: [input(1), input(2)] }, { unavailable })).toEqual([
      'compute 2: output-deleted',
    ]);
  });
});

describe('a stage whose batches add up', () => {
  it('restates every batch for a changed definition', () => {
    expect(
      planned(additions, [added(1, EARLIER), added(2, EARLIER)], { input: [input(1), input(2)] }),
    ).toEqual(['compute 1: definition-changed', 'compute 2: definition-changed']);
  });

  it('restates none if it cannot restate them all, and names the files', () => {
    const given = context(additions, [added(1, EARLIER), added(2, EARLIER)], {
      input: [input(1), expired(2)],
    });
    const [first, second] = plan(given);
    expect([first, second]).toMatchObject([
      { kind: 'refuse', batchId: 1, cause: { kind: 'missing-input', files: [file(2)] } },
      { kind: 'wait', batchId: 2, cause: { kind: 'failed-dependency', batchId: 1 } },
    ]);
    expect(explain(given, first)).toMatch(
      /changed settings \(rows.unit\).*batch_id=2\/a.csv.*put the settings back/,
    );
  });

  it('holds back the batches above a failed one, and its retractions', () => {
    const failures = [{ batchId: 1, reason: 'Too many bad rows.' }];
    const batches = [input(1, { added: [file(1, 'late.csv')] }), withdrawn(2), arrived(3)];
    expect(planned(additions, [added(1), added(2)], { input: batches, failures })).toEqual([
      'refuse 1: failed',
      'wait 3: failed-dependency',
    ]);
  });
});

describe('a stage that reads another', () => {
  const on = (batchId, version = `v${batchId}`) =>
    record(batchId, { basis: [{ dataset: 'before', batchId, version }] });
  const upstream = (options = {}) => [{ table: table('before', [record(1), record(2)], options) }];
  const failure = (batchId) => ({ batchId, reason: 'A check failed.', inputs: { batchId, digest: '' } });

  it('restates what was built on another version', () => {
    expect(planned(snapshots, [on(1, 'old'), on(2)], { upstream: upstream() })).toEqual([
      'compute 1: dependency-changed',
    ]);
  });

  it('waits for a batch that is being published, and does without an old one that was deleted', () => {
    const unavailable = [
      [1, 'deleted'],
      [2, 'publishing'],
    ];
    expect(planned(snapshots, [], { upstream: upstream({ unavailable }) })).toEqual([
      'wait 2: upstream-pending',
    ]);
  });

  it.each([
    ['an old batch under a good one', [on(2)], failure(1), ['superseded refuse 1: failed']],
    [
      'an old batch while the newest is to come',
      [],
      failure(1),
      ['refuse 1: failed', 'compute 2: upstream-added'],
    ],
    ['the newest batch', [on(1)], failure(2), ['refuse 2: failed']],
    ['a passing fault', [on(2)], { batchId: 1, reason: 'The disk is full.' }, ['refuse 1: failed']],
  ])('judges the failure of %s', (_title, records, failed, actions) => {
    expect(planned(snapshots, records, { upstream: upstream(), failures: [failed] })).toEqual(actions);
  });
});
