import { LIMITS } from '../limits.ts';
import type { ColumnSpec } from '../table.ts';
import { asBytes, endOf, patternOf } from '../text/bytes.ts';
import { isBase64, kindOf } from '../values/kinds.ts';
import { LONE_POINT } from '../values/plain.ts';
import type { Field, JsonFields } from './json-fields.ts';
import { TOMBSTONE } from './json-objects.ts';
import { isNested, JSON_STRING } from './json-syntax.ts';

const SPACE = '[ \\t]*';
const LINE_END = String.raw`(?:\r?\n|$)`;
const NEVER = '(?!)';
const WORD = 'null|true|false';
const INTEGER = String.raw`0|-?[1-9]\d{0,17}|[1-9]\d{18}`;
const NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?`;
/** DuckDB passes a fraction through a double, which keeps 15 digits. */
const SHORT_FRACTION = String.raw`-?(?=[\d.]{3,16}[^\d.])(?:0|[1-9]\d*)\.\d+`;
const SCALAR = `${JSON_STRING}|${NUMBER}|${WORD}`;
const DEEPEST_REGULAR_NESTING = 10;
const ANY_VALUE = `${SCALAR}|${nested(DEEPEST_REGULAR_NESTING)}`;
const TOMBSTONE_LINE = new RegExp(TOMBSTONE + LINE_END, 'y');

/** A new key makes a new pattern. A file that keeps bringing new ones is not worth following. */
const MOST_PATTERNS = 100;
/** Past this, the pattern for one order of keys costs more to compile than it saves. */
const LONGEST_USUAL_PATTERN = 16_000;
/** That pattern is dropped once it has missed this many more lines than it has matched. */
const MOST_MISSES = 1000;

/** The regular lines of a JSON file: one object each, with known keys, and values that DuckDB keeps exactly. */
export class RegularObjects {
  readonly #fields: JsonFields;
  /** For the keys in the order of the first line, which is twice as fast to match as any order. */
  #usual: RegExp | undefined;
  #any = new RegExp(NEVER, 'y');
  #version = 0;
  #patterns = 0;
  #misses = 0;
  /** How many of the regular lines so far are tombstones. */
  tombstones = 0;

  constructor(fields: JsonFields) {
    this.#fields = fields;
  }

  /** The run of regular lines at `start`. */
  run(text: string, start: number): { next: number; lines: number } {
    if (this.#version < this.#fields.version && this.#patterns < MOST_PATTERNS) this.#compile();
    const run = { next: start, lines: 0 };
    for (let end = this.#endOfLine(text, start); end >= 0; end = this.#endOfLine(text, end)) {
      if (end - run.next > LIMITS.rowCharacters) break;
      run.next = end;
      run.lines++;
    }
    return run;
  }

  #endOfLine(text: string, start: number): number {
    const usual = this.#usual ? endOf(this.#usual, text, start) : -1;
    if (usual >= 0) {
      this.#misses--;
      return usual;
    }
    const tombstone = endOf(TOMBSTONE_LINE, text, start);
    if (tombstone >= 0) {
      this.tombstones++;
      return tombstone;
    }
    if (++this.#misses > MOST_MISSES) this.#usual = undefined;
    return endOf(this.#any, text, start);
  }

  #compile(): void {
    const { root, version } = this.#fields;
    const usual = usualObject(root);
    this.#usual = usual.length > LONGEST_USUAL_PATTERN ? undefined : new RegExp(usual + LINE_END, 'y');
    this.#any = new RegExp(SPACE + anyObject(root, false) + SPACE + LINE_END, 'y');
    this.#version = version;
    this.#patterns++;
  }
}

const keyPattern = (spelling: string): string => patternOf(asBytes(spelling));

function usualObject(field: Field): string {
  const members = field.firstMembers?.map(([spelling, first]) => {
    const child = field.spellings.get(spelling);
    const unused = isNested(first) ? ANY_VALUE : SCALAR;
    return `${keyPattern(spelling)}: ?(?:${child ? fieldPattern(child, usualObject) : unused})`;
  });
  return members ? String.raw`\{ ?${members.join(', ?')} ?\}` : NEVER;
}

/** A field that no line has had yet is left out, so that the first line with it is taken apart and shows it. */
function anyObject(field: Field, takesNewKeys = true): string {
  const keysByValue = new Map<string, string[]>();
  const add = (value: string, key: string): unknown =>
    keysByValue.get(value)?.push(key) ?? keysByValue.set(value, [key]);
  for (const [spelling, child] of field.spellings) {
    if (child) add(fieldPattern(child, anyObject), keyPattern(spelling));
    else if (!takesNewKeys || spelling.includes('\\')) add(ANY_VALUE, keyPattern(spelling));
  }
  const needed = [...field.children.keys()].map((key) => keyPattern(`"${key}"`));
  if (takesNewKeys) add(ANY_VALUE, String.raw`(?!${needed.join('|')})"[^"\\\r\n]*"`);
  const members = [...keysByValue].map(
    ([value, keys]) => `(?:${keys.join('|')})${SPACE}:${SPACE}(?:${value})`,
  );
  const member = `(?:${members.join('|')})${SPACE}(?:,${SPACE}(?=")|(?=\\}))`;
  return `\\{${SPACE}(?:${member})*\\}`;
}

