import type { Reading } from './header.ts';
import type { IntakeSettings } from './settings.ts';
import type { LocalFile, TableSpec } from './table.ts';
import type { Assumptions, Clues } from './values/conventions.ts';
import type { Conventions } from './values/conversion.ts';

/** The lines of a zip's second member are counted on from here, those of its third from twice this, and so on. */
const LINES_PER_MEMBER = 10 ** 10;
const KEYS_PER_FILE = 10 ** 6;

/** SQL for the key of the source that a row with `_file` and `_line` came from. */
export const SOURCE_KEY = `(_file::bigint * ${KEYS_PER_FILE} + _line // ${LINES_PER_MEMBER})`;

/** What each warning of a missing column says. */
export const READ_AS_EMPTY = ', so it was read as empty.';

/** The key of a file's source. `member` counts the members of its zip that were read before it. */
export function sourceKey(file: LocalFile, member: number): number {
  return file.id * KEYS_PER_FILE + member;
}

/** SQL for a row's line within its own source. */
export const OWN_LINE = `_line % ${LINES_PER_MEMBER}`;

/** SQL for whether a row came from one of these sources. */
export function isFrom(sources: readonly Source[]): string {
  return `${SOURCE_KEY} in (select unnest([${sources.map(({ key }) => key).join(', ')}]::bigint[]))`;
}

/** Counts of some of a source's rows. */
export interface Counts {
  readonly rows: number;
  readonly badRows?: number;
  readonly rowsWithCentsCut: number;
  readonly usesNullWords?: boolean;
  readonly orderMarks?: readonly number[];
}

/** A file or a member of a zip while it is being read, and what has been found in it. */
export class Source implements Reading<LocalFile> {
  readonly file: LocalFile;
  readonly table: TableSpec;
  readonly settings: IntakeSettings;
  readonly key: number;
  /** What is added to its lines to give `_line`. */
  readonly lineOffset: number;

  /** What the cheap way takes for granted. Undefined if all its rows go the thorough way. */
  assumed: Assumptions | undefined;
  /** What the thorough way decided, if it had any of the rows. */
  decided: Conventions | undefined;
  /** The clues that it decided by. */
  clues: Clues = {};
  /** For each column, the highest of the `ORDER_MARKS` among the rows that the cheap way settled. */
  readonly orderMarks: number[] = [];
  isCommaSeparated = false;
  isWorkbook = false;
  /** Whether the format has no null of its own, so that a word may stand for one. */
  spellsNulls = false;
  /** Set when the cheap way turns out not to be safe. Its rows are then dropped, and it is read again. */
  isInDoubt = false;

  rows = 0;
  badRows = 0;
  rowsWithCentsCut = 0;
  usesNullWords = false;
  readonly aliasesUsed: string[] = [];
  readonly missingColumns: string[] = [];
  readonly otherHeaders: string[] = [];
  warnings: string[] = [];

  /** `member` counts the members of its zip that were read before it. */
  constructor({ file, table, settings }: Reading<LocalFile>, member: number) {
    this.file = file;
    this.table = table;
    this.settings = settings;
    this.key = sourceKey(file, member);
    this.lineOffset = member * LINES_PER_MEMBER + (file.rowsBefore ?? 0);
  }

  count({ rows, badRows = 0, rowsWithCentsCut, usesNullWords = false, orderMarks = [] }: Counts): void {
    this.rows += rows;
    this.badRows += badRows;
    this.rowsWithCentsCut += rowsWithCentsCut;
    this.usesNullWords ||= usesNullWords;
    for (const [index, mark] of orderMarks.entries())
      this.orderMarks[index] = Math.max(mark, this.orderMarks[index] ?? 0);
  }

  forgetMissingColumns(): void {
    this.missingColumns.length = 0;
    this.warnings = this.warnings.filter((warning) => !warning.includes(READ_AS_EMPTY));
  }

  note({
    aliasesUsed = [],
    missingColumns = [],
    otherHeaders = [],
    warnings,
  }: {
    aliasesUsed?: readonly string[];
    missingColumns?: readonly string[];
    otherHeaders?: readonly string[];
    warnings: readonly string[];
  }): void {
    this.aliasesUsed.push(...aliasesUsed);
    this.missingColumns.push(...missingColumns);
    this.otherHeaders.push(...otherHeaders);
    this.warnings.push(...warnings);
  }
}

/** Items in groups with the same trait. */
export function grouped<Item>(items: Iterable<Item>, traitOf: (item: Item) => unknown): [Item, ...Item[]][] {
  const groups = new Map<string, [Item, ...Item[]]>();
  for (const item of items) {
    const trait = JSON.stringify(traitOf(item));
    if (groups.get(trait)?.push(item) === undefined) groups.set(trait, [item]);
  }
  return [...groups.values()];
}
