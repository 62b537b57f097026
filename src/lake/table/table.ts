// A dataset's batches, and its state at each. The state at a batch is made of the newest full batch up to it and the
// incremental ones after that. Additions and changes have no full batch, so theirs is made of all.

import { digest } from '../../store/hash.ts';
import { between, newestUpTo } from '../log/batches.ts';
import { compactedKey, datasetFolder, isHidden, type StageFolder } from '../log/layout.ts';
import type { LogState } from '../log/log-state.ts';
import type { CommitRecord, Compaction } from '../log/record.ts';
import { asWritten, canRead, type Dataset, type LakeFile } from './dataset.ts';

/** One stored batch of a dataset. */
export interface TableBatch {
  readonly batchId: number;
  /** Changes when this batch is restated. */
  readonly version: string;
  /** Changes when any batch of the state at this one is. */
  readonly stateVersion: string;
  /** The lowest batch of the state at this one. */
  readonly base: number;
  readonly record?: CommitRecord | undefined;
  /** The files of a batch that another tool wrote, which has no record. */
  readonly foreign?: readonly LakeFile[] | undefined;
}

/** A partition that another tool wrote. */
export type ForeignBatch = Pick<TableBatch, 'batchId' | 'version' | 'foreign'>;

/** What a table is made from. */
export interface TableParts {
  readonly folder: StageFolder;
  readonly dataset: Dataset;
  readonly log: LogState;
  readonly foreign?: readonly ForeignBatch[];
  /** Those that were made under today's definition, and whose files are there. Oldest first. */
  readonly compactions?: readonly Compaction[];
  /** How many of the newest batches are kept. By default, all. */
  readonly keep?: number | 'all';
  /** The SQL that gave the key ranges of format 1, which does not record it. */
  readonly format1Position?: string | undefined;
}

/** A dataset in a lake, as plain data. */
export interface Table extends TableParts {
  /** Lowest first. */
  readonly batches: readonly TableBatch[];
  /** The state is no longer kept below this batch. */
  readonly keptFrom: number;
  /** The batches that are known not to be in their partitions. The others are taken to be there. */
  readonly unavailable: ReadonlyMap<number, 'deleted' | 'publishing'>;
}

/** The table that a log gives. `isWanted` can leave committed batches out. */
export function tableOf(parts: TableParts, isWanted: (record: CommitRecord) => boolean = () => true): Table {
  const { dataset, log, foreign = [], keep = 'all' } = parts;
  const own = log.outputs.flatMap(({ batchId, head }) =>
    !head.kind && isWanted(head) ? [{ batchId, version: head.attempt, record: head }] : [],
  );
  const stored: Omit<TableBatch, 'base' | 'stateVersion'>[] = [...foreign, ...own];
  const batches: TableBatch[] = [];
  for (const batch of stored.sort((a, b) => a.batchId - b.batchId)) {
    const { batchId, version, record } = batch;
    const before = batches.at(-1);
    // Another tool's batches do not say whether they are full, but merging them all from the lowest is right either way.
    const named = foreign.find((other) => record && other.batchId === dataset.foreignBase?.(record));
    const base = record?.mode === 'full' || !before ? batchId : Math.max(before.base, named?.batchId ?? 0);
    const stateVersion = base === batchId ? version : digest([base, before?.stateVersion, version]);
    batches.push({ ...batch, base, stateVersion });
  }
  const keptFrom = (keep !== 'all' && batches.at(-keep)?.batchId) || 0;
  return { ...parts, batches, keptFrom, unavailable: new Map() };
}

/** The newest batch up to this one. */
export function batchAt({ batches }: Table, batchId: number): TableBatch | undefined {
  return newestUpTo(batches, batchId);
}

/** The current revision of exactly this batch. */
export function recordOf(table: Table, batchId: number): CommitRecord | undefined {
  const batch = batchAt(table, batchId);
  return batch?.batchId === batchId ? batch.record : undefined;
}

