import { inputSettingsSchema } from '../../../src/lake/input/settings.ts';
import { missingInput } from '../../../src/lake/plan/context.ts';
import { defineStage } from '../../../src/lake/table/definition.ts';
import { tableOf } from '../../../src/lake/table/table.ts';

// Literal objects for the planner. Each has what a quiet lake has, with the given fields in its place.

const INPUT = {
  folder: 'rows',
  tables: [{ name: 'rows', columns: [] }],
  settings: inputSettingsSchema.parse({}),
};
export const TODAY = defineStage({ 'rows.unit': 'cents' });
export const EARLIER = { fingerprint: 'earlier', settings: { 'rows.unit': 'euros' } };

export const file = (batchId, name = 'a.csv') => ({
  ...{ key: `batch_id=${batchId}/${name}`, batchId },
  ...{ size: 1, fingerprint: name, table: 'rows' },
});

/** An input batch of one file that the lake has taken in. */
export const input = (batchId, fields = {}) => ({
  ...{ batchId, changedAt: batchId, files: [file(batchId)], kept: [file(batchId)] },
  ...{ added: [], missing: [], doubled: [], dropped: [], withdrawn: [], passedOver: [] },
  ...fields,
});
export const arrived = (batchId) => input(batchId, { changedAt: 0, kept: [], added: [file(batchId)] });
export const expired = (batchId) => input(batchId, { files: [], missing: [file(batchId)] });
export const withdrawn = (batchId) =>
  input(batchId, { files: [], kept: [], dropped: [{ file: file(batchId), why: 'withdrawn' }] });

export const record = (batchId, fields = {}) => ({
  ...{ format: 3, batchId, sequence: batchId, attempt: `v${batchId}`, mode: 'full' },
  ...{ fingerprint: TODAY.fingerprint, settings: TODAY.settings, basis: [], files: [], parameters: {} },
  ...fields,
});

export function table(name, records, { keep = 'all', unavailable = [] } = {}) {
  const outputs = records.map((head) => ({ batchId: head.batchId, head, replaced: [] }));
  const log = { sequence: records.length, outputs, inputs: [] };
  const parts = { folder: { stage: name, home: `${name}/` }, dataset: { name, columns: [] }, log, keep };
  return { ...tableOf(parts), unavailable: new Map(unavailable) };
}

/** Each input batch has an output, and the state rests on them all. */
export const additions = {
  accumulates: true,
  buildsOnEarlier: true,
  batches: (context) =>
    context.input
      .filter(({ files, missing }) => files.length + missing.length > 0)
      .map((batch) => ({ batchId: batch.batchId, obstacle: missingInput([batch]) })),
};

export function context(schedule, records, fields = {}, options = {}) {
  return {
    stage: { name: 'rows', definition: TODAY, schedule, input: fields.input && INPUT },
    table: table('rows', records, options),
    ...{ input: [], ownsInput: true, upstream: [], failures: [], lossAcceptedBefore: 0, lake: 'lake' },
    ...fields,
  };
}
