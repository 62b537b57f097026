import type { Nesting, Path } from '../paths.ts';
import type { ColumnSpec } from '../table.ts';
import { itemsOf, type Member, membersIn, stringOf } from './json-syntax.ts';
import { type Tidy, tidyOf } from './json-tidy.ts';

/** An object that is a map has keys without end, and they are of no use. */
const MOST_SPELLINGS = 2_000;

/** A place in a file's objects that a column's value is at, or that is on the way to one. */
export interface Field {
  /** Its position among the values that `valuesIn` gives. */
  readonly id: number;
  readonly columns: ColumnSpec[];
  readonly children: Map<string | number, Field>;
  /** Whether some line has had it. */
  isSeen: boolean;
  /** Set as long as it is one column's, and every value in it has been null or tidy. */
  tidy?: (Tidy & { readonly test: RegExp }) | undefined;
  /** The keys that its objects have had, as the file spells them. Undefined stands for one that is not needed. */
  readonly spellings: Map<string, Field | undefined>;
  /** The members of the first object that it held. */
  firstMembers?: readonly Member[];
}

/** The tree of the fields that a table needs of one JSON file, and what the lines so far have shown of them. */
export class JsonFields implements Nesting {
  #count = 0;
  readonly root = this.#newField();
  /** Goes up whenever a line shows something new. */
  version = 0;
  /** The keys inside fields, as of the end of the sample. Later lines only show theirs if they are taken apart. */
  readonly #sampledKeys = new Map<Field, string[]>();

  /** The field at a path. From now on it is noted whether a line has it. */
  watch(path: Path): Field {
    return path.reduce((parent, step) => {
      const child = parent.children.get(step) ?? this.#newField();
      parent.children.set(step, child);
      return child;
    }, this.root);
  }

  /** Makes the field at a path one that a column's value may be at. */
  add(path: Path, column: ColumnSpec): Field {
    const field = this.watch(path);
    const tidy = field.columns.push(column) === 1 ? tidyOf(column) : undefined;
    field.tidy = tidy && { ...tidy, test: new RegExp(`^(?:${tidy.pattern}|null)$`) };
    return field;
  }

  /** The values of a line's fields as the file spells them, by id. Of two equal keys, the first counts. */
  valuesIn(members: readonly Member[]): (string | undefined)[] {
    const values: (string | undefined)[] = new Array(this.#count);
    this.#enter(this.root, members, values);
    return values;
  }

  /** Says that the lines so far are the sample. */
  endSample(field = this.root): void {
    this.#sampledKeys.set(field, [...field.spellings.keys()].map(stringOf));
    for (const child of field.children.values()) this.endSample(child);
  }

  has(path: Path): boolean {
    return this.#at(path)?.isSeen === true;
  }

  keysAt(path: Path): readonly string[] {
    const field = this.#at(path);
    return (field && this.#sampledKeys.get(field)) ?? [];
  }

  #at(path: Path): Field | undefined {
    return path.reduce<Field | undefined>((field, step) => field?.children.get(step), this.root);
  }

  #newField(): Field {
    return { id: this.#count++, columns: [], children: new Map(), isSeen: false, spellings: new Map() };
  }

  #enter(field: Field, members: readonly Member[], values: (string | undefined)[]): void {
    field.firstMembers ??= members;
    for (const [spelling, value] of members) {
      const isKnown = field.spellings.has(spelling);
      const child = isKnown ? field.spellings.get(spelling) : field.children.get(stringOf(spelling));
      if (!isKnown && (child || field.spellings.size < MOST_SPELLINGS)) {
        field.spellings.set(spelling, child);
        // Inside a field, the pattern already takes any other key that has no escapes.
        if (child || field === this.root || spelling.includes('\\')) this.version++;
      }
      if (child) this.#meet(child, value, values);
    }
  }

  #meet(field: Field, value: string, values: (string | undefined)[]): void {
    if (values[field.id] !== undefined) return;
    values[field.id] = value;
    const isUntidy = field.tidy?.test.test(value) === false;
    if (isUntidy) field.tidy = undefined;
    if (isUntidy || !field.isSeen) this.version++;
    field.isSeen = true;
    if (field.children.size === 0) return;
    if (value[0] === '{') this.#enter(field, membersIn(value), values);
    if (value[0] !== '[') return;
    for (const [position, item] of itemsOf(value).entries()) {
      const child = field.children.get(position);
      if (child) this.#meet(child, item, values);
    }
  }
}
