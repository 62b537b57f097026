// Building the lexicon takes longer than the rest of a small run, so the build replaces this module by its values
// (scripts/pack-lexicon.ts). It may export only what JSON can hold.
import { buildEmbeddedNames, buildLexicon, buildSpellings } from './build.ts';
import { SHELVES, shelfOf } from './keys.ts';
import { nameFilterOf } from './name-filter.ts';

const places = new Map<string, number>();

/** For each shelf, its keys and the places of their meanings, in turn, with spaces between. */
export const shelves: string[] = Array.from({ length: SHELVES }, () => '');

for (const [key, entry] of buildLexicon()) {
  const members = Object.entries(entry).filter(([, value]) =>
    Array.isArray(value) ? value.length > 0 : value,
  );
  const meaning = JSON.stringify(Object.fromEntries(members));
  places.set(meaning, places.get(meaning) ?? places.size);
  shelves[shelfOf(key)] += `${key} ${places.get(meaning)} `;
}

/** Each different entry as JSON, less its empty members. */
export const meanings: readonly string[] = [...places.keys()];

/** For each shelf, the names that are looked for inside words: `isle of man:islandman|`. The key is left out if it is their letters. */
export const nameShelves: string[] = Array.from({ length: SHELVES }, () => '');

const spelt: string[] = [];

for (const [words, key] of buildEmbeddedNames()) {
  const letters = words.replaceAll(' ', '');
  spelt.push(letters);
  // A name of two letters is on the shelf of each letter or digit that may follow it.
  const starts =
    letters.length > 2
      ? [letters]
      : ['', ...'abcdefghijklmnopqrstuvwxyz0123456789'].map((next) => letters + next);
  for (const start of starts)
    nameShelves[shelfOf(start)] += key === letters ? `${words}|` : `${words}:${key}|`;
}

/** The Bloom filter of those names. */
export const nameFilter = nameFilterOf(spelt);

/** The names that are recognised when misspelt, each with its key. */
export const spellings = buildSpellings();
