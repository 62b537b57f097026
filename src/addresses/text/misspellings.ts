import { distance } from 'fastest-levenshtein';
import { isFiller, usualKey } from '../lexicon/keys.ts';
import { lookUp } from '../lexicon/lexicon.ts';
import { spellings } from '../lexicon/packed.ts';
import { Gap, lettersOf, type Word } from './words.ts';

/** A name of this many letters may have one of them wrong, and a long one two. */
export const LETTERS = { forOneSlip: 6, forTwoSlips: 11 };
const MOST_WORDS = 5;

interface Target {
  /** The name's letters, as they are written or as they are looked up. */
  readonly spelling: string;
  readonly key: string;
  readonly letters: number;
  readonly slips: number;
}

/** A name that words are close to. */
export interface NearName {
  /** Its key in the lexicon. */
  readonly key: string;
  /** The index after its last word. */
  readonly next: number;
  readonly slips: number;
}

function differInAtMost(bits: number, most: number): boolean {
  let rest = bits;
  for (let count = 0; count < most; count += 1) rest &= rest - 1;
  return rest === 0;
}

const targets: Target[] = spellings
  // Too many towns are named for saints: St Helens, San Martino.
  .filter(
    ([spelling, key]) =>
      spelling.length >= (/^(?:st|san)/.test(key) ? LETTERS.forTwoSlips : LETTERS.forOneSlip),
  )
  .map(([spelling, key]) => ({
    spelling,
    key,
    letters: lettersOf(spelling),
    slips: spelling.length < LETTERS.forTwoSlips ? 1 : 2,
  }));

const LONGEST = 64;

/** The targets that a text of each length may be close to, by its first letter, or for long ones by its last. */
const byFirst = new Array<Target[] | undefined>(LONGEST * 32);
const byLast = new Array<Target[] | undefined>(LONGEST * 32);
const slot = (letter: number, length: number): number => length * 32 + (letter & 31);

for (const target of targets) {
  const { spelling, slips } = target;
  for (let length = spelling.length - slips; length <= spelling.length + slips; length += 1) {
    const [first, last] = [
      slot(spelling.charCodeAt(0), length),
      slot(spelling.charCodeAt(spelling.length - 1), length),
    ];
    byFirst[first] = [...(byFirst[first] ?? []), target];
    if (spelling.length > 8) byLast[last] = [...(byLast[last] ?? []), target];
  }
}

/** The text with its first pair of swapped letters put right, so that a swap counts as one slip. */
function unswapped(text: string, name: string): string | undefined {
  let at = 0;
  while (at < text.length && text[at] === name[at]) at += 1;
  const isSwap = text[at] === name[at + 1] && text[at + 1] === name[at];
  return isSwap ? name.slice(0, at + 2) + text.slice(at + 2) : undefined;
}

function slipsBetween(text: string, name: string): number {
  const mended = unswapped(text, name);
  return Math.min(distance(text, name), mended === undefined ? name.length : distance(mended, name) + 1);
}

/** Whether a word at the edge is too short or too well known to be a slip: `Main St Virgin Islands` has no `US`. */
function isOwnWord(key: string): boolean {
  const { roles, placeIn, names } = lookUp(usualKey(key));
  return key.length <= 2 || roles !== 0 || placeIn.length + names.length > 0;
}

/** By how many slips some words misspell a name, or nothing if they are not that name. */
function slipsIn(
  words: readonly Word[],
  { spelling, slips }: Target,
  startWithName: boolean,
): number | undefined {
  const opening = words[0]?.key ?? '';
  const closing = words.at(-1)?.key ?? '';
  if (isFiller(closing) || (!spelling.startsWith(opening) && isOwnWord(opening))) return undefined;
  let text = '';
  for (const { key } of words) text += key;
  const found = slipsBetween(text, spelling);
  if (found > slips) return undefined;
  // Australian, Pakistani
  if (words.length === 1 && found > 0 && text.startsWith(spelling) && /(?:an|i)$/.test(text))
    return undefined;
  // In `Niger via Lagos` and `Tortola Islas Vírgenes`, the second word is no part of the name.
  const isOwn = startWithName ? isOwnWord(closing) || lookUp(closing).startsPhrase : closing.length <= 2;
  return isOwn && !spelling.endsWith(closing) ? undefined : found;
}

/** The longest name that the words from `first` on misspell, if it is longer than the `known` words that they start with. */
export function nearName(
  words: readonly Word[],
  first: number,
  known: number,
  isName: boolean,
): NearName | undefined {
  const initial = (words[first] as Word).key.charCodeAt(0);
  let length = 0;
  let letters = 0;
  let found: NearName | undefined;
  for (let next = first + 1; next <= Math.min(first + MOST_WORDS, words.length); next += 1) {
    const word = words[next - 1] as Word;
    length += word.key.length;
    letters |= word.letters;
    if (word.hasDigit || length >= LONGEST || (next > first + 1 && word.gap & ~Gap.space)) break;
    if (next <= first + known) continue;
    for (let side = 0; side < 2; side += 1) {
      const near =
        side === 0
          ? byFirst[slot(initial, length)]
          : byLast[slot(word.key.charCodeAt(word.key.length - 1), length)];
      if (near === undefined) continue;
      for (const target of near) {
        if (!differInAtMost(letters ^ target.letters, 2 * target.slips)) continue;
        const slips = slipsIn(words.slice(first, next), target, isName);
        if (slips === undefined || (found?.next === next && found.slips <= slips)) continue;
        found = { key: target.key, next, slips };
      }
    }
  }
  return found;
}
