import { isDeepStrictEqual } from 'node:util';
import {
  BatchCreatePartitionCommand,
  BatchUpdatePartitionCommand,
  type Column,
  DeletePartitionCommand,
  EntityNotFoundException,
  type ErrorDetail,
  GetTableCommand,
  type GlueClient,
  paginateGetPartitions,
} from '@aws-sdk/client-glue';
import { readLog } from '../src/lake/log/log.ts';
import { readTable, type Upstream } from '../src/lake/stage.ts';
import { asWritten } from '../src/lake/table/dataset.ts';
import { isCurrent } from '../src/lake/table/table.ts';
import { inParallel } from '../src/parallel.ts';
import type { Lake } from '../src/project/lake.ts';
import { glueColumns } from './glue-columns.ts';
import { partitionMarkedBy } from './object-event.ts';

/** A lake and the Glue database that describes it. */
export interface Catalog {
  readonly glue: GlueClient;
  readonly database: string;
  readonly lake: Lake;
}

/** The columns of each partition, by its batch. */
type Partitions = ReadonlyMap<number, readonly Column[]>;

/** Glue's limit. */
const PARTITIONS_PER_REQUEST = 100;

const typesOf = (columns: readonly Column[]): string =>
  JSON.stringify(columns.map(({ Name, Type }) => [Name, Type]));

async function markedBatches({ store }: Lake, dataset: string, only: number | undefined): Promise<number[]> {
  if (only !== undefined) return (await store.stat(`${dataset}/batch_id=${only}/_SUCCESS`)) ? [only] : [];
  // The stage's log and stores sort before its partitions.
  const objects = await store.list(`${dataset}/`, { after: `${dataset}/batch_id` });
  return objects.flatMap(({ key }) => partitionMarkedBy(key)?.batchId ?? []);
}

/** The partitions that a Glue table with these columns should have now. */
async function inLake(
  lake: Lake,
  { stage, dataset }: Upstream,
  columns: readonly Column[],
  only: number | undefined,
): Promise<Partitions> {
  // A marker comes after its record, so a log that is read after the markers has them all.
  const marked = await markedBatches(lake, dataset.name, only);
  const table = await readTable({ stage, dataset }, await readLog(lake.layoutOf(stage)), 'all');
  const records = new Map(table.batches.map(({ batchId, record }) => [batchId, record]));
  // Spark leaves no marker in a partition.
  const foreign = (table.foreign ?? []).map(({ batchId }) => batchId).filter((id) => id === (only ?? id));
  const partitions = new Map<number, readonly Column[]>();
  for (const batchId of [...marked, ...foreign]) {
    const record = records.get(batchId);
    const written = record ? (record.columns?.[dataset.name] ?? asWritten(dataset, record).columns) : [];
    const types = new Map(glueColumns(written, () => {}).map(({ name, type }) => [name, type]));
    const own = columns.map((column) => ({ ...column, Type: types.get(column.Name ?? '') ?? column.Type }));
    // Without a batch of the current state, a query would be wrong. It is better that it fails until the restatement.
    if (typesOf(own) === typesOf(columns) || isCurrent(table, batchId)) partitions.set(batchId, own);
  }
  return partitions;
}

async function inGlue(
  { glue, database: DatabaseName }: Catalog,
  TableName: string,
  only: number | undefined,
): Promise<Partitions> {
  const Expression = only === undefined ? undefined : `batch_id = ${only}`;
  const partitions = new Map<number, readonly Column[]>();
  for await (const page of paginateGetPartitions({ client: glue }, { DatabaseName, TableName, Expression })) {
    for (const { Values, StorageDescriptor } of page.Partitions ?? []) {
      const batchId = Number(Values?.[0]);
      // The emulator ignores the expression.
      if (batchId === (only ?? batchId)) partitions.set(batchId, StorageDescriptor?.Columns ?? []);
    }
  }
  return partitions;
}

/** Glue answers 200 even when it has refused some of a request's partitions. */
async function inRequests<Item>(
  table: string,
  items: readonly Item[],
  send: (some: Item[]) => Promise<{ Errors?: { ErrorDetail?: ErrorDetail | undefined }[] | undefined }>,
): Promise<void> {
  for (let start = 0; start < items.length; start += PARTITIONS_PER_REQUEST) {
    const { Errors = [] } = await send(items.slice(start, start + PARTITIONS_PER_REQUEST));
    const [refusal] = Errors.map(({ ErrorDetail }) => ErrorDetail?.ErrorCode).filter(
      // Another call of this function was there first.
      (code) => code !== 'AlreadyExistsException' && code !== 'EntityNotFoundException',
    );
    if (refusal) throw new Error(`Glue did not take a partition of ${table} (${refusal}).`);
  }
}

/**
 * Makes a Glue table's partitions, or `only` that of one batch, what the lake has now. Calls run side by side, so
 * whoever changes Glue looks at the lake again afterwards.
 */
export async function reconcilePartitions(catalog: Catalog, source: Upstream, only?: number): Promise<void> {
  const { glue, database: DatabaseName, lake } = catalog;
  const TableName = source.dataset.name;
  const table = { DatabaseName, TableName };
  const { Table } = await glue.send(new GetTableCommand({ DatabaseName, Name: TableName }));
  const descriptor = Table?.StorageDescriptor;
  for (let applied: Partitions | undefined; ; ) {
    const wanted = await inLake(lake, source, descriptor?.Columns ?? [], only);
    if (isDeepStrictEqual(wanted, applied)) return;
    const found = await inGlue(catalog, TableName, only);
    const inputOf = ([batchId, columns]: [number, readonly Column[]]) => ({
      Values: [String(batchId)],
      StorageDescriptor: {
        ...descriptor,
        Columns: [...columns],
        Location: `${lake.store.url}/${TableName}/batch_id=${batchId}/`,
      },
    });
    const added = [...wanted].filter(([batchId]) => !found.has(batchId)).map(inputOf);
    const changed = [...wanted]
      .filter(([batchId, columns]) => typesOf(found.get(batchId) ?? columns) !== typesOf(columns))
      .map(inputOf)
      .map((PartitionInput) => ({ PartitionValueList: PartitionInput.Values, PartitionInput }));
    const removed = [...found.keys()].filter((batchId) => !wanted.has(batchId));
    if (added.length + changed.length + removed.length === 0) return;

    await inRequests(TableName, added, (PartitionInputList) =>
      glue.send(new BatchCreatePartitionCommand({ ...table, PartitionInputList })),
    );
    await inRequests(TableName, changed, (Entries) =>
      glue.send(new BatchUpdatePartitionCommand({ ...table, Entries })),
    );
    // The emulator has no batch form of this call.
    await inParallel(removed, (batchId) =>
      glue
        .send(new DeletePartitionCommand({ ...table, PartitionValues: [String(batchId)] }))
        .catch(unlessMissing),
    );
    applied = wanted;
  }
}

/** Passes on any error but Glue's word that something is not there. */
export function unlessMissing(error: unknown): undefined {
  if (!(error instanceof EntityNotFoundException)) throw error;
}
