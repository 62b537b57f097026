import { posix } from 'node:path';
import { isNamedPart } from '../../intake/names.ts';
import { inParallel } from '../../parallel.ts';
import { byKey } from '../../store/object-store.ts';
import type { Log } from '../log/log.ts';
import { type LoggedInput, unknownInput } from '../log/log-state.ts';
import { type FileNote, holdsTable, type InputFile } from '../log/record.ts';
import { type Dropped, FITS_NO_TABLE, type InputBatch, nameOf } from './input-batch.ts';
import type { InputScan, ListedFile } from './listing.ts';
import { doubtful, type Found, type Matching, match } from './matching.ts';
import { findMoves, type Moves, NO_MOVES } from './moves.ts';
import { described, identifyAll, NEGLIGIBLE, type NewFile, place } from './new-files.ts';
import { type InputRun, isInScope } from './stage-input.ts';

/** What one plan may spend on hashing. It leaves most of a Lambda's quarter of an hour. */
const HASHING = { bytes: 8 * 1024 ** 3, files: 20_000 };
/** And on looking into files to tell what they hold. */
const IDENTIFYING_MS = 4 * 60_000;

/** What the input is compared with, and how. */
export interface Comparison extends InputScan {
  readonly run: InputRun;
  readonly log: Log;
  /** The log that holds the folder's withdrawals. */
  readonly owner: Log;
  /** Whether files that are gone from this batch are to leave the lake. */
  treatsMissingAsWithdrawn(batchId: number): boolean;
}

