// Changes to the text of a query, which keep its comments and its layout.

import { UsageError } from '../errors.ts';
import { folded } from '../models/sql/catalog.ts';
import { startOf } from '../models/sql/places.ts';
import { type Token, tokensOf } from '../models/sql/tokens.ts';

/** New text for what is between two offsets. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const endOf = ({ start, text }: Token): number => start + text.length;

/** A text after edits that do not overlap. */
export function edited(sql: string, edits: readonly Edit[]): string {
  return edits
    .toSorted((one, other) => other.start - one.start || other.end - one.end)
    .reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), sql);
}

/** An edit of the first `count` tokens of a node. */
export function replacing(tokens: readonly Token[], node: object, count: number, text: string): Edit {
  const at = tokens.findIndex(({ start }) => start === startOf(node)?.offset);
  const [first, last] = [tokens[at], tokens[at + count - 1]];
  if (!first || !last) throw new UsageError(`The place for ${text} cannot be found in its SQL.`);
  return { start: first.start, end: endOf(last), text };
}

/** An edit that puts these steps first in a query's `with`. */
export function stepsFirst(tokens: readonly Token[], steps: readonly string[]): Edit[] {
  const at = tokens.findIndex(({ text }, index) => folded(text) !== ['with', 'recursive'][index]);
  const [start = 0, list] = [tokens[at]?.start, steps.join(',\n\n')];
  return steps.length === 0
    ? []
    : [{ start, end: start, text: at > 0 ? `${list},\n\n` : `with ${list}\n\n` }];
}

/** Jinja leaves blank lines where its tags were. Those within a text constant stay. */
export function tidy(sql: string): string {
  const tokens = tokensOf(sql);
  const gaps = [...sql.matchAll(/[ \t\r]*\n(?:[ \t\r]*\n)+/g)]
    .filter(({ index }) => !tokens.some((token) => token.start <= index && index < endOf(token)))
    .map(({ 0: gap, index }) => ({ start: index, end: index + gap.length, text: '\n\n' }));
  return `${edited(sql, gaps).trim()}\n`;
}
