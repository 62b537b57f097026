import assert from 'node:assert/strict';
import { distinctInferences } from '../../lake/execute/new-record.ts';
import { coveredBy, hasInput, type InputBatch, isChanged } from '../../lake/input/input-batch.ts';
import { between } from '../../lake/log/batches.ts';
import { REJECTS } from '../../lake/log/layout.ts';
import type { Dependency } from '../../lake/log/record.ts';
import type { Obstacle } from '../../lake/plan/actions.ts';
import {
  type ExpectedBatch,
  missingInput,
  type PlanContext,
  type Schedule,
} from '../../lake/plan/context.ts';
import { forScan, hasRowsOf, type JobInputs } from '../../lake/plan/job.ts';
import { asWritten, canRead } from '../../lake/table/dataset.ts';
import {
  batchAt,
  filesOf,
  recordOf,
  stateAt,
  stateFiles,
  type Table,
  type TableBatch,
} from '../../lake/table/table.ts';
import { recordedSource } from '../definition.ts';
import type { SourceSettings } from '../settings.ts';
import { checksOf } from './checks.ts';
import { bearsOnLater, canLookBack, EARLIER, TRUNCATES } from './earlier.ts';
import { fitOf, headersOf, lacksFailedRows } from './evolution.ts';
import { hasPositions, type Surroundings } from './reporting.ts';
import { type Source, sourceOf } from './source.ts';
import { HELD, SCANS, type StoredRows } from './stored-rows.ts';

/** Additions with a key always depend on the batches before them, whose rows come first. */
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

/** A second full load comes before the changes that it should replace, and would leave the rows that it lacks. */
function secondLoad(
  { preset }: Source,
  batches: readonly InputBatch[],
): { batchId: number; obstacle: Obstacle } | undefined {
  const { loadOf } = preset ?? {};
  if (!loadOf) return undefined;
  const loads = batches
    .flatMap(({ kept, added }) => [...kept, ...added])
    .filter((file) => loadOf(file) !== undefined);
  const [first] = loads;
  const second = first && loads.find((file) => loadOf(file) !== loadOf(first));
  if (!first || !second) return undefined;
  const message = `${second.key} is of another full load than ${first.key}, and a source can have only one. Withdraw the earlier load with its changes, or give the new one a source of its own.`;
  return { batchId: second.batchId, obstacle: { refuse: { kind: 'invalid', message } } };
}

/** The version of the state at a batch, which changes when any batch up to it is restated. */
function stateVersion(table: Table, batchId: number): string {
  return batchAt(table, batchId)?.stateVersion ?? 'none yet';
}

