import type { Note, Unread } from '../log/pending.ts';

/** Rows read from the input, written to the stage's first dataset, and set aside. */
export interface Counts {
  readonly read: number;
  readonly written: number;
  readonly setAside: number;
}

/** One committed batch. */
export interface BatchSummary {
  readonly batchId: number;
  readonly revision: number;
  readonly mode: 'full' | 'incremental';
  /** Why the batch was computed again, or out of turn. */
  readonly restated?: string | undefined;
  readonly shards: number;
  readonly counts: Counts;
  /** The stage's own counts, such as `linkedToBVI` or `companiesChanged`. */
  readonly figures: Readonly<Record<string, number>>;
  readonly headline: string;
  /** The partition of each dataset. */
  readonly locations: Readonly<Record<string, string>>;
  /** Where the rows that were set aside are, if there are any. */
  readonly setAsideLocation?: string | undefined;
  readonly warnings: readonly string[];
}

/** What a run did for one stage. */
export interface StageSummary {
  readonly stage: string;
  /** The batches that this run committed. After a long backlog, only the last ones. */
  readonly committed: readonly BatchSummary[];
  /** Totals over all the batches that this run committed. */
  readonly totals: Counts & { readonly batches: number };
  /** The batches that this run took out of the lake, because a run from scratch would not have them. */
  readonly removed: readonly Note[];
  /** The last batch that was committed before, and that this run has checked again. */
  readonly checked?: number;
  readonly waiting: readonly Note[];
  readonly failed: readonly Note[];
  /** Files in the stage's input folder whose rows are in no result, and that no failure names. */
  readonly unread: readonly Unread[];
  /** Set if the stage stopped for a reason that belongs to no batch, such as a store that does not answer. */
  readonly error?: string;
  readonly warnings: readonly string[];
  /** Set if the run merged the batches up to this one, or tried to and failed. */
  readonly compaction?: { readonly upTo: number; readonly failure?: string };
  /** Set only while a batch is being tried again. */
  readonly retry?: Retry | undefined;
  /** Set only while the run goes on. */
  readonly cursor?: Cursor | undefined;
}

/** What one plan of a run tells the next. */
export interface Cursor {
  /** Names the listing of the input that the run is working through. */
  readonly listing: string;
  /** The length that the log has if only this run has added to it since that listing. */
  readonly sequence: number;
  /** Whether the run has found every partition of the current state in place. */
  readonly isIntact?: boolean | undefined;
}

/** How often the batch in hand has been planned again, and the shards that it is known to need. */
export interface Retry {
  readonly count: number;
  readonly leastShards: number;
}

// The summary travels as Step Functions state, which is limited to 256 KiB.
const COMMITTED_CHARACTERS = 80_000;
const LISTED_WARNINGS = 20;
/** The rest is for the Maps' items and for a failed task's error. */
const SUMMARY_BYTES = 128 * 1024;
/** Texts are cut to these lengths in turn. Below the longest key that S3 allows, only the last batch is listed. */
const TEXT_LENGTHS = [4096, 2048, 1024, 512, 256, 128, 64];

/** The summary of a run that has done nothing yet. */
export function emptySummary(stage: string): StageSummary {
  const totals = { batches: 0, read: 0, written: 0, setAside: 0 };
  return { stage, committed: [], totals, removed: [], waiting: [], failed: [], unread: [], warnings: [] };
}

/** The summary with one more committed batch. */
export function withBatch(summary: StageSummary, batch: BatchSummary): StageSummary {
  const committed = [...summary.committed, batch];
  while (committed.length > 1 && JSON.stringify(committed).length > COMMITTED_CHARACTERS) committed.shift();
  const totals = {
    batches: summary.totals.batches + 1,
    read: summary.totals.read + batch.counts.read,
    written: summary.totals.written + batch.counts.written,
    setAside: summary.totals.setAside + batch.counts.setAside,
  };
  return fitted(withEntry({ ...summary, committed, totals, retry: undefined }));
}

/** The summary, with the middle of its longest texts left out if it would not fit an execution's state. */
export function fitted(summary: StageSummary): StageSummary {
  let shorter = summary;
  for (const length of TEXT_LENGTHS) {
    if (Buffer.byteLength(JSON.stringify(shorter)) <= SUMMARY_BYTES) break;
    const cut = (_key: string, value: unknown): unknown => {
      const letters = typeof value === 'string' ? [...value] : [];
      if (letters.length <= length) return value;
      return [...letters.slice(0, length / 2), '…', ...letters.slice(1 - length / 2)].join('');
    };
    const committed = length < 1024 ? summary.committed.slice(-1) : summary.committed;
    shorter = JSON.parse(JSON.stringify({ ...summary, committed }, cut)) as StageSummary;
  }
  return shorter;
}

/** The summary after the run has added an entry to the log. */
export function withEntry(summary: StageSummary): StageSummary {
  const { cursor } = summary;
  return { ...summary, cursor: cursor && { ...cursor, sequence: cursor.sequence + 1 } };
}

/** Whether a stage found nothing to do, and has nothing left over. */
export function isIdle({ totals, removed, waiting, failed, unread, error, checked }: StageSummary): boolean {
  return (
    totals.batches + removed.length + waiting.length + failed.length + unread.length === 0 &&
    !error &&
    checked === undefined
  );
}

/** The first warnings, and a count of the rest. */
export function fewWarnings(warnings: readonly string[]): string[] {
  const distinct = [...new Set(warnings)];
  const rest = distinct.length - LISTED_WARNINGS;
  return rest > 0 ? [...distinct.slice(0, LISTED_WARNINGS), `There are ${rest} more warnings.`] : distinct;
}
