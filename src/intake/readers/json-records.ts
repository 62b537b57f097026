import { FileError } from '../../errors.ts';
import { figure } from '../../words.ts';
import { LIMITS, nestedTooDeep } from '../limits.ts';
import { type Path, pathText } from '../paths.ts';
import type { NamedFile } from '../table.ts';
import { endOf, ROW_BYTES } from '../text/bytes.ts';
import { isNested, SCALAR, spells, UP_TO_A_BRACKET } from './json-syntax.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: RFC 7464 starts each document with a record separator
const GAP = /[\s,:\x1e]*/y;

/** An open object or array on the way to the records. */
interface Level {
  readonly closer: '}' | ']';
  /** How many items it has had, where a key counts as one. */
  items: number;
  /** Whether its last key was the path's. */
  isAtKey: boolean;
}

/** Follows a path through each document of a text that comes in pieces, holding no more than one token of it. */
class RecordFinder {
  readonly #file: NamedFile;
  readonly #path: Path;
  readonly #levels: Level[] = [];
  /** How deep the text is inside a value that is copied or passed over whole. */
  #inside = 0;
  #isCopying = false;
  #isInArrayOfDocuments = false;
  #documents = 0;
  #hasRecords = false;
  #rest = '';

  constructor(file: NamedFile, path: Path) {
    this.#file = file;
    this.#path = path;
  }

  /** The text of the records in the next piece. */
  *take(piece: string): Generator<string> {
    const text = this.#rest + piece;
    let at = 0;
    for (let next = 0; at < text.length; at = next) {
      const isCopied = this.#inside > 0 && this.#isCopying;
      next = this.#inside > 0 ? this.#passInside(text, at) : this.#step(text, at);
      if (next === at) break;
      if (isCopied || (this.#inside > 0 && this.#isCopying)) yield text.slice(at, next);
    }
    this.#rest = text.slice(at);
    if (this.#rest.length > ROW_BYTES) {
      throw this.#refusal(
        `is damaged, or has a value longer than the limit of ${figure(LIMITS.rowCharacters)} characters`,
      );
    }
  }

  end(): void {
    if (this.#rest !== '' || this.#inside > 0 || this.#levels.length > 0 || this.#isInArrayOfDocuments)
      throw this.#refusal('is damaged or cut short');
  }

  #passInside(text: string, start: number): number {
    let at = start;
    while (this.#inside > 0) {
      at = endOf(UP_TO_A_BRACKET, text, at);
      if (at === text.length || text[at] === '"') break;
      this.#inside += isNested(text[at++]) ? 1 : -1;
      // The array of the records is no level of theirs.
      if (this.#inside > LIMITS.nesting + 1) throw nestedTooDeep(this.#file, this.#document);
    }
    return at;
  }

  /** Deals with one token or gap, and gives its end. That is `start` if it may go on in the next piece. */
  #step(text: string, start: number): number {
    const afterGap = endOf(GAP, text, start);
    if (afterGap > start) return afterGap;
    const end = /[{}[\]]/.test(text.charAt(start)) ? start + 1 : endOf(SCALAR, text, start);
    const token = text.slice(start, end);
    if (end < 0 || (end === text.length && !/["{}[\]]$/.test(token))) return start;
    const level = this.#levels.at(-1);
    if (level === undefined) this.#betweenDocuments(token);
    else if (token === '}' || token === ']') this.#close(token);
    else this.#item(level, token);
    return end;
  }

  #betweenDocuments(token: string): void {
    if (token === (this.#isInArrayOfDocuments ? ']' : '[')) {
      this.#isInArrayOfDocuments = !this.#isInArrayOfDocuments;
    } else if (token !== 'null') {
      this.#documents++;
      if (token !== '{') throw this.#refusal('is not a JSON object');
      this.#hasRecords = false;
      this.#levels.push({ closer: '}', items: 0, isAtKey: false });
    }
  }

  #close(token: string): void {
    if (this.#levels.pop()?.closer !== token) throw this.#refusal('is damaged or cut short');
    if (this.#levels.length === 0 && !this.#hasRecords)
      throw this.#refusal(
        `has no array at ${pathText(this.#path)}, where input.records says that the rows are`,
      );
  }

  #item(level: Level, token: string): void {
    const [step, position] = [this.#path[this.#levels.length - 1], level.items++];
    if (level.closer === '}' && position % 2 === 0) {
      if (token[0] !== '"') throw this.#refusal('is damaged or cut short');
      level.isAtKey = typeof step === 'string' && spells(token, step);
      return;
    }
    const isOnPath = level.closer === '}' ? level.isAtKey : position === step;
    const isRecords = isOnPath && this.#levels.length === this.#path.length;
    this.#hasRecords ||= isRecords && (isNested(token) || token === 'null');
    if (!isNested(token)) return;
    if (isOnPath && !isRecords)
      this.#levels.push({ closer: token === '{' ? '}' : ']', items: 0, isAtKey: false });
    else [this.#inside, this.#isCopying] = [1, isRecords];
  }

  get #document(): string {
    return `document ${figure(Math.max(1, this.#documents))}`;
  }

  #refusal(problem: string): FileError {
    return new FileError(this.#file.name, `${this.#document} ${problem}.`);
  }
}

/**
 * The text of the array, or the one object, at a path in each JSON document. Null there holds no rows.
 *
 * @throws FileError if a document lacks it, or is damaged.
 */
export function* recordsIn(file: NamedFile, pieces: Iterable<string>, path: Path): Generator<string> {
  const finder = new RecordFinder(file, path);
  for (const piece of pieces) yield* finder.take(piece);
  yield* finder.take('\n');
  finder.end();
}
