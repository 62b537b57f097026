import { createHash } from 'node:crypto';
import { distance } from 'fastest-levenshtein';
import { grouped } from './source.ts';
import type { ColumnSpec } from './table.ts';

/** A header without its case, spacing and punctuation. */
export function headerKey(header: string): string {
  const key = header.normalize('NFKC').toLowerCase();
  return key.replace(/[^\p{L}\p{N}]/gu, '') || key.trim();
}

/** Stands for a header's key in the lake's log, where a row that was taken for a header must leave no values. */
export function headerHash(header: string): string {
  return createHash('sha256').update(headerKey(header)).digest('hex').slice(0, 8);
}

/** The same with its signs, so that `Sales $` is not `Sales %` and `_id` is not `id`. */
export function signedKey(header: string): string {
  const key = header.normalize('NFKC').toLowerCase().trim();
  return (/^_*/.exec(key)?.[0] ?? '') + key.replace(/[\s_\-.()[\]]/g, '');
}

/** The ways to compare two headers that have the same key, from the strictest. */
const SPELLINGS: readonly ((header: string) => string)[] = [
  (header) => header.trim(),
  (header) => header.trim().toLowerCase(),
  signedKey,
];

/** How far apart two headers with the same key are. 0 is not at all. */
function spellingGap(one: string, other: string): number {
  return SPELLINGS.filter((spelling) => spelling(one) !== spelling(other)).length;
}

type Named<Value> = readonly [name: string, value: Value];

/** Values by name, where case and punctuation only count to tell twins such as `price $` and `price %` apart. */
export class NameIndex<Value> {
  readonly #byKey: ReadonlyMap<string, readonly Named<Value>[]>;

  constructor(entries: readonly Named<Value>[]) {
    const groups = grouped(entries, ([name]) => headerKey(name));
    this.#byKey = new Map(groups.map((alike) => [headerKey(alike[0][0]), alike]));
  }

  /** The values of the names that are spelt most like a header, leaving out names that fit one of `among` better. */
  closest(header: string, among: readonly string[] = []): Value[] {
    if (this.#byKey.size === 0) return [];
    const key = headerKey(header);
    const entries = this.#byKey.get(key);
    if (entries === undefined) return [];
    const twins = among.filter((other) => headerKey(other) === key);
    const own = entries
      .map(([name, value]) => ({ name, value, gap: spellingGap(name, header) }))
      .filter(({ name, gap }) => twins.every((twin) => spellingGap(name, twin) >= gap));
    const least = Math.min(...own.map(({ gap }) => gap));
    return own.filter(({ gap }) => gap === least).map(({ value }) => value);
  }
}

/** A column's name and its aliases. */
export function namesOf(column: ColumnSpec): string[] {
  return [column.name, ...(column.aliases ?? [])];
}

/** Whether the value of an `input.columns` entry can apply to these columns. `''` hides a header from any. */
export function canMean(target: string, columns: readonly ColumnSpec[]): boolean {
  return target === '' || columns.flatMap(namesOf).some((name) => headerKey(name) === headerKey(target));
}

/** Whether a header could be a slip for a name or, with `orPart`, a longer or shorter form of it. */
export function looksLike(header: string, name: string, orPart: boolean): boolean {
  const [given, wanted] = [headerKey(header), headerKey(name)];
  const shortest = Math.min(given.length, wanted.length);
  if (orPart && shortest >= 4 && (wanted.includes(given) || given.includes(wanted))) return true;
  // `line1` is no slip for `line2`, nor `tax` for `fax`.
  if (Math.max(given.length, wanted.length) < 4 || given.replace(/\d/g, '') === wanted.replace(/\d/g, ''))
    return false;
  const edits = distance(given, wanted);
  const isSwap = [...given].sort().join('') === [...wanted].sort().join('');
  return edits <= 1 || (edits === 2 && (isSwap || shortest >= 8));
}
