import { posix } from 'node:path';
import { isNamedPart } from '../../intake/names.ts';
import { inParallel } from '../../parallel.ts';
import type { Ledger } from '../log/ledger.ts';
import { type InputBatch, unknownInput } from '../log/log-state.ts';
import { holdsTable, type InputFile, type InputNote } from '../log/record.ts';
import { judgementOf, type Reader } from './content.ts';
import { type Dropped, type InputView, nameOf } from './input-view.ts';
import type { ListedFile, Listing } from './listing.ts';
import { doubtful, type Found, type Matching, match } from './matching.ts';
import { findMoves, type Moves, NO_MOVES } from './moves.ts';
import { described, identifyAll, NEGLIGIBLE, type Newcomer, place } from './newcomers.ts';
import { isInScope, type StageRun } from './stage.ts';
import { untouchedView } from './untouched.ts';

/** What one plan may spend on hashing. It leaves most of a Lambda's quarter of an hour. */
const HASHING = { bytes: 8 * 1024 ** 3, files: 20_000 };
/** And on looking into files to tell what they hold. */
const IDENTIFYING_MS = 4 * 60_000;

/** What the input is compared with, and how. */
export interface Comparison {
  readonly run: StageRun;
  readonly ledger: Ledger;
  /** The log that holds the folder's withdrawals. */
  readonly keeper: Ledger;
  readonly reader: Reader;
  /** Absent when the input is not at hand: it then counts as unchanged. */
  readonly listing: Listing | undefined;
  /** Whether files that are gone from this batch are to leave the lake. */
  mirrors(batchId: number): boolean;
}

/** The input as a stage sees it. */
export interface Reconciled {
  /** Undefined if hashing or identifying is not finished. `sighting` then saves what was done. */
  readonly input: InputView[] | undefined;
  /** What is worth noting in the log. */
  readonly sighting: InputNote['batches'];
}

/** A known file as it is now. */
function updated<File extends InputFile>(file: File, now: Found | undefined, movedTo?: number): File {
  if (!now) return { ...file, movedTo: movedTo ?? file.movedTo };
  const renamedTo = now.key === file.key ? undefined : now.key;
  return {
    ...file,
    fingerprint: now.fingerprint,
    hash: now.hash ?? file.hash,
    renamedTo,
    movedTo: undefined,
  };
}

/** What the logs say about each batch that they or the listing have, lowest first. */
function knownBatches({ ledger, keeper, listing }: Comparison): InputBatch[] {
  const ids = [
    ...(listing?.batches.keys() ?? []),
    ...[ledger, keeper].flatMap(({ state }) => state.inputs.map(({ batchId }) => batchId)),
  ];
  return [...new Set(ids)]
    .sort((a, b) => a - b)
    .map((batchId) => ({
      ...(ledger.input(batchId) ?? unknownInput(batchId)),
      withdrawn: keeper.input(batchId)?.withdrawn ?? [],
    }));
}

function matchAll({ run, reader, listing }: Comparison, batches: readonly InputBatch[]): Matching[] {
  return batches.map((known) => {
    const hashes = new Map(known.passedOver.flatMap((file) => (file.hash ? [[place(file), file.hash]] : [])));
    const found = (file: ListedFile): Found => ({
      ...file,
      hash: hashes.get(place(file)),
      ...reader.hashOf(file),
    });
    return match(run, known, (listing?.batches.get(known.batchId) ?? []).map(found));
  });
}

const isOwn = ({ stage }: StageRun, file: InputFile): boolean =>
  stage.input?.tables.some(({ name }) => holdsTable(file, name)) ?? false;

/** The views of the batches that need no comparing, and the matchings of the rest. */
function sortOut(comparison: Comparison): { untouched: InputView[]; matchings: Matching[] } {
  const { run, listing } = comparison;
  const judgement = judgementOf(run);
  const staysUnread = (file: InputFile): boolean =>
    file.table ? !isOwn(run, file) : file.isNotData === true && file.judgedUnder === judgement;
  const batches = knownBatches(comparison);
  const views = batches.map((known) => listing && untouchedView(known, listing, staysUnread));
  const matchings = matchAll(
    comparison,
    batches.filter((_, index) => !views[index]),
  );
  const untouched = views.filter((view) => view !== undefined);
  // The content of a file that has left its place may be in any batch.
  return untouched.length > 0 && matchings.some(({ absent }) => absent.length > 0)
    ? { untouched: [], matchings: matchAll(comparison, batches) }
    : { untouched, matchings };
}

