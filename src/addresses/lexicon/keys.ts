import { entries } from '../names/lists.ts';
import { FILLERS, SAME_WORDS } from '../names/vocabulary.ts';
import { wordsOf } from '../text/words.ts';

const sameWords = new Map(
  Object.entries(SAME_WORDS).flatMap(([key, words]) => entries(words).map((word) => [word, key] as const)),
);
const fillers = entries(FILLERS);

/** The key under which a word is looked up. */
export function usualKey(key: string): string {
  return (key.length >= 3 && key.length <= 10 && sameWords.get(key)) || key;
}

/** Whether a word inside a name is passed over. */
export function isFiller(key: string): boolean {
  return key.length <= 3 && fillers.includes(key);
}

/** The key of a phrase. Two initials get a full stop, which keeps `C.A.` from `CA` and `c/o` from `Co`. */
export function phraseKey(joined: string, words: number): string {
  return words === 2 && joined.length === 2 ? `${joined}.` : joined;
}

/** The keys of a name's words, less the fillers. */
export function keysOf(name: string): string[] {
  const keys = wordsOf(name).map(({ key }) => key);
  return keys.filter((key, index) => index === 0 || !isFiller(key)).map(usualKey);
}

/** How many shelves the keys are spread over. */
export const SHELVES = 4096;

/** The shelf of the key that starts at an offset. Keys that start alike share one, so the words of a phrase need few. */
export function shelfOf(text: string, from = 0): number {
  const { length } = text;
  const first = from < length ? text.charCodeAt(from) : 0;
  const second = from + 1 < length ? text.charCodeAt(from + 1) : 0;
  const third = from + 2 < length ? text.charCodeAt(from + 2) : 0;
  return (first * 961 + second * 31 + third) % SHELVES;
}
