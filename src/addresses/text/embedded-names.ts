import type { Entry } from '../lexicon/entry.ts';
import { lookUp } from '../lexicon/lexicon.ts';
import { type Name, namesAt, nextLikelyStart } from '../lexicon/name-search.ts';
import { entryOf, startsPart } from './terms.ts';
import type { Word } from './words.ts';

/** A point in an address: before the letter `at` of a word's key. */
export interface Point {
  readonly word: Word;
  readonly at: number;
}

/** A place's name among the letters of an address. It may start and end in the middle of a word. */
export interface EmbeddedName extends Name {
  readonly entry: Readonly<Entry>;
  readonly start: Point;
  readonly end: Point;
  /** Its position among the letters of all the words, from one index up to another. */
  readonly from: number;
  readonly to: number;
  /** Where its own words have run together, as in `Isleof Man`. */
  readonly joins: readonly Point[];
}

/** As in `AAUK`, the end of a postcode and its country. */
const FEWEST_LETTERS_TO_CUT = 4;

/** Of a longer word only the end is searched, which keeps the work linear. */
const MOST_LETTERS_SEARCHED = 200;

const isInWord = ({ word, at }: Point): boolean => at > 0 && at < word.key.length;

/** Whether a word must be cut for the name to be read. */
export function needsCut({ start, end, joins }: EmbeddedName): boolean {
  return isInWord(start) || isInWord(end) || joins.length > 0;
}

/** Where a name's words end in the address, unless the address has a space or a comma where the name has none. */
function endsOf(
  words: readonly Word[],
  first: number,
  start: number,
  { key, lengths }: Name,
): Point[] | undefined {
  const ends: Point[] = [];
  let index = first;
  let at = start;
  for (const length of lengths) {
    if (at === words[index]?.key.length) {
      index += 1;
      at = 0;
    }
    const word = words[index];
    at += length;
    if (word === undefined || at > word.key.length) return undefined;
    if (index > first && startsPart(word) && !lookUp(key).takesComma) return undefined;
    ends.push({ word, at });
  }
  return ends;
}

function embeddedAt(
  words: readonly Word[],
  index: number,
  at: number,
  from: number,
  name: Name,
): EmbeddedName | undefined {
  const { spelling, lengths, key } = name;
  const start = { word: words[index] as Word, at };
  // An initial ends its word: `BERLINIRELAND` has no `N. Ireland`.
  if (lengths[0] === 1 && at + 1 < start.word.key.length) return undefined;
  const ends = endsOf(words, index, at, name);
  const end = ends?.pop();
  if (ends === undefined || end === undefined) return undefined;
  if (isInWord(end) && entryOf(end.word).isWhole) return undefined;
  const joins = lookUp(spelling).isWhole ? [] : ends.filter(isInWord);
  return { spelling, lengths, key, entry: lookUp(key), start, end, from, to: from + spelling.length, joins };
}

/** Whether a word may be several. A known word is never taken apart, so `Indiana` has no India. */
function mayBeSeveral(word: Word): boolean {
  const { key, hasDigit } = word;
  if (key.length < FEWEST_LETTERS_TO_CUT) return false;
  return hasDigit ? key.charAt(key.length - 1) > '9' || key.charAt(0) > '9' : !entryOf(word).isWhole;
}

/** The names among the letters of the words, where they may start or end inside one. */
export function embeddedNames(words: readonly Word[]): EmbeddedName[] {
  const letters = words.map(({ key }) => key).join('');
  const found: EmbeddedName[] = [];
  // From the end, to know whether a name that starts with a whole word may run into one to cut: `ISLE OF MANIM4`.
  let reachesCut = false;
  for (let index = words.length - 1, offset = letters.length; index >= 0; index -= 1) {
    const word = words[index] as Word;
    const isSeveral = mayBeSeveral(word);
    const starts = isSeveral ? word.key.length : Number(reachesCut && entryOf(word).startsPhrase);
    reachesCut = (isSeveral || (reachesCut && !word.hasDigit)) && !startsPart(word);
    offset -= word.key.length;
    const to = offset + starts;
    const from = Math.max(offset, to - MOST_LETTERS_SEARCHED);
    for (let at = nextLikelyStart(letters, from, to); at < to; at = nextLikelyStart(letters, at + 1, to)) {
      for (const name of namesAt(letters, at)) {
        const embedded = embeddedAt(words, index, at - offset, at, name);
        if (embedded !== undefined) found.push(embedded);
      }
    }
  }
  return found;
}
