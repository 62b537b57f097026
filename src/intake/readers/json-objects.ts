import { FileError } from '../../errors.ts';
import { figure } from '../../words.ts';
import { LIMITS } from '../limits.ts';
import type { Path } from '../paths.ts';
import type { NamedFile } from '../table.ts';
import { endOf, ROW_BYTES } from '../text/bytes.ts';
import { recordsIn } from './json-records.ts';
import { JSON_STRING, membersOf, stringOf } from './json-syntax.ts';

/** A line that stands for no row. Kafka Connect writes one after each delete. */
export const TOMBSTONE = 'null';

const UP_TO_A_BRACE = new RegExp(`[^"{}]*(?:${JSON_STRING}[^"{}]*)*`, 'y');
// biome-ignore lint/suspicious/noControlCharactersInRegex: RFC 7464 starts each object with a record separator
const BETWEEN_OBJECTS = /[ \t\r\n,\x1e]*/y;
const STARTS_AS_JSON = /^\s*(?:\{\s*["}]|\[\s*(?:null\s*,\s*)*[{\]])/;
const FIRST_TOMBSTONES = /^(?:\s*null(?=[ \t]*(?:[\r\n{]|$)))+/;

/** Whether a text starts with an object or an array of objects, or has only tombstones. */
export function startsAsJson(head: string): boolean {
  const rest = head.replace(FIRST_TOMBSTONES, '');
  return STARTS_AS_JSON.test(rest) || (rest !== head && rest.trim() === '');
}

/**
 * The objects and tombstones in arrays, in indented text or in a row, each on one line. Given `records`, they are
 * those at that path in each document.
 *
 * @throws FileError where the text is anything else, or ends too soon.
 */
export function* objectsIn(file: NamedFile, chunks: Iterable<string>, records?: Path): Generator<string> {
  let [rest, count, openArrays] = ['', 0, 0];
  const refusal = (problem: string): FileError =>
    new FileError(
      file.name,
      `${problem} ${count === 0 ? 'at its start' : `after object ${figure(count)}`}. Write it again as JSON Lines or as an array of objects.${records ? '' : ' If the rows are in an array inside an object, give its path in input.records.'}`,
    );
  for (const chunk of records ? recordsIn(file, chunks, records) : chunks) {
    const text = rest + chunk;
    let at = endOf(BETWEEN_OBJECTS, text, 0);
    for (; at < text.length; at = endOf(BETWEEN_OBJECTS, text, at)) {
      if (text[at] === '{') {
        const end = endOfObject(text, at);
        if (end < 0) break;
        yield text.slice(at, end).replace(/[\r\n][\r\n \t]*/g, ' ');
        [at, count] = [end, count + 1];
      } else if (TOMBSTONE.startsWith(text.slice(at, at + TOMBSTONE.length))) {
        if (at + TOMBSTONE.length > text.length) break;
        yield TOMBSTONE;
        [at, count] = [at + TOMBSTONE.length, count + 1];
      } else {
        if (text[at] !== (openArrays === 0 ? '[' : ']'))
          throw refusal('has something other than a JSON object');
        [at, openArrays] = [at + 1, 1 - openArrays];
      }
    }
    rest = text.slice(at);
    if (rest.length > ROW_BYTES) {
      throw refusal(
        `has an object that is damaged, or longer than the limit of ${figure(LIMITS.rowCharacters)} characters,`,
      );
    }
  }
  if (rest !== '' || openArrays > 0) throw refusal('is damaged or cut short');
}

function endOfObject(text: string, start: number): number {
  for (
    let [at, depth] = [start, 0];
    text[at] === '{' || text[at] === '}';
    at = endOf(UP_TO_A_BRACE, text, at + 1)
  ) {
    depth += text[at] === '{' ? 1 : -1;
    if (depth === 0) return at + 1;
  }
  return -1;
}

/** The whole objects with which a text starts. */
function firstObjects(text: string, most: number, records?: Path): string[] {
  const objects: string[] = [];
  try {
    for (const object of objectsIn({ name: '' }, [text], records))
      if (object !== TOMBSTONE && objects.push(object) === most) break;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
  }
  return objects;
}

/** Whether a file's objects have a line each. A broken line among them is then only a bad row. */
export function isOneObjectALine(start: string): boolean {
  const head = start.replace(FIRST_TOMBSTONES, '');
  if (/^\s*(?:\[|\{[ \t]*[\r\n])/.test(head)) return false;
  const lines = head.trimStart().split(/[\r\n]+/);
  const [first = ''] = firstObjects(head, 1);
  if (membersOf(first) && !membersOf(lines[0] ?? '') && !lines[0]?.startsWith(first)) return false;
  if (lines[0]?.trim() === `${first},`) return false;
  const hasSeveral = (line: string): boolean =>
    /\}(?:[ \t,]|null)*\{/.test(line) && firstObjects(line, 2).filter(membersOf).length === 2;
  return !lines.some(hasSeveral);
}

/** The keys of the first objects of a file: those at `records`, if its head has any. */
export function keysInHead(head: string, records?: Path): string[] {
  const most = LIMITS.rowsAboveHeader;
  const inner = records ? firstObjects(head, most, records) : [];
  const outer = (): string[] =>
    isOneObjectALine(head)
      ? head.replace(FIRST_TOMBSTONES, '').split(/[\r\n]+/, most)
      : firstObjects(head, most);
  const objects = inner.length > 0 ? inner : outer();
  return [...new Set(objects.flatMap((object) => membersOf(object)?.map(([key]) => stringOf(key)) ?? []))];
}
