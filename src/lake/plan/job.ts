import assert from 'node:assert/strict';
import { coveredBy, type InputBatch, isChanged } from '../input/input-batch.ts';
import type { CommitRecord, Dependency, InputFile } from '../log/record.ts';
import type { LakeFile } from '../table/dataset.ts';
import type { Checking, Compute } from './actions.ts';
import type { PlanContext } from './context.ts';
import { explainReasons } from './explain.ts';
import { batchWarnings } from './warnings.ts';

/** A lake file, and the scan that reads it. */
export type ScanFile = LakeFile & { readonly scan: string };

/** All that workers need to compute one batch. */
export interface Job {
  readonly batchId: number;
  readonly mode: CommitRecord['mode'];
  /** Set if it computes no batch, and merges the files of those up to this one instead. */
  readonly isCompaction?: boolean | undefined;
  /** Why it is computed again. */
  readonly restated?: string | undefined;
  /**
   * Sorted by batch and name. A file's index is the `_file` of its rows. With several shards, a task knows only the
   * `key`, `batchId` and `table` of these and of `reused`, and nothing of `passedOver`.
   */
  readonly inputs: readonly InputFile[];
  /** Input files whose rows come from the lake. Their indexes follow those of `inputs`. */
  readonly reused: readonly InputFile[];
  readonly passedOver: readonly InputFile[];
  readonly changedInput: readonly number[];
  /** The input batches whose rows come from the lake as an earlier definition read them. */
  readonly approximate: readonly number[];
  /** For a job that reuses files: what `CommitRecord.otherHeaders` is for them, if that is known. */
  readonly otherHeaders?: readonly string[] | undefined;
  /** For a job that reuses files: what was inferred when they were read. */
  readonly inferences?: CommitRecord['inferences'];
  readonly dependencies: readonly Dependency[];
  readonly files: readonly ScanFile[];
  /** The rows in `files` that count as read, for a stage that does not count them itself. */
  readonly rowsFromLake?: number | undefined;
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly warnings: readonly string[];
  readonly checking?: Checking | undefined;
}

/** What a schedule says that a batch is computed from. */
export interface JobInputs
  extends Partial<
    Pick<
      Job,
      | 'mode'
      | 'approximate'
      | 'otherHeaders'
      | 'inferences'
      | 'dependencies'
      | 'files'
      | 'rowsFromLake'
      | 'parameters'
      | 'warnings'
    >
  > {
  /** The input batches to read. By default, all that it covers. The rows of the others must come from the lake. */
  readonly read?: readonly InputBatch[];
}

/** Lake files as those of one scan. */
export function forScan(scan: string, files: readonly LakeFile[]): ScanFile[] {
  return files.map((file) => ({ ...file, scan }));
}

/** Whether a record that covers an input batch has the rows of all its files. It may have others' too. */
export function hasRowsOf(record: CommitRecord, batch: InputBatch): boolean {
  return batch.batchId <= record.batchId && batch.changedAt <= record.sequence && batch.added.length === 0;
}

/** The job that carries out a `compute`. */
export function jobFor(context: PlanContext, action: Compute): Job {
  const { batchId, reasons, isCommitted, expected } = action;
  const given = context.stage.schedule.inputsOf(context, action);
  const covered = coveredBy(context.input, expected);
  const read = new Set(given.read ?? covered);
  // A call has an input folder of its own, so it can lack files that other calls read.
  assert(
    context.isCall || [...read].every(({ missing }) => missing.length === 0),
    'A job lacks input files.',
  );
  // Rows that are read again take their files' present names, which other batches' copies of them do not have.
  const changed = covered.filter(
    (batch) => isChanged(batch) || (read.has(batch) && batch.kept.some((file) => file.renamedTo)),
  );
  const reused = covered.filter(
    (batch) => !read.has(batch) && (isChanged(batch) || batch.batchId === batchId),
  );
  const approximate = given.approximate ?? [];
  return {
    batchId,
    mode: given.mode ?? 'full',
    restated: isCommitted ? explainReasons(reasons) : undefined,
    inputs: covered.flatMap((batch) => (read.has(batch) ? batch.files : [])),
    reused: reused.flatMap((batch) => batch.kept),
    passedOver: [...read, ...reused].flatMap((batch) => batch.passedOver),
    changedInput: changed.map((batch) => batch.batchId),
    approximate,
    otherHeaders: given.otherHeaders,
    inferences: given.inferences,
    dependencies: given.dependencies ?? expected.dependencies ?? [],
    files: given.files ?? [],
    rowsFromLake: given.rowsFromLake,
    parameters: given.parameters ?? {},
    checking: action.checking,
    warnings: [...batchWarnings(context, [...read], approximate), ...(given.warnings ?? [])],
  };
}
