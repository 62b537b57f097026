// A table's numbered metadata files. Creating the next one is the table's commit, and fails if another run has.

import { randomUUID } from 'node:crypto';
import { DataError } from '../errors.ts';
import type { TableFolder } from './folder.ts';
import { metadataFile, VERSION_HINT } from './places.ts';
import { lastColumnId, type Schema } from './schema.ts';

/** The state of the dataset at one batch. */
export interface Snapshot {
  readonly 'snapshot-id': number;
  readonly 'sequence-number': number;
  readonly 'timestamp-ms': number;
  readonly 'schema-id': number;
  readonly 'manifest-list': string;
  readonly summary: {
    readonly operation: 'overwrite';
    readonly 'batchlake.state-version': string;
    /** When the lake stopped having this state, in milliseconds. Vacuum expires the snapshot some time after. */
    readonly 'batchlake.replaced-at'?: string | undefined;
  };
}

/** The parts of the metadata that change. */
export interface Contents {
  readonly schemas: readonly Schema[];
  readonly 'current-schema-id': number;
  readonly snapshots: readonly Snapshot[];
  readonly refs: Readonly<
    Record<string, { readonly 'snapshot-id': number; readonly type: 'branch' | 'tag' }>
  >;
  readonly properties: {
    readonly comment?: string | undefined;
    /** The place in the stage's log that the table shows, and a digest of all that it was derived from. */
    readonly 'batchlake.log-sequence'?: string | undefined;
    readonly 'batchlake.derived-from'?: string | undefined;
  };
}

/** The newest metadata of a table. */
export interface Version {
  /** 0 if the table has none. */
  readonly number: number;
  /** What the version hint says. */
  readonly hinted: number;
  readonly metadata?: Contents & {
    readonly location: string;
    readonly 'table-uuid': string;
    readonly 'last-updated-ms': number;
    readonly 'last-sequence-number': number;
  };
}

/** Where the objects are from which the version hint is copied. */
export const HINT_SOURCES = 'metadata/_hints/';

/**
 * The snapshots so far of a table that has none to show yet. As numbered metadata they would read as an empty table,
 * since Spark finds that without a hint.
 */
export const DRAFT = 'draft.json';

/** The draft, unless there is none or it came with the lake from another place. */
export async function readDraft({ store, prefix, location }: TableFolder): Promise<Contents | undefined> {
  const draft = JSON.parse((await store.read(prefix + DRAFT)) ?? '{}') as Contents & { location?: string };
  return draft.location === location ? draft : undefined;
}

/** Racing runs may replace one another's draft, which only loses work. */
export function writeDraft({ store, prefix, location }: TableFolder, contents: Contents): Promise<void> {
  return store.write(prefix + DRAFT, JSON.stringify({ ...contents, location }));
}

/** The version in the name of a metadata file. */
export const versionIn = (key: string): number => Number(/\/v(\d+)\.metadata\.json$/.exec(key)?.[1] ?? 0);

/** Reads a table's newest metadata, which a crash can have left ahead of the hint. */
export async function readNewest({ store, prefix, location }: TableFolder): Promise<Version> {
  const read = (number: number): Promise<string | undefined> => store.read(prefix + metadataFile(number));
  const hinted = Number(await store.read(prefix + VERSION_HINT)) || 0;
  let [number, text] = [hinted, hinted > 0 ? await read(hinted) : undefined];
  if (text === undefined) {
    const { objects } = await store.children(`${prefix}metadata/`);
    number = objects.reduce((most, { key }) => Math.max(most, versionIn(key)), 0);
    text = number > 0 ? await read(number) : undefined;
  }
  for (let next = await read(number + 1); next !== undefined; next = await read(number + 1))
    [number, text] = [number + 1, next];
  try {
    return { number, hinted, ...(text !== undefined && { metadata: JSON.parse(text) }) };
  } catch (cause) {
    throw new DataError(
      `${location}/${metadataFile(number)} is damaged. Delete ${location}, and the next run makes it anew.`,
      { cause },
    );
  }
}

/**
 * Makes the hint name a version, unless there is a newer one. As with `_SUCCESS`, it is a copy, and each writer first
 * deletes the sources of lower versions. So a writer that stalls before its copy cannot set it back. On S3 a copy that
 * has already read its source can still land late. Each writer therefore looks for a newer version afterwards, and
 * any later run does too. Glue's pointer does not go back even then.
 */
export async function writeVersionHint(folder: TableFolder, number: number): Promise<void> {
  const { store, prefix } = folder;
  const sources = prefix + HINT_SOURCES;
  const own = `${sources}${number}-${randomUUID()}`;
  await store.write(own, String(number));
  let isCopied = false;
  if (!(await store.stat(prefix + metadataFile(number + 1)))) {
    const older = (await store.list(sources)).filter(
      ({ key }) => Number.parseInt(key.slice(sources.length), 10) < number,
    );
    if (older.length > 0) await store.delete(older.map(({ key }) => key));
    isCopied = await store.copy(own, prefix + VERSION_HINT);
  }
  await store.delete([own]);
  if (isCopied && (await store.stat(prefix + metadataFile(number + 1))))
    await writeVersionHint(folder, (await readNewest(folder)).number);
}

/** Commits the version after `before`. False if another run has. */
export async function commitMetadata(
  folder: TableFolder,
  before: Version,
  contents: Contents,
): Promise<boolean> {
  const { snapshots, refs } = contents;
  const most = (field: 'timestamp-ms' | 'sequence-number'): number =>
    snapshots.reduce((highest, snapshot) => Math.max(highest, snapshot[field]), 0);
  // Spark refuses times that go back.
  const now = Math.max(Date.now(), most('timestamp-ms'), (before.metadata?.['last-updated-ms'] ?? 0) + 1);
  const used = new Set([
    contents['current-schema-id'],
    ...snapshots.map((snapshot) => snapshot['schema-id']),
  ]);
  const schemas = contents.schemas.filter((schema) => used.delete(schema['schema-id']));
  const current = refs.main?.['snapshot-id'];
  const metadata = {
    'format-version': 2,
    'table-uuid': before.metadata?.['table-uuid'] ?? randomUUID(),
    location: folder.location,
    'last-sequence-number': Math.max(most('sequence-number'), before.metadata?.['last-sequence-number'] ?? 0),
    'last-updated-ms': now,
    'last-column-id': lastColumnId(schemas),
    schemas,
    'current-schema-id': contents['current-schema-id'],
    ...{ 'partition-specs': [{ 'spec-id': 0, fields: [] }], 'default-spec-id': 0, 'last-partition-id': 999 },
    ...{ 'sort-orders': [{ 'order-id': 0, fields: [] }], 'default-sort-order-id': 0 },
    // No other engine may delete our files.
    properties: { ...contents.properties, 'gc.enabled': 'false' },
    'current-snapshot-id': current ?? -1,
    snapshots,
    refs,
    'snapshot-log': current === undefined ? [] : [{ 'snapshot-id': current, 'timestamp-ms': now }],
    'metadata-log': [],
  };
  const number = before.number + 1;
  if (!(await folder.store.create(folder.prefix + metadataFile(number), JSON.stringify(metadata))))
    return false;
  await writeVersionHint(folder, number);
  return true;
}
