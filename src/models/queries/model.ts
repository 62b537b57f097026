import { type Column, nameList } from '../../engine/columns.ts';
import { unionAll } from '../../engine/sql.ts';
import { byBatch } from '../../lake/log/batches.ts';
import type { Upstream } from '../../lake/stage.ts';
import type { Dataset, Merge } from '../../lake/table/dataset.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import type { ModelSettings } from '../settings.ts';
import type { ColumnNames, KeyPart } from '../sql/analyse.ts';
import type { Remark } from '../sql/places.ts';
import { columnsNamed, readColumns, sameKey } from '../stored.ts';

/** What loading the settings finds out about a model, as plain data. */
export interface Compiled {
  readonly name: string;
  /** Its query, or the one that its `pick` stands for. */
  readonly sql: string;
  readonly columns: readonly Column[];
  /** The datasets that it reads by key, and those that it reads whole. */
  readonly keyed: readonly string[];
  readonly lookups: readonly string[];
  /** The key of each keyed input. In release 0.2.0 it was always the columns named as in `by`. */
  readonly keys?: Readonly<Record<string, readonly KeyPart[]>>;
  /** The columns of sources that must never be null for its keys to be kept apart. */
  readonly required?: ColumnNames;
  readonly warnings?: readonly Remark[];
  /** The names of the columns that it may read, by input. Release 0.2.0 did not note them. */
  readonly reads?: Readonly<Record<string, readonly string[]>>;
  /** Set if it does not see its inputs just as they are stored, which is how release 0.2.0 ran it. */
  readonly readsOtherwiseThanStored?: true;
}

/** A dataset that a model reads. */
export interface ModelInput extends Upstream {
  /** Absent for a lookup table. */
  readonly key: readonly KeyPart[] | undefined;
  /** The names of its columns that must never be null. */
  readonly required: readonly string[];
  /** Those that the query may read. */
  readonly columns: readonly Column[];
}

/** A model, with the datasets that it reads. */
export interface Model extends Compiled {
  readonly settings: ModelSettings;
  /** Empty without `by`. */
  readonly by: readonly string[];
  readonly inputs: readonly ModelInput[];
  readonly dataset: Dataset;
}

/** In an incremental model's files, marks the row that says that its key has gone. */
export const DELETED: Column = { name: '_deleted', type: 'BOOLEAN' };
/** In those files, the full batch that a row builds on. With it, another engine finds the state without the log. */
export const BASE_BATCH: Column = { name: '_base_batch', type: 'BIGINT' };

/** Each key's rows from the newest batch that has the key, unless they say that it has gone. */
function overlay(stored: string, [first, ...later]: readonly number[], by: readonly string[]): string {
  const live = (rows: string): string =>
    `select * exclude (${nameList([DELETED, BASE_BATCH])}) from (${rows}) where ${DELETED.name} is not true`;
  if (later.length === 0) return live(stored);
  const newer = `(from (${stored}) where batch_id > ${first})`;

  return live(`
    from (from (${stored}) where batch_id = ${first}) _old anti join ${newer} _new on ${sameKey('_old', '_new', by)}
    union all
    from ${newer} qualify batch_id = max(batch_id) over (partition by ${nameList(by)})`);
}

/** A model's rows. */
export function modelDataset(
  name: string,
  columns: readonly Column[],
  { by = [], incremental }: Pick<ModelSettings, 'by' | 'incremental'>,
): Dataset {
  // A model that is no longer incremental still has older batches that are.
  const all = [...columns, DELETED, BASE_BATCH];
  const key = columnsNamed(columns, by);
  const merge: Merge = {
    key: by.length > 0 ? { columns: by, position: keyPosition(key) } : undefined,
    reads: by.length > 0 ? [DELETED, BASE_BATCH] : [],
    rule: JSON.stringify(key.map((column) => [column.name, column.type])),
    hasFullBatches: true,
    async stored(session, files) {
      const batches: string[] = [];
      for (const [batchId, own] of files.length > 0 ? byBatch(files) : [[0, []] as const])
        batches.push(
          `select *, ${batchId}::bigint as batch_id from (${await readColumns(session, own, all)})`,
        );
      return unionAll(batches);
    },
    resolve: (stored, batchIds) => overlay(stored, batchIds, by),
  };
  return { name, columns, storedAlso: incremental ? [DELETED, BASE_BATCH] : [], merge };
}
