// Derives a dataset's Iceberg table from its stage's log. Any run may do it, and doing it twice is harmless.

import type { Column } from '../engine/columns.ts';
import type { Resources } from '../engine/resources.ts';
import { ChangedError } from '../errors.ts';
import type { Layout } from '../lake/log/layout.ts';
import { Unfinished } from '../lake/log/publish.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { datasetAt, isCurrent, neededFrom, type Table, type TableBatch } from '../lake/table/table.ts';
import { digest } from '../store/hash.ts';
import { TableFolder } from './folder.ts';
import {
  type Contents,
  commitMetadata,
  pointTo,
  readNewest,
  type Snapshot,
  type Version,
} from './metadata.ts';
import { schemaOf } from './schema.ts';
import { type WantedSnapshot, writeSnapshot } from './snapshots.ts';

/** A dataset's columns under the names that a batch has for them, which may be their aliases. */
function columnsAt({ name, columns }: Dataset, { record }: TableBatch): Column[] {
  const stored = record?.columns?.[name] ?? [];
  return columns.map((column) => ({
    ...column,
    name: column.aliases?.find((alias) => stored.some((other) => other.name === alias)) ?? column.name,
  }));
}

/** Whether a batch was computed on the batches that are below it now. If not, a restatement has stopped half-way. */
function followsOn({ record }: TableBatch, before: TableBatch | undefined): boolean {
  // A batch of changes records the state below it, and says whether it had to read that.
  if (record?.figures.lookedBack === 0) return true;
  const own =
    record?.mode === 'incremental' ? record.basis.filter(({ dataset }) => dataset === undefined) : [];
  return (
    own.length === 0 ||
    own.some(({ version }) => version === before?.version || version === before?.stateVersion)
  );
}

/** A snapshot for each batch that is still needed and whose state is whole, lowest first. */
function wantedSnapshots(table: Table, location: string): WantedSnapshot[] {
  const isToday = datasetAt(table, Number.POSITIVE_INFINITY) === table.dataset;
  const schemas = new Map<string, WantedSnapshot['schema']>();
  const wanted: WantedSnapshot[] = [];
  for (const [index, batch] of table.batches.entries()) {
    const { batchId, base, stateVersion } = batch;
    const before = table.batches[index - 1];
    const isWhole = base === batchId || (wanted.at(-1)?.batch === before && followsOn(batch, before));
    if (batchId < neededFrom(table) || !isWhole) continue;
    const dataset = isToday && isCurrent(table, batchId) ? table.dataset : datasetAt(table, batchId);
    if (!dataset) continue;
    const columns = columnsAt(dataset, batch);
    const schema = schemas.get(JSON.stringify(columns)) ?? schemaOf(columns);
    schemas.set(JSON.stringify(columns), schema);
    const id = Number.parseInt(digest([location, stateVersion, schema['schema-id']]).slice(0, 12), 16);
    wanted.push({ id, batch, dataset, schema });
  }
  return wanted;
}

/** The metadata with the wanted snapshots that could be written by the deadline, and whether that was all of them. */
async function withSnapshots(
  place: { folder: TableFolder; resources: Resources; deadline: number },
  table: Table,
  wanted: readonly WantedSnapshot[],
  { metadata }: Version,
): Promise<{ contents: Contents; isFinished: boolean }> {
  // Paths are absolute, so the snapshots of a lake that has been moved are of no use.
  const old = metadata?.location === place.folder.location ? metadata : undefined;
  const snapshots = new Map(old?.snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot]));
  const lists = new Map(
    old?.snapshots.map((each) => [each.summary['batchlake.state-version'], each['manifest-list']]),
  );
  let [sequence, time] = [metadata?.['last-sequence-number'] ?? 0, metadata?.['last-updated-ms'] ?? 0];
  let isFinished = true;
  try {
    for (const [index, each] of wanted.entries()) {
      const { id, batch, schema } = each;
      if (snapshots.has(id)) continue;
      const before =
        batch.base === batch.batchId ? undefined : lists.get(wanted[index - 1]?.batch.stateVersion ?? '');
      if (batch.base < batch.batchId && before === undefined) continue;
      const list = lists.get(batch.stateVersion) ?? (await writeSnapshot(place, table, each, before));
      if (list === undefined) continue;
      lists.set(batch.stateVersion, list);
      [sequence, time] = [sequence + 1, Math.max(time + 1, Date.now())];
      snapshots.set(id, {
        ...{ 'snapshot-id': id, 'sequence-number': sequence, 'timestamp-ms': time },
        ...{ 'schema-id': schema['schema-id'], 'manifest-list': list },
        summary: { operation: 'overwrite', 'batchlake.state-version': batch.stateVersion },
      });
      if (Date.now() > place.deadline) throw new Unfinished();
    }
  } catch (error) {
    if (!(error instanceof Unfinished)) throw error;
    isFinished = false;
  }
  const today = schemaOf(table.dataset.columns);
  const schemas = [...(old?.schemas ?? []), ...wanted.map(({ schema }) => schema), today];
  const empty = { refs: {}, properties: {}, 'current-schema-id': today['schema-id'] };
  return { contents: { ...(old ?? empty), schemas, snapshots: [...snapshots.values()] }, isFinished };
}

