import { type Column, noRows } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { readParquet } from '../../engine/sql.ts';
import { batchIds } from '../log/batches.ts';
import { isHidden } from '../log/layout.ts';
import type { CommitRecord } from '../log/record.ts';
import type { Ranged } from './positions.ts';

/** A file in the lake that is to be read. */
export interface LakeFile extends Ranged {
  /** The stage that wrote it. */
  readonly stage: string;
  readonly key: string;
  readonly batchId: number;
  readonly size: number;
  /** Files with the same value were written under one definition, so they have the same columns. */
  readonly schemaId?: string | undefined;
  /** Set for a file that another tool wrote. Ours never change under one name. */
  readonly fingerprint?: string | undefined;
}

/** A file that has been brought to local disk. */
export type Fetched<File> = File & {
  readonly path: string;
  /** Set when `path` holds only some of the file's row groups: the number of rows before them. */
  readonly rowsBefore?: number | undefined;
};

/** How the rows of a dataset's batches are merged into its state. */
export interface Merge {
  /** The columns by which a later batch overrides rows of an earlier one, and SQL for their position. */
  readonly key?:
    | { readonly columns: readonly string[]; readonly position: string; readonly isNeverNull?: boolean }
    | undefined;
  /** The columns that `resolve` reads, apart from the key, `batch_id` and `storedAlso`. Some files may lack them. */
  readonly reads?: readonly Column[];
  /** Differs between two definitions of a dataset that merge the same rows differently. */
  readonly rule?: string | undefined;
  /** Whether the rule leaves a state of one full batch as it is. */
  readonly hasFullBatches?: boolean;
  /** A query of all that the files hold, with `batch_id`. It is typed even when there are no files. */
  stored(session: Session, files: readonly Fetched<LakeFile>[]): Promise<string>;
  /** Those of the stored rows that are the state, with any further columns that they are given. `batchIds` are those of the files, lowest first. */
  resolve?(stored: string, batchIds: readonly number[]): string;
  /** For a dataset that is compacted: the stored rows that this state and later ones can need. They then count as the last batch's files. */
  compact?(stored: string, batchIds: readonly number[]): string;
}

/** A table that a stage writes, as today's settings define it. */
export interface Dataset {
  readonly name: string;
  readonly description?: string | undefined;
  readonly columns: readonly Column[];
  /** Columns that its files have and its state does not. */
  readonly storedAlso?: readonly Column[];
  /** By default each batch is a whole state. */
  readonly merge?: Merge;
  /** Set if another tool's partitions count as batches: the full batch that a record names as its base. */
  readonly foreignBase?: (record: CommitRecord) => number | undefined;
  /** The dataset as it was defined when a record was written. By default, only its columns can have changed. */
  asWritten?(record: CommitRecord): Dataset;
  /** Whether it can read a record's files as they are. By default, if they have its columns and its way of merging. */
  canRead?(record: CommitRecord): boolean;
}

/** The column that says which batch a row is stored in. */
export const BATCH_ID: Column = { name: 'batch_id', type: 'BIGINT' };

/** A query of the files of one batch as they are, or an empty one with these columns. */
export function readFiles(files: readonly { readonly path: string }[], columns: readonly Column[]): string {
  return files.length > 0 ? `from ${readParquet(files.map((file) => file.path))}` : noRows(columns);
}

/** A dataset's way of merging. */
export function mergeOf({ merge, columns }: Dataset): Merge {
  return (
    merge ?? {
      stored: async (_session, files) =>
        `select *, ${files[0]?.batchId ?? 0}::bigint as batch_id from (${readFiles(files, columns)})`,
    }
  );
}

/** A query of the state that a dataset's files add up to, with `batch_id`. */
export async function stateOf(
  dataset: Dataset,
  session: Session,
  files: readonly Fetched<LakeFile>[],
): Promise<string> {
  const merge = mergeOf(dataset);
  const stored = await merge.stored(session, files);
  return merge.resolve?.(stored, batchIds(files)) ?? stored;
}

/** A dataset as it was defined when a record was written. */
export function asWritten(dataset: Dataset, record: CommitRecord): Dataset {
  const columns = record.columns?.[dataset.name] ?? dataset.columns;
  return dataset.asWritten?.(record) ?? (dataset.merge ? dataset : { ...dataset, columns });
}

/** Whether a record's files have these columns, and were written to be merged as the dataset merges them. */
export function wasWrittenWith(dataset: Dataset, columns: readonly Column[], record: CommitRecord): boolean {
  const written = asWritten(dataset, record);
  const isThere = ({ name, type }: Column): boolean =>
    written.columns.some((other) => other.name === name && other.type === type);
  // A full batch is a state by itself, so it does not matter how later ones would be merged with it.
  const isMergedAlike =
    written.merge?.rule === dataset.merge?.rule ||
    (record.mode === 'full' && !!dataset.merge?.hasFullBatches);
  return written === dataset || (isMergedAlike && columns.every(isThere));
}

/** Whether a dataset can read a record's files as they are. */
export function canRead(dataset: Dataset, record: CommitRecord): boolean {
  return dataset.canRead?.(record) ?? wasWrittenWith(dataset, dataset.columns, record);
}

/** Whether a dataset is a table to users, with a folder of its own. */
export function isShown({ name }: Dataset): boolean {
  return !isHidden(name);
}
