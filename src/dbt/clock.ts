import { literal } from '../engine/sql.ts';
import { folded } from '../models/sql/catalog.ts';
import { startOf } from '../models/sql/places.ts';
import type { Token } from '../models/sql/tokens.ts';
import { isExpression, nodesIn, type Query } from '../models/sql/tree.ts';
import { type Edit, replacing } from './edits.ts';

/** The keywords and functions that read the clock, by their type. */
const CLOCKS = {
  date: ['current_date', 'today'],
  timestamptz: ['current_timestamp', 'now', 'get_current_timestamp', 'transaction_timestamp'],
  timestamp: ['localtimestamp', 'current_localtimestamp'],
};

/** The edits that write a moment in wherever a query reads the clock. */
export function clockEdits(query: Query, tokens: readonly Token[], compiledAt: string): Edit[] {
  const moment = compiledAt.replace('T', ' ').replace(/(?:\.\d+)?Z$/, '');
  return nodesIn(query)
    .filter(isExpression)
    .flatMap((node) => {
      const isCall = node.class === 'FUNCTION' && node.children.length === 0;
      const name = isCall ? node.function_name : node.class === 'COLUMN_REF' && node.column_names.join('.');
      // Without brackets, `now` and `today` are columns, and so is a keyword in quotes.
      const written = name && tokens.find(({ start }) => start === startOf(node)?.offset)?.text;
      if (!name || (!isCall && !/^(?:current_|local)/i.test(written || ''))) return [];
      const [type] = Object.entries(CLOCKS).find(([, names]) => names.includes(folded(name))) ?? [];
      const value = literal(type === 'date' ? moment.replace(/ .*/, '') : moment);
      return type ? replacing(tokens, node, isCall ? 3 : 1, `(${type} ${value})`) : [];
    });
}
