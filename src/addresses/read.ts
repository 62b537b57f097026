import { addressOf } from './country/clues.ts';
import { Force } from './country/force.ts';
import { InName } from './country/naming.ts';
import { type Fields, fieldsOf } from './fields/fields.ts';
import { type Evidence, evidenceOf, type Resolution, resolve } from './resolve.ts';
import { lostBreaks } from './text/breaks.ts';
import { termsOf } from './text/terms.ts';
import { wordsOf } from './text/words.ts';

/** Where an address is. */
export interface Location {
  /** The country, if the address leaves no real doubt. */
  readonly countryCode: string | null;
  /** The words that decided it. */
  readonly matchedText: string | null;
  /** Every other country that the address may name, by code, or null if there is none. */
  readonly reviews: readonly Evidence[] | null;
}

/** An address's fields, and where it is. */
export type Reading = Fields & Location;

/** A longer text is read in pieces of this many characters, which overlap, so that memory stays bounded. */
const PIECE = { length: 20_000, overlap: 200 };

/** One piece of evidence for each country but the match, the last one given, by code. */
function onePerCountry(evidence: readonly Evidence[], countryCode: string | null): Evidence[] {
  const byCode = new Map(evidence.map((one) => [one.code, one]));
  byCode.delete(countryCode ?? '');
  return [...byCode.values()].sort((one, other) => (one.code < other.code ? -1 : 1));
}

function locationOf(text: string, { address, decision: { match, reviews }, guesses }: Resolution): Location {
  const countryCode = match?.code ?? null;
  const decided = reviews.map((review) => evidenceOf(text, address, review));
  const all = guesses.length === 0 ? decided : onePerCountry([...guesses, ...decided], countryCode);
  return {
    countryCode,
    matchedText: match ? evidenceOf(text, address, match).text : null,
    reviews: all.length > 0 ? all : null,
  };
}

/** The end of a very long text decides. Any other country that the rest names is for review. */
function readInPieces(text: string): Reading {
  const reading = read(text.slice(-PIECE.length));
  const found = [...(reading.reviews ?? [])];
  for (
    let start = 0;
    start + PIECE.length - PIECE.overlap < text.length;
    start += PIECE.length - PIECE.overlap
  ) {
    const { countryCode, matchedText, reviews } = locate(text.slice(start, start + PIECE.length));
    found.push(...(reviews ?? []));
    if (countryCode && matchedText) found.push({ code: countryCode, text: matchedText });
  }
  const reviews = onePerCountry(found, reading.countryCode);
  return { ...reading, reviews: reviews.length > 0 ? reviews : null };
}

/** Reads an address, in time linear in its length. */
export function read(text: string): Reading {
  if (text.length > PIECE.length) return readInPieces(text);
  const resolution = resolve(text);
  const { number, road, city, country } = fieldsOf(text, resolution.address, resolution.decision);
  const { countryCode, matchedText, reviews } = locationOf(text, resolution);
  return { number, road, city, country, countryCode, matchedText, reviews };
}

/** Where an address is, without the work of finding its fields. */
export function locate(text: string): Location {
  if (text.length > PIECE.length) {
    const { countryCode, matchedText, reviews } = readInPieces(text);
    return { countryCode, matchedText, reviews };
  }
  return locationOf(text, resolve(text));
}

/** Whether the road of a four-part address may name a place, other than as the name of a street. */
export function namesPlace(road: string): boolean {
  const text = `1, ${road}`;
  const words = wordsOf(text);
  if (lostBreaks(text, words).length > 0) return true;
  return addressOf(termsOf(text, words)).clues.some(
    ({ kind, force, from, inName }) =>
      inName !== InName.plainly && (kind === 'code' ? from === 1 : kind !== 'place' || force > Force.fits),
  );
}
