// DuckDB ranks rows by sorting them, which is most of the attribute job's time. This looks only at the numbers, and
// drops the rows that another certainly beats. What it cannot tell apart is left to the rule in winners.ts.

/** Few enough keys fall in one bucket for its hash table to stay in the processor's cache. */
const BUCKET_BITS = 10;
const BUCKETS = 2 ** BUCKET_BITS;
/** A row is six 32-bit words: the probability in the first two, and then these. */
const COMPANY = 2;
const TYPE = 3;
const SOURCE = 4;
const PLACE = 5;
const WORDS = 6;
export const BYTES_PER_ROW = WORDS * 4;

/** Some rows' probabilities (two words each), companies, types, sources and places. */
export type Numbers = readonly [Int32Array, Int32Array, Int32Array, Int32Array, Int32Array];

/** The places of each key's best rows, and how many those are. */
export interface Marks {
  readonly alone: Uint8Array;
  readonly tied: number[];
  kept: number;
}

const mix = (company: number, type: number): number =>
  Math.imul(Math.imul(company, 0x9e3779b1) ^ type, 0x85ebca6b);

/** Sets a place's bit. */
export function mark(bits: Uint8Array, place: number): void {
  bits[place >>> 3] = (bits[place >>> 3] as number) | (128 >>> (place & 7));
}

/** Marks the best rows of each key in one bucket. `room` has four words for each of its rows. */
function settle(
  bucket: Int32Array,
  room: Int32Array,
  batchOf: (place: number) => number,
  marks: Marks,
): void {
  const rows = bucket.length / WORDS;
  const odds = new Float64Array(bucket.buffer, bucket.byteOffset, bucket.length / 2);
  const bits = 32 - Math.clz32(rows + (rows >>> 1));
  /** For each key, the end of one of its best rows so far, or 0. `equal` chains the others to it. */
  const best = room.subarray(rows, rows + (1 << bits)).fill(0);
  const equal = room.subarray(0, rows).fill(0);
  for (let row = 0, at = 0; row < rows; row += 1, at += WORDS) {
    const company = bucket[at + COMPANY] as number;
    const type = bucket[at + TYPE] as number;
    let slot = Math.imul(mix(company, type), 0xc2b2ae35) >>> (32 - bits);
    let rival = (best[slot] as number) - WORDS;
    while (rival >= 0 && (bucket[rival + COMPANY] !== company || bucket[rival + TYPE] !== type)) {
      slot = (slot + 1) & (best.length - 1);
      rival = (best[slot] as number) - WORDS;
    }
    if (rival >= 0) {
      const own = odds[at >>> 1] as number;
      const other = odds[rival >>> 1] as number;
      if (own < other) continue;
      if (!(own > other)) {
        // NaN stands for null, which loses to any number.
        const lead =
          Number(Number.isNaN(other)) - Number(Number.isNaN(own)) ||
          batchOf(bucket[at + PLACE] as number) - batchOf(bucket[rival + PLACE] as number) ||
          (bucket[rival + SOURCE] as number) - (bucket[at + SOURCE] as number);
        if (lead < 0) continue;
        if (lead === 0) equal[row] = rival + WORDS;
      }
    }
    best[slot] = at + WORDS;
  }
  // Gathering the winners first spares the processor a guess at every slot.
  let keys = 0;
  for (let slot = 0; slot < best.length; slot += 1) {
    const end = best[slot] as number;
    best[keys] = end;
    keys += -end >>> 31;
  }
  for (let key = 0; key < keys; key += 1) {
    const first = best[key] as number;
    const isTied = equal[first / WORDS - 1] !== 0;
    for (let end = first; end > 0; end = equal[end / WORDS - 1] as number) {
      const place = bucket[end - WORDS + PLACE] as number;
      if (isTied) marks.tied.push(place);
      else mark(marks.alone, place);
      marks.kept += 1;
    }
  }
}

/** Takes the numbers of about `rows` rows into buckets by key, and then finds the best of each key. */
export class Sieve {
  readonly #buckets: Int32Array[];
  readonly #ends = new Uint32Array(BUCKETS);

  constructor(rows: number) {
    const size = WORDS * Math.ceil((rows / BUCKETS) * 1.1 + 16);
    // As one allocation they start one garbage collection, and not many.
    const all = new Int32Array(BUCKETS * size);
    this.#buckets = Array.from({ length: BUCKETS }, (_, index) =>
      all.subarray(index * size, (index + 1) * size),
    );
  }

  add([odds, companies, types, sources, places]: Numbers): void {
    const [buckets, ends] = [this.#buckets, this.#ends];
    for (let row = 0; row < places.length; row += 1) {
      const company = companies[row] as number;
      const type = types[row] as number;
      const index = mix(company, type) >>> (32 - BUCKET_BITS);
      const at = ends[index] as number;
      let bucket = buckets[index] as Int32Array;
      if (at === bucket.length) {
        const larger = new Int32Array(2 * at);
        larger.set(bucket);
        bucket = buckets[index] = larger;
      }
      bucket[at] = odds[2 * row] as number;
      bucket[at + 1] = odds[2 * row + 1] as number;
      bucket[at + COMPANY] = company;
      bucket[at + TYPE] = type;
      bucket[at + SOURCE] = sources[row] as number;
      bucket[at + PLACE] = places[row] as number;
      ends[index] = at + WORDS;
    }
  }

  /** Adds the best rows to `marks`, and empties the buckets for other keys. */
  markBest(marks: Marks, batchOf: (place: number) => number): void {
    const room = new Int32Array((4 * Math.max(...this.#ends)) / WORDS);
    for (const [index, bucket] of this.#buckets.entries())
      if (this.#ends[index]) settle(bucket.subarray(0, this.#ends[index]), room, batchOf, marks);
    this.#ends.fill(0);
  }
}
