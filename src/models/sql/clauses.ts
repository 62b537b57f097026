// DuckDB's tree says where an expression or a table starts, but not where a clause does, so this reads the text.

import { type Token, tokensOf } from './tokens.ts';

/** A clause of a query, or one item of a select list. */
export interface Clause {
  /** Its first word, in lower case. */
  readonly keyword: string;
  readonly start: number;
  end: number;
  /** The offset of the bracket that it is in. */
  readonly bracket: number;
}

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '));

const SET_OPERATORS = words('union except intersect');
const STARTS_QUERY = words('select from with pivot unpivot');
const STARTS_CLAUSE = words('select from where group having window qualify order limit offset');
const BEFORE_JOIN = words('natural inner left right full outer cross semi anti asof positional');

interface Level {
  readonly bracket: number;
  isQuery: boolean;
  open?: Clause;
  /** Whether the open clause is a set operator, which is shown with the start of its second query. */
  isOperator?: boolean;
  isSelectList?: boolean;
}

function startsJoin(texts: readonly string[], index: number): boolean {
  let last = index;
  while (BEFORE_JOIN.has(texts[last] ?? '')) last += 1;
  return texts[last] === 'join' && !BEFORE_JOIN.has(texts[index - 1] ?? '');
}

/** A query's clauses in the order in which they start, so an inner one comes after those around it. */
export function clausesOf(sql: string): Clause[] {
  const tokens: Token[] = tokensOf(sql).filter(({ text }) => text !== ';');
  const texts = tokens.map(({ text }) => text.toLowerCase());
  const clauses: Clause[] = [];
  const top: Level = { bracket: -1, isQuery: true };
  const levels = [top];
  for (const [index, { text, start }] of tokens.entries()) {
    const [before = '', word = ''] = [texts[index - 1], texts[index]];
    if ([')', ']', '}'].includes(word)) levels.pop();
    const level = levels.at(-1) ?? top;
    if (word === ',' && level.isSelectList) {
      level.open = undefined;
      continue;
    }
    const isName = before === '.' || (before === 'as' && !level.isOperator);
    const isOperator = !isName && SET_OPERATORS.has(word);
    level.isQuery ||= isOperator || (before === '(' && STARTS_QUERY.has(word));
    const isKeyword =
      !isName &&
      (startsJoin(texts, index) ||
        (level.isQuery && STARTS_CLAUSE.has(word) && !['distinct', 'within'].includes(before)));
    if (isOperator || (isKeyword && !level.isOperator) || (level.isQuery && !level.open)) {
      level.open = { keyword: word, start, end: start, bracket: level.bracket };
      clauses.push(level.open);
    }
    if (isKeyword || isOperator) level.isSelectList = word === 'select';
    level.isOperator = isOperator || (level.isOperator && !isKeyword && word !== '(');
    for (const { open } of levels) if (open) open.end = start + text.length;
    if (['(', '[', '{'].includes(word)) levels.push({ bracket: start, isQuery: false });
  }
  return clauses;
}
