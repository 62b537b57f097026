// What the rows that a batch has stored are worth after its source's settings have changed. A batch stores every row
// that could be read, those that lost to another or failed a check included. So they serve any change but one in how
// the files are read.

import { isDeepStrictEqual } from 'node:util';
import { headerHash, namesOf } from '../../intake/header-names.ts';
import { partitionValues } from '../../intake/partitions.ts';
import type { ColumnSpec } from '../../intake/table.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { type StageDefinition, wasReadOtherwise } from '../../lake/table/definition.ts';
import { recordedSource } from '../definition.ts';
import type { SourceSettings } from '../settings.ts';
import { sourceTable } from './table.ts';

/** How a batch's stored rows compare with what its files would give now. */
export type Fit =
  /** Its partition is right as it is, with null for any new column. */
  | 'same'
  /** It is right too, apart from columns that the source no longer has. */
  | 'extra-columns'
  /** The right rows can be computed from them. */
  | 'recomputable'
  | 'lossy'
  /** No source wrote them. */
  | 'none';

/** Whether rows that failed a check are only among a batch's rejects, as text. Format 2 stored them so. */
export function lacksFailedRows(record: CommitRecord): boolean {
  if (record.format >= 3) return record.parameters.lacksFailedRows === true;
  return record.counts.setAside > 0 && Object.keys(recordedSource(record)?.checks ?? {}).length > 0;
}

/** Whether a batch's files are known not to have had a column, so that it would be null in every row. */
export function wasAbsent(record: CommitRecord, column: ColumnSpec): boolean {
  const names = [...namesOf(column), ...(column.paths ?? []).map(([first]) => String(first))];
  const had = headersOf(record, []);
  // The columns of a change log are inside its envelope, of which only the outermost keys are noted.
  const isKnown = !!had && !recordedSource(record)?.cdc;
  return !!column.mayBeAbsent && isKnown && !names.some((name) => had.includes(headerHash(name)));
}

/** A hash of every header and partition folder that a batch's files may have had, less those of these columns. */
export function headersOf(record: CommitRecord, without: readonly ColumnSpec[]): string[] | undefined {
  const recorded = recordedSource(record);
  if (!recorded || !record.otherHeaders) return undefined;
  const read = sourceTable(record.stage, recorded).columns.filter(
    (column) => !without.some((other) => isDeepStrictEqual(other, column)),
  );
  const folders = [...record.inputs, ...(record.carried ?? [])].flatMap(({ key }) =>
    Object.keys(partitionValues(key)),
  );
  return [...new Set([...record.otherHeaders, ...[...read.flatMap(namesOf), ...folders].map(headerHash)])];
}

/** Whether a column takes every value that it took before, as the same value. */
function isWidened(before: ColumnSpec, now: ColumnSpec): boolean {
  const [[precision = 0, scale = 0], [newPrecision = -1, newScale = 0]] = [before, now].map(({ type }) =>
    (/^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? []).slice(1).map(Number),
  ) as [number[], number[]];
  const isWider = precision > 0 && newScale >= scale && newPrecision - newScale >= precision - scale;
  const relaxed = now.required ? {} : { required: now.required, mayBeAbsent: now.mayBeAbsent };
  const instant = now.keepsInstant ? {} : { keepsInstant: false };
  return isDeepStrictEqual({ ...before, ...relaxed, ...instant, ...(isWider && { type: now.type }) }, now);
}

/** How well a record's stored rows fit a source's settings. */
export function fitOf(record: CommitRecord, source: SourceSettings, definition: StageDefinition): Fit {
  const { stage: name, counts, figures } = record;
  const changed = definition.changedSince(record);
  if (changed.length === 0 && record.format >= 3) return 'same';
  const recorded = recordedSource(record);
  if (!recorded || recorded.cdc !== source.cdc) return 'none';
  const [before, now] = [sourceTable(name, recorded).columns, sourceTable(name, source).columns];
  const had = (column: ColumnSpec): ColumnSpec | undefined => before.find((old) => old.name === column.name);
  const isRemoving = before.some((old) => !now.some((column) => column.name === old.name));
  const altered = now.filter((column) => had(column) && !isDeepStrictEqual(had(column), column));
  // A row that was set aside for its value in a column may be good once that column is wider, or gone.
  const isClean = counts.setAside === 0;
  // So may one that was set aside for an empty column, once it can be a delete.
  const mayHaveLostDeletes =
    !isClean &&
    !recorded.deleteWhen &&
    !!source.deleteWhen &&
    now.some(({ required, isKey }) => required && !isKey);
  const isReadAlike =
    !mayHaveLostDeletes &&
    !changed.includes(`sources.${name}.columnOrder`) &&
    !wasReadOtherwise(definition, record) &&
    (isClean || !isRemoving) &&
    altered.every((column) => isClean && isWidened(had(column) ?? column, column)) &&
    now.every((column) => had(column) || wasAbsent(record, column));
  // Format 2 kept no repeats or conflicts of a snapshot.
  const lacksRepeats =
    record.format < 3 &&
    recorded.holds === 'snapshot' &&
    recorded.key &&
    (!isClean || (figures.repeats ?? 0) > 0);
  if (!isReadAlike || lacksRepeats || (lacksFailedRows(record) && changed.includes(`sources.${name}.checks`)))
    return 'lossy';
  const isRulesAlike = changed.every((setting) => setting.startsWith(`sources.${name}.columns.`));
  if (!isRulesAlike || altered.length > 0) return 'recomputable';
  return isRemoving ? 'extra-columns' : 'same';
}
