import type { Entry } from '../lexicon/entry.ts';

/** What stands between a word and the one before it, as bits. */
export const Gap = {
  space: 1,
  /** A comma, or what people write in its place. */
  part: 2,
  open: 4,
  close: 8,
  star: 16,
  hash: 32,
  colon: 64,
} as const;

/** A run of letters and digits, or one ideograph. */
export interface Word {
  readonly start: number;
  readonly end: number;
  /** In lower case and without accents. */
  readonly key: string;
  readonly gap: number;
  readonly hasDigit: boolean;
  readonly letters: number;
  /** What it means alone, once `entryOf` has looked that up. */
  meaning: Readonly<Entry> | undefined;
}

/** An offset at which a word ends although the text goes on, and the gap that is taken to stand there. */
export interface Cut {
  readonly at: number;
  readonly gap: number;
}

/** The characters that end a part wherever they stand. */
const PART_BREAKS = ',;\n\r\t|，、،؛；·•\u2028';

const UNKNOWN = 0;
const MARK = 1;
const LETTER = 2;
const DIGIT = 3;
const IDEOGRAPH = 4;
const classes = new Uint8Array(0x10000);
const gaps = new Uint8Array(0x10000);
for (const [characters, gap] of [
  [' \u00a0\u2002\u2003\u2009\u202f\u3000', Gap.space],
  [PART_BREAKS, Gap.part],
  ['([{<（【', Gap.open],
  [')]}>）】', Gap.close],
  ['*', Gap.star],
  ['#№', Gap.hash],
  [':：', Gap.colon],
] as const) {
  for (const character of characters) gaps[character.charCodeAt(0)] = gap;
}

function classify(character: string): number {
  if (/[0-9０-９]/.test(character)) return DIGIT;
  if (/[\u3040-\u30fa\u30fc\u3400-\u9fff]/.test(character)) return IDEOGRAPH;
  return /[\p{L}\p{M}\p{Nd}°\u00ad]/u.test(character) ? LETTER : MARK;
}

function classAt(text: string, index: number): number {
  if (index >= text.length) return MARK;
  const unit = text.charCodeAt(index);
  if (classes[unit] === UNKNOWN) classes[unit] = classify(text.charAt(index));
  return classes[unit] as number;
}

/** Greek, which follows the Latin alphabets. */
export const FIRST_OTHER_SCRIPT = '\u0370';

/** Korean, Chinese and Japanese keys sort from here on. */
export const FIRST_EAST_ASIAN = '\u1100';

/** Whether a text starts with a Chinese or Japanese character. */
export function isIdeograph(text: string): boolean {
  return classAt(text, 0) === IDEOGRAPH;
}

/** Letters that Unicode does not take apart into a plain letter and an accent. */
const PLAIN: Readonly<Record<string, string>> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ħ: 'h',
  ı: 'i',
  ς: 'σ',
  '°': 'o',
};
const foldedUnits: string[] = new Array(0x10000);

function foldUnit(character: string): string {
  const bare = character
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f\u064b-\u0655\u00ad]/g, '');
  return PLAIN[bare] ?? bare;
}

function fold(word: string): string {
  let key = '';
  for (let index = 0; index < word.length; index += 1) {
    const unit = word.charCodeAt(index);
    foldedUnits[unit] ??= foldUnit(word.charAt(index));
    key += foldedUnits[unit];
  }
  return key;
}

/** The offset in the text of a letter of a word's key, or nothing if it is inside a character such as `ß`. */
export function offsetIn(text: string, { start, end }: Word, letter: number): number | undefined {
  let letters = 0;
  for (let index = start; index < end && letters <= letter; index += 1) {
    const { length } = fold(text.charAt(index));
    if (letters === letter && length > 0) return index;
    letters += length;
  }
  return letters === letter ? end : undefined;
}

/** Which letters a key has, as bits. Keys that differ in many of these cannot be close. */
export function lettersOf(key: string): number {
  let letters = 0;
  for (let index = 0; index < key.length; index += 1) letters |= 1 << key.charCodeAt(index);
  return letters;
}

function gapAt(text: string, index: number): number {
  const character = text[index];
  const isDash = character === '-' || character === '–' || character === '—' || character === '/';
  if (isDash && text[index - 1] === ' ' && text[index + 1] === ' ') return Gap.part;
  return gaps[text.charCodeAt(index)] as number;
}

/** Where a word ends. A name is cut from digits that touch it (`Singapore048616`), but `12th` and `W1J` are whole. */
function wordEnd(text: string, start: number, limit: number): number {
  let letters = 0;
  for (let index = start; ; index += 1) {
    const kind = index < limit ? classAt(text, index) : MARK;
    if (kind === LETTER) {
      letters += 1;
      if (letters === 4 && index - 3 > start) return index - 3;
    } else if (kind === DIGIT && letters < 3) letters = 0;
    else return index;
  }
}

/** The words of a text, in one pass. The cuts are in order. */
export function wordsOf(text: string, cuts: readonly Cut[] = []): Word[] {
  const words: Word[] = [];
  let gap: number = Gap.part;
  let next = 0;
  for (let start = 0; start < text.length; ) {
    for (; next < cuts.length && (cuts[next] as Cut).at <= start; next += 1) gap |= (cuts[next] as Cut).gap;
    const kind = classAt(text, start);
    if (kind === MARK) {
      gap |= gapAt(text, start);
      start += 1;
      continue;
    }
    const end = kind === IDEOGRAPH ? start + 1 : wordEnd(text, start, cuts[next]?.at ?? text.length);
    let isAscii = true;
    let hasDigit = false;
    for (let index = start; index < end; index += 1) {
      const unit = text.charCodeAt(index);
      isAscii &&= unit < 128;
      hasDigit ||= classes[unit] === DIGIT;
    }
    const word = text.slice(start, end);
    const key = isAscii ? word.toLowerCase() : fold(word);
    words.push({ start, end, key, gap, hasDigit, letters: lettersOf(key), meaning: undefined });
    start = end;
    gap = 0;
  }
  return words;
}
