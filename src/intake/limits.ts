import { FileError } from '../errors.ts';
import { figure } from '../words.ts';
import type { NamedFile } from './table.ts';

const MIB = 1024 ** 2;

/** Past these a file is refused. docs/input-files.md states them. */
export const LIMITS = {
  rowCharacters: 1_000_000,
  columns: 2_000,
  /** Of objects and arrays within each other, in JSON. */
  nesting: 200,
  rowsAboveHeader: 100,
  unpackedWorkbookBytes: 1024 * MIB,
  /** Any file may unpack to this much. A larger result must be within a ratio of the packed size. */
  freelyUnpackedBytes: 256 * MIB,
  /** Deflate cannot pass 1,032, and one row repeated gives it about 400. */
  deflateRatio: 200,
  otherRatio: 1_000,
  layersOfPacking: 3,
  zipMembers: 10_000,
} as const;

/** The refusal of a row past the limit on length. */
export function rowTooLong(file: NamedFile, line: number): FileError {
  return new FileError(
    file.name,
    `the row on line ${line} is longer than the limit of ${figure(LIMITS.rowCharacters)} characters. ` +
      'Look there for an unclosed quote or missing line ends. If it is JSON that holds an array of rows, give ' +
      "the array's path in input.records.",
  );
}

/** The refusal of JSON past the limit on nesting. `what` is the part of the file, such as "the row on line 2". */
export function nestedTooDeep(file: NamedFile, what: string): FileError {
  return new FileError(file.name, `${what} is nested deeper than the limit of ${LIMITS.nesting} levels.`);
}

/** The refusal of a file past the limit on columns. */
export function tooManyColumns(file: NamedFile): FileError {
  return new FileError(
    file.name,
    `has more than the limit of ${figure(LIMITS.columns)} columns. Leave out those that are not needed.`,
  );
}

/** How much one file may unpack to, over all its layers and members. */
export class UnpackingLimit {
  readonly #file: NamedFile;
  readonly #ratio: number;
  #packed = 0;
  #unpacked = 0;

  constructor(file: NamedFile, ratio: number) {
    this.#file = file;
    this.#ratio = ratio;
  }

  /** Counts bytes of the file itself. Counting them as they are read stops a bomb early, however long it is. */
  addPacked(bytes: number): this {
    this.#packed += bytes;
    return this;
  }

  /** @throws FileError once the limit is passed. */
  addUnpacked(bytes: number): void {
    this.#unpacked += bytes;
    if (this.#unpacked <= Math.max(LIMITS.freelyUnpackedBytes, this.#packed * this.#ratio)) return;
    throw new FileError(
      this.#file.name,
      `unpacks to more than the limit, which is ${LIMITS.freelyUnpackedBytes / MIB} MiB or, if that is more, ` +
        `${figure(this.#ratio)} times its size. If it really is data, cut it into smaller files or store it unpacked.`,
    );
  }
}
