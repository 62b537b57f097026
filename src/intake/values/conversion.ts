import type { IntakeSettings } from '../settings.ts';
import type { Unit } from './counts.ts';

export type DateOrder = Exclude<IntakeSettings['dateOrder'], 'auto'>;
export type DecimalMark = Exclude<IntakeSettings['decimalMark'], 'auto'>;

/** How one file writes dates, numbers and ids. */
export interface Conventions {
  readonly dateOrder: DateOrder;
  readonly decimalMark: DecimalMark;
  /** The cells, by name, of the id columns in which every id ends in `.0`. */
  readonly idsWithZeroDecimal: readonly string[];
  /** The unit of the numbers in each column of dates that has any, by the name of its cell. */
  readonly units: Readonly<Record<string, Unit>>;
}

/** What a value can tell about its file's conventions. */
export type Clue =
  | 'monthFirst'
  | 'dayFirst'
  | 'dottedDate'
  | 'decimalPoint'
  | 'decimalComma'
  | 'lonePoint'
  | 'loneComma'
  | 'shiftedMidnight'
  | `ordered_${string}`
  | `${Unit | 'otherCount'}_${string}`
  | `zeroDecimal_${string}`
  | `otherId_${string}`;

/** Named SQL expressions. Each step may use the names of the steps before it. */
export type Steps = readonly Readonly<Record<string, string>>[];

/** How the cells of one column become values, as SQL. */
export interface Conversion {
  /** Takes the cell apart, whatever the conventions are. */
  readonly parse: Steps;
  /** Conditions over the parsed cell. */
  readonly clues: Partial<Record<Clue, string>>;
  resolve(conventions: Conventions): {
    readonly steps: Steps;
    /** Null where the cell is empty or cannot be read. */
    readonly value: string;
    /** Why a cell that is not empty has no value: the rest of a sentence that starts with the column's name. */
    readonly problem: string;
    readonly centsCut?: string;
    /** For a timestamp, its instant in UTC. Null where the cell has no zone. */
    readonly instant?: string;
  };
}

/** The SQL names that belong to one column. `name` is also the stem for the names of its steps. */
export interface Cell {
  /** The trimmed text. */
  readonly name: string;
  /** The text as the file has it. */
  readonly raw: string;
  /**
   * Whether the file stores a real number here, so that the text has a decimal point and no grouping. In a column
   * with a `format`, a real date counts too, and its text is ISO's.
   */
  readonly isNumber: string;
}

/** The SQL names of the table's column at this index. */
export function cellOf(index: number): Cell {
  return { name: `text${index}`, raw: `cell${index}`, isNumber: `is_number${index}` };
}

/** A query that adds the steps of all the columns to `source`. */
export function withSteps(source: string, columns: readonly Steps[]): string {
  const depth = Math.max(0, ...columns.map((steps) => steps.length));
  return Array.from({ length: depth }, (_, level) =>
    columns.flatMap((steps) => Object.entries(steps[level] ?? {})).map(([name, sql]) => `${sql} as ${name}`),
  ).reduce((inner, list) => `select *, ${list.join(', ')} from (${inner})`, source);
}
