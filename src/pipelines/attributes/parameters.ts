import { z } from 'zod';
import { UsageError } from '../../errors.ts';
import type { Request } from './history.ts';

const batchId = z.int().min(0);

const parametersSchema = z.strictObject({
  inputPath: z.string().min(1),
  outputPath: z.string().min(1),
  batchId,
  lastFullBatchId: batchId.optional(),
  createFullBatch: z.boolean().default(false),
  onlyBatch: z.boolean().default(false),
});

/** Checks the parameters against each other, before anything is read. */
export function parseParameters(value: unknown): Request & { inputPath: string; outputPath: string } {
  const result = parametersSchema.safeParse(value);
  if (!result.success) {
    const problems = result.error.issues.map((issue) => [...issue.path, issue.message].join(': '));
    throw new UsageError(
      `The attribute job's parameters are wrong (${problems.join('; ')}). It takes ${Object.keys(parametersSchema.shape).join(', ')}.`,
    );
  }
  const { batchId, lastFullBatchId, createFullBatch } = result.data;
  if (typeof lastFullBatchId !== 'number') {
    if (createFullBatch) return result.data;
    throw new UsageError(
      'An incremental run needs lastFullBatchId (--last-full-batch-id). For a first run, set createFullBatch (--create-full-batch).',
    );
  }
  if (lastFullBatchId < batchId) return result.data;
  throw new UsageError(`lastFullBatchId (${lastFullBatchId}) must be below batchId (${batchId}).`);
}
