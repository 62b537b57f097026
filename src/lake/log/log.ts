import { DataError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import { RELEASE } from '../../release.ts';
import { newAttempt, sequenceOf } from './attempts.ts';
import { newestUpTo } from './batches.ts';
import { readCheckpoint, saveCheckpoint } from './checkpoint.ts';
import type { Layout } from './layout.ts';
import { EMPTY_LOG, type LoggedInput, type LoggedOutput, type LogState, withEntries } from './log-state.ts';
import { type CommitRecord, type Entry, FORMAT_VERSION, parseEntry } from './record.ts';

/** A reader that starts cold fetches the checkpoint, and at most about this many entries. */
export const ENTRIES_PER_CHECKPOINT = 16;
const REMEMBERED_LOGS = 200;

/** A state, and the fingerprint of its last entry, which shows whether the log is still the same one. */
const remembered = new Map<string, { state: LogState; fingerprint: string }>();

/** A stage's log, as of one place in it. */
export class Log {
  readonly layout: Layout;
  readonly state: LogState;
  /** The newest revision of each batch, lowest batch first. */
  readonly current: readonly CommitRecord[];

  constructor(layout: Layout, state: LogState) {
    this.layout = layout;
    this.state = state;
    this.current = state.outputs.map(({ head }) => head).filter((head) => head.kind === undefined);
  }

  get sequence(): number {
    return this.state.sequence;
  }

  output(batchId: number): LoggedOutput | undefined {
    const batch = newestUpTo(this.state.outputs, batchId);
    return batch?.batchId === batchId ? batch : undefined;
  }

  input(batchId: number): LoggedInput | undefined {
    const batch = newestUpTo(this.state.inputs, batchId);
    return batch?.batchId === batchId ? batch : undefined;
  }

  latest(batchId: number): CommitRecord | undefined {
    const head = this.output(batchId)?.head;
    return head?.kind === undefined ? head : undefined;
  }

  /** The batch that an attempt was committed for, if it was. */
  batchOf(attempt: string): LoggedOutput | undefined {
    if (!(sequenceOf(attempt) <= this.sequence)) return undefined;
    return this.state.outputs.findLast(
      ({ head, replaced }) => head.attempt === attempt || replaced.some((old) => old.attempt === attempt),
    );
  }
}

/** The entry at one place in a log, if there is one. */
export async function readEntry(layout: Layout, sequence: number): Promise<Entry | undefined> {
  const key = layout.commitKey(sequence);
  const text = await layout.store.read(key);
  return text === undefined ? undefined : parseEntry(text, layout.locate(key));
}

/** Undefined if the log no longer has the entry that `start` ends with. */
async function readFrom(layout: Layout, start: LogState, fingerprint?: string): Promise<Log | undefined> {
  const after = start.sequence > 0 ? layout.commitKey(start.sequence - 1) : undefined;
  const listed = (await layout.store.list(layout.commits, { after })).filter(({ key }) =>
    /\/\d+\.json$/.test(key),
  );
  const [first, last] = [listed[0], listed.at(-1)];
  const isSameLog =
    first?.key === layout.commitKey(start.sequence) &&
    (fingerprint ?? first.fingerprint) === first.fingerprint;
  if (start.sequence > 0 && !isSameLog) return undefined;
  if (!last) return new Log(layout, EMPTY_LOG);

  const end = Number.parseInt(last.key.slice(layout.commits.length), 10);
  const places = Array.from({ length: end - start.sequence }, (_, index) => start.sequence + 1 + index);
  const entries = await inParallel(places, async (sequence) => {
    const entry = await readEntry(layout, sequence);
    if (entry) return entry;
    throw new DataError(
      `The commit record ${layout.locate(layout.commitKey(sequence))} is missing. Restore it from a backup.`,
    );
  });
  const state = withEntries(start, entries);
  if (remembered.size >= REMEMBERED_LOGS) remembered.clear();
  remembered.set(layout.locate(layout.commits), { state, fingerprint: last.fingerprint });
  return new Log(layout, state);
}

/** Reads a stage's log: only the entries after those that this process, or else the checkpoint, knows. */
export async function readLog(layout: Layout): Promise<Log> {
  const known = remembered.get(layout.locate(layout.commits));
  return (
    (known && (await readFrom(layout, known.state, known.fingerprint))) ??
    (await readFrom(layout, await readCheckpoint(layout))) ??
    ((await readFrom(layout, EMPTY_LOG)) as Log)
  );
}

/** Forgets what this process has read, as a cold Lambda has. */
export function forgetLogs(): void {
  remembered.clear();
}

/** The fields that every entry has, for an attempt at the place that its name gives. */
export function entryHead(
  layout: Layout,
  attempt: string,
): Pick<Entry, 'format' | 'stage' | 'sequence' | 'attempt' | 'committedAt' | 'release'> {
  return {
    format: FORMAT_VERSION,
    stage: layout.stage,
    sequence: sequenceOf(attempt),
    attempt,
    committedAt: new Date().toISOString(),
    release: RELEASE,
  };
}

/** A name for an attempt at the place after a log's last entry. */
export function nextAttempt(log: Log): string {
  return newAttempt(log.sequence + 1);
}

/** Adds an entry to the log. False if another has taken its place. */
export async function append(layout: Layout, entry: Entry): Promise<boolean> {
  const isAdded = await layout.store.create(layout.commitKey(entry.sequence), JSON.stringify(entry, null, 2));
  if (isAdded && entry.sequence % ENTRIES_PER_CHECKPOINT === 0) await saveCheckpoint(await readLog(layout));
  return isAdded;
}
