import { endOf } from '../text/bytes.ts';

/** The source of a pattern for a JSON string on one line. */
export const JSON_STRING = String.raw`"[^"\\\r\n]*(?:\\[^\r\n][^"\\\r\n]*)*"`;

/** Sticky. Stops before a bracket or a brace that is outside all strings, or before a string that does not end. */
export const UP_TO_A_BRACKET = new RegExp(String.raw`[^"{}[\]]*(?:${JSON_STRING}[^"{}[\]]*)*`, 'y');
/** Sticky. A string, a number or a word. */
export const SCALAR = new RegExp(String.raw`${JSON_STRING}|[^\s"{}[\]:,]+`, 'y');

const GAP = /[\s,:]*/y;
/** What Python and hand-written files add to JSON. */
const LIBERTIES = new RegExp(String.raw`${JSON_STRING}|,\s*(?=[}\]])|-?\b(?:nan|inf(?:inity)?)\b`, 'gi');

/** A key of an object and its value, both as the file spells them. */
export type Member = readonly [key: string, value: string];

function parses(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Whether a value is an object or an array, or a character opens one. */
export function isNested(value: string | undefined): boolean {
  return value?.[0] === '{' || value?.[0] === '[';
}

/** Where the valid object or array at `start` ends, and how many levels it has. */
export function extentOf(text: string, start: number): { end: number; levels: number } {
  let [end, depth, levels] = [start, 0, 0];
  do {
    end = endOf(UP_TO_A_BRACKET, text, end);
    depth += isNested(text[end++]) ? 1 : -1;
    levels = Math.max(levels, depth);
  } while (depth > 0);
  return { end, levels };
}

/** The items of a valid array, or the keys and values of a valid object in turn. `JSON.parse` would round long ids. */
export function itemsOf(text: string): string[] {
  const items: string[] = [];
  for (let at = endOf(GAP, text, endOf(GAP, text, 0) + 1); ; ) {
    const end = isNested(text[at]) ? extentOf(text, at).end : endOf(SCALAR, text, at);
    if (end < 0) return items;
    items.push(text.slice(at, end));
    at = endOf(GAP, text, end);
  }
}

/** The members of a valid object. */
export function membersIn(object: string): Member[] {
  const [items, members] = [itemsOf(object), [] as Member[]];
  for (let at = 0; at < items.length; at += 2) members.push([items[at] ?? '', items[at + 1] ?? '']);
  return members;
}

/** The members of an object, or undefined if the text is not one. */
export function membersOf(text: string): Member[] | undefined {
  if (!/^[ \t]*\{/.test(text)) return undefined;
  const strict = (): string =>
    text.replace(LIBERTIES, (token) => (token[0] === '"' ? token : token[0] === ',' ? '' : '0'));
  return parses(text) || parses(strict()) ? membersIn(text) : undefined;
}

/** The text of a valid JSON string. */
export function stringOf(token: string): string {
  return token.includes('\\') ? JSON.parse(token) : token.slice(1, -1);
}

/** Whether a token is a string with this text. */
export function spells(token: string, text: string): boolean {
  return token[0] === '"' && parses(token) && stringOf(token) === text;
}
