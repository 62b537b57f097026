import { FileError } from '../errors.ts';
import { headerKey, looksLike, NameIndex, namesOf } from './header-names.ts';
import { LIMITS, tooManyColumns } from './limits.ts';
import { refuseMisspeltPath } from './misspelt-paths.ts';
import { partitionValues } from './partitions.ts';
import { type Nesting, type Path, pathText } from './paths.ts';
import type { IntakeSettings } from './settings.ts';
import { READ_AS_EMPTY } from './source.ts';
import type { ColumnSpec, NamedFile, TableSpec } from './table.ts';

export { canMean } from './header-names.ts';

/** One file, to be read as one table. */
export interface Reading<File extends NamedFile = NamedFile> {
  readonly file: File;
  readonly table: TableSpec;
  readonly settings: IntakeSettings;
}

/** A column, and where one file has it. */
export interface PlacedColumn extends ColumnSpec {
  /** -1 if the file lacks it, or has it at a path. */
  readonly position: number;
  /** The text of all its cells if the file lacks it: a partition folder's value, or null. */
  readonly constant: string | null;
}

/** Where a file keeps the table's columns. */
export interface Layout {
  /** The table's columns, in order. */
  readonly columns: readonly PlacedColumn[];
  readonly aliasesUsed: readonly string[];
  readonly missingColumns: readonly string[];
  /** The headers that mean no column. */
  readonly otherHeaders: readonly string[];
  readonly warnings: readonly string[];
}

/** A row that may be the header. */
export interface Candidate {
  readonly cells: readonly string[];
}

const HEADERS_SHOWN = 12;
const HEADER_CHARACTERS_SHOWN = 40;

/** What DMS, Debezium, Delta, SQL Server, Snowflake, Airbyte and Fivetran call the mark of a deleted row. */
const CHANGE_MARK =
  /^(?:_*op|_*cdc_?op(?:eration)?|_change_type|__\$operation|__deleted|metadata\$action|_ab_cdc_deleted_at|_fivetran_deleted)$/i;

/** Tells which of a table's columns each header of one file means. */
export class Headers {
  readonly #reading: Reading;
  readonly #nesting: Nesting | undefined;
  readonly #mapped: NameIndex<string>;
  readonly #named: NameIndex<ColumnSpec>;
  /** The columns that the file's partition folders give. */
  readonly constants = new Map<ColumnSpec, string | null>();