function arrayPattern(field: Field, object: (field: Field) => string): string {
  const next = `${SPACE},${SPACE}`;
  const others = (count: string): string => `(?:${next}(?:${ANY_VALUE}))${count}`;
  const positions = [...field.children.keys()].map(Number).sort((a, b) => a - b);
  // Each needed item, with what may follow it: too few items to reach the next needed one, or just enough and that one.
  const from = (at: number): string => {
    const [position = 0, following] = positions.slice(at);
    const child = field.children.get(position);
    const item = child === undefined ? ANY_VALUE : child.isSeen ? fieldPattern(child, object) : NEVER;
    if (following === undefined) return `(?:${item})${others('*')}`;
    const between = following - position - 1;
    return `(?:${item})(?:${others(`{${between}}`)}${next}${from(at + 1)}|${others(`{0,${between}}`)})`;
  };
  if (positions[0] !== 0) positions.unshift(0);
  return String.raw`\[${SPACE}(?:${from(0)}${SPACE})?\]`;
}

function fieldPattern(field: Field, object: (field: Field) => string): string {
  if (field.tidy) return `${field.tidy.pattern}|null`;
  const scalars = [...new Set(field.columns.filter(({ type }) => type !== 'JSON').map(scalarPattern))];
  if (scalars.length > 0) {
    const [first, ...others] = scalars;
    return `${others.map((other) => `(?=(?:${other})${SPACE}[,}\\]])`).join('')}(?:${first})`;
  }
  const steps = [...field.children.keys()];
  if (steps.length === 0) return ANY_VALUE;
  if (steps.every((step) => typeof step === 'string')) return `${object(field)}|null`;
  return steps.every((step) => typeof step === 'number') ? `${arrayPattern(field, object)}|null` : 'null';
}

function scalarPattern(column: ColumnSpec): string {
  const kind = kindOf(column);
  // As text, a number could pass for base64.
  if (isBase64(column)) return `${JSON_STRING}|null`;
  if (kind === 'text') return `${JSON_STRING}|${INTEGER}|${WORD}`;
  // DuckDB gives text for both, so a string whose point could mark thousands must be told from a number here.
  const text = `(?!"${LONE_POINT}")${JSON_STRING}`;
  return `${kind === 'double' ? NUMBER : `${INTEGER}|${SHORT_FRACTION}`}|${text}|${WORD}`;
}

/** Only finds where a list or an object ends. If it is not valid, DuckDB gives a row of nulls, which is unsettled. */
function nested(depth: number): string {
  const filling = String.raw`[^"{}[\]\r\n]*`;
  const inner = depth > 1 ? `|${nested(depth - 1)}` : '';
  return String.raw`[{[]${filling}(?:(?:${JSON_STRING}${inner})${filling})*[}\]]`;
}
