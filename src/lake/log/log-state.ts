import { batchIds, byBatch, newestUpTo } from './batches.ts';
import type {
  Acceptance,
  CommitRecord,
  Compaction,
  Entry,
  InputFile,
  Recheck,
  Retraction,
  WithdrawnFile,
} from './record.ts';

/** What the log says about one output batch. */
export interface LoggedOutput {
  readonly batchId: number;
  /** Its newest revision, or the retraction that took it away. */
  readonly head: CommitRecord | Retraction;
  /** Its earlier revisions, oldest first, each with the place in the log at which it was replaced. */
  readonly replaced: readonly { readonly attempt: string; readonly by: number }[];
  /** The last time that its newest revision was checked again. */
  readonly recheck?: Recheck;
}

/** What the log says about one input batch. */
export interface LoggedInput {
  readonly batchId: number;
  /** The files that the lake has taken in. It has their rows, unless the batch has been retracted since. */
  readonly read: readonly InputFile[];
  /** Files that were looked at and not read. */
  readonly passedOver: readonly InputFile[];
  readonly withdrawn: readonly WithdrawnFile[];
  /** The place in the log at which `read` last changed. An output that is older, and covers this batch, is stale. */
  readonly changedAt: number;
  readonly changedOn?: string | undefined;
}

/** What the entries up to one place in a log add up to. Both lists are sorted by batch. */
export interface LogState {
  readonly sequence: number;
  readonly outputs: readonly LoggedOutput[];
  readonly inputs: readonly LoggedInput[];
  /** The newest compactions whose batches have not changed since, oldest first. */
  readonly compactions?: readonly Compaction[];
  /** The other compactions, each with the place in the log at which it went out of use. */
  readonly oldCompactions?: LoggedOutput['replaced'];
  /** The newest one. */
  readonly acceptance?: Acceptance | undefined;
}

export const EMPTY_LOG: LogState = { sequence: 0, outputs: [], inputs: [] };

/** What the log says about an input batch that it has never mentioned. */
export function unknownInput(batchId: number): LoggedInput {
  return { batchId, read: [], passedOver: [], withdrawn: [], changedAt: 0 };
}

/** The entry with the newest results of a committed batch's query checks. */
export function lastCheck({ outputs }: LogState, batchId: number): CommitRecord | Recheck | undefined {
  const output = newestUpTo(outputs, batchId);
  return output?.batchId === batchId && !output.head.kind ? (output.recheck ?? output.head) : undefined;
}

const fingerprints = (files: readonly InputFile[]): string =>
  files
    .map((file) => file.fingerprint)
    .sort()
    .join();

/** The input batches as they are after an entry, of those that it mentions. */
function inputsAfter(entry: Entry, before: (batchId: number) => LoggedInput): LoggedInput[] {
  const changed = { changedAt: entry.sequence, changedOn: entry.committedAt };
  if (entry.kind === 'retraction')
    return entry.changedInput.map((batchId) => ({
      ...before(batchId),
      read: entry.kept?.filter((file) => file.batchId === batchId) ?? [],
      ...changed,
    }));
  if (entry.kind === 'acceptance' || entry.kind === 'check' || entry.kind === 'compaction') return [];
  if (entry.kind)
    return entry.batches.map((lists) => ({ ...before(lists.batchId), ...lists }) as LoggedInput);

  const taken = [...entry.inputs, ...(entry.carried ?? [])];
  const [read, passedOver] = [byBatch(taken), byBatch(entry.passedOver)];
  return [...new Set([...batchIds(taken), ...(entry.changedInput ?? [])])].map((batchId) => {
    const [known, files] = [before(batchId), read.get(batchId) ?? []];
    const isChanged =
      entry.changedInput?.includes(batchId) ?? fingerprints(known.read) !== fingerprints(files);
    return { ...known, read: files, passedOver: passedOver.get(batchId) ?? [], ...(isChanged && changed) };
  });
}

/** A model compares a new batch with the state before it, so the newest compaction alone would not do. */
const COMPACTIONS_KEPT = 2;

function compactionsAfter(entry: Entry, compactions: readonly Compaction[]): readonly Compaction[] {
  if (entry.kind === 'compaction') return [...compactions, entry].slice(-COMPACTIONS_KEPT);
  if (entry.kind && entry.kind !== 'retraction') return compactions;
  return compactions.filter(({ upTo }) => upTo < entry.batchId);
}

/** The state after more entries. */
export function withEntries(state: LogState, entries: readonly Entry[]): LogState {
  if (entries.length === 0) return state;
  const outputs = new Map(state.outputs.map((batch) => [batch.batchId, batch]));
  const inputs = new Map(state.inputs.map((batch) => [batch.batchId, batch]));
  let { compactions = [] } = state;
  const oldCompactions = [...(state.oldCompactions ?? [])];
  for (const entry of entries) {
    const kept = compactionsAfter(entry, compactions);
    for (const { attempt } of compactions.filter((each) => !kept.includes(each)))
      oldCompactions.push({ attempt, by: entry.sequence });
    compactions = kept;
    for (const batch of inputsAfter(entry, (batchId) => inputs.get(batchId) ?? unknownInput(batchId)))
      inputs.set(batch.batchId, batch);
    if (!('batchId' in entry)) continue;
    const output = outputs.get(entry.batchId);
    if (entry.kind === 'check') {
      if (output) outputs.set(entry.batchId, { ...output, recheck: entry });
      continue;
    }
    const { head, replaced = [] } = output ?? {};
    const displaced = head && !head.kind ? [{ attempt: head.attempt, by: entry.sequence }] : [];
    outputs.set(entry.batchId, {
      batchId: entry.batchId,
      head: entry,
      replaced: [...replaced, ...displaced],
    });
  }
  const sorted = <Batch extends { batchId: number }>(batches: Map<number, Batch>): Batch[] =>
    [...batches.values()].sort((a, b) => a.batchId - b.batchId);
  const acceptance = entries.findLast((entry) => entry.kind === 'acceptance') ?? state.acceptance;
  return {
    sequence: state.sequence + entries.length,
    outputs: sorted(outputs),
    inputs: sorted(inputs),
    compactions,
    oldCompactions,
    acceptance,
  };
}
