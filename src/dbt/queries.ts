// What the queries of models and of tests have in common.

import { UsageError } from '../errors.ts';
import type { Draft } from './draft.ts';
import { DBT_COMMANDS, type Node } from './manifest.ts';
import { type Rewrite, rewrite } from './rewrite.ts';
import { castsBack } from './types.ts';

/** What is said of a query that reads the clock. */
export const clockNote = ({ compiledAt }: Draft): string =>
  `It read the clock. The time when dbt compiled it, on ${compiledAt.replace(/T.*/, '')}, is written in.`;

/** What is said of a query that had a `sql_header`. */
export const SQL_HEADER_NOTE = 'Its sql_header is not run, so its rows may differ.';

/** A node's query, as dbt compiled it. */
export function compiledQuery(draft: Draft, { compiled_code }: Node): Promise<Rewrite> {
  if (!compiled_code) throw new UsageError(`dbt has not compiled it. Run ${DBT_COMMANDS}.`);
  return rewrite(draft, compiled_code);
}

/** A query's text, in which its inputs have the types that they had in dbt. */
export const textOf = ({ datasets }: Draft, query: Rewrite, withIntegers: boolean): string =>
  query.text(({ name }) => castsBack(datasets.get(name)?.columns ?? [], withIntegers));

/** Analyses a query's text. If that fails, it tries again with the inputs' integers cast to the widths that dbt had. */
export async function analyseWithFallback<T>(
  draft: Draft,
  query: Rewrite,
  analyse: (sql: string) => Promise<T>,
): Promise<T> {
  const missing = query.inputs.find(({ name }) => !draft.datasets.has(name));
  if (missing) throw new UsageError(`It reads ${missing.node.name}, which was left out.`);
  const [plain, exact] = [textOf(draft, query, false), textOf(draft, query, true)];
  try {
    return await analyse(plain);
  } catch (error) {
    if (!(error instanceof UsageError) || exact === plain) throw error;
    return analyse(exact);
  }
}
