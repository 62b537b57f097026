import { aboutClause, type Place, SqlError } from '../places.ts';
import type { Cte, Expression, Query } from '../tree.ts';
import type { Field, Owner, Relation } from './fields.ts';
import type { Scope } from './scope.ts';

/** What a part of a query is judged in. */
export interface Context {
  readonly by: readonly string[];
  readonly datasets: ReadonlyMap<string, Relation>;
  readonly aggregates: ReadonlySet<Expression>;
  /** The CTEs in sight, outermost first. One is judged when it is first read. */
  readonly ctes: readonly { readonly definition: Cte; readonly relation: () => Promise<Relation> }[];
  /** The row that a correlated or lateral subquery is run for. */
  readonly outer: Scope | undefined;
  /** What a refusal points at. */
  readonly place?: Place;
  /** The table or join that brings each owner into its `from`. */
  readonly tables: Map<Owner, object>;
  /** Hears of values that the query compares for equality. */
  equate?(sides: readonly Field[]): void;
  /** Hears of values that must never be null for the proof to hold. */
  relyOn?(fields: readonly Field[]): void;
  /** Hears of each step through the query. The steps do not depend on the inputs' keys. */
  advance?(): void;
  /** A positive number that nothing else in the query has, for an owner or a join. */
  fresh(): number;
  /** Judges a query inside this one. */
  relationOf(query: Query, context: Context): Promise<Relation>;
  /** A query's column names according to DuckDB, unless it cannot be bound by itself. */
  namesOf(query: Query, context: Context): Promise<string[] | undefined>;
}

/** The last sentence of every refusal. */
export const WITHOUT_BY = 'Removing `by` makes it run, on one worker.';

/** The context, with refusals pointing at a node, or at the next clause that starts with `keyword`. */
export const at = (context: Context, node: object, keyword?: string): Context => ({
  ...context,
  place: { node, keyword },
});

/** The key, for a message. */
export const keyWords = ({ by }: Pick<Context, 'by'>): string => by.join(', ');

/** The refusal of `what`, which may bring rows of different keys together. */
export function mixesKeys(context: Context, what: string, advice = ''): SqlError {
  const message = `${what} cannot be shown to keep rows with different ${keyWords(context)} apart. ${advice}${advice && ' '}${WITHOUT_BY}`;
  return new SqlError(aboutClause(context.place, message));
}

/** A refusal that a key for one more input may lift. */
export class LookupRefusal extends SqlError {}
