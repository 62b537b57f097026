import { canMean } from '../../intake/header.ts';
import { partitionValues } from '../../intake/partitions.ts';
import type { LoggedInput } from '../log/log-state.ts';
import type { InputFile, WithdrawnFile } from '../log/record.ts';
import { byContent, type Content, isSameContent } from './content.ts';
import { nameOf } from './input-batch.ts';
import type { ListedFile } from './listing.ts';
import { type InputRun, isInScope } from './stage-input.ts';

/** A listed file, with its hash where that is known. */
export type Found = ListedFile & Content;

/** Which of a batch's files are which of those that the log knows. */
export interface Matching {
  readonly known: LoggedInput;
  /** Files that have been read and have since been withdrawn. */
  readonly takenBack: readonly InputFile[];
  readonly pairs: ReadonlyMap<InputFile, Found>;
  /** Files that have been read or withdrawn, and are not there. */
  readonly absent: readonly InputFile[];
  readonly unknown: readonly Found[];
}

/** Whether a withdrawal is of this file. */
export function isWithdrawalOf(withdrawn: WithdrawnFile, file: InputFile): boolean {
  return (
    [withdrawn.key, nameOf(withdrawn)].some((name) => name === file.key || name === nameOf(file)) &&
    isSameContent(withdrawn, file)
  );
}

/** The values that a file's folders give to the stage's columns. A file under other values is other rows. */
function columnsFromFolders({ stage }: InputRun, key: string): string {
  const columns = stage.input?.tables.flatMap((table) => table.columns) ?? [];
  return JSON.stringify(
    Object.entries(partitionValues(key))
      .filter(([name]) => canMean(name, columns))
      .sort(),
  );
}

/** Pairs files by name and content, and what is left by content alone. */
export function match(run: InputRun, known: LoggedInput, found: readonly Found[]): Matching {
  const withdrawals = byContent(known.withdrawn, (file) => file);
  const takenBack = known.read.filter((file) => withdrawals(file).some((each) => isWithdrawalOf(each, file)));
  const gone = new Set(takenBack);
  const candidates = [...known.read.filter((file) => !gone.has(file)), ...known.withdrawn];
  const pairs = new Map<InputFile, Found>();
  const unknown = new Map(found.map((file) => [file.key, file]));
  const pair = (file: InputFile, other: Found | undefined): void => {
    if (!other) return;
    pairs.set(file, other);
    unknown.delete(other.key);
  };
  for (const file of candidates) {
    const named = unknown.get(nameOf(file));
    if (named && isSameContent(file, named)) pair(file, named);
  }
  const alike = byContent(unknown.values(), (file) => file);
  for (const file of unknown.size > 0 ? candidates.filter((each) => !pairs.has(each)) : []) {
    const isIt = (other: Found): boolean =>
      unknown.has(other.key) && columnsFromFolders(run, file.key) === columnsFromFolders(run, other.key);
    pair(file, alike(file).find(isIt));
  }
  return {
    known,
    takenBack,
    pairs,
    absent: candidates.filter((file) => !pairs.has(file)),
    unknown: [...unknown.values()],
  };
}

/** The files that only their hash can tell from one that has left its place, and whether format 1 knew that one. */
export function doubtful(run: InputRun, matchings: readonly Matching[]): { file: Found; isOld: boolean }[] {
  const inBatch = (file: Content & { batchId: number }): string => `${file.size} in ${file.batchId}`;
  const anywhere = (size: number, name: string): string =>
    `${size} as ${run.stage.schedule.accumulates ? '' : name}`;
  // For each place from which a file may have come, whether one that left it has no hash.
  const left = new Map<string, boolean>();
  for (const file of matchings.flatMap((matching) => matching.absent)) {
    const places = [
      inBatch(file),
      ...(isInScope(run, file.batchId) ? [anywhere(file.size, nameOf(file))] : []),
    ];
    for (const place of places) left.set(place, left.get(place) || file.hash === undefined);
  }
  return (left.size > 0 ? matchings : [])
    .flatMap((matching) => matching.unknown)
    .flatMap((file) => {
      const places = file.hash === undefined ? [inBatch(file), anywhere(file.size, file.key)] : [];
      const rivals = places.flatMap((place) => left.get(place) ?? []);
      return rivals.length > 0 ? [{ file, isOld: rivals.includes(true) }] : [];
    });
}
