import { cityMapping } from 'city-timezones';
import { allCountries } from 'country-region-data';
import countries from 'i18n-iso-countries';
import { codeNames, commonNames, countryCodeOf } from '../countries.ts';
import { COMMON_SLIPS, FAMILIAR_LANGUAGES, USUAL_MEANINGS } from '../names/everyday.ts';
import { entries, items, type Named, named } from '../names/lists.ts';
import {
  LESSER_TOWNS,
  OFFSHORE_TOWNS,
  TELLING_AREAS,
  TELLING_TOWNS,
  TOWN_SPELLINGS,
  WIDER_WORLD,
} from '../names/places.ts';
import { EVERYDAY_REGIONS, TELLING_STATES, WRITES_REGION_CODES, WRITES_REGIONS } from '../names/regions.ts';
import { Role, VOCABULARY } from '../names/vocabulary.ts';
import { FIRST_OTHER_SCRIPT, isIdeograph, wordsOf } from '../text/words.ts';
import { Entry, including, NONE } from './entry.ts';
import { isFiller, keysOf, phraseKey } from './keys.ts';

/** The package lists these among the US states, but they are the armed forces' or have a country code of their own. */
const NOT_STATES = 'AA AE AP AS FM GU MH MP PR PW VI';

/** A town is well known from this many people, or from this share of its country's largest town. */
const WELL_KNOWN = { people: 300_000, share: 0.2 };

/** A town with less than this share of its largest namesake's people is not what the name suggests. */
const NAMESAKE_SHARE = 0.1;

const LARGE_FROM_PEOPLE = 40_000;

/** A town, or a name in another language, of fewer letters is too often a piece of some word. */
const EMBEDDED_FROM_LETTERS = { town: 5, latin: 6, otherScript: 3 };

/** So are two initials, and the countries at the end of Cottbus, Bregenz and Charleroi. */
const IN_MANY_WORDS = /^(?:[A-Z]\.[A-Z]\.?|US|NZ|GB|R\.?O\.?[CIKU]\.?)$/i;

const byKey = new Map<string, Entry>();
const byName = new Map<string, Entry>();

function entryAt(key: string): Entry {
  const entry = byKey.get(key) ?? new Entry();
  byKey.set(key, entry);
  return entry;
}

/** The entry for a name, made if there is none. A key has no spaces, so `Hongkong` needs no entry of its own. */
function entryOf(name: string): Entry {
  const keys = keysOf(name);
  if (keys.length === 0) return new Entry();
  for (let count = 1; count < keys.length; count += 1)
    entryAt(keys.slice(0, count).join('')).startsPhrase = true;
  const entry = entryAt(phraseKey(keys.join(''), keys.length));
  byName.set(name, entry);
  entry.isWhole = true;
  entry.isPhrase ||= keys.length > 1;
  return entry;
}

function addPlace({ name, code }: Named, kind: 'townOf' | 'regionOf'): Entry {
  const entry = entryOf(name);
  entry[kind] = including(entry[kind], code);
  entry.placeIn = including(entry.placeIn, code);
  return entry;
}

function addWellKnownTown(town: Named): Entry {
  const entry = addPlace(town, 'townOf');
  entry.suggests = including(entry.suggests, town.code);
  entry.wellKnownIn = including(entry.wellKnownIn, town.code);
  // Panama City, Ciudad de México
  const bare = town.name.replace(/ City$|^Ciudad (?:de )?/, '');
  if (bare !== town.name && entryOf(bare).names.includes(town.code)) entry.tells = [town.code];
  return entry;
}

function addVocabulary(): void {
  for (const [role, words] of Object.entries(VOCABULARY)) {
    for (const word of entries(words)) {
      const needsMark = /^\p{L}+[./]$/u.test(word);
      entryOf(word)[needsMark ? 'markedRoles' : 'roles'] |= Role[role as keyof typeof VOCABULARY];
    }
  }
}

function addCountries(): void {
  for (const { name, code } of commonNames()) {
    const entry = entryOf(name);
    entry.names = including(entry.names, code);
    entry.takesComma = true;
    // People put full stops between the letters of any abbreviation.
    if (/^[A-Z]{3,}$/.test(name)) entryOf([...name].join('.'));
  }
  for (const { name, code } of named(USUAL_MEANINGS)) entryOf(name).usualMeaning = [code];
  for (const { name, code } of named(COMMON_SLIPS)) entryOf(name).translates = [code];
  for (const { name, code } of codeNames()) entryOf(name).isoCodeOf = [code];
  for (const [names, codes] of Object.entries(WIDER_WORLD)) {
    for (const name of entries(names)) {
      Object.assign(entryOf(name), { isWiderWorld: true, suggests: items(codes), placeIn: items(codes) });
    }
  }
}

function addOwnPlaces(): void {
  for (const town of [OFFSHORE_TOWNS, TOWN_SPELLINGS].flatMap(named)) addWellKnownTown(town);
  for (const town of named(LESSER_TOWNS)) addPlace(town, 'townOf');
  for (const town of named(TELLING_TOWNS)) addWellKnownTown(town).tells = [town.code];
  for (const area of named(TELLING_AREAS)) addPlace(area, 'regionOf').tells = [area.code];
}

