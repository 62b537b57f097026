import type { InputBatch } from '../log/log-state.ts';
import type { InputFile } from '../log/record.ts';
import type { InputView } from './input-view.ts';
import type { Listing } from './listing.ts';
import { described } from './newcomers.ts';

const byKey = (a: InputFile, b: InputFile): number => (a.key < b.key ? -1 : 1);

/**
 * The view of a batch whose files are just those that the log knows, under the same names and fingerprints. Nearly
 * all of a long history is like that, and needs no comparing by content.
 *
 * @param staysUnread whether a file that was passed over would be so again, without failing its batch.
 */
export function untouchedView(
  { batchId, changedAt, read, passedOver, withdrawn }: InputBatch,
  listing: Listing,
  staysUnread: (file: InputFile) => boolean,
): InputView | undefined {
  const listed = listing.batches.get(batchId) ?? [];
  if (withdrawn.length > 0 || read.length === 0 || listed.length !== read.length + passedOver.length)
    return undefined;
  const isListed = ({ key, fingerprint, renamedTo, movedTo }: InputFile, index: number): boolean =>
    listed[index]?.key === key &&
    listed[index].fingerprint === fingerprint &&
    renamedTo === undefined &&
    movedTo === undefined;
  if (!passedOver.every(staysUnread) || ![...read, ...passedOver].sort(byKey).every(isListed))
    return undefined;
  const kept = read.toSorted(byKey);
  return {
    batchId,
    changedAt,
    files: kept.map((file) => described(file, file)),
    added: [],
    kept,
    missing: [],
    doubled: [],
    dropped: [],
    withdrawn: [],
    passedOver,
    refusal: listing.refusals.get(batchId),
  };
}
