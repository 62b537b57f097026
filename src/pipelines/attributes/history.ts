import { z } from 'zod';
import { DataError } from '../../errors.ts';
import { between } from '../../lake/log/batches.ts';
import type { Ledger } from '../../lake/log/ledger.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { foreignParts } from '../../lake/planning/timeline.ts';
import type { Part } from '../../lake/running/dataset.ts';
import { listed } from '../../words.ts';

const requestSchema = z.object({
  lastFullBatchId: z.number().optional(),
  createFullBatch: z.boolean(),
  onlyBatch: z.boolean(),
});

/** The parameters that decide what an output batch holds. */
export type Request = z.infer<typeof requestSchema> & { readonly batchId: number };

type Span = Pick<Request, 'lastFullBatchId' | 'batchId'>;

/** The request that made a committed batch. */
export function requestOf(record: CommitRecord): Request {
  const { lastFullBatchId, createFullBatch, onlyBatch } = requestSchema.parse(record.parameters);
  return { batchId: record.batchId, lastFullBatchId, createFullBatch, onlyBatch };
}

/** Whether a committed batch was made by this request. */
export function wasMadeBy(record: CommitRecord, request: Request): boolean {
  const made = requestOf(record);
  return requestSchema.keyof().options.every((parameter) => made[parameter] === request[parameter]);
}

/** The output batches in one folder, ours and those that another tool wrote. */
export class History {
  /** Lowest first. */
  readonly outputs: readonly Part[];
  readonly #ledger: Ledger;
  readonly #ids: ReadonlySet<number>;

  private constructor(outputs: readonly Omit<Part, 'base'>[], ledger: Ledger) {
    this.#ledger = ledger;
    this.#ids = new Set(outputs.map(({ batchId }) => batchId));
    // Foreign batches do not say whether they are full, but overlaying them all from the lowest is right either way.
    let start: number | undefined;
    this.outputs = outputs.map((output) => {
      const { record } = output;
      const own = record && (record.mode === 'full' ? record.batchId : requestOf(record).lastFullBatchId);
      if (own !== undefined && !this.#isTakenOut(own)) start = Math.max(start ?? 0, own);
      return { ...output, base: start ?? outputs[0]?.batchId ?? 0 };
    });
  }

  static async read(ledger: Ledger, records: readonly CommitRecord[] = ledger.current): Promise<History> {
    const ours = records.map((record) => ({ batchId: record.batchId, version: record.attempt, record }));
    return new History(
      [...(await foreignParts(ledger)), ...ours].sort((a, b) => a.batchId - b.batchId),
      ledger,
    );
  }

  /** The batch that the state at `batchId` starts from. */
  lastFull(batchId = Number.POSITIVE_INFINITY): number | undefined {
    return this.outputs.findLast((output) => output.batchId <= batchId)?.base;
  }

  /** A request as it must be if the full batch that it names has been taken out of the lake. */
  mended(request: Request): Request {
    if (request.lastFullBatchId === undefined || !this.#isTakenOut(request.lastFullBatchId)) return request;
    const lastFullBatchId = this.lastFull(request.batchId - 1);
    return {
      ...request,
      lastFullBatchId,
      createFullBatch: request.createFullBatch || lastFullBatchId === undefined,
    };
  }

  #isTakenOut(batchId: number): boolean {
    return !this.#ids.has(batchId) && this.#ledger.output(batchId) !== undefined;
  }

  /** The outputs from `lastFullBatchId` up to, not including, `batchId`. */
  between({ lastFullBatchId, batchId }: Span): Part[] {
    return lastFullBatchId === undefined ? [] : between(this.outputs, lastFullBatchId, batchId - 1);
  }

  /** The outputs that make up the state before a request, checked to be complete. */
  stateBefore(span: Span): Part[] {
    const { lastFullBatchId, batchId } = span;
    if (lastFullBatchId === undefined) return [];
    const { layout } = this.#ledger;
    const location = layout.locate(layout.home);
    const state = this.between(span);
    const present = this.outputs.map((output) => output.batchId);
    if (state[0]?.batchId !== lastFullBatchId) {
      const others =
        present.length > 0 ? `It has batches ${listed(present.toReversed(), 10)}.` : 'It has no batches.';
      throw new DataError(
        `lastFullBatchId ${lastFullBatchId} is missing: ${location} has no batch_id=${lastFullBatchId}. ${others}`,
      );
    }
    if (state[0].record?.mode === 'incremental') {
      throw new DataError(
        `lastFullBatchId ${lastFullBatchId} is an incremental batch, so it does not hold every company. The last full batch is ${this.lastFull(batchId - 1)}.`,
      );
    }
    const builtOn = this.outputs.filter(
      (output) => output.batchId > lastFullBatchId && output.batchId <= batchId,
    );
    const gone = builtOn
      .flatMap((output) => output.record?.basis ?? [])
      .find(
        (basis) =>
          basis.batchId > lastFullBatchId &&
          !present.includes(basis.batchId) &&
          !this.#ledger.output(basis.batchId),
      );
    if (gone)
      throw new DataError(
        `${location}/batch_id=${gone.batchId} has been deleted, and the state builds on it. Restore it.`,
      );
    return state;
  }
}