function viewOf(
  comparison: Comparison,
  matching: Matching,
  newcomers: readonly Newcomer[],
  { moved, doubled }: Moves,
): InputView {
  const { run, listing } = comparison;
  const { known, pairs, takenBack } = matching;
  const { batchId } = known;
  const absent = new Set(matching.absent);
  const names = new Set(absent.size > 0 ? listing?.batches.get(batchId)?.map(({ key }) => key) : []);
  const fateOf = (file: InputFile): Dropped['why'] | undefined => {
    if (moved.has(file) || file.movedTo !== undefined) return 'moved';
    if (names.has(nameOf(file))) return 'replaced';
    if (!listing || !isInScope(run, batchId)) return undefined;
    if (listing.ignored.has(nameOf(file))) return 'ignored';
    return comparison.mirrors(batchId) ? 'deleted' : undefined;
  };
  const fates = known.read.filter((file) => absent.has(file)).map((file) => ({ file, why: fateOf(file) }));
  const missing = fates.flatMap(({ file, why }) => (why ? [] : [file]));
  const present = known.read.flatMap((file) => {
    const found = pairs.get(file);
    return found
      ? [{ now: { ...described(found, file), hash: found.hash ?? file.hash }, kept: updated(file, found) }]
      : [];
  });
  const added = newcomers.map(({ file }) => file).filter((file) => isOwn(run, file));
  const passedOver = newcomers.map(({ file }) => file).filter((file) => !isOwn(run, file));
  const stranger = run.scope ? undefined : passedOver.find((file) => file.table === '' && !file.isNotData);
  const hasNoData = present.length + missing.length === 0 && newcomers.every(({ file }) => file.isNotData);
  const emptyPart = hasNoData ? passedOver.find(({ key }) => isNamedPart(key)) : undefined;
  return {
    batchId,
    changedAt: known.changedAt,
    files: [...present.map(({ now }) => now), ...added].sort((a, b) => (a.key < b.key ? -1 : 1)),
    added,
    kept: [...present.map(({ kept }) => kept), ...missing].sort((a, b) => (a.key < b.key ? -1 : 1)),
    missing,
    doubled: missing.flatMap((file) => (doubled.has(file) ? [{ file, alsoIn: doubled.get(file) ?? 0 }] : [])),
    dropped: [
      ...takenBack.map((file): Dropped => ({ file, why: 'withdrawn' })),
      ...fates.flatMap(({ file, why }) => (why ? [{ file, why }] : [])),
    ],
    withdrawn: known.withdrawn.map((file) => updated(file, pairs.get(file))),
    passedOver,
    refusal:
      listing?.refusals.get(batchId) ??
      newcomers.find(({ error }) => error)?.error?.message ??
      (emptyPart &&
        `${emptyPart.key}: is empty, and no other part has rows, as after a failed export. Remove it or, if the batch is meant to be empty, add a file with only a header.`) ??
      (stranger &&
        `${stranger.key}: ${FITS_NO_TABLE}. Map its headers with input.columns, or add it to input.ignore.`),
  };
}

/** Why a data file is not read. */
export const FITS_NO_TABLE = 'neither its name nor its columns match a table';

/** Whether the log must know of a batch's renamed or moved files, since a later change would hide what happened. */
function isEventful({ known, pairs }: Matching, moved: ReadonlyMap<InputFile, number>): boolean {
  return known.read.some((file) => {
    const now = pairs.get(file);
    if (!now) return moved.has(file) && file.movedTo === undefined;
    return file.movedTo !== undefined || posix.basename(now.key) !== posix.basename(nameOf(file));
  });
}

/** Compares a stage's input with what its log says, by content. It reads only files that may have changed. */
export async function reconcile(comparison: Comparison, { hasTime = true } = {}): Promise<Reconciled> {
  const { run, ledger, keeper, reader } = comparison;
  const { source } = run;
  const deadline = hasTime ? Number.POSITIVE_INFINITY : Date.now() + IDENTIFYING_MS;
  let { untouched, matchings } = sortOut(comparison);
  const doubts = doubtful(run, matchings);
  let bytes = 0;
  const now = doubts.filter(({ file }, index) => {
    bytes += file.size;
    return hasTime || index === 0 || (bytes <= HASHING.bytes && index < HASHING.files);
  });
  if (source && now.length > 0) {
    await inParallel(now, ({ file, isOld }) => reader.hash(source.store, file, isOld));
    matchings = matchAll(
      comparison,
      matchings.map(({ known }) => known),
    );
  }

  const moves = now.length < doubts.length ? NO_MOVES : findMoves(run, matchings);
  const { moved } = moves;
  const identified = source
    ? await identifyAll(run, reader, source, matchings, deadline)
    : new Map<Found, Newcomer>();
  const isFinished =
    now.length === doubts.length &&
    (!source || matchings.every(({ unknown }) => unknown.every((found) => identified.has(found))));
  const batches = matchings.map((matching) => {
    const { known, pairs, unknown } = matching;
    const newcomers = unknown.flatMap((found) => identified.get(found) ?? []);
    const noted = new Set(unknown.length > 0 ? known.passedOver.filter((file) => file.hash).map(place) : []);
    // The keeper alone notes where withdrawn files are.
    const rehashed = [...pairs].filter(
      ([was, found]) =>
        was.fingerprint !== found.fingerprint && (keeper === ledger || !('withdrawnAt' in was)),
    );
    const peeked = newcomers.filter(({ file, wasRead }) => wasRead && (file.table || file.isNotData));
    const hashed = [
      ...rehashed.map(([, found]) => found),
      ...unknown.filter((found) => found.hash && !noted.has(place(found))),
    ];
    const view = viewOf(comparison, matching, newcomers, moves);
    const isDue = isEventful(matching, moved) || (peeked.length > 0 && view.added.length === 0);
    return {
      matching,
      newcomers,
      view,
      isDue,
      looks: peeked.length + hashed.length,
      bytes: hashed.reduce((sum, file) => sum + file.size, 0),
    };
  });

  const total = (measure: 'looks' | 'bytes'): number =>
    batches.reduce((sum, batch) => sum + batch[measure], 0);
  const isCostly = total('looks') > NEGLIGIBLE.files || total('bytes') > NEGLIGIBLE.bytes;
  const sighting = batches
    .filter(({ isDue, looks }) => isDue || (isCostly && looks > 0))
    .map(({ matching: { known, pairs }, newcomers, view }) => ({
      batchId: known.batchId,
      read: known.read.map((file) => updated(file, pairs.get(file), moved.get(file))),
      passedOver: newcomers.map(({ file }) => file),
      ...(keeper === ledger && { withdrawn: [...view.withdrawn] }),
    }));
  const input = [...untouched, ...batches.map(({ view }) => view)].sort((a, b) => a.batchId - b.batchId);
  return { input: isFinished ? input : undefined, sighting };
}