function expectedBatches(context: PlanContext, source: Source): ExpectedBatch[] {
  const { stage, table } = context;
  const { settings } = source;
  const batches = context.input.filter(hasInput);
  const refused = secondLoad(source, batches);
  const firstBearing = batches.find(({ batchId }) => {
    const record = recordOf(table, batchId);
    return record && bearsOnLater(record);
  });
  return batches.map((batch, index) => {
    const { batchId, missing } = batch;
    const record = recordOf(table, batchId);
    const fit =
      record && stage.definition.changedSince(record)[0] && fitOf(record, settings, stage.definition);
    const before = batches[index - 1]?.batchId;
    const on = (version: string | undefined): Dependency[] =>
      before === undefined ? [] : [{ batchId: before, version: version ?? 'none yet' }];
    const looksBack =
      canLookBack(source) && (record?.figures.lookedBack || batchId > (firstBearing?.batchId ?? batchId));
    const previous = seesEarlier(settings) ? on(recordOf(table, before ?? -1)?.attempt) : undefined;
    return {
      batchId,
      dependencies: looksBack ? on(stateVersion(table, before ?? -1)) : previous,
      // A column that has been removed leaves the files too, unless they have the only copy of it.
      keepsDefinition: fit === 'same' || (fit === 'extra-columns' && missing.length > 0),
      obstacle: refused?.batchId === batchId ? refused.obstacle : obstacleOf(context, settings, batch),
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

/** What a batch may read of those before it. Changes depend on them only if they turn out to look back. */
function earlierInputs(context: PlanContext, source: Source, batchId: number): JobInputs {
  const { table } = context;
  if (!seesEarlier(source.settings) && !canLookBack(source)) return {};
  const batches = earlierBatches(context, batchId);
  const rows = forScan(EARLIER.rows, filesOf(table, batches));
  // Changes look back at rows that a compaction drops, and additions must not see a batch that is about to be retracted.
  const isWholeState = batches.length === stateAt(table, batchId - 1).length;
  if (!canLookBack(source))
    return { files: isWholeState ? forScan(EARLIER.rows, stateFiles(table, batchId - 1)) : rows };
  // A shard holds only rows of its own keys.
  const held = (source.preset ? batches : []).flatMap((batch) =>
    filesOf(table, [batch], HELD).map((file) => ({ ...file, keyedBy: batch.record?.keyedBy })),
  );
  return {
    files: [
      ...rows,
      ...forScan(EARLIER.held, held),
      ...forScan(EARLIER.truncates, filesOf(table, batches, TRUNCATES.name)),
    ],
    dependencies: batches.slice(-1).map(({ batchId, stateVersion }) => ({ batchId, version: stateVersion })),
    parameters: batches.some(({ record }) => record?.figures.placeholders)
      ? { hasPlaceholdersBefore: true }
      : {},
  };
}

function surroundingsOf(
  { table, input }: PlanContext,
  { holds, cdc }: SourceSettings,
  batchId: number,
): Surroundings {
  const others = input
    .filter((batch) => batch.batchId !== batchId && hasInput(batch) && !isChanged(batch))
    .flatMap((batch) => recordOf(table, batch.batchId) ?? []);
  const otherInferences = distinctInferences(others.flatMap(({ inferences = [] }) => inferences));
  const followsRows =
    holds === 'snapshot' && others.findLast((record) => record.batchId < batchId)?.counts.written;
  const followsPositions =
    cdc === 'debezium' && others.some((record) => record.batchId < batchId && hasPositions(record));
  return {
    ...(followsPositions && { followsPositions }),
    ...(otherInferences.length > 0 && { otherInferences }),
    ...(followsRows && { followsRows: true }),
  };
}

function inputsFor(context: PlanContext, source: Source, batchId: number): JobInputs {
  const { stage, table } = context;
  const { settings } = source;
  const earlier = earlierInputs(context, source, batchId);
  const common: JobInputs = {
    ...earlier,
    mode: settings.holds === 'snapshot' ? 'full' : 'incremental',
    parameters: { ...earlier.parameters, ...surroundingsOf(context, settings, batchId) },
  };
  const record = recordOf(table, batchId);
  if (!record || !coveredBy(context.input, record).some(({ missing }) => missing.length > 0)) return common;
  const own = [{ record }];
  const isLossy = fitOf(record, settings, stage.definition) === 'lossy';
  const recorded = recordedSource(record);
  const stored: StoredRows = {
    columns: [...asWritten(table.dataset, record).columns],
    checks: recorded ? checksOf(sourceOf(stage.name, recorded)).map(([reason]) => reason) : [],
    lacksFailedRows: lacksFailedRows(record),
  };
  return {
    ...common,
    read: [],
    approximate: isLossy ? [batchId] : (record.approximate ?? []),
    otherHeaders: headersOf(record, source.table.columns),
    inferences: isLossy ? undefined : record.inferences,
    parameters: { ...common.parameters, ...stored },
    files: [
      ...forScan(SCANS.own, [...filesOf(table, own), ...filesOf(table, own, HELD)]),
      ...forScan(SCANS.rejects, filesOf(table, own, REJECTS)),
      ...(earlier.files ?? []),
    ],
  };
}

/** Each input batch of a source has an output batch of its own rows. */
export function sourceSchedule(source: Source): Schedule {
  const accumulates = source.settings.holds !== 'snapshot';
  return {
    accumulates,
    buildsOnEarlier: accumulates,
    isNeverFull: accumulates,
    batches: (context) => expectedBatches(context, source),
    inputsOf: (context, { batchId }) => inputsFor(context, source, batchId),
  };
}
