import type { Withdrawal } from '../lake/input/withdraw.ts';
import { withoutAbsent } from '../optional.ts';
import { runEverything } from './run-all.ts';
import { runCall, runPipeline } from './run-pipeline.ts';
import type { Invocation, RunOptions, RunSummary } from './running.ts';
import { type Withdrawn, withdrawFrom } from './withdrawing.ts';

/** The options of a run over one pipeline's files. */
export interface PipelineOptions extends RunOptions {
  /** The batch to write, and the batch of files outside any `batch_id=` folder. */
  readonly batchId?: number | undefined;
}

/** One run of the attribute job. */
export interface AttributeParameters {
  /** A folder or `s3://` prefix that holds input `batch_id=N/` folders. */
  readonly inputPath: string;
  /** The folder or `s3://` prefix that holds the output `batch_id=N/` folders. */
  readonly outputPath: string;
  /** The batch to write. Input batches above it are ignored. */
  readonly batchId: number;
  /** The newest full output batch; null or absent on a first run. */
  readonly lastFullBatchId?: number | null | undefined;
  /** True writes every company; false, the default, only those that changed. */
  readonly createFullBatch?: boolean | undefined;
  /** Reads input batch `batchId` alone. */
  readonly onlyBatch?: boolean | undefined;
}

/** What to withdraw. */
export interface WithdrawOptions extends Withdrawal {
  /**
   * The input's root, for files that no run has read yet.
   * @default where the last run found it
   */
  readonly input?: string | undefined;
}

/** Brings every stage up to date from its folder below `input`. */
export function runAll(
  input: string,
  lake: string,
  options: RunOptions & Pick<Invocation, 'select'> = {},
): Promise<RunSummary> {
  return runEverything(input, lake, withoutAbsent(options));
}

/** Runs the three customer stages on a folder of customers, accounts and addresses. */
export function runCustomers(
  folder: string,
  lake: string,
  options: PipelineOptions = {},
): Promise<RunSummary> {
  return runPipeline('customers', folder, lake, withoutAbsent(options));
}

/** Runs the documents stage on a file or a folder. */
export function runDocuments(
  fileOrFolder: string,
  lake: string,
  options: PipelineOptions = {},
): Promise<RunSummary> {
  return runPipeline('documents', fileOrFolder, lake, withoutAbsent(options));
}

/** Runs the attribute job with exactly these parameters. Throws if they cannot be met. */
export function runAttributes(
  parameters: AttributeParameters,
  options: RunOptions = {},
): Promise<RunSummary> {
  return runCall('attributes', withoutAbsent(parameters), withoutAbsent(options));
}

/** Withdraws a batch of an input folder, such as `customers`, or some of its files. The next run takes their rows out. */
export function withdraw(lake: string, folder: string, options: WithdrawOptions): Promise<Withdrawn> {
  return withdrawFrom(lake, folder, withoutAbsent(options));
}
