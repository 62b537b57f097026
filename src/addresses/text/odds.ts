import { type Codes, type Entry, NONE, overlap, UNKNOWN } from '../lexicon/entry.ts';
import { isFiller, usualKey } from '../lexicon/keys.ts';
import { lookUp } from '../lexicon/lexicon.ts';
import { ENDS_NAME, Role } from '../names/vocabulary.ts';
import type { EmbeddedName, Point } from './embedded-names.ts';
import { hasStreetEnding } from './terms.ts';
import { FIRST_OTHER_SCRIPT, offsetIn } from './words.ts';

/** How likely it is that a name inside a word is a name, and not a piece of that word. */
export const Odds = { none: 0, guess: 1, sure: 2 } as const;

/** One end of a name, and the rest of the word there. */
export interface Edge {
  readonly side: 'start' | 'end';
  readonly point: Point;
  readonly rest: string;
  /** What the rest means, or else the name in it that touches this one. */
  readonly neighbour: Readonly<Entry>;
}

/** The fewest letters that mean something. The shorter a name is, the more words have it by chance. */
export const FEWEST_LETTERS = {
  /** Of the rest of a word. Shorter ones are known by chance, as codes are. */
  word: 4,
  /** Of any name but a country's or a state's everyday one. */
  name: 5,
  town: 6,
  /** Of a name or of what follows it. Many a town is a short name with a short ending: Jerseyville, Chinatown. */
  long: 7,
  /** Of a country or a state that is sure whatever comes before it. */
  unmistakable: 8,
};

/** After these words, a name goes on with the line: `Rue LaFrance`, `Republic ofPanama`. */
export const LEADS_NAME = Role.joining | Role.renaming | Role.compass;

const CASE_CHANGE = /\p{Ll}\p{Lu}|\p{Lu}\p{Lu}\p{Ll}/uy;
const DIGIT = /\d/;
const BESIDE_NUMBER = { start: /\d[a-z]+$/i, end: /^[a-z]+\d/i };
const HYPHENATED = /^-\p{L}/u;
const DUTCH_POSTCODE = /\d{4}[a-z]{2}$/;

/** An end of a name. `touching` is another name that starts or ends there. */
export function edgeOf(side: Edge['side'], point: Point, touching: EmbeddedName | undefined): Edge {
  const { word, at } = point;
  const rest = side === 'start' ? word.key.slice(0, at) : word.key.slice(at);
  const entry = lookUp(usualKey(rest));
  return { side, point, rest, neighbour: entry.isWhole ? entry : (touching?.entry ?? UNKNOWN) };
}

function changesCaseOrScript(text: string, at: number): boolean {
  const isLatin = (index: number): boolean => text.charAt(index) < FIRST_OTHER_SCRIPT;
  CASE_CHANGE.lastIndex = at - 1;
  return CASE_CHANGE.test(text) || isLatin(at - 1) !== isLatin(at);
}

function countriesOf({ names, tells, placeIn, translates }: Entry): Codes {
  return [names, tells, placeIn].find((codes) => codes !== NONE) ?? translates;
}

const isCountryOrState = ({ names, stateOf }: Entry): boolean => names !== NONE || stateOf !== NONE;

const isOnlyTown = (entry: Entry): boolean =>
  entry.wellKnownIn !== NONE && entry.tells === NONE && !isCountryOrState(entry);

const isKnown = ({ neighbour, rest }: Edge): boolean =>
  neighbour !== UNKNOWN && rest.length >= FEWEST_LETTERS.word;

/** Whether the rest of the word leaves no doubt: `NASSAUBAHAMAS`, `STREETTEHRAN`. */
function isVouchedFor({ entry, spelling }: EmbeddedName, edge: Edge): boolean {
  const { neighbour } = edge;
  if (!isKnown(edge)) return false;
  if (overlap(countriesOf(entry), countriesOf(neighbour))) return true;
  if (spelling.length < FEWEST_LETTERS.name || neighbour.roles & LEADS_NAME) return false;
  return !isOnlyTown(entry) || (neighbour.roles & Role.streetSuffix) !== 0;
}

