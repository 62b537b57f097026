// Some systems drop the line breaks of an address, which runs its words together: `LAXEYISLE OF MAN`. This module finds
// where the breaks were. It is sure of some. Others are guesses, since `Ottoman` does not name Oman.
import { ENDS_NAME } from '../names/vocabulary.ts';
import { type EmbeddedName, embeddedNames, needsCut, type Point } from './embedded-names.ts';
import { type Edge, edgeOf, FEWEST_LETTERS, LEADS_NAME, Odds, oddsAt } from './odds.ts';
import { entryOf } from './terms.ts';
import { type Cut, Gap, offsetIn, type Word } from './words.ts';

/** A line break or a space that an address has lost. */
export interface Break extends Cut {
  readonly isSure: boolean;
}

/** A name, how likely it is to be one, and the breaks that would set it apart. */
interface Candidate {
  readonly name: EmbeddedName;
  /** The odds of its two edges, added. */
  readonly odds: number;
  readonly breaks: readonly Break[];
}

function candidateOf(text: string, name: EmbeddedName, edges: readonly Edge[]): Candidate | undefined {
  const [atStart = Odds.none, atEnd = Odds.none] = edges.map((edge) => oddsAt(text, name, edge));
  if (atStart === Odds.none || atEnd === Odds.none) return undefined;
  const isSure = atStart === Odds.sure && atEnd === Odds.sure;
  const breakAt = ({ word, at }: Point, gap: number): Break[] => {
    const offset = offsetIn(text, word, at);
    return offset === undefined ? [] : [{ at: offset, gap, isSure }];
  };
  const outer = edges.flatMap(({ side, point, rest, neighbour }) => {
    // Cut from `BRISTOLUK12345`, a short name would join the digits.
    if (rest === '') return side === 'end' && name.start.at > 0 ? breakAt(point, 0) : [];
    const goesOn = neighbour.roles & (side === 'start' ? LEADS_NAME : ENDS_NAME);
    return breakAt(point, goesOn ? Gap.space : Gap.part);
  });
  return {
    name,
    odds: atStart + atEnd,
    breaks: [...outer, ...name.joins.flatMap((point) => breakAt(point, Gap.space))],
  };
}

/** The names that are likely enough, with their breaks. */
function candidatesOf(text: string, names: readonly EmbeddedName[]): Candidate[] {
  const long = names.filter(({ spelling }) => spelling.length >= FEWEST_LETTERS.word);
  const byEnd = new Map(long.map((name) => [name.to, name]));
  const byStart = new Map(long.map((name) => [name.from, name]));
  return names
    .map((name) =>
      candidateOf(text, name, [
        edgeOf('start', name.start, byEnd.get(name.from)),
        edgeOf('end', name.end, byStart.get(name.to)),
      ]),
    )
    .filter((candidate) => candidate !== undefined);
}

/** Of two names that overlap, the surer wins, and then the longer: `SmallvilleSomalia` has no Mali. */
function withoutOverlaps(candidates: readonly Candidate[]): Candidate[] {
  const letters = candidates.reduce((last, { name }) => Math.max(last, name.to), 0);
  const owners = new Array<Candidate | undefined>(letters).fill(undefined);
  return candidates
    .toSorted((one, other) => other.odds - one.odds || other.name.spelling.length - one.name.spelling.length)
    .filter((candidate) => {
      const { from, to } = candidate.name;
      const rivals = owners.slice(from, to);
      // A guess may take in a name that stands free, as `SMALLVILLENEW YORK` does.
      const isFree = rivals.includes(undefined) && !rivals.some((rival) => rival && needsCut(rival.name));
      if (isFree) owners.fill(candidate, from, to);
      return isFree;
    });
}

/** The letters before a capital, before a postcode's letters and digits, or before initials: `LOOKVG1110`, `AKRONU.S.`. */
const LIKE_A_BREAK = /[a-zß-ÿ]{3}(?=[A-ZÀ-Þ])|[A-Za-z]{3}(?=[A-Za-z](?:[A-Za-z]\d|\.[A-Za-z]\b))/g;

/** Guesses that need no name, and so find what is misspelt, a code or a postcode. */
function breaksByShape(text: string, words: readonly Word[], chosen: readonly Candidate[]): Break[] {
  if (text.search(LIKE_A_BREAK) < 0) return [];
  const whole = new Uint8Array(text.length);
  for (const word of words) if (entryOf(word).isWhole) whole.fill(1, word.start, word.end);
  for (const { name } of chosen) {
    const [start = 0, end = 0] = [name.start, name.end].map(({ word, at }) => offsetIn(text, word, at));
    whole.fill(1, start, end + 1);
  }
  return [...text.matchAll(LIKE_A_BREAK)]
    .map(({ index, 0: before }) => ({ at: index + before.length, gap: Gap.part, isSure: false }))
    .filter(({ at }) => whole[at] === 0);
}

/** The breaks that the words of a text may have lost, in order. */
export function lostBreaks(text: string, words: readonly Word[]): Break[] {
  const names = embeddedNames(words);
  const chosen = names.some(needsCut) ? withoutOverlaps(candidatesOf(text, names)) : [];
  const breaks = breaksByShape(text, words, chosen);
  for (const candidate of chosen) breaks.push(...candidate.breaks);
  return breaks.length < 2 ? breaks : breaks.sort((one, other) => one.at - other.at);
}
