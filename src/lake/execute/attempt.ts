import { gunzipSync, gzipSync } from 'node:zlib';
import type { FileReport } from '../../intake/table.ts';
import { inParallel } from '../../parallel.ts';
import type { Layout } from '../log/layout.ts';
import type { CommitRecord, InputFile, OutputFile } from '../log/record.ts';
import type { Job } from '../plan/job.ts';
import type { Figures, Worker } from './computation.ts';
import type { SplitInput } from './split-inputs.ts';

/** One try at computing a job. It is saved under its name, so that workers need only that. */
export interface Attempt {
  /** Starts with the place in the log that the plan counts on. If another run takes that, the plan is out of date. */
  readonly name: string;
  readonly revision: number;
  readonly job: Job;
  /** That of the definition under which it was planned. */
  readonly fingerprint: string;
  /** A digest of all that it is computed from, which a failure is noted with. */
  readonly inputsDigest: string;
  readonly shards: number;
  readonly splits: number;
  /** What the splits store blocks of, in the order of their indexes. */
  readonly relations: readonly string[];
  /** The indexes of the job's files that no split reads, since shards fetch them themselves. */
  readonly direct: readonly number[];
}

/** What reading one table from one file found. */
export type TableReport = FileReport & { readonly table: string };

/** What one split or work task leaves for the commit. */
export interface TaskResult {
  readonly reports: readonly TableReport[];
  /** The SHA-256 of each input file that it read, by the file's index. */
  readonly hashes?: Readonly<Record<number, string>>;
  readonly files: readonly OutputFile[];
  readonly columns?: CommitRecord['columns'];
  readonly figures: Figures;
}

/** Why an attempt stopped: its data is bad, a file or the settings changed after the plan, a shard was too large, or a task failed. */
export interface Stop {
  readonly kind: 'bad' | 'changed' | 'memory' | 'fault';
  readonly reason: string;
  readonly file?: string | undefined;
  /** Its data was read, and failed a check. */
  readonly isCheck?: boolean;
}

/** A deploy can come between any two steps, and rows computed under one definition must not be committed as another's. */
export function refusalOfPlan({ stage }: Worker, { fingerprint }: Attempt): Stop | undefined {
  return fingerprint === stage.definition.fingerprint
    ? undefined
    : { kind: 'changed', reason: 'The settings kept changing while the batch was computed.' };
}

interface Documents {
  attempt: Attempt;
  /** With several shards: the whole job, of which `attempt` has only an outline. */
  job: Job;
  [split: `input-${number}`]: SplitInput;
  stop: Stop;
  [task: `${'split' | 'work'}-${number}`]: TaskResult;
}

/** A longer document is stored as gzip in base 64. Lists of files shrink to a tenth. */
const LONGEST_PLAIN = 256 * 1024;

/** Saves one of an attempt's JSON documents. */
export function saveDocument<Name extends keyof Documents>(
  layout: Layout,
  attempt: string,
  name: Name,
  value: Documents[Name],
): Promise<void> {
  const json = JSON.stringify(value);
  const text = json.length > LONGEST_PLAIN ? gzipSync(json).toString('base64') : json;
  return layout.store.write(`${layout.attemptFolder(attempt)}${name}.json`, text);
}

/** One of an attempt's JSON documents, if it is there. */
export async function loadDocument<Name extends keyof Documents>(
  layout: Layout,
  attempt: string,
  name: Name,
): Promise<Documents[Name] | undefined> {
  const text = await layout.store.read(`${layout.attemptFolder(attempt)}${name}.json`);
  if (text === undefined) return undefined;
  const json = text.startsWith('{') ? text : gunzipSync(Buffer.from(text, 'base64')).toString();
  return JSON.parse(json) as Documents[Name];
}

/** What every task needs of a job. Fingerprints are most of a large one, and only a file's reader needs them. */
function outlineOf(job: Job): Job {
  const named = (files: readonly InputFile[]): InputFile[] =>
    files.map(({ key, batchId, table }) => ({ key, batchId, table, size: 0, fingerprint: '' }));
  return { ...job, inputs: named(job.inputs), reused: named(job.reused), passedOver: [] };
}

/** Saves an attempt, and what each task that reads files is to read. */
export async function savePlan(
  layout: Layout,
  attempt: Attempt,
  splitInputs: readonly SplitInput[],
): Promise<void> {
  const { name, job } = attempt;
  if (splitInputs.length === 0) return saveDocument(layout, name, 'attempt', attempt);
  const writes = [
    () => saveDocument(layout, name, 'attempt', { ...attempt, job: outlineOf(job) }),
    () => saveDocument(layout, name, 'job', job),
    ...splitInputs.map((input, index) => () => saveDocument(layout, name, `input-${index}`, input)),
  ];
  await inParallel(writes, (write) => write());
}

/** An attempt with its whole job, if it is still there. One that an older release saved has no job. */
export async function loadPlan(layout: Layout, name: string): Promise<Attempt | undefined> {
  const attempt = await loadDocument(layout, name, 'attempt');
  if (!attempt?.job) return undefined;
  if (attempt.shards === 1) return attempt;
  const job = await loadDocument(layout, name, 'job');
  return job && { ...attempt, job };
}

/** Removes everything that an attempt has staged. Only for one that can no longer commit. */
export async function discardAttempt(layout: Layout, attempt: string): Promise<void> {
  const staged = await layout.store.list(layout.attemptFolder(attempt));
  await layout.store.delete([...staged.map((object) => object.key), layout.markerKey(attempt)]);
}
