import { Agreement } from './country/agreement.ts';
import { type Address, addressOf, type Clue } from './country/clues.ts';
import { type Decision, decide } from './country/decide.ts';
import { Force } from './country/force.ts';
import { InName } from './country/naming.ts';
import { hasPostcodeOf } from './country/postcodes.ts';
import type { Finding } from './country/reviews.ts';
import { lostBreaks } from './text/breaks.ts';
import { termAt, termsOf } from './text/terms.ts';
import { type Cut, Gap, type Word, wordsOf } from './text/words.ts';
import { textOf } from './text/written.ts';

/** A country, and the words of the address that speak for it. */
export interface Evidence {
  /** ISO 3166-1 alpha-2. */
  readonly code: string;
  readonly text: string;
}

/** An address as the rules see it, and what they make of it. */
export interface Resolution {
  readonly address: Address;
  readonly decision: Decision;
  /** The countries that it names only if a guess at a lost line break is right. */
  readonly guesses: readonly Evidence[];
}

/** Many countries share a postcode's shape, so it confirms only a long name: `97100 Ragusa` is not in the USA. */
const CONFIRMED_BY_SHAPE_FROM_LETTERS = 6;

/** A finding with its words as they are written. */
export function evidenceOf(text: string, { terms }: Address, { code, clue }: Finding): Evidence {
  return { code, text: textOf(text, terms, clue) };
}

function resolveWith(text: string, words: readonly Word[], cuts: readonly Cut[]): Resolution {
  const address = addressOf(termsOf(text, cuts.length === 0 ? words : wordsOf(text, cuts)));
  return { address, decision: decide(address), guesses: [] };
}

/** A match's clue and those that confirm it, or none if nothing does. */
function confirming({ terms, clues }: Address, { code, clue }: Finding): Clue[] {
  const agreement = new Agreement(clues);
  const isLong = clue.term.key.length >= CONFIRMED_BY_SHAPE_FROM_LETTERS;
  const isConfirmed =
    clue.kind === 'postcode' ||
    agreement.isBacked(code, clue) ||
    (isLong && hasPostcodeOf(code, terms, clue));
  return isConfirmed ? [clue, ...agreement.backers(code, clue)] : [];
}

/** The offsets at which a clue starts and ends. */
function edgesOf({ terms }: Address, { from, to }: Clue): number[] {
  return [termAt(terms, from).start, termAt(terms, to - 1).end];
}

/**
 * Decides where an address is. If it may have lost a line break, it is read with the break and without. A country that
 * only the break reveals is a match if the rest of the address confirms it, and is otherwise for review.
 */
export function resolve(text: string): Resolution {
  const words = wordsOf(text);
  const breaks = lostBreaks(text, words);
  const sure = breaks.filter(({ isSure }) => isSure);
  const plain = resolveWith(text, words, sure);
  if (sure.length === breaks.length) return plain;

  // Before the last word a guess is tried as a space, so that the rules may still find a street's or a person's name.
  const lastStart = words.at(-1)?.start ?? 0;
  const tried = breaks.map((cut) => (cut.isSure || cut.at > lastStart ? cut : { ...cut, gap: Gap.space }));
  const { address, decision } = resolveWith(text, words, tried);
  const { match, reviews } = decision;
  const offsets = new Set(breaks.filter(({ isSure }) => !isSure).map(({ at }) => at));
  const isPlaced = plain.decision.match !== undefined;
  const isWorthALook = ({ clue }: Finding): boolean =>
    clue.inName < InName.likely &&
    (clue.force > Force.tells || !isPlaced) &&
    edgesOf(address, clue).some((at) => offsets.has(at));
  const findings = [...reviews.filter(isWorthALook), ...(match ? [match] : [])];
  const guesses = findings.map((finding) => evidenceOf(text, address, finding));
  if (match === undefined || match.code === plain.decision.match?.code) return { ...plain, guesses };

  const edges = confirming(address, match).flatMap((clue) => edgesOf(address, clue));
  const confirmed = breaks.filter(({ isSure, at }) => isSure || edges.includes(at));
  return { ...(confirmed.length > sure.length ? resolveWith(text, words, confirmed) : plain), guesses };
}