/** The input as a stage sees it. */
export interface ComparedInput {
  /** Undefined if hashing or identifying is not finished. `fileNotes` then save what was done. */
  readonly input: InputBatch[] | undefined;
  /** What is worth noting in the log. */
  readonly fileNotes: FileNote['batches'];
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
function knownBatches({ log, owner, listing }: Comparison): LoggedInput[] {
  const ids = [
    ...(listing?.batches.keys() ?? []),
    ...[log, owner].flatMap(({ state }) => state.inputs.map(({ batchId }) => batchId)),
  ];
  return [...new Set(ids)]
    .sort((a, b) => a - b)
    .map((batchId) => ({
      ...(log.input(batchId) ?? unknownInput(batchId)),
      withdrawn: owner.input(batchId)?.withdrawn ?? [],
    }));
}

function matchAll({ run, reader, listing }: Comparison, batches: readonly LoggedInput[]): Matching[] {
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

const isOwn = ({ stage }: InputRun, file: InputFile): boolean =>
  stage.input?.tables.some(({ name }) => holdsTable(file, name)) ?? false;

function inputBatchOf(
  comparison: Comparison,
  matching: Matching,
  newFiles: readonly NewFile[],
  { moved, doubled }: Moves,
): InputBatch {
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
    return comparison.treatsMissingAsWithdrawn(batchId) ? 'deleted' : undefined;
  };
  const fates = known.read.filter((file) => absent.has(file)).map((file) => ({ file, why: fateOf(file) }));
  const missing = fates.flatMap(({ file, why }) => (why ? [] : [file]));
  const present = known.read.flatMap((file) => {
    const found = pairs.get(file);
    return found
      ? [{ now: { ...described(found, file), hash: found.hash ?? file.hash }, kept: updated(file, found) }]
      : [];
  });
  const added = newFiles.map(({ file }) => file).filter((file) => isOwn(run, file));
  const passedOver = newFiles.map(({ file }) => file).filter((file) => !isOwn(run, file));
  const unfitting = run.scope ? undefined : passedOver.find((file) => file.table === '' && !file.isNotData);
  const hasNoData = present.length + missing.length === 0 && newFiles.every(({ file }) => file.isNotData);
  const emptyPart = hasNoData ? passedOver.find(({ key }) => isNamedPart(key)) : undefined;
  return {
    batchId,
    changedAt: known.changedAt,
    files: [...present.map(({ now }) => now), ...added].sort(byKey),
    added,
    kept: [...present.map(({ kept }) => kept), ...missing].sort(byKey),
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
      newFiles.find(({ error }) => error)?.error?.message ??
      (emptyPart &&
        `${emptyPart.key}: is empty, and no other part has rows, as after a failed export. Remove it or, if the batch is meant to be empty, add a file with only a header.`) ??
      (unfitting &&
        `${unfitting.key}: ${FITS_NO_TABLE}. Map its headers with input.columns, or add it to input.ignore.`),
  };
}

/** Whether the log must know of a batch's renamed or moved files, since a later change would hide what happened. */
function isEventful({ known, pairs }: Matching, moved: ReadonlyMap<InputFile, number>): boolean {
  return known.read.some((file) => {
    const now = pairs.get(file);
    if (!now) return moved.has(file) && file.movedTo === undefined;
    return file.movedTo !== undefined || posix.basename(now.key) !== posix.basename(nameOf(file));
  });
}

/** Compares a stage's input with what its log says, by content. It reads only files that may have changed. */
export async function compareInput(
  comparison: Comparison,
  { hasNoDeadline = true } = {},
): Promise<ComparedInput> {
  const { run, log, owner, reader } = comparison;
  const { location } = run;
  const deadline = hasNoDeadline ? Number.POSITIVE_INFINITY : Date.now() + IDENTIFYING_MS;
  const logged = knownBatches(comparison);
  let matchings = matchAll(comparison, logged);
  const doubts = doubtful(run, matchings);
  let bytes = 0;
  const now = doubts.filter(({ file }, index) => {
    bytes += file.size;
    return hasNoDeadline || index === 0 || (bytes <= HASHING.bytes && index < HASHING.files);
  });
  if (location && now.length > 0) {
    await inParallel(now, ({ file, isOld }) => reader.hash(location.store, file, isOld));
    matchings = matchAll(comparison, logged);
  }

  const moves = now.length < doubts.length ? NO_MOVES : findMoves(run, matchings);
  const { moved } = moves;
  const identified = location
    ? await identifyAll(run, reader, location, matchings, deadline)
    : new Map<Found, NewFile>();
  const isFinished =
    now.length === doubts.length &&
    (!location || matchings.every(({ unknown }) => unknown.every((found) => identified.has(found))));
  const batches = matchings.map((matching) => {
    const { known, pairs, unknown } = matching;
    const newFiles = unknown.flatMap((found) => identified.get(found) ?? []);
    const noted = new Set(unknown.length > 0 ? known.passedOver.filter((file) => file.hash).map(place) : []);
    // The owner alone notes where withdrawn files are.
    const rehashed = [...pairs].filter(
      ([was, found]) => was.fingerprint !== found.fingerprint && (owner === log || !('withdrawnAt' in was)),
    );
    const peeked = newFiles.filter(({ file, wasRead }) => wasRead && (file.table || file.isNotData));
    const hashed = [
      ...rehashed.map(([, found]) => found),
      ...unknown.filter((found) => found.hash && !noted.has(place(found))),
    ];
    const batch = inputBatchOf(comparison, matching, newFiles, moves);
    const mustBeNoted = isEventful(matching, moved) || (peeked.length > 0 && batch.added.length === 0);
    return {
      matching,
      newFiles,
      batch,
      mustBeNoted,
      looks: peeked.length + hashed.length,
      bytes: hashed.reduce((sum, file) => sum + file.size, 0),
    };
  });

  const total = (measure: 'looks' | 'bytes'): number =>
    batches.reduce((sum, batch) => sum + batch[measure], 0);
  const isCostly = total('looks') > NEGLIGIBLE.files || total('bytes') > NEGLIGIBLE.bytes;
  const fileNotes = batches
    .filter(({ mustBeNoted, looks }) => mustBeNoted || (isCostly && looks > 0))
    .map(({ matching: { known, pairs }, newFiles, batch }) => ({
      batchId: known.batchId,
      read: known.read.map((file) => updated(file, pairs.get(file), moved.get(file))),
      passedOver: newFiles.map(({ file }) => file),
      ...(owner === log && { withdrawn: [...batch.withdrawn] }),
    }));
  return { input: isFinished ? batches.map(({ batch }) => batch) : undefined, fileNotes };
}
