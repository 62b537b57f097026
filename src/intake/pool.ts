import type { Session } from '../engine/session.ts';
import { unionAll } from '../engine/sql.ts';
import type { Part } from './part.ts';
import { grouped, isFrom, type Source } from './source.ts';
import type { TableSpec } from './table.ts';
import { assumptionsOf, learnDateOrder, plainTextOf } from './values/conventions.ts';
import { convertCells } from './values/convert-cells.ts';
import { isUnit } from './values/counts.ts';
import { sampleUsesNullWords } from './values/nulls.ts';
import { createPlainTable } from './values/plain-table.ts';
import { type StagedRow, StagingFile } from './values/staging-file.ts';

/** Each part of a view costs planning time and, for Parquet, an open file. Later small ones are copied into one. */
const MOST_PARTS = 32;
const MOST_ROWS_COPIED = 1_000_000;
/** DuckDB's reader costs some milliseconds to set up. Among many files, a small one is not worth that. */
const FEW_FILES = 8;
const SMALL_FILE_BYTES = 64 * 1024;

/** The queries that make up the two views. */
export interface Queries {
  readonly rows: readonly string[];
  readonly badRows: readonly string[];
  /** Those of the rows whose key had to be trimmed. */
  readonly trimmedRows: readonly string[];
}

/**
 * Collects the rows of many files. Readers hand it the rows that cheap casts have settled, and the text of all
 * others. It converts those of all files together, so that a file costs little more than its rows.
 */
export class Pool {
  readonly session: Session;
  readonly #table: TableSpec;
  readonly #isThorough: boolean;
  readonly #sources: Source[] = [];
  readonly #staged = new Set<Source>();
  readonly #staging: StagingFile;
  readonly #parts: Part[] = [];
  readonly #cells: string[] = [];
  /** The tables that small parts, and small sets of cells, are copied into. */
  readonly #copies: { parts?: string; cells?: string } = {};
  readonly #copiedSources = new Set<Source>();

  /** A thorough pool takes nothing for granted, so it leaves no source in doubt. */
  constructor(session: Session, table: TableSpec, isThorough: boolean) {
    this.session = session;
    this.#table = table;
    this.#isThorough = isThorough;
    this.#staging = new StagingFile(session.scratchPath(), table);
  }

  /** Takes a source in. Its first rows decide what the cheap way may take for granted. */
  admit(source: Source, sample: readonly StagedRow[]): void {
    const sound = sample.filter(({ fault }) => fault === undefined);
    source.assumed = this.#isThorough ? undefined : assumptionsOf(source, sound);
    source.usesNullWords = source.spellsNulls && sampleUsesNullWords(sound);
    this.#sources.push(source);
  }

  /** Whether DuckDB should read the regular lines of an admitted source itself. */
  suitsEngine(source: Source, bytes: number): boolean {
    return source.assumed !== undefined && (this.#sources.length <= FEW_FILES || bytes > SMALL_FILE_BYTES);
  }

  /** Adds a row that was taken apart outside DuckDB. */
  stage(source: Source, row: StagedRow): void {
    learnDateOrder(source, row);
    this.#staged.add(source);
    this.#staging.add(source, row);
  }

  /** Adds rows that are settled and counted. */
  async addPart(part: Part): Promise<void> {
    if (this.#parts.length < MOST_PARTS || part.rows > MOST_ROWS_COPIED) {
      this.#parts.push(part);
      return;
    }
    await this.#copy('parts', part.query);
    if (part.table !== undefined) await this.session.run(`drop table ${part.table}`);
    for (const source of part.sources) this.#copiedSources.add(source);
  }

  /** Adds rows for the thorough way, as a query of the shape that `convertCells` describes. */
  async addCells(query: string, rows: number): Promise<void> {
    if (rows > MOST_ROWS_COPIED) this.#cells.push(query);
    else if (rows > 0) await this.#copy('cells', query);
  }

  /** Converts what is left. The queries have no rows of sources that are in doubt. */
  async finish(): Promise<Queries> {
    await this.#settleStaged();
    const { parts: copiedParts, cells: copiedCells } = this.#copies;
    const cells = [...this.#cells, ...(copiedCells ? [`from ${copiedCells}`] : [])];
    const converted =
      cells.length === 0
        ? { rows: [], badRows: [], trimmedRows: [] }
        : await convertCells(this.session, unionAll(cells), this.#sources);
    if (copiedCells) await this.session.run(`drop table ${copiedCells}`);

    const copied = copiedParts
      ? [{ query: `from ${copiedParts}`, sources: [...this.#copiedSources], table: copiedParts }]
      : [];
    const rows: string[] = [];
    for (const { query, sources, table } of [...this.#parts, ...copied]) {
      const doubted = sources.filter(({ isInDoubt }) => isInDoubt);
      if (doubted.length === 0) rows.push(query);
      else if (doubted.length < sources.length) rows.push(`from (${query}) where not ${isFrom(doubted)}`);
      else if (table !== undefined) await this.session.run(`drop table ${table}`);
    }
    return { ...converted, rows: [...rows, ...converted.rows] };
  }

  /** Removes the scratch file. */
  close(): void {
    this.#staging.remove();
  }

  async #settleStaged(): Promise<void> {
    const trusted = [...this.#staged].filter(({ isInDoubt }) => !isInDoubt);
    for (const sources of grouped(trusted, ({ assumed }) => assumed && plainTextOf(assumed))) {
      const all = this.#staging.query();
      const query = sources.length === this.#staged.size ? all : `from (${all}) where ${isFrom(sources)}`;
      const { assumed } = sources[0];
      if (assumed === undefined) {
        await this.addCells(query, this.#staging.rows);
        continue;
      }
      // The casts see only text, and would take a stored number or date for text in the column's format.
      const numbersAsText = this.#table.columns.flatMap(({ type, format }, index) =>
        type === 'VARCHAR' || (format !== undefined && !isUnit(format)) ? [`not is_number${index}`] : [],
      );
      const conditions = ['_fault is null', ...numbersAsText];
      const plain = await createPlainTable(this.session, sources, {
        query,
        assumed: plainTextOf(assumed),
        conditions,
      });
      await this.addCells(
        `from (${query}) semi join (${plain.unsettledRows}) using (_file, _line)`,
        plain.unsettled,
      );
      plain.count();
      // Its table must stay, since the rows that are left may still be found through it.
      if (plain.settled.rows > 0) this.#parts.push(plain.settled);
    }
  }

  async #copy(kind: 'parts' | 'cells', query: string): Promise<void> {
    const existing = this.#copies[kind];
    const name = existing ?? this.session.uniqueName(kind);
    await this.session.run(existing ? `insert into ${name} ${query}` : `create table ${name} as ${query}`);
    this.#copies[kind] = name;
  }
}
