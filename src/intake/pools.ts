import type { Session } from '../engine/session.ts';
import { Pool, type Queries } from './pool.ts';
import type { TableSpec } from './table.ts';

/** A pool for each way in which files have one table, since a pool converts all its rows alike. */
export class Pools {
  readonly #session: Session;
  readonly #isThorough: boolean;
  readonly #tables = new Map<string, TableSpec>();
  readonly #pools = new Map<TableSpec, Pool>();

  constructor(session: Session, isThorough: boolean) {
    this.#session = session;
    this.#isThorough = isThorough;
  }

  /** The first table that was given and is equal to this one. */
  shared(table: TableSpec): TableSpec {
    if (!table.forFile) return table;
    const text = JSON.stringify(table);
    const first = this.#tables.get(text) ?? table;
    this.#tables.set(text, first);
    return first;
  }

  /** The pool of a table that `shared` gave. */
  of(table: TableSpec): Pool {
    const pool = this.#pools.get(table) ?? new Pool(this.#session, table, this.#isThorough);
    this.#pools.set(table, pool);
    return pool;
  }

  async finish(): Promise<Queries> {
    const all: Queries[] = [];
    for (const pool of this.#pools.values()) all.push(await pool.finish());
    return {
      rows: all.flatMap(({ rows }) => rows),
      badRows: all.flatMap(({ badRows }) => badRows),
      trimmedRows: all.flatMap(({ trimmedRows }) => trimmedRows),
    };
  }

  close(): void {
    for (const pool of this.#pools.values()) pool.close();
  }
}
