// The Glue table of each Iceberg table. CloudFormation must not own these, since a deploy would reset their pointers.

import {
  AlreadyExistsException,
  ConcurrentModificationException,
  CreateTableCommand,
  DeleteTableCommand,
  GetTableCommand,
  paginateGetTables,
  type Table,
  type TableInput,
  UpdateTableCommand,
} from '@aws-sdk/client-glue';
import { z } from 'zod';
import { DataError } from '../src/errors.ts';
import { metadataFile, tableFolder, VERSION_HINT } from '../src/iceberg/places.ts';
import type { ObjectStore } from '../src/store/object-store.ts';
import { columnComment, isColumnName, tableDescription } from './glue-columns.ts';
import { type Catalog, unlessMissing } from './partitions.ts';
import { currentName } from './protocol.ts';

/** Our own parameters of a Glue table. The first tells it from the tables of others in the same database. */
const [LAKE, UUID, VERSION] = ['batchlake.lake', 'batchlake.table-uuid', 'batchlake.version'];
const MOST_TRIES = 20;

type IcebergType =
  | string
  | { type: 'list'; element: IcebergType }
  | { type: 'map'; key: IcebergType; value: IcebergType }
  | { type: 'struct'; fields: { name: string; type: IcebergType }[] };

const fieldSchema = z.object({ name: z.string(), type: z.custom<IcebergType>(), doc: z.string().optional() });
const metadataSchema = z.object({
  'table-uuid': z.string(),
  location: z.string(),
  'current-schema-id': z.number(),
  schemas: z.array(z.object({ 'schema-id': z.number(), fields: z.array(fieldSchema) })),
  properties: z.record(z.string(), z.string()).default({}),
});

type Metadata = z.infer<typeof metadataSchema> & { readonly version: number };

/** The primitive types that Hive calls otherwise than Iceberg. */
const RENAMED: Readonly<Record<string, string>> = { long: 'bigint', timestamptz: 'timestamp' };

function hiveType(type: IcebergType): string {
  if (typeof type === 'string') return RENAMED[type] ?? type.replaceAll(' ', '');
  if (type.type === 'list') return `array<${hiveType(type.element)}>`;
  if (type.type === 'map') return `map<${hiveType(type.key)},${hiveType(type.value)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${hiveType(field.type)}`).join(',')}>`;
}

/** The metadata that the version hint names, if this lake has the table. */
async function newestMetadata(store: ObjectStore, dataset: string): Promise<Metadata | undefined> {
  const folder = tableFolder(dataset);
  const hint = await store.read(folder + VERSION_HINT);
  if (hint === undefined) return undefined;
  const version = Number(hint);
  const key = folder + metadataFile(version);
  const text = await store.read(key);
  let metadata: z.infer<typeof metadataSchema>;
  try {
    metadata = metadataSchema.parse(JSON.parse(text ?? ''));
  } catch (cause) {
    throw new DataError(`${store.url}/${key}, which the version hint names, is missing or damaged.`, {
      cause,
    });
  }
  // The table of a lake that was copied here names the original's files, until its stage has run.
  return `${metadata.location}/`.startsWith(`${store.url}/${folder}`) ? { ...metadata, version } : undefined;
}

function tableInput({ url }: ObjectStore, dataset: string, metadata: Metadata, before?: Table): TableInput {
  const { fields = [] } =
    metadata.schemas.find((schema) => schema['schema-id'] === metadata['current-schema-id']) ?? {};
  return {
    Name: currentName(dataset),
    Description: tableDescription(metadata.properties.comment, `Holds the current state of ${dataset}.`),
    TableType: 'EXTERNAL_TABLE',
    PartitionKeys: [],
    Parameters: {
      ...before?.Parameters,
      table_type: 'ICEBERG',
      metadata_location: `${url}/${tableFolder(dataset)}${metadataFile(metadata.version)}`,
      [LAKE]: url,
      [UUID]: metadata['table-uuid'],
      [VERSION]: String(metadata.version),
    },
    StorageDescriptor: {
      Location: metadata.location,
      Columns: fields
        .filter(({ name }) => isColumnName(name))
        .map(({ name, type, doc }) => ({
          Name: name,
          Type: hiveType(type),
          Comment: columnComment(doc),
        })),
    },
  };
}

/** Whether Glue points at this metadata, or at a later version of the same table that is still there. */
async function isUpToDate(
  store: ObjectStore,
  dataset: string,
  metadata: Metadata,
  { Parameters: own = {} }: Table,
): Promise<boolean> {
  const version = Number(own[VERSION]);
  const key = tableFolder(dataset) + metadataFile(version);
  if (own[UUID] !== metadata['table-uuid'] || own.metadata_location !== `${store.url}/${key}`) return false;
  return version === metadata.version || (version > metadata.version && !!(await store.stat(key)));
}

async function drop({ glue, database: DatabaseName }: Catalog, Name: string | undefined): Promise<void> {
  await glue.send(new DeleteTableCommand({ DatabaseName, Name })).catch(unlessMissing);
}

/** Makes `<dataset>_current` point at the Iceberg table's newest metadata, or removes it if there is none. */
export async function reconcileIceberg(catalog: Catalog, dataset: string): Promise<void> {
  const { glue, database: DatabaseName } = catalog;
  const { store } = catalog.lake;
  const Name = currentName(dataset);
  for (let tries = 0; tries < MOST_TRIES; tries += 1) {
    // Glue is read before the hint. So if its version still holds at the update, nobody has seen a later hint.
    const { Table: table } =
      (await glue.send(new GetTableCommand({ DatabaseName, Name })).catch(unlessMissing)) ?? {};
    if (table && table.Parameters?.[LAKE] !== store.url) {
      throw new DataError(
        `The Glue table ${DatabaseName}.${Name} is not this lake's. Delete it, or leave ${dataset} out of the "iceberg" setting.`,
      );
    }
    const metadata = await newestMetadata(store, dataset);
    if (!metadata) {
      if (!table) return;
      await drop(catalog, Name);
      continue;
    }
    if (table && (await isUpToDate(store, dataset, metadata, table))) return;
    const request = { DatabaseName, TableInput: tableInput(store, dataset, metadata, table) };
    // Archived versions count against a quota.
    await (table
      ? glue.send(new UpdateTableCommand({ ...request, VersionId: table.VersionId, SkipArchive: true }))
      : glue.send(new CreateTableCommand(request))
    ).catch((error: unknown) => {
      if (!(error instanceof ConcurrentModificationException || error instanceof AlreadyExistsException))
        unlessMissing(error);
    });
  }
  throw new Error(`The Glue table ${DatabaseName}.${Name} kept changing.`);
}

/** Removes the Glue tables of this lake's Iceberg tables, but for those of these datasets. */
export async function dropIcebergExcept(catalog: Catalog, datasets: readonly string[]): Promise<void> {
  const { glue, database: DatabaseName, lake } = catalog;
  const kept = datasets.map(currentName);
  const tables: Table[] = [];
  for await (const page of paginateGetTables({ client: glue }, { DatabaseName }))
    tables.push(...(page.TableList ?? []));
  for (const { Name = '', Parameters } of tables)
    if (Parameters?.[LAKE] === lake.store.url && !kept.includes(Name)) await drop(catalog, Name);
}
