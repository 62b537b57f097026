import { closest } from 'fastest-levenshtein';
import type { Column } from '../engine/columns.ts';
import type { Session } from '../engine/session.ts';
import { UsageError } from '../errors.ts';
import { analyseExpression } from './sql/analyse.ts';
import { type Remark, SqlError } from './sql/places.ts';
import { columnNamed } from './stored.ts';

/** Something wrong in the settings, and its place there. */
export interface Problem extends Remark {
  readonly path: readonly (string | number)[];
  /** The `.sql` file that it is in. `line` is then a line of that file. */
  readonly file?: string;
}

/** Collects the problems of one source or model. */
export class Findings {
  readonly problems: Problem[] = [];
  readonly session: Session;
  readonly #path: readonly string[];

  constructor(session: Session, ...path: string[]) {
    this.session = session;
    this.#path = path;
  }

  add(message: string, ...path: (string | number)[]): undefined {
    this.problems.push({ path: [...this.#path, ...path], message });
    return undefined;
  }

  /** Runs a step that may refuse. */
  async attempt<T>(step: () => Promise<T>, ...path: (string | number)[]): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      // Any other text has been put inside a query, whose lines are not the user's.
      const line = error instanceof SqlError && path.join() === 'sql' ? error.line : undefined;
      this.problems.push({ path: [...this.#path, ...path], message: error.message, line });
      return undefined;
    }
  }

  /** Each name must be one of the columns, once. */
  columns(
    names: readonly string[] | undefined,
    columns: readonly Column[],
    ...path: (string | number)[]
  ): void {
    const known = columns.map(({ name }) => name);
    for (const [index, name] of (names ?? []).entries()) {
      if (!columnNamed(columns, name))
        this.add(`There is no column "${name}". Did you mean "${closest(name, known)}"?`, ...path);
      else if (names?.findIndex((other) => other.toLowerCase() === name.toLowerCase()) !== index)
        this.add(`"${name}" is named twice.`, ...path);
    }
  }

  /** The type of an expression over one row, or of the column of that name. */
  async expression(
    text: string,
    columns: readonly Column[],
    ...path: (string | number)[]
  ): Promise<string | undefined> {
    return (
      columnNamed(columns, text) ??
      (await this.attempt(() => analyseExpression(this.session, text, columns), ...path))
    )?.type;
  }

  async condition(text: string, columns: readonly Column[], ...path: string[]): Promise<void> {
    const type = await this.expression(text, columns, ...path);
    if (type !== undefined && type !== 'BOOLEAN')
      this.add(`It must be true or false, as in "amount >= 0", but it is ${type}.`, ...path);
  }
}
