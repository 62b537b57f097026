import { overlap } from '../lexicon/entry.ts';
import { ENDS_NAME, Role } from '../names/vocabulary.ts';
import { endsPart, followsWord } from '../text/neighbours.ts';
import { type Term, termAt } from '../text/terms.ts';
import { Gap } from '../text/words.ts';
import { Force } from './force.ts';
import { type Mention, mentionsOf } from './mentions.ts';
import { byWordsBefore, InName, inNameOf } from './naming.ts';
import { postcodeAt } from './postcodes.ts';
import { areRelated } from './territories.ts';

/** A mention, with what the words around it say of it. */
export interface Clue extends Mention {
  /** One of `InName`. */
  readonly inName: number;
  /** It stands before the street and its number, where firms and houses are named. */
  readonly inHead: boolean;
  /** It stands in a remark that follows the country. */
  readonly inNote: boolean;
}

/** An address as the rules see it. */
export interface Address {
  readonly terms: readonly Term[];
  readonly clues: readonly Clue[];
  /** The index of the term at which the remarks start, or the number of terms. */
  readonly notesFrom: number;
}

const LOCATES =
  Role.streetSuffix | Role.foreignStreetSuffix | Role.streetPrefix | Role.streetEnding | Role.box;

/** The index of the street, box or house number that ends the head of an address, or 0 if it has no head. */
function headEnd(terms: readonly Term[]): number {
  let isInBrackets = false;
  for (let index = 0; index < terms.length; index += 1) {
    const { gap, roles, hasDigit, key } = termAt(terms, index);
    if (index === 0 ? hasDigit : gap & Gap.star) break;
    isInBrackets = (gap & Gap.open) !== 0 || (isInBrackets && !(gap & Gap.close));
    const isPostcode = (at: number): boolean => postcodeAt(terms, at)?.length === 2;
    const leadsName = !endsPart(terms, index + 1) && !(termAt(terms, index + 1).roles & Role.floor);
    const isHouseNumber =
      hasDigit && key.length <= 4 && leadsName && !isPostcode(index) && !isPostcode(index - 1);
    if (isInBrackets) continue;
    if (roles & LOCATES || isHouseNumber) return index;
    if (index > 0 && roles & Role.note && !(roles & Role.addressee)) break;
  }
  return 0;
}

/** Whether two mentions stand side by side, a number aside, and can be in one country: `Nassau Bahamas`. */
function goTogether(
  terms: readonly Term[],
  first: Mention | undefined,
  second: Mention | undefined,
): boolean {
  if (first === undefined || second === undefined || first.kind === 'code' || second.kind === 'code')
    return false;
  const between = second.from - first.to;
  return (
    (between === 0 || (between === 1 && termAt(terms, first.to).hasDigit)) && overlap(first.fits, second.fits)
  );
}

/** Whether a country is followed at once by a place of its own: `Russia Moscow Leningradsky Prospekt`. */
function leadsOwnPlace(terms: readonly Term[], mention: Mention, next: Mention | undefined): boolean {
  if (mention.force < Force.tells || next?.from !== mention.to || !goTogether(terms, mention, next))
    return false;
  return !(termAt(terms, mention.to).roles & ENDS_NAME) && byWordsBefore(terms, mention) !== InName.plainly;
}

function startsNote({ gap, roles }: Term): boolean {
  return (gap & (Gap.open | Gap.star)) !== 0 || (roles & (Role.note | Role.person)) !== 0;
}

/** Whether a clue is sure enough to be the end of the address, so that what follows may be a remark. */
function mayEndAddress(terms: readonly Term[], clue: Clue, followsOwnPlace: boolean): boolean {
  const { force, inName, inHead, from, term } = clue;
  if (force < Force.tells || inName === InName.plainly) return false;
  // Washington (Tyne and Wear), UK
  if (clue.kind === 'place' && force === Force.tells) return followsOwnPlace;
  const isDistinct = term.words > 1 || term.key.length <= 3 || force === Force.pinpoints;
  return followsOwnPlace || (!inHead && (isDistinct || !followsWord(terms, from)));
}

/** Finds the mentions among the terms, and reads each in its setting. */
export function addressOf(terms: readonly Term[]): Address {
  const mentions = mentionsOf(terms);
  const head = headEnd(terms);
  const clues: Clue[] = [];
  let notesFrom = terms.length;
  // No remark is looked for until the address may have ended.
  let unread = terms.length;
  const lookForNote = (to: number): void => {
    for (; unread < Math.min(to, notesFrom); unread += 1) {
      if (startsNote(termAt(terms, unread))) notesFrom = unread;
    }
  };
  mentions.forEach((mention, index) => {
    const { from, to, term, kind, force, codes, fits } = mention;
    const previous = clues.at(-1);
    const inHead = to <= head;
    const followsOwnPlace = previous?.inName !== InName.plainly && goTogether(terms, previous, mention);
    let inName = inNameOf(terms, mention, inHead);
    // After its own town, a country is no part of what follows. A town there may still be: London Road.
    if (followsOwnPlace && !inHead && (inName < InName.plainly || force >= Force.tells)) inName = InName.no;
    if (inName !== InName.no && leadsOwnPlace(terms, mention, mentions[index + 1])) inName = InName.no;

    // `Tortola (BVI)` and `United Kingdom (Jersey)` go on with the address.
    const goesOn = previous?.to === from && areRelated(previous.fits, codes);
    lookForNote(goesOn ? from : from + 1);
    const clue = { from, to, term, kind, force, codes, fits, inName, inHead, inNote: from >= notesFrom };
    clues.push(clue);
    if (unread < terms.length || mayEndAddress(terms, clue, followsOwnPlace)) unread = to;
  });
  lookForNote(terms.length);
  return { terms, clues, notesFrom };
}
