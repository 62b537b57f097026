// Which of a key's changes is the newest.

import { identifier } from '../../engine/sql.ts';
import { columnNamed, columnsIn, expression } from '../stored.ts';
import type { Source } from './source.ts';
import { instantsOf, PROVENANCE } from './table.ts';

const DIGITS = 20;

/** SQL for a text with its numbers padded, so that they compare by value. */
export function padded(text: string): string {
  const longer = String.raw`regexp_replace(${text}, '\d+', '${'0'.repeat(DIGITS)}\0', 'g')`;
  return String.raw`regexp_replace(${longer}, '0*(\d{${DIGITS},})', '\1', 'g')`;
}

/** The place of each name among them all, where numbers compare by value. */
export function ranksOf(names: readonly string[]): number[] {
  const keys = names.map((name) =>
    name.replace(/\d+/g, (digits) => digits.replace(/^0+/, '').padStart(DIGITS, '0')),
  );
  const sorted = [...keys.entries()].sort(([, a], [, b]) => Number(a > b) - Number(a < b));
  const ranks = names.map(() => 0);
  for (const [rank, [index]] of sorted.entries()) ranks[index] = rank;
  return ranks;
}

/** SQL for each value that a source orders its stored rows by, with instants in place of local times. */
export function orderValues({ settings, table }: Source): string[] {
  if (settings.cdc) return ['_position', '_offset'];
  return (settings.order ?? []).map((term) => {
    const sql = expression(term, [...table.columns, ...PROVENANCE]);
    const instants = instantsOf(table).filter(({ of }) => columnsIn(term, [of]).length > 0);
    const whole = instants.find(({ of }) => columnNamed([of], term));
    if (whole) return identifier(whole.name);
    const swapped = instants.map(({ name, of }) => `${identifier(name)} as ${identifier(of.name)}`);
    return swapped.length > 0 ? `(select ${sql} from (select ${swapped.join(', ')}))` : sql;
  });
}

/** SQL that puts the newest of a key's stored rows first. */
export function newestFirst(source: Source, ...ties: string[]): string {
  const file = PROVENANCE.filter(({ name }) => name === '_file');
  const terms = orderValues(source).flatMap((value) =>
    columnsIn(value, file).length > 0
      ? [`if(typeof(${value}) = 'VARCHAR', ${padded(`${value}::varchar`)}, null)`, value]
      : [value],
  );
  return [...terms.map((term) => `${term} desc nulls last`), ...ties.map((tie) => `${tie} desc`)].join(', ');
}
