// Thrift's compact protocol, in which a Parquet footer is written. Values stay as bytes until they are asked for,
// so whatever is not changed is written back exactly, known or not.

/** A value of a struct or a list, still encoded. */
export interface Value {
  readonly type: number;
  readonly bytes: Buffer;
}

/** A struct's values, by the numbers of its fields. */
export type Fields = Map<number, Value>;

const TYPE = {
  true: 1,
  false: 2,
  byte: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  struct: 12,
};
const LONG_LIST = 15;

/** Throws `RangeError` for bytes that are not Thrift. */
class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  signed(): number {
    const zigzag = this.#unsigned();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  fields(): Fields {
    const fields: Fields = new Map();
    for (let id = 0, head = this.#byte(); head !== 0; head = this.#byte()) {
      id = head >> 4 === 0 ? this.signed() : id + (head >> 4);
      fields.set(id, this.#value(head & 15));
    }
    return fields;
  }

  items(): Value[] {
    const head = this.#byte();
    const count = head >> 4 === LONG_LIST ? this.#unsigned() : head >> 4;
    const items: Value[] = [];
    // A field's head holds its boolean, but in a list each takes a byte.
    while (items.length < count) items.push(this.#value(Math.max(head & 15, TYPE.byte)));
    return items;
  }

  #byte(): number {
    return this.#bytes.readUInt8(this.#at++);
  }

  #unsigned(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  #skip(length: number): void {
    this.#at += length;
    if (!(this.#at <= this.#bytes.length)) throw new RangeError('A value runs past the end.');
  }

  #value(type: number): Value {
    const start = this.#at;
    if (type === TYPE.byte) this.#skip(1);
    else if (type >= TYPE.i16 && type <= TYPE.i64) this.#unsigned();
    else if (type === TYPE.double) this.#skip(8);
    else if (type === TYPE.binary) this.#skip(this.#unsigned());
    else if (type === TYPE.list) this.items();
    else if (type === TYPE.struct) this.fields();
    else if (type !== TYPE.true && type !== TYPE.false) throw new RangeError(`Parquet has no type ${type}.`);
    return { type, bytes: this.#bytes.subarray(start, this.#at) };
  }
}

function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];
}

const cursorAt = (value: Pick<Value, 'bytes'> | undefined): Cursor =>
  new Cursor(value?.bytes ?? Buffer.alloc(0));

/** The readers throw `RangeError` for a value that is absent or damaged. */
export const read = {
  integer: (value: Value | undefined): number => cursorAt(value).signed(),
  struct: (value: Pick<Value, 'bytes'> | undefined): Fields => cursorAt(value).fields(),
  list: (value: Value | undefined): Value[] => cursorAt(value).items(),
};

export const write = {
  /** A 64-bit integer that is not negative. */
  count: (value: number): Value => ({ type: TYPE.i64, bytes: Buffer.from(unsigned(value * 2)) }),
  struct(fields: Fields): Value {
    const parts = [...fields].flatMap(([id, { type, bytes }]) => [
      Buffer.from([type, ...unsigned(id * 2)]),
      bytes,
    ]);
    return { type: TYPE.struct, bytes: Buffer.concat([...parts, Buffer.from([0])]) };
  },
  structs(items: readonly Value[]): Value {
    const head = Buffer.from([(LONG_LIST << 4) | TYPE.struct, ...unsigned(items.length)]);
    return { type: TYPE.list, bytes: Buffer.concat([head, ...items.map(({ bytes }) => bytes)]) };
  },
};
