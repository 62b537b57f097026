import { LIMITS, rowTooLong } from '../limits.ts';
import type { NamedFile } from '../table.ts';
import { countLineEnds, cutChunks, endOf, fromBytes, LF, lineChunks, ROW_BYTES, type Span } from './bytes.ts';

// DuckDB reads regular lines many times faster than we can, but it gives no line numbers and has its own ideas
// about the rest. So a pattern picks out the regular lines, the others are taken apart here, and DuckDB gets a
// copy in which each of those is an empty row. Its row numbers are then line numbers.

/** The rows of a text file: its bytes below the header and above the trailer. */
export interface Body extends Span {
  readonly path: string;
  readonly line: number;
}

/** Matches whole lines, each of which is one row that DuckDB reads just as we would. */
export class LinePattern {
  static readonly #AT_ONCE = 64;
  readonly #many: RegExp;
  readonly #one: RegExp;

  /** `row` is for bytes read as Latin-1, and must match no line break. */
  constructor(row: string, lineEnd: string) {
    const line = String.raw`(?=[^\r\n])${row}`;
    this.#many = new RegExp(`(?:${line}${lineEnd}){${LinePattern.#AT_ONCE}}`, 'y');
    this.#one = new RegExp(`${line}(?:${lineEnd}|$)`, 'y');
  }

  /** The run of such lines at `start`. */
  run(text: string, start: number): { next: number; lines: number } {
    const run = { next: start, lines: 0 };
    const take = (pattern: RegExp, lines: number): boolean => {
      const end = endOf(pattern, text, run.next);
      if (end < 0) return false;
      run.next = end;
      run.lines += lines;
      return true;
    };
    if (!take(this.#one, 1)) return run;
    while (take(this.#many, LinePattern.#AT_ONCE));
    while (take(this.#one, 1));
    return run;
  }
}

/** What one format adds to the sorting. */
export interface LineRules {
  /** The regular lines at `start`. Absent if DuckDB is to read none. */
  regular?: ((text: string, start: number) => { next: number; lines: number }) | undefined;
  /** Sticky. Matches a run of the characters that empty rows are made of. */
  readonly blanks: RegExp;
  /**
   * Deals with the row at `start`. Undefined if it goes on past the text. With no lines, it is to be tried again.
   * @param decode gives the true text of a piece of `text`.
   */
  odd(
    text: string,
    start: number,
    line: number,
    decode: (piece: string) => string,
  ): { next: number; lines: number } | undefined;
  /** The refusal of a row that goes on past the file. */
  unclosed(line: number): Error;
}

/** Regular lines that follow each other, and the number of other lines before them. */
interface Run {
  readonly start: number;
  end: number;
  readonly gap: number;
}

/** Where a file's regular lines are. */
export interface Sorted {
  readonly runs: readonly Run[];
  /** From the body's first line to its last regular one. */
  readonly lines: number;
  /** Whether the body has only regular lines, but for line ends after the last. */
  readonly isAllRegular: boolean;
  /** The line after the body. */
  readonly nextLine: number;
}

/** Past either of these, the empty rows or the list of runs would cost more than DuckDB saves. */
const MOST_EXCESS_OF_ODD_LINES = 100_000;
const MOST_RUNS = 1_000_000;

/** Goes through a file's rows once. It leaves the regular ones where they are, and hands the others to the rules. */
export function sortLines(file: NamedFile, body: Body, rules: LineRules): Sorted {
  const runs: Run[] = [];
  const [encoding, decode] = rules.regular ? (['latin1', fromBytes] as const) : (['utf8', String] as const);
  let [line, position, rest, regular] = [body.line, body.start, '', rules.regular];
  let [regularLines, gap, hasOddRows] = [0, 0, false];
  for (const bytes of lineChunks(file, body.path, () => line, body)) {
    const text = rest + bytes.toString(encoding);
    const base = position - rest.length;
    let at = 0;
    while (at < text.length) {
      const run = regular?.(text, at);
      if (run !== undefined && run.lines > 0) {
        const last = runs.at(-1);
        if (last !== undefined && gap === 0) last.end = base + run.next;
        else runs.push({ start: base + at, end: base + run.next, gap });
        [at, line, regularLines, gap] = [run.next, line + run.lines, regularLines + run.lines, 0];
        continue;
      }
      const empty = emptyLines(text, at, rules.blanks);
      const step = empty ?? rules.odd(text, at, line, decode);
      if (step === undefined) break;
      if (step.lines === 0) continue;
      hasOddRows ||= empty === undefined || /[^\r\n]/.test(text.slice(at, step.next));
      [at, line, gap] = [step.next, line + step.lines, gap + step.lines];
      const excess = line - body.line - 2 * regularLines;
      if (excess > MOST_EXCESS_OF_ODD_LINES || runs.length >= MOST_RUNS) regular = undefined;
    }
    [rest, position] = [text.slice(at), position + bytes.length];
    if (rest.length > LIMITS.rowCharacters && decode(rest).length > LIMITS.rowCharacters) {
      throw rowTooLong(file, line);
    }
  }
  if (rest !== '') throw rules.unclosed(line);
  const isAllRegular = !hasOddRows && runs.every((run) => run.gap === 0);
  return { runs, lines: line - gap - body.line, isAllRegular, nextLine: line };
}

function emptyLines(
  text: string,
  start: number,
  blanks: RegExp,
): { next: number; lines: number } | undefined {
  const run = text.slice(start, endOf(blanks, text, start));
  const length = Math.max(run.lastIndexOf('\n'), run.lastIndexOf('\r')) + 1;
  return length === 0 ? undefined : { next: start + length, lines: countLineEnds(run.slice(0, length)) };
}

/** The content of the copy: `top`, then the regular lines, with `emptyRow` for each line between them. */
export function* regularLines(
  body: Body,
  { runs }: Sorted,
  top: string,
  emptyRow: string,
): Generator<Buffer> {
  yield Buffer.from(top);
  let [position, next] = [body.start, 0];
  for (const bytes of cutChunks(body.path, ROW_BYTES, ({ length }) => length, body)) {
    const end = position + bytes.length;
    const pieces: Buffer[] = [];
    for (let run = runs[next]; run !== undefined && run.start < end; run = runs[++next]) {
      if (run.start >= position) {
        const gap = Buffer.alloc(emptyRow.length * run.gap, emptyRow);
        // Wide empty rows can be far longer than the lines that they stand for.
        if (gap.length > ROW_BYTES / 1000) yield* [Buffer.concat(pieces.splice(0)), gap];
        else pieces.push(gap);
      }
      pieces.push(bytes.subarray(Math.max(0, run.start - position), run.end - position));
      if (run.end > end) break;
    }
    yield Buffer.concat(pieces);
    position = end;
  }
}

/** The text of some lines, given in ascending order, of a body whose lines all end with LF or CRLF. */
export function* linesAt(
  file: NamedFile,
  body: Body,
  wanted: readonly number[],
): Generator<[number, string]> {
  let [line, next] = [body.line, 0];
  for (const bytes of lineChunks(file, body.path, () => line, body)) {
    const text = bytes.toString('latin1');
    for (let start = 0; start < text.length; line++) {
      const end = text.indexOf('\n', start) + 1 || text.length;
      if (line === wanted[next]) {
        yield [line, bytes.toString('utf8', start, end - Number(bytes[end - 1] === LF)).replace(/\r$/, '')];
        if (++next === wanted.length) return;
      }
      start = end;
    }
  }
}
