import { nameList } from '../../engine/columns.ts';
import { type Row, select } from '../../engine/values.ts';
import { between } from '../../lake/log/batches.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { canRead, mergeOf } from '../../lake/table/dataset.ts';
import { neededFrom } from '../../lake/table/table.ts';
import { PROVENANCE } from '../sources/dataset.ts';
import { columnNamed, sameKey } from '../stored.ts';

/** Each batch of a snapshot is a copy of everything, so only the newest are searched. */
const SEARCHED_BATCHES = 50;

/** A key's rows after a batch in which they changed. */
export interface Change {
  readonly batchId: number;
  readonly change: 'new' | 'changed' | 'gone';
  readonly rows: readonly Row[];
}

/** The batches in which the rows that meet a condition changed, and the first batch that was looked at if there are older ones. */
export async function historyOf(
  reader: LakeReader,
  name: string,
  condition: string,
): Promise<{ changes: Change[]; searchedFrom: number | null; stored: string }> {
  const { session } = reader;
  const [whole, dataset] = [await reader.table(name), await reader.dataset(name)];
  const { columns } = dataset;
  const state = mergeOf(dataset);
  const all = between(whole.batches, 0, reader.asOf);
  const recent = between(all, Math.max(all.at(-SEARCHED_BATCHES)?.base ?? 0, neededFrom(whole)), reader.asOf);
  const surviving = new Set(
    await reader.surviving(
      name,
      recent.flatMap(({ record }) => record ?? []),
    ),
  );
  // The search stops where the batches have been deleted, or have other columns.
  const lastGone =
    recent.findLast(({ record }) => record && !(surviving.has(record) && canRead(dataset, record)))
      ?.batchId ?? -1;
  const parts = recent.filter(({ base }) => base > lastGone);

  // A later row of the same key may no longer meet the condition, and is what ends an earlier one.
  const stored = await reader.stored(name, parts);
  const wanted = `(from (${stored}) where ${condition})`;
  const related = state.key
    ? `from (${stored}) _any semi join ${wanted} _wanted on ${sameKey('_any', '_wanted', state.key.columns)}`
    : `from ${wanted}`;
  const table = session.uniqueName('_history');
  await session.run(`create table ${table} as ${related}`);
  const present = new Set(
    (await select<{ id: number }>(session, `select distinct batch_id as id from ${table}`)).map(
      ({ id }) => id,
    ),
  );

  const changes: Change[] = [];
  const compared = (rows: readonly Row[]): string =>
    JSON.stringify(
      rows.map((row) => Object.entries(row).filter(([column]) => !columnNamed(PROVENANCE, column))),
    );
  for (const { batchId, base } of parts.filter(
    (part) => present.has(part.batchId) || part.base === part.batchId,
  )) {
    const own = `from ${table} where batch_id between ${base} and ${batchId}`;
    const resolved =
      state.resolve?.(
        own,
        between(parts, base, batchId).map((part) => part.batchId),
      ) ?? own;
    const rows = await select(
      session,
      `select ${nameList(columns)} from (${resolved}) where ${condition} order by all`,
    );
    const earlier = changes.at(-1)?.rows ?? [];
    if (compared(rows) === compared(earlier)) continue;
    changes.push({
      batchId,
      change: rows.length === 0 ? 'gone' : earlier.length === 0 ? 'new' : 'changed',
      rows,
    });
  }
  return {
    changes,
    stored: `select ${nameList(columns)} from ${table}`,
    searchedFrom: parts.length < all.length ? (parts[0]?.batchId ?? null) : null,
  };
}
