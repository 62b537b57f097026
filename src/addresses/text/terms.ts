import { type Entry, NONE, UNKNOWN } from '../lexicon/entry.ts';
import { isFiller, phraseKey, usualKey } from '../lexicon/keys.ts';
import { lookUp } from '../lexicon/lexicon.ts';
import { entries } from '../names/lists.ts';
import { HYPHENATED_ENDINGS, Role, STREET_ENDINGS } from '../names/vocabulary.ts';
import { nearName } from './misspellings.ts';
import { Gap, type Word } from './words.ts';

/** A word, a phrase that the lexicon knows (`Road Town`, `P.O. Box`), or a number (`12-14`, `CH-1204`). */
export interface Term extends Omit<Word, 'letters' | 'meaning'> {
  readonly entry: Readonly<Entry>;
  /** Bits of `Role`. */
  readonly roles: number;
  readonly words: number;
  readonly isMisspelt: boolean;
}

/** The terms from one index up to, but not including, another. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** Stands before the first term and after the last, so that a rule can look around without a check. */
const EDGE: Term = {
  start: 0,
  end: 0,
  key: '',
  gap: Gap.part,
  hasDigit: false,
  entry: UNKNOWN,
  roles: 0,
  words: 0,
  isMisspelt: false,
};

/** The term at an index, or an empty one that starts a part. */
export function termAt(terms: readonly Term[], index: number): Term {
  return index < 0 || index >= terms.length ? EDGE : (terms[index] as Term);
}

/** What a word means alone. */
export function entryOf(word: Word): Readonly<Entry> {
  word.meaning ??= lookUp(usualKey(word.key));
  return word.meaning;
}

/** Whether a term is the first of its part. */
export function startsPart({ gap }: Word | Term): boolean {
  return (gap & Gap.part) !== 0;
}

const STREET_ENDING = new RegExp(
  `..(?:${entries(STREET_ENDINGS).join('|')})$|.[로길]$|^ถนน`.normalize('NFKD'),
);

/** Whether a word ends in a kind of street, as `Hauptstraße` does. */
export function hasStreetEnding(key: string): boolean {
  return STREET_ENDING.test(key);
}

/** Whether a word ends in a full stop or a slash, and is not one of several initials. */
function isShortened(text: string, { start, end }: Word): boolean {
  return text[start - 1] !== '.' && /^[./](?!\p{L}(?:\.|$))/u.test(text.slice(end, end + 3));
}

function termOf(text: string, first: Word, last: Word, key: string, entry: Entry, words: number): Term {
  let roles = entry.roles | (entry.markedRoles !== 0 && isShortened(text, first) ? entry.markedRoles : 0);
  const isJoined = first.gap === 0 && HYPHENATED_ENDINGS.includes(key);
  if (isJoined || (entry === UNKNOWN && hasStreetEnding(key))) roles |= Role.streetEnding;
  const { start, gap, hasDigit } = first;
  return { start, end: last.end, key, gap, hasDigit, entry, roles, words, isMisspelt: false };
}

/** Whether a word goes on the number before it, or starts a number with the letters before it. */
function joinsNumber(text: string, before: Word, word: Word | undefined): word is Word {
  if (word === undefined || word.start !== before.end + 1) return false;
  const mark = text[before.end];
  if (mark === '.') return before.hasDigit && word.hasDigit;
  if (mark !== '-' && mark !== '/' && mark !== '–') return false;
  if (word.hasDigit) return before.hasDigit || before.key.length <= 2;
  // In `12/B.V.I.` the letter is an initial.
  const isInitial = text[word.end] === '.' && /\p{L}/u.test(text.charAt(word.end + 1));
  return before.hasDigit && (word.key.length === 1 || word.key === 'ii') && !isInitial;
}

function numberAt(text: string, words: readonly Word[], first: number): Term | undefined {
  const opening = words[first] as Word;
  let last = opening;
  let key = opening.key;
  let count = 1;
  for (let word = words[first + 1]; count < 6 && joinsNumber(text, last, word); word = words[first + count]) {
    key += text[last.end] + word.key;
    last = word;
    count += 1;
  }
  if (!opening.hasDigit && count === 1) return undefined;
  const { start, gap } = opening;
  const { end } = last;
  return { start, end, key, gap, hasDigit: true, entry: UNKNOWN, roles: 0, words: count, isMisspelt: false };
}

/** The longest phrase that starts at a word. Only a country's name may run over a comma: `Korea, Republic of`. */
function phraseAt(text: string, words: readonly Word[], first: number): Term {
  const opening = words[first] as Word;
  let joined = usualKey(opening.key);
  let entry = entryOf(opening);
  let bestKey = joined;
  let best = entry.isWhole ? entry : UNKNOWN;
  let last = first;
  let count = 1;
  let fillers = 0;
  let crossesPart = false;
  for (let index = first + 1; entry.startsPhrase && index < words.length && fillers < 3; index += 1) {
    const word = words[index] as Word;
    crossesPart ||= startsPart(word);
    fillers = isFiller(word.key) ? fillers + 1 : 0;
    if (fillers > 0) continue;
    if (word.hasDigit || word.key === '') break;
    joined += usualKey(word.key);
    count += 1;
    entry = lookUp(joined);
    const key = phraseKey(joined, count);
    const whole = key === joined ? entry : lookUp(key);
    // `Rd C` is not R.D.C.
    const isStray = whole.names !== NONE && joined.length === 3 && count === 2 && word.gap !== 0;
    if (whole.isPhrase && !isStray && (!crossesPart || whole.takesComma)) {
      bestKey = key;
      best = whole;
      last = index;
    }
  }
  // In `Main St George Town`, the saint is a street.
  const isStreet =
    opening.key === 'st' &&
    last === first + 1 &&
    words[last]?.key !== 'st' &&
    best.names.length + best.tells.length === 0;
  if (isStreet && phraseAt(text, words, last).words > 1) {
    return termOf(text, opening, opening, 'st', lookUp('st'), 1);
  }
  return termOf(text, opening, words[last] as Word, bestKey, best, last - first + 1);
}

/** The misspelt name that starts at a word, if it is longer than the phrase that does. */
function misspeltAt(
  text: string,
  words: readonly Word[],
  first: number,
  { entry, words: length }: Term,
): Term | undefined {
  const isName = entry.names !== NONE || entry.tells !== NONE;
  const near = nearName(words, first, entry === UNKNOWN ? 0 : length, isName);
  if (near === undefined) return undefined;
  const [opening, last] = [words[first] as Word, words[near.next - 1] as Word];
  return { ...termOf(text, opening, last, near.key, lookUp(near.key), near.next - first), isMisspelt: true };
}

/** The terms that the words of a text make. Each word is looked at a bounded number of times. */
export function termsOf(text: string, words: readonly Word[]): Term[] {
  const terms: Term[] = [];
  for (let index = 0; index < words.length; ) {
    const exact = numberAt(text, words, index) ?? phraseAt(text, words, index);
    const term = (exact.hasDigit ? undefined : misspeltAt(text, words, index, exact)) ?? exact;
    terms.push(term);
    index += term.words;
  }
  return terms;
}
