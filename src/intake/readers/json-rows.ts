import { FileError } from '../../errors.ts';
import { Headers, type Layout, type Reading } from '../header.ts';
import { LIMITS, nestedTooDeep, tooManyColumns } from '../limits.ts';
import { isBase64 } from '../values/kinds.ts';
import type { StagedRow } from '../values/staging-file.ts';
import { type Field, JsonFields } from './json-fields.ts';
import { TOMBSTONE } from './json-objects.ts';
import { extentOf, isNested, type Member, membersOf, stringOf } from './json-syntax.ts';

const LONE_SURROGATE = /\p{Cs}/u;

/** Takes the lines of one JSON file apart, and learns from them which keys it has. */
export class JsonRows {
  readonly #reading: Reading;
  readonly #markers: ReadonlySet<string>;
  readonly #keys = new Set<string>();
  readonly fields = new JsonFields();
  readonly headers: Headers;
  /** For each of the table's columns, the fields that its value may be at, in order. */
  readonly places: readonly Field[][];

  constructor(reading: Reading) {
    this.#reading = reading;
    this.#markers = new Set(reading.settings.nullValues);
    this.headers = new Headers(reading, this.fields);
    this.places = reading.table.columns.map((column) =>
      (column.paths ?? []).map((path) => this.fields.add(path, column)),
    );
    for (const path of reading.table.columns.flatMap(({ nullPaths = [] }) => nullPaths))
      this.fields.watch(path);
  }

  /** Whether any line so far has had a key. */
  get hasKeys(): boolean {
    return this.#keys.size > 0;
  }

  /** The rows of the file's first lines. Their keys are judged together, as a header's are. */
  sample(lines: readonly string[]): StagedRow[] {
    const objects = lines.map(membersOf);
    this.#learnKeys(objects.flatMap((members) => members ?? []));
    const rows = lines.flatMap((text, index) => this.rowOf(text, index + 1, objects[index]) ?? []);
    this.fields.endSample();
    return rows;
  }

  /** Undefined for a line that holds no row. */
  rowOf(text: string, line: number, members = membersOf(text)): StagedRow | undefined {
    const { file, table } = this.#reading;
    if (members === undefined && ['', TOMBSTONE].includes(text.trim())) return undefined;
    if (members && text.length > 2 * LIMITS.nesting && extentOf(text, 0).levels > LIMITS.nesting)
      throw nestedTooDeep(file, `the row on line ${line}`);
    if (members) this.#learnKeys(members);
    const values = members ? this.fields.valuesIn(members) : [];

    let fault = members === undefined ? 'the line is not a JSON object' : undefined;
    const numbers = table.columns.map(() => false);
    const cells = table.columns.map((column, index) => {
      const place = this.places[index]?.find(({ id }) => (values[id] ?? 'null') !== 'null');
      const token = place && values[place.id];
      if (token === undefined) return this.headers.constants.get(column) ?? null;
      if (column.type === 'JSON') return token;
      if (isNested(token)) {
        fault ??= `${column.name} is a list or an object`;
        return null;
      }
      const isNumber = token[0] !== '"' && (isBase64(column) || (token !== 'true' && token !== 'false'));
      const cell = isNumber ? numberText(token) : token[0] === '"' ? stringOf(token) : token;
      if (this.#markers.has(cell)) return null;
      if (LONE_SURROGATE.test(cell)) fault ??= `${column.name} is not Unicode text`;
      // The digits of a whole number are already its text.
      numbers[index] = isNumber && (column.type !== 'VARCHAR' || !/^-?\d+$/.test(token));
      return cell;
    });
    return { line, text, fault, cells, numbers };
  }

  /**
   * Where the file has the table's columns, once every line has been seen.
   *
   * @throws FileError if it lacks one that it must have.
   */
  layout(): Layout {
    const keys = [...this.#keys].sort();
    const layout = this.headers.layoutOf(keys, true);
    for (const [index, { name, paths, position }] of layout.columns.entries()) {
      const key = keys[position];
      const meant = key === undefined ? undefined : this.fields.root.children.get(key);
      if (paths || (this.places[index]?.at(0) === meant && this.places[index]?.at(-1) === meant)) continue;
      throw new FileError(
        this.#reading.file.name,
        `has keys that differ only in case or punctuation, of which one means ${name}. Map each of them in the ` +
          'input.columns setting.',
      );
    }
    return layout;
  }

  #learnKeys(members: readonly Member[]): void {
    const { file, table } = this.#reading;
    const unknown = members.filter(([spelling]) => !this.fields.root.spellings.has(spelling));
    if (unknown.length === 0) return;
    const added = new Set(
      unknown.map(([spelling]) => stringOf(spelling)).filter((key) => !this.#keys.has(key)),
    );
    if (this.#keys.size + added.size > LIMITS.columns) throw tooManyColumns(file);
    for (const key of added) this.#keys.add(key);
    const keys = added.size > 0 ? [...this.#keys] : [];
    for (const key of added) {
      const column = this.headers.columnOf(key, keys);
      if (column) this.places[table.columns.indexOf(column)]?.push(this.fields.add([key], column));
    }
  }
}

/** A fraction that a program printed with all of a double's 17 digits is the short one that it stands for. */
function numberText(token: string): string {
  const digitsOf = (text: string): number => text.replace(/[eE].*|\D/g, '').replace(/^0+/, '').length;
  if (!token.includes('.') || digitsOf(token) > 17) return token;
  const shortest = String(Number(token));
  if (digitsOf(shortest) > 15 || !/^[-\d.]+$/.test(shortest)) return token;
  return shortest.includes('.') ? shortest : `${shortest}.0`;
}
