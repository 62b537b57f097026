import { createReadStream } from 'node:fs';
import pLimit from 'p-limit';
import { type Session, withSession } from '../../engine/session.ts';
import { BatchlakeError, ChangedError, DataError, FileError } from '../../errors.ts';
import { type Pinned, rowGroupsIn, type Sliced } from '../../formats/parquet/row-groups.ts';
import { readTable } from '../../intake/read-table.ts';
import { blameDamagedParquet } from '../../intake/readers/parquet-footers.ts';
import type { Intake, LocalFile } from '../../intake/table.ts';
import { inParallel } from '../../parallel.ts';
import { hashesOf } from '../../store/hash.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import { sequenceOf } from '../log/attempts.ts';
import { holdsTable, type InputFile } from '../log/record.ts';
import type { Fetched, LakeFile } from '../table/dataset.ts';
import { type KeyRange, within } from '../table/positions.ts';
import {
  type Attempt,
  loadDocument,
  refusalOfPlan,
  type Stop,
  saveDocument,
  type TaskResult,
} from './attempt.ts';
import { workerFor } from './compaction.ts';
import type { Scan, TaskRows, Worker } from './computation.ts';
import { describeFault, isOutOfMemory, isOutOfSpace } from './faults.ts';
import { csvBytes, largestTask, mustFit } from './sizes.ts';
import { firstParts, type SplitInput } from './split-inputs.ts';

type Wanted = Pinned & Sliced;
type LocalInput = InputFile & Sliced & LocalFile;

/** A file on local disk, or nothing where another task reads all of it. */
type Local = Fetched<unknown> | undefined;

const HASHED_BYTES = 1024 ** 2;

/** One split or work task: its DuckDB, and the files that it has fetched. */
export class Task {
  readonly run: Worker;
  readonly attempt: Attempt;
  /** Set for a split, and for one of several shards with no shuffle. */
  readonly splitInput: SplitInput | undefined;
  readonly session: Session;
  readonly #local = new Map<string, Promise<Local>>();
  readonly #readInPlace: [ObjectStore, Pinned][] = [];
  readonly #fetched: LocalFile[] = [];
  readonly #hashes: Promise<[number, string]>[] = [];
  readonly #inTurn = pLimit(1);

  constructor(run: Worker, attempt: Attempt, splitInput: SplitInput | undefined, session: Session) {
    this.run = run;
    this.attempt = attempt;
    this.splitInput = splitInput;
    this.session = session;
  }

  /** Brings files, or slices of them, to local disk, each once. */
  async fetch<File extends Wanted>(store: ObjectStore, files: readonly File[]): Promise<Fetched<File>[]> {
    const fetched = await inParallel(files, async (file) => {
      const place = `${file.slice} ${store.url}/${file.key}`;
      const fetching = this.#local.get(place) ?? this.#fetchOne(store, file);
      this.#local.set(place, fetching);
      const local = await fetching;
      return local ? [{ ...file, ...local }] : [];
    });
    return fetched.flat();
  }

  /** A query of a scan's rows in these files, or of those among them whose `meetBy` position is in the range. */
  async readScan(scan: Scan, files: readonly (LakeFile & Sliced)[], range?: KeyRange): Promise<string> {
    const { meetBy } = scan;
    return scan.read(await this.fetch(this.run.layout.store, files), {
      session: this.session,
      job: this.attempt.job,
      narrow: (stored) => (range && meetBy ? within(stored, meetBy, range) : stored),
    });
  }

