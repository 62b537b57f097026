import { FileError } from '../../errors.ts';
import type { IntakeSettings } from '../settings.ts';
import type { NamedFile } from '../table.ts';
import { endOf, patternOf } from './bytes.ts';

/** How a delimited file is written. In every dialect, a quote inside quotes may be doubled. */
export interface Dialect {
  readonly delimiter: string;
  readonly escape: Exclude<IntakeSettings['escape'], 'auto'>;
  /** A line that starts with this is a record without cells. */
  readonly comment: string | null;
}

/** One row of a delimited file. */
export interface TextRecord {
  readonly line: number;
  /** The row as the file has it, without its line end. */
  readonly text: string;
  readonly cells: readonly string[];
  /** The positions of the cells that quotes or escapes protect from being taken for padding or for null. */
  readonly quoted: readonly number[];
  /** Text follows a closing quote, so the cells cannot be trusted. */
  readonly hasStrayQuote: boolean;
}

/** A record, where the next one starts, and how many lines further down that is. */
export interface Step {
  readonly record: TextRecord;
  readonly next: number;
  readonly lines: number;
}

type Decode = (piece: string) => string;

const LINE = /[^\r\n]*/y;
const LINE_BREAK = /[\r\n]/;
const NONE: readonly number[] = [];

const SPECIAL_IN_QUOTES = {
  none: /""?/g,
  'backslash-in-quotes': /\\["\\]|""?/g,
  backslash: /\\.|""?/gs,
};
const ESCAPE = /\\./gs;
const CONTROLS: Record<string, string> = {
  0: '\0',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  Z: '\x1a',
};

/** A backslash before a letter or digit that no database escapes is text, so `\N` stays for the caller to judge. */
function unescaped(pair: string): string {
  const character = pair.slice(1);
  return CONTROLS[character] ?? (/[\w\x80-\uffff]/.test(character) ? pair : character);
}

/**
 * Splits delimited text into records. CSV libraries do not give what bad rows need all at once: the line on which
 * a row starts, its own text, which cells were quoted, and going on after a stray quote.
 */
export class RecordReader {
  readonly #file: NamedFile;
  readonly #delimiter: string;
  readonly #comment: string | null;
  readonly #escapesAnywhere: boolean;
  readonly #opening: RegExp;
  readonly #unquoted: RegExp;
  readonly #special: RegExp;

  constructor(file: NamedFile, dialect: Dialect) {
    const ends = String.raw`${patternOf(dialect.delimiter)}\r\n`;
    this.#file = file;
    this.#delimiter = dialect.delimiter;
    this.#comment = dialect.comment;
    this.#escapesAnywhere = dialect.escape === 'backslash';
    this.#opening = new RegExp(`[${' \t'.replace(dialect.delimiter, '')}]*"`, 'y');
    this.#unquoted = new RegExp(
      this.#escapesAnywhere ? String.raw`[^${ends}\\]*(?:\\(?:\r\n|.|$)[^${ends}\\]*)*` : `[^${ends}]*`,
      'sy',
    );
    this.#special = SPECIAL_IN_QUOTES[dialect.escape];
  }

  /**
   * The record at `start`, or undefined if it goes on past the text, which must end where a line or the file does.
   * @param decode gives the true text of a piece, where `text` is bytes.
   */
  step(text: string, start: number, line: number, decode: Decode = String): Step | undefined {
    const record = this.#recordAt(text, start, line, decode);
    if (record === undefined) return undefined;
    const end = start + record.text.length;
    const next = Math.min(text.length, end + (text.startsWith('\r\n', end) ? 2 : 1));
    const breaks = text[next - 1] === '\r' ? /\r\n?|\n/ : '\n';
    return { record, next, lines: record.quoted.length === 0 ? 1 : record.text.split(breaks).length };
  }

  /** The refusal of a record that has no end. */
  unclosed(line: number): FileError {
    const cause = this.#escapesAnywhere ? 'a quote or an escaped line break' : 'a quote';
    return new FileError(
      this.#file.name,
      `${cause} in the row on line ${line} is never closed. Close it, or write a quote inside quotes twice.`,
    );
  }

  #recordAt(text: string, start: number, line: number, decode: Decode): TextRecord | undefined {
    const whole = text.slice(start, endOf(LINE, text, start));
    if (this.#comment !== null && decode(whole).startsWith(this.#comment))
      return { line, text: whole, cells: [], quoted: NONE, hasStrayQuote: false };
    if (!whole.includes('"') && !(this.#escapesAnywhere && whole.includes('\\'))) {
      return { line, text: whole, cells: whole.split(this.#delimiter), quoted: NONE, hasStrayQuote: false };
    }
    const cells: string[] = [];
    const quoted: number[] = [];
    let hasStrayQuote = false;
    for (let position = start; ; position++) {
      const opened = endOf(this.#opening, text, position);
      const closing = opened < 0 ? position : this.#closingQuote(text, opened);
      if (closing < 0) return undefined;
      position = endOf(this.#unquoted, text, closing);
      const bare = text.slice(closing, position);
      if (opened >= 0) {
        const value = text.slice(opened, closing);
        if (bare.length > 1 && decode(bare.slice(1)).trim() !== '') {
          // The quote that seemed to close this cell most likely opens one in a later row.
          if (LINE_BREAK.test(value)) throw this.unclosed(line);
          hasStrayQuote = true;
        }
        quoted.push(cells.length);
        cells.push(value.replace(this.#special, unescaped));
      } else {
        if (position === text.length && LINE_BREAK.test(bare.slice(-1))) return undefined;
        const value = this.#escapesAnywhere ? bare.replace(ESCAPE, unescaped) : bare;
        if (value !== bare) quoted.push(cells.length);
        cells.push(value);
      }
      if (text[position] !== this.#delimiter) {
        return { line, text: text.slice(start, position), cells, quoted, hasStrayQuote };
      }
    }
  }

  #closingQuote(text: string, from: number): number {
    this.#special.lastIndex = from;
    for (let match = this.#special.exec(text); match !== null; match = this.#special.exec(text)) {
      if (match[0] === '"') return match.index;
    }
    return -1;
  }
}

/** The records in the head of a file, up to the first that is cut off or cannot be read. */
export function* recordsInHead(
  reader: RecordReader,
  head: string,
  start: number,
  line: number,
): Generator<Step> {
  try {
    for (let [at, next] = [start, line]; at < head.length; ) {
      const step = reader.step(head, at, next);
      if (step === undefined) return;
      yield step;
      [at, next] = [step.next, next + step.lines];
    }
  } catch (error) {
    // Under the wrong dialect, quotes can look unclosed.
    if (!(error instanceof FileError)) throw error;
  }
}

/** Whether a row has nothing in any cell. */
export function isBlank(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}
