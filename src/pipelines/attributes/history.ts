import { z } from 'zod';
import { between } from '../../lake/log/batches.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { deletedForeignBatch } from '../../lake/table/foreign.ts';
import { batchAt, type Table, type TableBatch } from '../../lake/table/table.ts';
import { listed } from '../../words.ts';

const requestSchema = z.object({
  lastFullBatchId: z.number().optional(),
  createFullBatch: z.boolean(),
  onlyBatch: z.boolean(),
});

/** The parameters that decide what an output batch holds. */
export type Request = z.infer<typeof requestSchema> & { readonly batchId: number };

/** The request that made a committed batch. */
export function requestOf(record: CommitRecord): Request {
  return { ...requestSchema.parse(record.parameters), batchId: record.batchId };
}

/** Whether a committed batch was made by this request. */
export function wasMadeBy(record: CommitRecord, request: Request): boolean {
  return requestSchema.keyof().options.every((name) => record.parameters[name] === request[name]);
}

/** Whether the log has ever had a batch, which no other tool can then have written. */
export function isOurs({ log }: Table, batchId: number): boolean {
  return between(log.outputs, batchId, batchId).length > 0;
}

/** A request as it must be if the full batch that it names has been taken out of the lake. */
export function mended(table: Table, request: Request): Request {
  const { lastFullBatchId: named, batchId, createFullBatch } = request;
  if (named === undefined || batchAt(table, named)?.batchId === named || !isOurs(table, named))
    return request;
  const lastFullBatchId = batchAt(table, batchId - 1)?.base;
  return { ...request, lastFullBatchId, createFullBatch: createFullBatch || lastFullBatchId === undefined };
}

/** The outputs that make up the state before a request: from `lastFullBatchId` up to, not including, `batchId`. */
export function stateBefore({ batches }: Table, { lastFullBatchId, batchId }: Request): TableBatch[] {
  return lastFullBatchId === undefined ? [] : between(batches, lastFullBatchId, batchId - 1);
}

/** What is wrong with the state before a request, if it is not whole. `location` is that of the outputs. */
export function problemWithState(table: Table, request: Request, location: string): string | undefined {
  const { lastFullBatchId, batchId } = request;
  if (lastFullBatchId === undefined) return undefined;
  const first = batchAt(table, lastFullBatchId);
  if (first?.batchId !== lastFullBatchId) {
    const present = table.batches.map((batch) => batch.batchId).reverse();
    const others = present.length > 0 ? `It has batches ${listed(present, 10)}.` : 'It has no batches.';
    return `lastFullBatchId ${lastFullBatchId} is missing: ${location} has no batch_id=${lastFullBatchId}. ${others}`;
  }
  const gone = deletedForeignBatch(table, batchId);
  if (gone !== undefined && (gone > lastFullBatchId || first.record?.mode === 'incremental'))
    return `${location}/batch_id=${gone} has been deleted, and the state builds on it. Restore it.`;
  return first.record?.mode === 'incremental'
    ? `lastFullBatchId ${lastFullBatchId} is an incremental batch, so it does not hold every company. The last full batch is ${batchAt(table, batchId - 1)?.base}.`
    : undefined;
}
