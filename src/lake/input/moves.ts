import type { InputFile } from '../log/record.ts';
import { batchOf } from './batch-folders.ts';
import { byContent } from './content.ts';
import { nameOf } from './input-batch.ts';
import type { Found, Matching } from './matching.ts';
import { type InputRun, isInScope } from './stage-input.ts';

/** A move on S3 is a copy and then a delete, and a run may come between the two. */
const LONGEST_MOVE = 24 * 60 * 60 * 1000;

/** Where the content of files that have left their place is now, by batch. */
export interface Moves {
  readonly moved: ReadonlyMap<InputFile, number>;
  /** Files that may have moved long ago, or may have expired after they were sent twice. Their rows stay. */
  readonly doubled: ReadonlyMap<InputFile, number>;
}

export const NO_MOVES: Moves = { moved: new Map(), doubled: new Map() };

/** A file that is there, and when the lake took it in, if it has. */
interface Place {
  readonly file: Found;
  readonly readOn: string | undefined;
}

function placesIn({ known, unknown, pairs }: Matching): Place[] {
  const read = [...pairs].filter(([was]) => !('withdrawnAt' in was));
  return [
    ...unknown.map((file) => ({ file, readOn: undefined })),
    ...read.map(([was, file]) => ({
      file: { ...file, hash: file.hash ?? was.hash },
      readOn: was.movedTo === undefined ? known.changedOn : undefined,
    })),
  ];
}

/** Whether a file's rows are elsewhere only because folders have come to mean something else. */
function isReadOtherwise({ stage }: InputRun, file: InputFile, { file: copy, readOn }: Place): boolean {
  if (copy.batchId === file.batchId) return readOn === undefined;
  return (
    copy.key === nameOf(file) ||
    (stage.input && batchOf(nameOf(file).split('/').slice(0, -1), stage.input.settings)) === copy.batchId
  );
}

/**
 * In input that adds up, a file has moved if its content has left one batch and is newly in another. Content that
 * several batches have had, or that has no rows, identifies nothing.
 */
export function findMoves(run: InputRun, matchings: readonly Matching[]): Moves {
  const left = matchings.flatMap(({ known, absent }) =>
    absent
      .filter((file) => !('withdrawnAt' in file) && isInScope(run, file.batchId))
      .map((file) => ({ file, known })),
  );
  if (left.length === 0 || run.isCall) return NO_MOVES;
  const [moved, doubled] = [new Map<InputFile, number>(), new Map<InputFile, number>()];
  const [placesOf, twinsOf] = [
    byContent(matchings.flatMap(placesIn), ({ file }) => file),
    byContent(left, ({ file }) => file),
  ];
  for (const { file, known } of left) {
    const places = placesOf(file);
    const [first] = places;
    const same = places.find((place) => isReadOtherwise(run, file, place));
    if (same) moved.set(file, same.file.batchId);
    if (same || !first || !run.stage.schedule.accumulates || file.rows === 0) continue;
    const twins = twinsOf(file);
    if (twins.length > places.length || twins.some((twin) => twin.known !== known)) continue;
    const isNew = ({ file: copy, readOn }: Place): boolean =>
      readOn === undefined ||
      (copy.modified > Date.parse(known.changedOn ?? '') && Date.now() - Date.parse(readOn) < LONGEST_MOVE);
    if (places.every(isNew)) moved.set(file, first.file.batchId);
    else if (places.length === 1 && first.file.batchId !== file.batchId)
      doubled.set(file, first.file.batchId);
  }
  return { moved, doubled };
}