function addTowns(): void {
  const largest = new Map<string | Entry, number>();
  const towns = cityMapping.toSorted((one, other) => other.pop - one.pop);
  for (const { city: name, iso2, country, pop: people } of towns) {
    // The package has no code for Kosovo and Somaliland.
    const code = typeof iso2 === 'string' && iso2.length === 2 ? iso2 : countryCodeOf(country);
    if (code === undefined) continue;
    const entry = addPlace({ name, code }, 'townOf');
    const [inCountry, ofName] = [largest.get(code) ?? people, largest.get(entry) ?? people];
    largest.set(code, inCountry).set(entry, ofName);
    if (people < NAMESAKE_SHARE * ofName) continue;
    entry.suggests = including(entry.suggests, code);
    entry.isLarge ||= people >= LARGE_FROM_PEOPLE;
    if (people >= Math.min(WELL_KNOWN.people, WELL_KNOWN.share * inCountry)) addWellKnownTown({ name, code });
  }
}

function addRegion({ name, code }: Named): void {
  // A parish named for a saint would take the `St` from a street's name.
  if (/^S(?:aint|t)\b/.test(name)) return;
  const entry = entryOf(name);
  if (!WRITES_REGIONS.includes(code) && !(code === 'GB' && name.endsWith('shire'))) {
    entry.placeIn = including(entry.placeIn, code);
  } else if (code === 'US' || entry.names.every((other) => other === code)) {
    addPlace({ name, code }, 'regionOf');
    if (TELLING_STATES.includes(code)) entry.stateOf = including(entry.stateOf, code);
    if (entry.townOf === NONE || entry.stateOf !== NONE) entry.suggests = including(entry.suggests, code);
  }
}

function addRegions(): void {
  for (const region of named(EVERYDAY_REGIONS)) {
    const entry = addPlace(region, 'regionOf');
    const isDistinct = entry.placeIn.length === 1 && region.name.replaceAll('.', '').length > 3;
    if (isDistinct) entry.suggests = including(entry.suggests, region.code);
  }
  for (const [, code, regions] of allCountries) {
    for (const [name, short] of regions) {
      if (code === 'US' && NOT_STATES.includes(short)) continue;
      addRegion({ name, code });
      if (!WRITES_REGION_CODES.includes(code)) continue;
      const entry = entryOf(short);
      entry.regionCodeOf = including(entry.regionCodeOf, code);
    }
  }
}

function addTranslations(): void {
  for (const language of countries.getSupportedLanguages()) {
    for (const [code, names] of Object.entries(countries.getNames(language, { select: 'all' }))) {
      // Initials in one language are a firm's form or a common word in another.
      for (const name of [names].flat().filter((text) => !/^(?:[A-Za-z]\.?){1,3}$/.test(text))) {
        const entry = entryOf(name);
        entry.translates = including(entry.translates, code);
        entry.takesComma ||= /[,،]/.test(name);
        // A name in another script is no word of another language.
        entry.isFamiliar ||= FAMILIAR_LANGUAGES.includes(language) || name >= FIRST_OTHER_SCRIPT;
      }
    }
  }
}

/** Every name and word, by its key. */
export function buildLexicon(): ReadonlyMap<string, Entry> {
  addVocabulary();
  addCountries();
  addOwnPlaces();
  addTowns();
  addRegions();
  addTranslations();
  return byKey;
}

function isSoughtInWords(name: string, entry: Entry): boolean {
  const { names, tells, stateOf, wellKnownIn, translates, isWiderWorld } = entry;
  // Each ideograph is a word already.
  if (isIdeograph(name) || IN_MANY_WORDS.test(name)) return false;
  if (isWiderWorld || [names, tells, stateOf].some((codes) => codes !== NONE)) return true;
  if (wellKnownIn !== NONE) return name.length >= EMBEDDED_FROM_LETTERS.town;
  const script = name < FIRST_OTHER_SCRIPT ? 'latin' : 'otherScript';
  return translates !== NONE && name.length >= EMBEDDED_FROM_LETTERS[script];
}

/** The names that are looked for inside words, each way that they are written, with their keys. Build the lexicon first. */
export function buildEmbeddedNames(): [words: string, key: string][] {
  const ways = [...byName]
    .filter(([name, entry]) => isSoughtInWords(name, entry))
    .flatMap(([name]) => {
      const keys = keysOf(name);
      const words = wordsOf(name).map(({ key }) => key);
      return [words, words.filter((word) => !isFiller(word)), keys]
        .map((some) => some.join(' '))
        .flatMap((written) => [written, written.replace(/^st /, 'saint ')])
        .map((written): [string, string] => [written, phraseKey(keys.join(''), keys.length)]);
    });
  return [...new Map(ways)].filter(([words]) => words.length > 1);
}

/** The names that are recognised when misspelt, as they are written and as they are looked up, each with its key. */
export function buildSpellings(): [spelling: string, key: string][] {
  const names = [...commonNames(), ...[TELLING_AREAS, TELLING_TOWNS].flatMap(named)].map(({ name }) => name);
  const spellings = names
    // A slip in an abbreviation makes another one: UK Virgin Islands, US Virgin Islands.
    .filter((name) => !/[.,(]|^[A-Z]{2} /.test(name))
    .flatMap((name) => {
      const [key, written] = [keysOf(name), wordsOf(name).map((word) => word.key)].map((keys) =>
        keys.join(''),
      );
      return [key, written].map((spelling): [string, string] => [spelling ?? '', key ?? '']);
    });
  return [...new Map(spellings)].filter(([, key]) => /^[a-z]+$/.test(key));
}
