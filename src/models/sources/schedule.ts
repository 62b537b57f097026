import assert from 'node:assert/strict';
import { coveredBy, hasInput, type InputBatch } from '../../lake/input/input-batch.ts';
import { between } from '../../lake/log/batches.ts';
import { REJECTS } from '../../lake/log/layout.ts';
import type { Obstacle } from '../../lake/plan/actions.ts';
import {
  type ExpectedBatch,
  missingInput,
  type PlanContext,
  type Schedule,
} from '../../lake/plan/context.ts';
import { forScan, hasRowsOf, type JobInputs } from '../../lake/plan/job.ts';
import { asWritten, canRead } from '../../lake/table/dataset.ts';
import { filesOf, recordOf, type TableBatch } from '../../lake/table/table.ts';
import { recordedSource } from '../definition.ts';
import type { SourceSettings } from '../settings.ts';
import { fitOf, headersOf, lacksFailedRows } from './evolution.ts';
import { HELD, SCANS, type StoredRows } from './stored-rows.ts';
import { sourceTable } from './table.ts';

/** Only additions with a key depend on the batches before them, whose rows come first. */
const seesEarlier = ({ holds, key }: SourceSettings): boolean => holds === 'additions' && key !== undefined;

/** A batch whose files are gone is computed from the rows that it stored, if those will do. */
function obstacleOf(context: PlanContext, source: SourceSettings, batch: InputBatch): Obstacle | undefined {
  const { stage, table, lossAcceptedBefore } = context;
  const record = batch.missing.length > 0 ? recordOf(table, batch.batchId) : undefined;
  // Deleted files beside new ones may have been overwritten rather than expired, so only the user can say.
  if (!record || table.unavailable.has(batch.batchId) || !hasRowsOf(record, batch))
    return missingInput([batch]);
  const fit = fitOf(record, source, stage.definition);
  if (fit === 'none' || (fit === 'lossy' && record.sequence >= lossAcceptedBefore))
    return missingInput([batch], fit === 'lossy');
  return undefined;
}

function expectedBatches(context: PlanContext, source: SourceSettings): ExpectedBatch[] {
  const { stage, table } = context;
  const batches = context.input.filter(hasInput);
  return batches.map((batch, index) => {
    const { batchId, missing } = batch;
    const record = recordOf(table, batchId);
    const fit = record && stage.definition.changedSince(record)[0] && fitOf(record, source, stage.definition);
    const before = batches[index - 1]?.batchId;
    const previous =
      before === undefined
        ? []
        : [{ batchId: before, version: recordOf(table, before)?.attempt ?? 'none yet' }];
    return {
      batchId,
      dependencies: seesEarlier(source) ? previous : undefined,
      // A column that has been removed leaves the files too, unless they have the only copy of it.
      keepsDefinition: fit === 'same' || (fit === 'wider' && missing.length > 0),
      obstacle: obstacleOf(context, source, batch),
    };
  });
}

function earlierBatches({ table, input }: PlanContext, batchId: number): TableBatch[] {
  const earlier = between(table.batches, 0, batchId - 1).filter((batch) =>
    coveredBy(input, batch).some(hasInput),
  );
  assert(
    earlier.every(({ record }) => record && canRead(table.dataset, record)),
    'An earlier batch has not been restated.',
  );
  return earlier;
}

function inputsFor(context: PlanContext, source: SourceSettings, batchId: number): JobInputs {
  const { stage, table } = context;
  const mode = source.holds === 'snapshot' ? 'full' : 'incremental';
  const earlier = forScan(
    SCANS.earlier,
    filesOf(table, seesEarlier(source) ? earlierBatches(context, batchId) : []),
  );
  const record = recordOf(table, batchId);
  if (!record || !coveredBy(context.input, record).some(({ missing }) => missing.length > 0))
    return { mode, files: earlier };
  const own = [{ record }];
  const isLossy = fitOf(record, source, stage.definition) === 'lossy';
  const parameters: StoredRows = {
    columns: [...asWritten(table.dataset, record).columns],
    checks: Object.keys(recordedSource(record)?.checks ?? {}),
    lacksFailedRows: lacksFailedRows(record),
  };
  return {
    mode,
    read: [],
    approximate: isLossy ? [batchId] : (record.approximate ?? []),
    otherHeaders: headersOf(record, sourceTable(stage.name, source).columns),
    parameters,
    files: [
      ...forScan(SCANS.own, [...filesOf(table, own), ...filesOf(table, own, HELD)]),
      ...forScan(SCANS.rejects, filesOf(table, own, REJECTS)),
      ...earlier,
    ],
  };
}

/** Each input batch of a source has an output batch of its own rows. */
export function sourceSchedule(source: SourceSettings): Schedule {
  const accumulates = source.holds !== 'snapshot';
  return {
    accumulates,
    needsEveryBatch: accumulates,
    batches: (context) => expectedBatches(context, source),
    inputsOf: (context, { batchId }) => inputsFor(context, source, batchId),
  };
}
