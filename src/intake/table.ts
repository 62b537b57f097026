import type { Path } from './paths.ts';

/** The type of a column, by DuckDB's name for it. A value that it cannot hold exactly makes a bad row. */
export type ColumnType =
  | 'VARCHAR'
  | 'INTEGER'
  | 'BIGINT'
  | 'DOUBLE'
  | `DECIMAL(${number},${number})`
  | 'BOOLEAN'
  | 'DATE'
  | 'TIMESTAMP'
  | 'JSON';

/** A column of an input table. */
export interface ColumnSpec {
  /** Any text but `_file` and `_line`. */
  readonly name: string;
  readonly type: ColumnType;
  /** Other headers that mean this column. */
  readonly aliases?: readonly string[];
  /** In JSON and Parquet, the value is the first of these that is not null, and the name does not count. */
  readonly paths?: readonly Path[] | undefined;
  /** JSON only: a key at one of these says that the value is null, so a file that has one does not lack the column. */
  readonly nullPaths?: readonly Path[];
  /** A row without a value here is a bad row. */
  readonly required?: boolean;
  /**
   * VARCHAR only: the text stays as given. Otherwise it is trimmed, and empty is null. With `exactly`, so do
   * the padding of delimited text and its `""`.
   */
  readonly verbatim?: boolean | 'exactly';
  /** For DATE and TIMESTAMP, a unit such as `epoch-days` or a `strptime` pattern. For DECIMAL, `base64`. */
  readonly format?: string | undefined;
  /** BIGINT only: an amount whose cents are cut off towards zero. Such rows are counted. */
  readonly cutsFraction?: boolean;
  /** DOUBLE only: no value reaches 1,000, so a lone separator is the decimal mark. */
  readonly isProbability?: boolean;
  /** DATE only: the trimmed text as given is kept in a second column, `<name>_text`. */
  readonly keepsText?: boolean;
  /** TIMESTAMP only: the instant is kept in UTC in a second column, which `instantName` names. */
  readonly keepsInstant?: boolean;
  /** Part of the table's key, so there is a warning if trimming makes two keys one. */
  readonly isKey?: boolean;
  /** VARCHAR only: Parquet's bytes that are not text become a UUID or hexadecimal digits, and not a bad row. */
  readonly mayBeBinary?: boolean;
  /** What spreadsheets and data frames do to ids is undone here, or makes a bad row. */
  readonly isId?: boolean;
  /** A file may lack the column, which gives nulls and a warning. */
  readonly mayBeAbsent?: boolean;
  /** The text of its cells where its paths give none. Such a column is never missing, and no header means it. */
  readonly fallback?: string | null;
  /** Its counts since 1970 stand for what a clock showed, so `input.timeZone` does not shift them. */
  readonly countsWallTime?: boolean;
}

/** An input table. */
export interface TableSpec {
  readonly name: string;
  readonly columns: readonly ColumnSpec[];
  /** For a table that shares its folder with others: the word, in lower case, that marks its files' names. */
  readonly fileWord?: string;
  /** Its dates have no form that we know of, so reports say what was inferred of them, and a guess gets a warning. */
  readonly reportsInferences?: boolean;
  /** The names of the fields of a delimited file that has no header. They come before `input.header`. */
  readonly header?: readonly string[] | undefined;
  /** SQL over a row. A file in which it is true of every row is not reported for the columns that it lacks. */
  readonly needsOnlyKey?: string | undefined;
  /**
   * The table as one file has it. Its columns must keep their order and types.
   *
   * @throws FileError for a file that cannot be read as this table.
   */
  readonly forFile?: ((preview: Preview) => TableSpec) | undefined;
}

/** What a file shows before its rows are read. */
export type Preview = NamedFile &
  (
    | { readonly format: 'xlsx' }
    | { readonly format: 'parquet'; readonly fields: readonly string[] }
    | {
        readonly format: 'delimited';
        readonly hasHeader: boolean;
        readonly firstRows: readonly (readonly string[])[];
      }
    /** Each call goes through the file's rows from its start, as text that may not be valid. */
    | { readonly format: 'json'; objects(): Iterable<string> }
  );

/** A user's file that is on local disk. */
export interface LocalFile {
  /** The value of `_file` in this file's rows. */
  readonly id: number;
  /** The file's key within its input folder. Its partition folders give columns. */
  readonly name: string;
  /** Where the bytes are; it need not have an extension. */
  readonly path: string;
  /** Set when `path` holds only some of a Parquet file's row groups: the number of rows before them. */
  readonly rowsBefore?: number | undefined;
}

/** What a message needs of a file. */
export type NamedFile = Pick<LocalFile, 'name'>;

/** How a column's dates were read where no setting said how. */
export interface Inference {
  readonly column: string;
  /** The setting that would have said. */
  readonly setting: 'dateOrder' | 'format';
  /** What it would have been: `month-first` or `day-first`, or a unit such as `epoch-millis`. */
  readonly value: string;
  /** False for a guess. */
  readonly isProved: boolean;
}

/** What reading one file found. */
export interface FileReport {
  readonly id: number;
  /** All data rows, the bad ones included. */
  readonly rows: number;
  readonly badRows: number;
  /** Usable rows whose `cutsFraction` value lost its cents. */
  readonly rowsWithCentsCut: number;
  /** The aliases that the file used in place of a column's own name. */
  readonly aliasesUsed: readonly string[];
  /** The columns that the file lacks, or that no row of it has, and that were read as null. Absent if none. */
  readonly missingColumns?: readonly string[] | undefined;
  /** The `headerHash` of each header or JSON key that means no column. Absent if none. */
  readonly otherHeaders?: readonly string[] | undefined;
  /** For each column with values that depend on an order of day and month, or on a unit. Absent if none has. */
  readonly inferences?: readonly Inference[] | undefined;
  /** Sentences for the user. They name the file and hold no row values. */
  readonly warnings: readonly string[];
  /** For some row groups of a file, how their dates, numbers and ids were read. All of a file's must agree. */
  readonly conventions?: string | undefined;
}

/**
 * The files of one table, read. Both views have the table's columns, then `_file` INTEGER and `_line` BIGINT:
 * the line on which the row starts, its row in the sheet, or its position in a Parquet file or a JSON array,
 * counted from 1. No two rows share both.
 */
export interface Intake {
  /** The name of a view of the usable rows. */
  readonly rows: string;
  /**
   * The name of a view of the bad rows, with null where a value could not be read, then `_text` (the row as
   * the file has it) and `_reason` (which names the column and holds no value). A column of the table that has
   * one of these two names gets another here.
   */
  readonly badRows: string;
  readonly files: readonly FileReport[];
}