  /** Reads some of the job's input files into one intake for each of the stage's tables. */
  async readInputs(wanted: SplitInput['inputs']): Promise<Omit<TaskRows, 'scan'>> {
    const { input } = this.run.stage;
    const { inputs } = this.attempt.job;
    const fetched = await this.#fetchInputs(wanted);
    for (const file of fetched) this.#hash(file);
    const firstPart = firstParts(inputs);
    const intakes = new Map<string, Intake>();
    for (const table of input?.tables ?? []) {
      const firstPartOf = async ({ id, name }: LocalFile): Promise<LocalFile | undefined> => {
        const first = firstPart(table.name, name) ?? id;
        return first === id ? undefined : (await this.#fetchInputs([{ id: first }]))[0];
      };
      const files = fetched.filter((file) => holdsTable(file, table.name));
      if (input)
        intakes.set(table.name, await readTable(this.session, table, files, input.settings, firstPartOf));
    }
    return {
      table: (name) => named(intakes, name),
      reports: [...intakes].flatMap(([table, { files }]) => files.map((report) => ({ ...report, table }))),
    };
  }

  /** Runs the task's work. If that fails because of a file, the error says which. */
  async perform(work: (task: Task) => Promise<TaskResult>): Promise<TaskResult> {
    try {
      return { ...(await work(this)), hashes: Object.fromEntries(await Promise.all(this.#hashes)) };
    } catch (error) {
      await Promise.allSettled(this.#hashes);
      if (!(error instanceof BatchlakeError)) await blameDamagedParquet(this.session, this.#fetched, error);
      throw error;
    } finally {
      // A file that changed while it was read in place spoils a result and explains any error. A download cannot.
      await inParallel(this.#readInPlace, ([store, file]) => store.fetch(file.key, '', file.fingerprint));
    }
  }

  async #fetchOne(store: ObjectStore, file: Wanted): Promise<Local> {
    const { key, slice } = file;
    const scratch = this.session.scratchPath();
    const groups = slice && (await rowGroupsIn(store, file, slice));
    if (groups) {
      mustFit(this.run.resources, { key, size: groups.largestBytes }, 'row group');
      await groups.save(scratch);
      this.#fetched.push({ id: 0, name: key, path: scratch });
      return { path: scratch, rowsBefore: groups.rowsBefore };
    }
    // What turns out not to be sound Parquet is left to the first slice, whose reader says what it is.
    if (slice && slice[0] > 0) return undefined;
    if (slice && csvBytes(file) > largestTask(this.run.resources)) {
      throw new FileError(
        key,
        'it has no valid Parquet footer, so it cannot be divided among tasks, and it is too large for one. Write or copy it again.',
      );
    }
    const path = await store.fetch(key, scratch, file.fingerprint);
    if (path !== scratch) this.#readInPlace.push([store, file]);
    this.#fetched.push({ id: 0, name: key, path });
    return { path };
  }

  async #fetchInputs(wanted: SplitInput['inputs']): Promise<LocalInput[]> {
    const { location } = this.run;
    const files = wanted.map(({ id, slice }) => {
      const file = (this.splitInput?.described ?? this.attempt.job.inputs)[id];
      if (!file) throw new Error(`The plan does not describe input file ${id}.`);
      return { ...file, id, slice, name: file.key };
    });
    return location ? this.fetch(location.store, files) : [];
  }

  /** Hashing goes on while DuckDB works. Of a divided file, the task with the first slice streams all the bytes. */
  #hash({ id, key, fingerprint, hash: known, path, slice, rowsBefore }: LocalInput): void {
    const { location } = this.run;
    if (known || !location || (slice && slice[0] > 0)) return;
    const hashed = this.#inTurn(async (): Promise<[number, string]> => {
      const bytes =
        rowsBefore === undefined
          ? createReadStream(path, { highWaterMark: HASHED_BYTES })
          : await location.store.stream(key, fingerprint);
      const [hash = ''] = await hashesOf(bytes, ['sha256']);
      return [id, hash];
    });
    hashed.catch(() => undefined);
    this.#hashes.push(hashed);
  }
}

/** The table or scan of that name, which the stage must have declared. */
export function named<T>(relations: ReadonlyMap<string, T>, name: string): T {
  const relation = relations.get(name);
  if (relation === undefined) throw new Error(`The stage has no table or scan named ${name}.`);
  return relation;
}

/**
 * Runs a task unless its attempt is already over, and saves the result. Bad data and changed files are saved
 * too, not thrown, so that a scheduler retries only passing faults.
 */
export async function runTask(
  run: Worker,
  attemptName: string,
  name: `${'split' | 'work'}-${number}`,
  perform: (task: Task) => Promise<TaskResult>,
): Promise<void> {
  const { layout } = run;
  const [kind, index] = name.split('-');
  const [attempt, stop, taken] = await Promise.all([
    loadDocument(layout, attemptName, 'attempt'),
    loadDocument(layout, attemptName, 'stop'),
    layout.store.stat(layout.commitKey(sequenceOf(attemptName))),
  ]);
  if (!attempt || stop || taken) return;
  const readsSomeFiles = kind === 'split' || (attempt.splits === 0 && attempt.shards > 1);
  const splitInput = readsSomeFiles
    ? await loadDocument(layout, attemptName, `input-${Number(index)}`)
    : undefined;
  if (readsSomeFiles && !splitInput) return;
  const refusal = refusalOfPlan(run, attempt);
  if (refusal) return saveDocument(layout, attemptName, 'stop', refusal);
  try {
    const result = await withSession(run.resources, (session) =>
      new Task(workerFor(run, attempt.job), attempt, splitInput, session).perform(perform),
    );
    await saveDocument(layout, attemptName, name, result);
  } catch (error) {
    await saveDocument(layout, attemptName, 'stop', stopFor(run, error));
  }
}

/** Throws the error again if it may be a passing fault. */
export function stopFor({ resources }: Worker, error: unknown): Stop {
  const reason = describeFault(error);
  if (error instanceof DataError)
    return { kind: 'bad', reason, file: error instanceof FileError ? error.file : undefined };
  if (error instanceof ChangedError) return { kind: 'changed', reason };
  if (isOutOfMemory(error)) return { kind: 'memory', reason };
  // Scratch space of a stated size is the task's own, so only a smaller task can make room.
  if (isOutOfSpace(error) && resources.scratchBytes !== undefined)
    return { kind: 'memory', reason: 'A task ran out of scratch space. Raise the "shards" setting.' };
  throw error;
}