  /** Without `nesting` the format is flat, and a column that has paths goes by its name like any other. */
  constructor(reading: Reading, nesting?: Nesting) {
    const { file, table, settings } = reading;
    this.#reading = reading;
    this.#nesting = nesting;
    this.#mapped = new NameIndex(Object.entries(settings.columns));
    this.#named = new NameIndex(
      table.columns.flatMap((column) =>
        column.fallback === undefined ? namesOf(column).map((name) => [name, column]) : [],
      ),
    );
    for (const column of table.columns)
      if (column.fallback !== undefined) this.constants.set(column, column.fallback);
    for (const [name, value] of Object.entries(partitionValues(file.name))) {
      const column = this.#columnNamed(this.#meaningOf(name, []));
      if (column !== undefined) this.constants.set(column, value);
    }
  }

  /** The column that a header means, among the other headers of its file. */
  columnOf(header: string, among: readonly string[] = []): ColumnSpec | undefined {
    const column = this.#columnNamed(this.#meaningOf(header, among));
    return column && this.#pathsOf(column).length === 0 ? column : undefined;
  }

  /** The columns that these headers mean, and those that the file has at a path. */
  found(headers: readonly string[]): Set<ColumnSpec> {
    const some = headers.slice(0, LIMITS.columns + 1);
    return new Set([
      ...some.flatMap((header) => this.columnOf(header, some) ?? []),
      ...this.#reading.table.columns.filter((column) =>
        [...this.#pathsOf(column), ...(column.nullPaths ?? [])].some((path) => this.#nesting?.has(path)),
      ),
    ]);
  }

  /** The columns that neither these headers nor the folders give. */
  missing(headers: readonly string[]): ColumnSpec[] {
    const found = this.found(headers);
    return this.#reading.table.columns.filter((column) => !found.has(column) && !this.constants.has(column));
  }

  /** Whether these headers, with the folders, give all that a file must have. */
  suffice(headers: readonly string[]): boolean {
    return this.found(headers).size > 0 && this.missing(headers).every(({ mayBeAbsent }) => mayBeAbsent);
  }

  /** The first row with all the columns, or else the first with the most. */
  best<Row extends Candidate>(candidates: Iterable<Row>): Row | undefined {
    let best: { row: Row; found: number } | undefined;
    for (const row of candidates) {
      const found = this.found(row.cells).size;
      if (found > 0 && this.missing(row.cells).length === 0) return row;
      if (best === undefined || found > best.found) best = { row, found };
    }
    return best?.row;
  }

  /**
   * Finds each of the table's columns, or refuses the file.
   * @param leavesOutNulls the format has no header, so a column that is null in every row does not show.
   */
  layoutOf(headers: readonly string[], leavesOutNulls = false): Layout {
    const { file, table } = this.#reading;
    if (headers.findLastIndex((header) => header.trim() !== '') >= LIMITS.columns) throw tooManyColumns(file);
    const missing = this.missing(headers);
    const mayLack = ({ mayBeAbsent, required }: ColumnSpec): boolean =>
      mayBeAbsent || (leavesOutNulls && !required);
    if (this.found(headers).size === 0 || !missing.every(mayLack)) throw this.refusal(headers, mayLack);

    const meant = headers.map((header) => this.columnOf(header, headers));
    const entered = new Set(table.columns.flatMap((column) => this.#pathsOf(column).map(([first]) => first)));
    const unused = headers.filter(
      (header, at) =>
        meant[at] === undefined && !entered.has(header) && this.#meaningOf(header, headers) !== '',
    );
    for (const column of missing) this.#refuseMisspelt(column, unused);
    const columns = table.columns.map((column) => {
      const position = meant.indexOf(column);
      if (position !== meant.lastIndexOf(column)) {
        throw new FileError(
          file.name,
          `the headers ${shown(headers.filter((_, at) => meant[at] === column))} all mean ${column.name}. ` +
            'Keep one, or map the others to "" in the input.columns setting.',
        );
      }
      return { ...column, position, constant: position < 0 ? (this.constants.get(column) ?? null) : null };
    });
    const aliasesUsed = columns.flatMap(({ name, aliases = [], position }) => {
      const key = headerKey(this.#meaningOf(headers[position] ?? name, headers));
      return aliases.filter((alias) => headerKey(alias) === key && key !== headerKey(name));
    });
    const others = unused.length > 0 ? ` If one of ${shown(unused)} means it, say so in input.columns.` : '';
    const warnings = [
      ...missing.map(
        (column) =>
          `${leavesOutNulls ? 'no line has' : 'has no column'} ${this.#labelOf(column)}${READ_AS_EMPTY}` +
          `${this.#pathsOf(column).length === 0 ? others : ''}`,
      ),
      ...unused.filter((header) => !table.forFile && CHANGE_MARK.test(header.trim())).map(changeLogWarning),
    ];
    const missingColumns = missing.map(({ name }) => name);
    return {
      columns,
      aliasesUsed,
      missingColumns,
      otherHeaders: headers.filter((_, at) => meant[at] === undefined),
      warnings: warnings.map((warning) => `${file.name}: ${warning}`),
    };
  }

  /** The refusal of a file with these headers, which lack a column. */
  refusal(
    headers: readonly string[],
    mayLack = (column: ColumnSpec): boolean => column.mayBeAbsent === true,
  ): FileError {
    const missing = this.missing(headers).filter((column) => !mayLack(column));
    return this.found(headers).size === 0 || missing.length === 0
      ? this.#noHeader()
      : this.#lacks(headers, missing);
  }

  #pathsOf({ paths = [] }: ColumnSpec): readonly Path[] {
    return this.#nesting ? paths : [];
  }

  #labelOf(column: ColumnSpec): string {
    const paths = this.#pathsOf(column).map(pathText);
    return paths.length === 0 ? column.name : `${column.name} (at ${paths.join(' or ')})`;
  }

  #columnNamed(name: string): ColumnSpec | undefined {
    const [column, ...others] = this.#named.closest(name);
    return others.every((other) => other === column) ? column : undefined;
  }

  #meaningOf(header: string, among: readonly string[]): string {
    return this.#mapped.closest(header, among).at(-1) ?? header;
  }

  #refuseMisspelt(column: ColumnSpec, unused: readonly string[]): void {
    if (this.#nesting && column.paths) {
      refuseMisspeltPath(this.#reading, column, this.#nesting);
      return;
    }
    const header = unused.find((other) =>
      namesOf(column).some((name) => looksLike(other, name, !column.mayBeAbsent)),
    );
    if (header === undefined) return;
    throw new FileError(
      this.#reading.file.name,
      `lacks the column ${column.name} of ${this.#reading.table.name}, and has ${shown([header])}, which looks ` +
        `like it. In the input.columns setting, map that to ${column.name} or, if it is something else, to "".`,
    );
  }

  #noHeader(): FileError {
    const { file, table } = this.#reading;
    return new FileError(
      file.name,
      `has no header that names the columns of ${table.name} (${table.columns.map((column) => this.#labelOf(column)).join(', ')}). ` +
        (this.#nesting
          ? 'If the rows are in an array inside it, give that path in input.records. Give a nested column its path, ' +
            'and map your own names to ours in the input.columns setting.'
          : `Add one within the first ${LIMITS.rowsAboveHeader} rows, or map your own names to ours in the ` +
            'input.columns setting. For delimited text without a header, list its columns in input.header, and ' +
            'give a space or another unusual separator in input.separator.'),
    );
  }

  #lacks(headers: readonly string[], missing: readonly ColumnSpec[]): FileError {
    const { file, table } = this.#reading;
    // A row with few of our names may be data, and messages hold no data.
    const found =
      this.found(headers).size * 2 >= table.columns.length ? ` Its columns are ${shown(headers)}.` : '';
    const [noun, pronoun] = missing.length === 1 ? ['column', 'it'] : ['columns', 'them'];
    return new FileError(
      file.name,
      `lacks the ${noun} ${missing.map((column) => this.#labelOf(column)).join(', ')} of ${table.name}.${found} Add ${pronoun}, ` +
        'or map your own names to ours in the input.columns setting.',
    );
  }
}

/** The warning for rows of text above the header, if there are any. */
export function titleWarnings(file: NamedFile, titleRows: number, headerLine: number): string[] {
  if (titleRows === 0) return [];
  const rows = titleRows === 1 ? '1 row' : `${titleRows} rows`;
  return [`${file.name}: skipped ${rows} of text above the header on line ${headerLine}.`];
}

function changeLogWarning(header: string): string {
  return (
    `the column ${shown([header])} looks like a change log's, but rows that it marks as deleted were read like ` +
    'any other. To apply them, declare a source with "holds: changes" and deleteWhen. If it is something else, ' +
    'map it to "" in input.columns.'
  );
}

function shown(headers: readonly string[]): string {
  const quoted = headers
    .slice(0, HEADERS_SHOWN)
    .map((header) => JSON.stringify(header.slice(0, HEADER_CHARACTERS_SHOWN)));
  return [...quoted, ...(headers.length > HEADERS_SHOWN ? ['…'] : [])].join(', ');
}
