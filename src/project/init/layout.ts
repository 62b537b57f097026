import type { Path } from '../../intake/paths.ts';
import type { IntakeSettings } from '../../intake/settings.ts';
import type { ColumnType } from '../../intake/table.ts';
import { listed } from '../../words.ts';

/** A column that a sample has. */
export interface Field {
  /** Its header, or in JSON and Parquet the keys that lead to it. */
  readonly path: Path;
  /** The type that the file gives it. Without one, its values are looked at. */
  readonly type?: ColumnType | undefined;
  /** What the file stores all its values as, where it says. */
  readonly storedAs?: 'number' | 'string' | 'bytes' | undefined;
}

/** One table of a sample, and how to get at its rows. */
export interface Layout {
  readonly format: 'delimited' | 'json' | 'xlsx' | 'parquet';
  /** What tells it from the file's other tables: its sheet, or the key of its records. */
  readonly part?: string | undefined;
  /** The settings without which it cannot be read. */
  readonly input: Partial<IntakeSettings>;
  readonly fields: readonly Field[];
  /** What is between the fields of delimited text. */
  readonly separator?: string;
}

/** Takes a sentence about a sample, without the file's name. */
export type Warn = (warning: string) => void;

/** More names than this are the keys of a map, and of no use to a reader. */
const MOST_NAMED = 100;

/** Names in quotes, for a warning. */
export function quoted(names: readonly string[]): string {
  return listed(
    [...new Set(names)].map((name) => JSON.stringify(name)),
    MOST_NAMED,
  );
}
