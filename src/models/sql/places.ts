// Where in its text each part of a query's tree is, so that a message can point at it.

import { UsageError } from '../../errors.ts';
import { clausesOf } from './clauses.ts';
import { isTable, nodesIn } from './tree.ts';

const LONGEST_QUOTE = 100;

/** Something to say about a query. */
export interface Remark {
  readonly message: string;
  /** The line of the query that it is about, from 1. */
  readonly line?: number | undefined;
}

/** The refusal of a query. */
export class SqlError extends UsageError {
  readonly line: number | undefined;

  constructor({ message, line }: Remark, options?: ErrorOptions) {
    super(message, options);
    this.line = line;
  }
}

/** A part of a tree or, with `keyword`, the next clause of its query that starts with that word. */
export interface Place {
  readonly node: object;
  readonly keyword?: string;
}

/** The places are kept outside the trees, so that equal trees are equal wherever they stand. */
const starts = new WeakMap<object, { readonly sql: string; readonly byte: number }>();

/** Notes the byte of `sql` at which DuckDB places a node. For none it gives 0 or a huge number. */
export function notePlace(node: object, sql: string, byte: number): void {
  if (byte > 0 && Number.isSafeInteger(byte)) starts.set(node, { sql, byte });
}

/** A deep copy of a tree, whose parts keep their places. */
export function copyOf<Tree extends object>(tree: Tree): Tree {
  const copy = structuredClone(tree);
  const originals = nodesIn(tree);
  for (const [index, node] of nodesIn(copy).entries()) {
    const start = starts.get(originals[index] ?? node);
    if (start) starts.set(node, start);
  }
  return copy;
}

/** A node's own place, or else the first of those below it. */
export function startOf(node: object): { sql: string; offset: number } | undefined {
  // Inside a union DuckDB gives a join no place, but its condition and its right side are in the same clause.
  if (!starts.has(node) && isTable(node) && node.type === 'JOIN')
    return startOf(node.condition ?? node.right);
  const below = (): { sql: string; byte: number }[] =>
    nodesIn(node).flatMap((each) => starts.get(each) ?? []);
  const start = starts.get(node) ?? below().sort((a, b) => a.byte - b.byte)[0];
  return start && { sql: start.sql, offset: Buffer.from(start.sql).toString('utf8', 0, start.byte).length };
}

/** The line of an offset, from 1. */
export const lineAt = (sql: string, offset: number): number => sql.slice(0, offset).split('\n').length;

/** The refusal of one node. */
export function refusalAt(node: object, message: string): SqlError {
  const start = startOf(node);
  return new SqlError({ message, line: start && lineAt(start.sql, start.offset) });
}

/** A message that starts with the text of the clause at a place. */
export function aboutClause(place: Place | undefined, message: string): Remark {
  const start = place && startOf(place.node);
  if (!start) return { message };
  const { sql, offset } = start;
  const clauses = clausesOf(sql);
  const own = clauses.findLast((each) => each.start <= offset && offset < each.end);
  const next = clauses.find(
    (each) => each.keyword === place.keyword && each.bracket === own?.bracket && each.end > offset,
  );
  const clause = next ?? own;
  if (!clause) return { message, line: lineAt(sql, offset) };
  const text = sql.slice(clause.start, clause.end).replace(/\s+/g, ' ');
  const quote = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return { message: `At \`${quote}\`: ${message}`, line: lineAt(sql, clause.start) };
}

/** A remark's message, after its line if the query has several. */
export function withLine({ message, line }: Remark, sql: string): string {
  return line && sql.trim().includes('\n') ? `line ${line} of the query: ${message}` : message;
}
