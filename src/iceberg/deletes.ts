// Position deletes: the stored rows that are no part of the state, because a later row has replaced them or they
// mark a deleted key. The dataset's own way of merging decides which those are.

import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { nameList } from '../engine/columns.ts';
import type { Resources } from '../engine/resources.ts';
import { type Session, withSession } from '../engine/session.ts';
import { exactFile, identifier, literal, readParquet, unionAll } from '../engine/sql.ts';
import { DataError } from '../errors.ts';
import { batchIds } from '../lake/log/batches.ts';
import type { Dataset, Merge } from '../lake/table/dataset.ts';
import { filesHolding, type KeyRange, overlaps, rangeBy, rangeOf, within } from '../lake/table/positions.ts';
import { inParallel } from '../parallel.ts';
import type { DataFile } from './data-files.ts';
import type { TableFolder } from './folder.ts';
import type { ContentFile, Workspace } from './manifests.ts';

/** The ids that Iceberg gives to the columns of a delete file. */
const OPTIONS = 'format parquet, field_ids {file_path: 2147483546, pos: 2147483545}';
/** DuckDB's virtual columns, which a stored column of the same name would hide. */
const VIRTUAL = ['file_index', 'file_row_number'];
/** The files of one range of keys take at most this much of the scratch space. */
const SHARE_OF_SCRATCH = 1 / 3;

/** A query of the files' rows, each with `batch_id`, `file_index` and `file_row_number`. */
async function positioned(
  folder: TableFolder,
  session: Session,
  files: readonly DataFile[],
): Promise<string> {
  const paths = await inParallel(files, ({ name }) =>
    folder.store.fetch(folder.prefix + name, session.scratchPath()),
  );
  return `
    select *, [${files.map(({ batchId }) => batchId).join()}][file_index::bigint + 1]::bigint as batch_id, file_index, file_row_number
    from read_parquet([${paths.map(exactFile).join(', ')}], hive_partitioning = false, union_by_name = true)`;
}

/** A query of the positions that the last batch takes out of the state, among the keys in a range. */
async function deletedIn(
  { folder, session }: Workspace,
  { key, resolve }: Required<Pick<Merge, 'resolve'>> & { key: NonNullable<Merge['key']> },
  state: readonly DataFile[],
  range: KeyRange,
): Promise<string | undefined> {
  const ids = batchIds(state);
  const newest = ids.at(-1);
  const inRange = state.filter((file) => overlaps(rangeBy(file, key.position) ?? range, range));
  const own = inRange.filter(({ batchId }) => batchId === newest);
  if (own.length === 0) return undefined;
  let [files, rows] = [own, within(await positioned(folder, session, own), key.position, range)];
  if (ids.length > 1) {
    await session.run(`create table _keys as select distinct ${nameList(key.columns)} from (${rows})`);
    files = await filesHolding(
      session,
      inRange,
      key.position,
      `select ${key.position} as position from _keys`,
    );
    if (files.length === 0) return undefined;
    const equals = key.isNeverNull ? '=' : 'is not distinct from';
    const same = key.columns.map((name) => `_row.${identifier(name)} ${equals} _keys.${identifier(name)}`);
    rows = `from (${await positioned(folder, session, files)}) _row semi join _keys on ${same.join(' and ')}`;
  }
  const positions = (query: string): string => `select ${VIRTUAL.join()} from (${query})`;
  const before = ids.length > 1 ? [resolve(`from _rows where batch_id < ${newest}`, ids.slice(0, -1))] : [];
  const paths = files.map(({ name }, index) => `(${index}, ${literal(folder.pathOf(name))})`);
  return `
    with _rows as materialized (${rows})
    select file_path, file_row_number as pos
    from (${unionAll([...before, `from _rows where batch_id = ${newest}`].map(positions))})
    anti join (${positions(resolve('from _rows', ids))}) using (${VIRTUAL.join()})
    join (values ${paths.join()}) _paths(file_index, file_path) using (file_index)`;
}

/** Local files of the positions that a state's last batch deletes, and their number. */
export async function newDeletes(
  { folder, session, resources }: Workspace & { readonly resources: Resources },
  { name, columns, merge }: Dataset,
  state: readonly DataFile[],
): Promise<{ paths: string[]; rows: number }> {
  const found = { paths: [] as string[], rows: 0 };
  const { key, resolve } = merge ?? {};
  if (!key || !resolve) return found;
  const hidden = columns.find((column) => VIRTUAL.includes(column.name.toLowerCase()));
  if (hidden)
    throw new DataError(
      `${name} cannot have an Iceberg table while it has a column named ${hidden.name}. Rename that.`,
    );
  const bytes = state.reduce((sum, { size }) => sum + size, 0);
  const ranges = Math.max(
    1,
    Math.ceil(bytes / ((resources.scratchBytes ?? Number.POSITIVE_INFINITY) * SHARE_OF_SCRATCH)),
  );
  for (let index = 0; index < ranges; index += 1) {
    // A session for each range frees its downloads before the next is fetched.
    await withSession(resources, async (own) => {
      const query = await deletedIn(
        { folder, session: own },
        { key, resolve },
        state,
        rangeOf(index, ranges),
      );
      if (!query) return;
      found.paths.push(session.scratchPath());
      found.rows += await own.run(`copy (${query}) to ${literal(found.paths.at(-1) ?? '')} (format parquet)`);
    });
  }
  return found;
}

/** Writes one delete file, sorted as Iceberg demands, of new positions and of those in some of the table's files. */
export async function writeDeletes(
  { folder, session }: Workspace,
  local: readonly string[],
  merged: readonly ContentFile[],
): Promise<ContentFile> {
  const { store } = folder;
  const fetched = await inParallel(merged, ({ file_path }) =>
    store.fetch(folder.keyOf(file_path), session.scratchPath()),
  );
  const [path, name] = [session.scratchPath(), `deletes/${randomUUID()}.parquet`];
  const count = await session.run(
    `copy (select file_path, pos from ${readParquet([...local, ...fetched])} order by all) to ${literal(path)} (${OPTIONS})`,
  );
  const { size } = statSync(path);
  await store.upload(path, folder.prefix + name);
  return { file_path: folder.pathOf(name), record_count: count, file_size_in_bytes: size };
}
