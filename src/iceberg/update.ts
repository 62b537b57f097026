// Derives a dataset's Iceberg table from its stage's log. Any run may do it, and doing it twice is harmless.

import type { Column } from '../engine/columns.ts';
import type { Resources } from '../engine/resources.ts';
import { ChangedError, DataError } from '../errors.ts';
import type { Layout } from '../lake/log/layout.ts';
import { Unfinished } from '../lake/log/publish.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { datasetAt, isCurrent, neededFrom, type Table, type TableBatch } from '../lake/table/table.ts';
import { digest } from '../store/hash.ts';
import type { Place } from './data-files.ts';
import { TableFolder } from './folder.ts';
import {
  type Contents,
  commitMetadata,
  DRAFT,
  readDraft,
  readNewest,
  type Snapshot,
  type Version,
  writeDraft,
  writeVersionHint,
} from './metadata.ts';
import { schemaOf } from './schema.ts';
import { type WantedSnapshot, writeSnapshot } from './snapshots.ts';

/** Only some of a dataset's batches have been restated, so its newest state is not whole. */
export class PartlyRestatedError extends DataError {}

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
  // If the settings can read the current state, they can read each part of it. Asking for each would be quadratic.
  const fitsSettings = datasetAt(table, Number.POSITIVE_INFINITY) === table.dataset;
  const schemas = new Map<string, WantedSnapshot['schema']>();
  const wanted: WantedSnapshot[] = [];
  for (const [index, batch] of table.batches.entries()) {
    const { batchId, base, stateVersion } = batch;
    const before = table.batches[index - 1];
    const isWhole = base === batchId || (wanted.at(-1)?.batch === before && followsOn(batch, before));
    if (batchId < neededFrom(table) || !isWhole) continue;
    const dataset = fitsSettings && isCurrent(table, batchId) ? table.dataset : datasetAt(table, batchId);
    if (!dataset) continue;
    const columns = columnsAt(dataset, batch);
    const schema = schemas.get(JSON.stringify(columns)) ?? schemaOf(columns);
    schemas.set(JSON.stringify(columns), schema);
    const id = Number.parseInt(digest([location, stateVersion, schema['schema-id']]).slice(0, 12), 16);
    wanted.push({ id, batch, dataset, schema });
  }
  return wanted;
}

/**
 * `old` with the wanted snapshots that could be written by the deadline, and whether that was all of them. A batch that
 * cannot be read gets none, nor do those that build on it. `fault` is why, if the newest is among them.
 */
async function withSnapshots(
  place: Place,
  table: Table,
  wanted: readonly WantedSnapshot[],
  old: Contents | undefined,
  { metadata }: Version,
): Promise<{ contents: Contents; isFinished: boolean; fault: DataError | undefined }> {
  const snapshots = new Map(old?.snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot]));
  const lists = new Map(
    old?.snapshots.map((each) => [each.summary['batchlake.state-version'], each['manifest-list']]),
  );
  const last = old?.snapshots.at(-1);
  let sequence = Math.max(metadata?.['last-sequence-number'] ?? 0, last?.['sequence-number'] ?? 0);
  let time = Math.max(metadata?.['last-updated-ms'] ?? 0, last?.['timestamp-ms'] ?? 0);
  let [isFinished, fault] = [true, undefined as DataError | undefined];
  for (const [index, each] of wanted.entries()) {
    const { id, batch, schema } = each;
    const before = wanted[index - 1]?.batch;
    const buildsOnBefore = before?.base === batch.base;
    if (!buildsOnBefore || snapshots.has(id)) fault = undefined;
    if (fault || snapshots.has(id)) continue;
    try {
      const list =
        lists.get(batch.stateVersion) ??
        (await writeSnapshot(
          place,
          table,
          each,
          buildsOnBefore ? lists.get(before.stateVersion) : undefined,
        ));
      lists.set(batch.stateVersion, list);
      [sequence, time] = [sequence + 1, Math.max(time + 1, Date.now())];
      snapshots.set(id, {
        ...{ 'snapshot-id': id, 'sequence-number': sequence, 'timestamp-ms': time },
        ...{ 'schema-id': schema['schema-id'], 'manifest-list': list },
        summary: { operation: 'overwrite', 'batchlake.state-version': batch.stateVersion },
      });
      isFinished = Date.now() <= place.deadline || each === wanted.at(-1);
    } catch (error) {
      if (error instanceof DataError) fault = error;
      else if (error instanceof Unfinished) isFinished = false;
      else throw error;
    }
    if (!isFinished) break;
  }
  const today = schemaOf(table.dataset.columns);
  const schemas = [...(old?.schemas ?? []), ...wanted.map(({ schema }) => schema), today];
  const empty = { refs: {}, properties: {}, 'current-schema-id': today['schema-id'] };
  return { contents: { ...(old ?? empty), schemas, snapshots: [...snapshots.values()] }, isFinished, fault };
}

/** Points `main` at the newest batch and tags each kept batch. Marks the snapshots that are not wanted for vacuum. */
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
 * Brings a dataset's Iceberg table up to date with its stage's log.
 *
 * @throws PartlyRestatedError if the newest state is not whole. The table then stays as it was.
 * @throws DataError if that state cannot be read. The table stays as it was then too.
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
  if (wanted.at(-1)?.batch !== batches.at(-1))
    throw new PartlyRestatedError(
      'It keeps the last whole state, since only some of the batches have been restated.',
    );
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
      if (newest.hinted !== newest.number) await writeVersionHint(folder, newest.number);
      return;
    }
    // Paths are absolute, so the snapshots of a lake that has been moved are of no use.
    const own = newest.metadata?.location === folder.location ? newest.metadata : undefined;
    const old = own ?? (await readDraft(folder));
    const place = { folder, resources, deadline };
    const { contents, isFinished, fault } = await withSnapshots(place, table, wanted, old, newest);
    if (!isFinished) {
      await (own ? commitMetadata(folder, newest, contents) : writeDraft(folder, contents));
      throw new Unfinished();
    }
    if (await store.stat(layout.commitKey(log.sequence + 1)))
      throw new ChangedError(layout.locate(layout.commits));
    if (fault) throw fault;
    if (!(await commitMetadata(folder, newest, { ...withRefs(contents, table, wanted), properties })))
      continue;
    if (old && !own) await store.delete([folder.prefix + DRAFT]);
    return;
  }
}
