import type { Path } from '../../intake/paths.ts';
import { type IntakeSettings, intakeSettingsSchema } from '../../intake/settings.ts';
import type { ColumnType, TableSpec } from '../../intake/table.ts';
import type { SourceSettings } from '../../models/settings.ts';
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

/** The table that a change log is of. */
export interface ChangeLog {
  readonly cdc: NonNullable<SourceSettings['cdc']>;
  /** Its own columns, with their paths within a row. */
  readonly fields: readonly Field[];
  /** The headers of its key, where the log names them. */
  readonly key?: readonly string[] | undefined;
  /** Whether its columns go by their order, since it has no header. */
  readonly isBare?: boolean;
}

/** One table of a sample, and how to get at its rows. */
export interface Layout extends Partial<ChangeLog> {
  readonly format: 'delimited' | 'json' | 'xlsx' | 'parquet';
  /** What tells it from the file's other tables: its sheet, or the key of its records. */
  readonly part?: string | undefined;
  /** The settings without which it cannot be read. */
  readonly input: Partial<IntakeSettings>;
  readonly fields: readonly Field[];
  /** What is between the fields of delimited text. */
  readonly separator?: string;
  /** What its rows are the events of, if they are. */
  readonly log?: ChangeLog | undefined;
}

/** The `input` settings of a source that gives none. */
export const DEFAULTS = intakeSettingsSchema.parse({});

/** The intake judges a file against a table, and none is known yet. */
export const UNKNOWN_TABLE: TableSpec = { name: '', columns: [{ name: 'no such column', type: 'VARCHAR' }] };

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
