// A Bloom filter of how names start. Names are looked for at nearly every letter of an address, and the filter rules out
// most of those without a look at a shelf.

/** How many of a name's letters the filter holds. */
const LETTERS = 6;
const BITS_OF_PLACE = 14;

const withLetter = (hash: number, text: string, at: number): number =>
  Math.imul(hash + text.charCodeAt(at), 0x9e3779b1);

/** A hash picks one of the filter's integers, and three bits in it. */
const placeOf = (hash: number): number => hash >>> (32 - BITS_OF_PLACE);
const bitsOf = (hash: number): number => (1 << (hash >>> 13)) | (1 << (hash >>> 8)) | (1 << (hash >>> 3));

/** The filter for some names, each as its letters. */
export function nameFilterOf(spellings: readonly string[]): number[] {
  const filter = new Array<number>(2 ** BITS_OF_PLACE).fill(0);
  for (const spelling of spellings) {
    let hash = 0;
    for (let at = 0; at < Math.min(spelling.length, LETTERS); at += 1) hash = withLetter(hash, spelling, at);
    filter[placeOf(hash)] = (filter[placeOf(hash)] as number) | bitsOf(hash);
  }
  return filter;
}

/** Whether one of a filter's names may start at an offset of some letters. */
export function mayStartName(filter: Int32Array, letters: string, from: number): boolean {
  // No name has just one letter.
  let hash = withLetter(0, letters, from);
  for (let at = from + 1, to = Math.min(from + LETTERS, letters.length); at < to; at += 1) {
    hash = withLetter(hash, letters, at);
    const bits = bitsOf(hash);
    if (((filter[placeOf(hash)] as number) & bits) === bits) return true;
  }
  return false;
}
