import { SHELVES, shelfOf } from './keys.ts';
import { mayStartName } from './name-filter.ts';
import { nameFilter, nameShelves } from './packed.ts';

/** One way to write the name of a country, a state or a well-known place. */
export interface Name {
  /** Its letters, with no spaces. */
  readonly spelling: string;
  /** How many of them each of its words has. */
  readonly lengths: readonly number[];
  readonly key: string;
}

const filter = Int32Array.from(nameFilter);
const unpackedShelves = new Array<Name[] | undefined>(SHELVES).fill(undefined);

function unpack(shelf: number): Name[] {
  const items = (nameShelves[shelf] ?? '').split('|').slice(0, -1);
  const names = items.map((item) => {
    const [written = '', key] = item.split(':');
    const words = written.split(' ');
    const spelling = words.join('');
    return { spelling, lengths: words.map(({ length }) => length), key: key ?? spelling };
  });
  unpackedShelves[shelf] = names;
  return names;
}

/** The names that start at an offset of some letters. */
export function namesAt(letters: string, at: number): Name[] {
  const shelf = shelfOf(letters, at);
  return (unpackedShelves[shelf] ?? unpack(shelf)).filter(({ spelling }) => letters.startsWith(spelling, at));
}

/** The first offset from one up to another at which a name may start, or else the latter. */
export function nextLikelyStart(letters: string, from: number, to: number): number {
  let at = from;
  while (at < to && !mayStartName(filter, letters, at)) at += 1;
  return at;
}
