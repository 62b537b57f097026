import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { sequenceOf, writerOf } from '../lake/log/attempts.ts';
import type { Garbage } from '../lake/log/vacuum.ts';
import { neededFrom, type Table } from '../lake/table/table.ts';
import { inParallel } from '../parallel.ts';
import type { ObjectStore, StoredObject } from '../store/object-store.ts';
import { dataFilesOf, deleteMarkersOf, isCompacted } from './data-files.ts';
import { TableFolder } from './folder.ts';
import { type ContentFile, readManifest, readManifestList, type Workspace } from './manifests.ts';
import { commitMetadata, DRAFT, readNewest, type Snapshot, versionIn } from './metadata.ts';
import { TABLES, VERSION_HINT } from './places.ts';

const DAY = 24 * 60 * 60 * 1000;

/** What vacuum may remove. */
export interface Retention {
  readonly retentionDays: number;
  readonly dryRun?: boolean | undefined;
}

async function remove(
  store: ObjectStore,
  objects: readonly StoredObject[],
  kind: Garbage['kind'],
  dryRun = false,
): Promise<Garbage[]> {
  if (!dryRun && objects.length > 0) await store.delete(objects.map(({ key }) => key));
  return objects.map(({ key, size }) => ({ location: `${store.url}/${key}`, size, kind }));
}

/** The keys of each snapshot's files, as far as its manifests are there to name them. */
async function keysBySnapshot(
  workspace: Workspace,
  snapshots: readonly Snapshot[],
  there: ReadonlySet<string>,
): Promise<string[][]> {
  const { folder } = workspace;
  const keyOf = (path: string): string => folder.keyOf(path);
  const keysOf = ({ file_path }: ContentFile): string[] => {
    const name = folder.nameOf(file_path);
    return (isCompacted(name) ? [name, deleteMarkersOf(name)] : [name]).map((each) => folder.prefix + each);
  };
  const lists = await inParallel(snapshots, async ({ 'manifest-list': path }) =>
    there.has(keyOf(path)) ? (await readManifestList(workspace, path)).map((each) => each.manifest_path) : [],
  );
  const manifests = [...new Set(lists.flat())].filter((path) => there.has(keyOf(path)));
  const files = new Map(
    await inParallel(
      manifests,
      async (path) => [path, (await readManifest(workspace, path)).flatMap(keysOf)] as const,
    ),
  );
  return snapshots.map((snapshot, index) => [
    keyOf(snapshot['manifest-list']),
    ...(lists[index] ?? []).flatMap((path) => [keyOf(path), ...(files.get(path) ?? [])]),
  ]);
}

/**
 * Expires the snapshots that were replaced before the retention period, and removes the files that no other needs. A
 * snapshot that has lost a file goes too, so that the next run writes it again.
 */
export async function vacuumTable(
  store: ObjectStore,
  table: Table,
  resources: Resources,
  { retentionDays, dryRun }: Retention,
): Promise<Garbage[]> {
  const folder = new TableFolder(store, table.dataset.name);
  const newest = await readNewest(folder);
  const { metadata } = newest;
  if (metadata?.location !== folder.location) return [];
  const objects = await store.list(folder.prefix);
  const there = new Set(objects.map(({ key }) => key));
  const cutoff = Date.now() - retentionDays * DAY;
  const keys = await withSession(resources, (session) =>
    keysBySnapshot({ folder, session }, metadata.snapshots, there),
  );
  const isWhole = keys.map((own) => own.every((key) => there.has(key)));
  const stays = metadata.snapshots.map(
    ({ summary }, index) => isWhole[index] && !(Number(summary['batchlake.replaced-at']) <= cutoff),
  );
  if (stays.includes(false) && !dryRun) {
    const snapshots = metadata.snapshots.filter((_, index) => stays[index]);
    const ids = new Set(snapshots.map((snapshot) => snapshot['snapshot-id']));
    // Without its current snapshot the table would read as empty, which is worse than an error.
    const main = metadata.snapshots.find(
      (each) => each['snapshot-id'] === metadata.refs.main?.['snapshot-id'],
    );
    if (main && !ids.has(main['snapshot-id'])) return removeTable(store, table.dataset.name);
    const refs = Object.fromEntries(
      Object.entries(metadata.refs).filter(([, ref]) => ids.has(ref['snapshot-id'])),
    );
    const properties = {
      ...metadata.properties,
      ...(isWhole.includes(false) && { 'batchlake.derived-from': undefined }),
    };
    if (!(await commitMetadata(folder, newest, { ...metadata, snapshots, refs, properties })))
      return vacuumTable(store, table, resources, { retentionDays });
  }

  const needed = new Set([
    folder.prefix + VERSION_HINT,
    ...keys.filter((_, index) => stays[index]).flat(),
    ...table.batches
      .filter(({ batchId }) => batchId >= neededFrom(table))
      .flatMap((batch) => dataFilesOf(table, batch).map(({ name }) => folder.prefix + name)),
  ]);
  const expired = new Set(keys.flat());
  const shown = Math.min(table.log.sequence, Number(metadata.properties['batchlake.log-sequence'] ?? 0));
  // A file that no snapshot names may be one that a run is about to commit, unless the table has moved past its batch.
  const isAbandoned = ({ key, modified }: StoredObject): boolean => {
    const writer = writerOf(key);
    if (writer) return sequenceOf(writer) <= shown;
    return (
      modified <= Math.min(cutoff, Date.now() - DAY) &&
      versionIn(key) < Math.min(newest.hinted || 1, newest.number)
    );
  };
  const garbage = objects.filter(
    (object) => !needed.has(object.key) && (expired.has(object.key) || isAbandoned(object)),
  );
  return remove(store, garbage, 'superseded', dryRun);
}

/** Deletes a dataset's table: first the metadata that readers start from, then the rest. */
export async function removeTable(store: ObjectStore, dataset: string, dryRun = false): Promise<Garbage[]> {
  const objects = await store.list(new TableFolder(store, dataset).prefix);
  const isEntry = ({ key }: StoredObject): boolean =>
    key.endsWith(VERSION_HINT) || key.endsWith(DRAFT) || versionIn(key) > 0;
  return [
    ...(await remove(store, objects.filter(isEntry), 'expired', dryRun)),
    ...(await remove(
      store,
      objects.filter((object) => !isEntry(object)),
      'expired',
      dryRun,
    )),
  ];
}

/** Deletes every table but those of these datasets, since one that is not kept up to date would mislead its readers. */
export async function removeOtherTables(
  store: ObjectStore,
  datasets: readonly string[],
  dryRun = false,
): Promise<Garbage[]> {
  const names = (await store.children(TABLES)).folders.map((folder) => folder.slice(TABLES.length, -1));
  const removed: Garbage[][] = [];
  for (const name of names)
    if (!datasets.includes(name)) removed.push(await removeTable(store, name, dryRun));
  return removed.flat();
}