/** The metadata with `main` at the newest batch and a tag at each kept one. Other snapshots are marked for vacuum. */
function withRefs(contents: Contents, table: Table, wanted: readonly WantedSnapshot[]): Contents {
  const ids = new Set(contents.snapshots.map((snapshot) => snapshot['snapshot-id']));
  const tagged = wanted.filter(({ id, batch }) => ids.has(id) && batch.batchId >= table.keptFrom);
  const main = tagged.at(-1);
  const wantedIds = new Set(wanted.map(({ id }) => id));
  const marked = ({ summary, ...snapshot }: Snapshot): Snapshot => {
    const since = summary['batchlake.replaced-at'] ?? String(Date.now());
    return {
      ...snapshot,
      summary: {
        ...summary,
        'batchlake.replaced-at': wantedIds.has(snapshot['snapshot-id']) ? undefined : since,
      },
    };
  };
  return {
    ...contents,
    'current-schema-id': (main?.schema ?? schemaOf(table.dataset.columns))['schema-id'],
    snapshots: contents.snapshots.map(marked),
    refs: {
      ...(main && { main: { 'snapshot-id': main.id, type: 'branch' } }),
      ...Object.fromEntries(
        tagged.map(({ id, batch }) => [`batch_${batch.batchId}`, { 'snapshot-id': id, type: 'tag' }]),
      ),
    },
  };
}

/**
 * Makes a dataset's Iceberg table show what its log does. While the log's newest state is not whole, the table keeps
 * the last one that was.
 *
 * @throws Unfinished if work is left at the deadline. Another call goes on from there.
 */
export async function updateTable(
  layout: Layout,
  table: Table,
  resources: Resources,
  deadline: number,
): Promise<void> {
  const { store } = layout;
  const { dataset, log, batches, keptFrom } = table;
  const folder = new TableFolder(store, dataset.name);
  const wanted = wantedSnapshots(table, folder.location);
  if (wanted.at(-1)?.batch !== batches.at(-1)) return;
  const properties = {
    comment: dataset.description,
    'batchlake.log-sequence': String(log.sequence),
    'batchlake.derived-from': digest([
      folder.location,
      log.sequence,
      keptFrom,
      dataset.columns,
      dataset.description,
      wanted.map(({ id }) => id),
    ]),
  };
  for (;;) {
    const newest = await readNewest(folder);
    const shown = newest.metadata?.properties;
    const shownSequence = Number(shown?.['batchlake.log-sequence'] ?? 0);
    // A run that has fallen behind leaves the table alone. One whose log was restored from a backup does not.
    const isAhead = shownSequence > log.sequence && (await store.stat(layout.commitKey(shownSequence)));
    if (isAhead || shown?.['batchlake.derived-from'] === properties['batchlake.derived-from']) {
      if (newest.hinted !== newest.number) await pointTo(folder, newest.number);
      return;
    }
    const { contents, isFinished } = await withSnapshots(
      { folder, resources, deadline },
      table,
      wanted,
      newest,
    );
    if (!isFinished) {
      // Readers would take a table that has no current snapshot yet for an empty one, so it gets no hint.
      await commitMetadata(folder, newest, contents, { isPointedTo: 'main' in contents.refs });
      throw new Unfinished();
    }
    if (await store.stat(layout.commitKey(log.sequence + 1)))
      throw new ChangedError(layout.locate(layout.commits));
    if (batches.length > 0 && !contents.snapshots.some((each) => each['snapshot-id'] === wanted.at(-1)?.id))
      return;
    if (await commitMetadata(folder, newest, { ...withRefs(contents, table, wanted), properties })) return;
  }
}
