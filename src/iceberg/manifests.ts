// Manifests and manifest lists of Iceberg's format version 2, with only the fields that it requires.

import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import avro from 'avsc';
import type { Session } from '../engine/session.ts';
import { inParallel } from '../parallel.ts';
import type { TableFolder } from './folder.ts';
import type { Schema } from './schema.ts';

/** What a file holds, by Iceberg's numbers. */
const CONTENT = { data: 0, deletes: 1 } as const;
type Kind = keyof typeof CONTENT;

/** A data file or a file of position deletes. */
export interface ContentFile {
  readonly file_path: string;
  readonly record_count: number;
  readonly file_size_in_bytes: number;
}

/** The files of a snapshot, which has one manifest for each kind. */
export type Manifests = Readonly<Record<Kind, readonly ContentFile[]>>;

/** A manifest, as a manifest list has it. */
interface Manifest {
  readonly manifest_path: string;
  readonly content: number;
}

/** Where manifests are read and written. */
export interface Workspace {
  readonly folder: TableFolder;
  readonly session: Session;
}

/** A delete applies to data files of its own sequence number or a lower one. Ours name their files, so one will do for all. */
const SEQUENCE_NUMBER = 1;

function record(name: string, fields: readonly (readonly [number, string, unknown])[]): object {
  return { type: 'record', name, fields: fields.map(([id, name, type]) => ({ name, type, 'field-id': id })) };
}

const ENTRY = record('manifest_entry', [
  [0, 'status', 'int'],
  [1, 'snapshot_id', ['null', 'long']],
  [3, 'sequence_number', ['null', 'long']],
  [4, 'file_sequence_number', ['null', 'long']],
  [
    2,
    'data_file',
    record('r2', [
      [134, 'content', 'int'],
      [100, 'file_path', 'string'],
      [101, 'file_format', 'string'],
      [102, 'partition', record('r102', [])],
      [103, 'record_count', 'long'],
      [104, 'file_size_in_bytes', 'long'],
    ]),
  ],
]);

const MANIFEST = record('manifest_file', [
  [500, 'manifest_path', 'string'],
  [501, 'manifest_length', 'long'],
  [502, 'partition_spec_id', 'int'],
  [517, 'content', 'int'],
  [515, 'sequence_number', 'long'],
  [516, 'min_sequence_number', 'long'],
  [503, 'added_snapshot_id', 'long'],
  [504, 'added_files_count', 'int'],
  [505, 'existing_files_count', 'int'],
  [506, 'deleted_files_count', 'int'],
  [512, 'added_rows_count', 'long'],
  [513, 'existing_rows_count', 'long'],
  [514, 'deleted_rows_count', 'long'],
]);

/** Each file gets a new name, so that racing runs never replace one another's. */
async function writeAvro(
  { folder, session }: Workspace,
  schema: object,
  header: Readonly<Record<string, string | number>>,
  rows: readonly object[],
): Promise<{ path: string; size: number }> {
  const local = session.scratchPath();
  const metadata = Object.fromEntries(
    Object.entries({ ...header, 'format-version': 2 }).map(([key, value]) => [
      key,
      Buffer.from(String(value)),
    ]),
  );
  const options = { codec: 'deflate', writeHeader: 'always' as const, metadata };
  await pipeline(
    Readable.from(rows),
    new avro.streams.BlockEncoder(schema as avro.Schema, options),
    createWriteStream(local),
  );
  const [path, { size }] = [folder.pathOf(`metadata/${randomUUID()}.avro`), statSync(local)];
  await folder.store.upload(local, folder.keyOf(path));
  return { path, size };
}

async function readAvro<Row>({ folder, session }: Workspace, path: string): Promise<Row[]> {
  const local = await folder.store.fetch(folder.keyOf(path), session.scratchPath());
  const rows: Row[] = [];
  await pipeline(
    createReadStream(local),
    new avro.streams.BlockDecoder(),
    async (decoded: AsyncIterable<Row>) => {
      for await (const row of decoded) rows.push(row);
    },
  );
  return rows;
}

/** Writes a manifest of files that all have the same kind of content. */
async function writeManifest(
  workspace: Workspace,
  { id, schema }: { readonly id: number; readonly schema: Schema },
  kind: Kind,
  files: readonly ContentFile[],
): Promise<object> {
  const content = CONTENT[kind];
  const header = {
    ...{ schema: JSON.stringify(schema), 'schema-id': schema['schema-id'] },
    ...{
      'partition-spec': '[]',
      'partition-spec-id': 0,
      content: kind,
    },
  };
  const entries = files.map((file) => ({
    ...{
      status: 1,
      snapshot_id: id,
      sequence_number: SEQUENCE_NUMBER,
      file_sequence_number: SEQUENCE_NUMBER,
    },
    data_file: { ...file, content, file_format: 'PARQUET', partition: {} },
  }));
  const { path, size } = await writeAvro(workspace, ENTRY, header, entries);
  return {
    ...{ manifest_path: path, manifest_length: size, partition_spec_id: 0, content, added_snapshot_id: id },
    ...{ sequence_number: SEQUENCE_NUMBER, min_sequence_number: SEQUENCE_NUMBER },
    ...{ added_files_count: files.length, existing_files_count: 0, deleted_files_count: 0 },
    added_rows_count: files.reduce((sum, file) => sum + file.record_count, 0),
    ...{ existing_rows_count: 0, deleted_rows_count: 0 },
  };
}

/** The files of a manifest. */
export async function readManifest(workspace: Workspace, path: string): Promise<ContentFile[]> {
  return (await readAvro<{ data_file: ContentFile }>(workspace, path)).map((entry) => entry.data_file);
}

/** Writes a snapshot's manifests and their list, and gives the list's path. */
export async function writeManifests(
  workspace: Workspace,
  snapshot: { readonly id: number; readonly schema: Schema },
  files: Manifests,
): Promise<string> {
  const kinds = (['data', 'deletes'] as const).filter((kind) => files[kind].length > 0);
  const manifests = await inParallel(kinds, (kind) => writeManifest(workspace, snapshot, kind, files[kind]));
  return (await writeAvro(workspace, MANIFEST, { 'snapshot-id': snapshot.id }, manifests)).path;
}

/** The manifests of a snapshot. */
export function readManifestList(workspace: Workspace, path: string): Promise<Manifest[]> {
  return readAvro(workspace, path);
}

/** The files of the snapshot that has this manifest list. */
export async function readManifests(workspace: Workspace, path: string): Promise<Manifests> {
  const manifests = await readManifestList(workspace, path);
  const filesOf = async (kind: Kind): Promise<ContentFile[]> => {
    const own = manifests.filter(({ content }) => content === CONTENT[kind]);
    return (await inParallel(own, (each) => readManifest(workspace, each.manifest_path))).flat();
  };
  return { data: await filesOf('data'), deletes: await filesOf('deletes') };
}