/** Whether a name is never the end of another word. `Railroad Town`, `Ernst Martin` and `Hassan Marino` are not places. */
function isUnmistakable({ entry, spelling, lengths: [opening = 0] }: EmbeddedName, rest: string): boolean {
  if (!isCountryOrState(entry) || spelling.length < FEWEST_LETTERS.unmistakable) return false;
  if (opening >= FEWEST_LETTERS.word) return true;
  return opening > 2 && !isFiller(spelling.slice(0, opening)) && rest.length >= FEWEST_LETTERS.word;
}

function oddsAtStart(name: EmbeddedName, edge: Edge): number {
  const { entry, spelling } = name;
  const { rest, neighbour } = edge;
  const guessIf = (isLikely: boolean): number => (isLikely ? Odds.guess : Odds.none);
  if (rest.length === 1) return guessIf(entry.names !== NONE && spelling.length >= FEWEST_LETTERS.long);
  if (isVouchedFor(name, edge) || isUnmistakable(name, rest)) return Odds.sure;
  if (isOnlyTown(entry)) return guessIf(spelling.length >= FEWEST_LETTERS.town);
  if (spelling.length >= FEWEST_LETTERS.name || name.lengths.length > 1) return Odds.guess;
  // `Souk` and `Ragusa` have too little before the name, but `NYUSA` has a state.
  const followsWord =
    rest.length >= FEWEST_LETTERS.word ||
    rest.length + spelling.length >= FEWEST_LETTERS.long ||
    overlap(neighbour.regionCodeOf, entry.names);
  return guessIf(isKnown(edge) || (followsWord && (isCountryOrState(entry) || entry.tells !== NONE)));
}

function oddsAtEnd(name: EmbeddedName, edge: Edge): number {
  const { length } = name.spelling;
  const { rest, neighbour } = edge;
  // Jordanhill, Hollandstraat
  if (rest.length === 1 || neighbour.roles & ENDS_NAME || hasStreetEnding(name.spelling + rest))
    return Odds.none;
  if (isVouchedFor(name, edge)) return Odds.sure;
  const isLong = length >= FEWEST_LETTERS.name && Math.max(length, rest.length) >= FEWEST_LETTERS.long;
  return !isOnlyTown(name.entry) && (isKnown(edge) || isLong) ? Odds.guess : Odds.none;
}

/** How likely it is that a word starts or ends at a name's edge. One of `Odds`. */
export function oddsAt(text: string, name: EmbeddedName, edge: Edge): number {
  const { side, rest, point } = edge;
  if (rest === '') return Odds.sure;
  const at = offsetIn(text, point.word, point.at);
  if (at === undefined || DUTCH_POSTCODE.test(point.word.key)) return Odds.none;
  // `HK12` may be a room's number.
  if (DIGIT.test(text.slice(at - 1, at + 1))) return name.spelling.length > 2 ? Odds.sure : Odds.guess;
  if (changesCaseOrScript(text, at)) return rest.length > 1 ? Odds.sure : Odds.guess;
  // An initial has its full stop: `Navan Ireland` has no `N. Ireland`.
  if (side === 'start' && name.lengths[0] === 1 && text[point.word.end] !== '.') return Odds.none;
  // Seongbuk-gu
  if (name.spelling.length === 2 && HYPHENATED.test(text.slice(point.word.end, point.word.end + 2)))
    return Odds.none;
  const odds = side === 'start' ? oddsAtStart(name, edge) : oddsAtEnd(name, edge);
  // The letters of a postcode: `4TNJERSEY`, `JERSEYJE2`.
  const beyond = side === 'start' ? text.slice(Math.max(0, at - 3), at) : text.slice(at, at + 3);
  return BESIDE_NUMBER[side].test(beyond) && !isOnlyTown(name.entry) ? Math.max(odds, Odds.guess) : odds;
}