/** The batches that the state at this one is made of. */
export function stateAt(table: Table, batchId: number): TableBatch[] {
  return between(table.batches, batchAt(table, batchId)?.base ?? 0, batchId);
}

/** Whether a batch is part of the current state. */
export function isCurrent({ batches }: Table, batchId: number): boolean {
  return batchId >= (batches.at(-1)?.base ?? 0);
}

/** The lowest batch whose files are still needed. */
export function neededFrom(table: Table): number {
  return table.keptFrom > 0 ? (batchAt(table, table.keptFrom)?.base ?? 0) : 0;
}

/** The first batch of the state at this one that is known not to be in its partition. */
export function unavailableAt(table: Table, batchId: number): number | undefined {
  const base = batchAt(table, batchId)?.base ?? 0;
  for (const id of table.unavailable.keys()) if (id >= base && id <= batchId) return id;
  return undefined;
}

/**
 * The definition under which the state at a batch is read: the one that it was written with or, for the current
 * state, today's if that can read it. Undefined while a restatement has reached only some of its batches.
 */
export function datasetAt(table: Table, batchId: number): Dataset | undefined {
  const { dataset } = table;
  const records = stateAt(table, batchId).flatMap(({ record }) => record ?? []);
  const readsAll = (reader: Dataset): boolean => records.every((record) => canRead(reader, record));
  const [last] = records.toSorted((a, b) => b.sequence - a.sequence);
  if (!last || (isCurrent(table, batchId) && readsAll(dataset))) return dataset;
  const written = asWritten(dataset, last);
  // Before format 3 a source's batches could differ in their columns for good, and gave null for those that they lacked.
  return last.format < 3 || readsAll(written) ? written : undefined;
}

/** The files of these batches, in the table's dataset or another of its stage. One empty file is kept, for its schema. */
export function filesOf(
  { folder, dataset, format1Position }: Table,
  batches: readonly Pick<TableBatch, 'record' | 'foreign'>[],
  name = dataset.name,
): LakeFile[] {
  return batches.flatMap(({ record, foreign = [] }): readonly LakeFile[] => {
    if (!record) return foreign;
    const { batchId } = record;
    const keyedBy = isHidden(name) ? undefined : record.format === 1 ? format1Position : record.keyedBy;
    const schemaId = record.fingerprint ?? digest(record.settings);
    const partition = `${datasetFolder(folder, name)}batch_id=${batchId}/`;
    return record.files
      .filter((file) => file.dataset === name)
      .filter((file, index) => file.rows > 0 || index === 0)
      .map(({ name, size, range }) => ({
        ...{ stage: folder.stage, key: partition + name },
        ...{ batchId, size, range, keyedBy, schemaId },
      }));
  });
}

/** The state at a batch, as the files of the newest compaction that ends at or below `highestCompacted`, and the batches after it. */
export function stateParts(
  table: Table,
  batchId: number,
  highestCompacted = batchId,
): { compacted: LakeFile[]; later: TableBatch[] } {
  const { folder, compactions = [] } = table;
  const compaction = compactions.findLast(({ upTo }) => upTo <= highestCompacted);
  if (!compaction) return { compacted: [], later: stateAt(table, batchId) };
  const { attempt, upTo, keyedBy, fingerprint } = compaction;
  return {
    compacted: compaction.files.map(({ name, size, range }) => ({
      ...{ stage: folder.stage, key: compactedKey(folder, attempt, name) },
      ...{ batchId: upTo, size, range, keyedBy, schemaId: fingerprint },
    })),
    later: between(table.batches, upTo + 1, batchId),
  };
}

/** The files to read the state at a batch from. */
export function stateFiles(table: Table, batchId: number, highestCompacted = batchId): LakeFile[] {
  const { compacted, later } = stateParts(table, batchId, highestCompacted);
  return [...compacted, ...filesOf(table, later)];
}
