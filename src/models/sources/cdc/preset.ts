import type { Path } from '../../../intake/paths.ts';
import type { IntakeSettings } from '../../../intake/settings.ts';
import type { ColumnSpec, Preview, TableSpec } from '../../../intake/table.ts';
import type { InputFile } from '../../../lake/log/record.ts';

/** How one kind of change log is read. Its SQL is over the user's columns and those of the envelope. */
export interface Preset {
  /** What is read of each event besides the user's columns. */
  readonly envelope: readonly ColumnSpec[];
  /**
   * The user's columns and then the envelope's, as one file has them.
   *
   * @throws FileError for a form of the log that is not handled.
   */
  forFile(own: TableSpec, preview: Preview, settings: IntakeSettings): Pick<TableSpec, 'columns' | 'header'>;
  /** SQL for an event's place in the log, as a BIGINT. `ofFile` gives SQL that goes by its file's name. */
  position(ofFile: (sql: (name: string) => string) => string): string;
  /** SQL for the order of the events at one position, as a BIGINT. It is null where the position is. */
  readonly offset: string;
  readonly isDelete: string;
  readonly isTruncate?: string;
  /** For a line that stands for no event. */
  readonly isTombstone?: string;
  /** What makes an event a bad row, by the reason. */
  readonly faults: Readonly<Record<string, string>>;
  /** The values that stand for "as it was before", by the type of column that can have them. */
  readonly placeholders?: Readonly<Record<string, readonly string[]>>;
  /** The files that are no part of the log, as in `input.ignore`. */
  readonly ignore?: readonly string[];
  /** Tells full loads apart, for a file that is part of one. */
  loadOf?(file: InputFile): string | undefined;
}

/** Where a column's value may be within a row. */
export function pathsInRow({ name, aliases = [], paths }: ColumnSpec): readonly Path[] {
  return paths ?? [name, ...aliases].map((key) => [key]);
}

/** A parsed JSON object. */
export type JsonObject = Readonly<Record<string, unknown>>;

/** The value if it is an object, and else an empty one. */
export function asObject(value: unknown): JsonObject {
  return typeof value === 'object' && value !== null ? (value as JsonObject) : {};
}

/** The object in a line. A line that has none is the reader's to report, and gives an empty one. */
export function parsedObject(text: string): JsonObject {
  try {
    return asObject(JSON.parse(text));
  } catch {
    return {};
  }
}

/** The first of a JSON file's objects that have a value. */
export function firstObjects(objects: Iterable<string>, most: number): JsonObject[] {
  const found: JsonObject[] = [];
  for (const text of objects) {
    const object = parsedObject(text);
    if (Object.values(object).some((value) => value !== null) && found.push(object) === most) break;
  }
  return found;
}
