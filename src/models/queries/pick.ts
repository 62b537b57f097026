import { type Column, nameList } from '../../engine/columns.ts';
import { identifier, literal } from '../../engine/sql.ts';
import type { PickRule } from '../settings.ts';
import { columnNamed, expression, sameKey } from '../stored.ts';

/** Fields that come from one row, and the rules that choose it. */
export interface Choice {
  readonly fields: readonly string[];
  readonly rules: readonly PickRule[];
}

/** What `pick` chooses from. */
export interface Candidates {
  /** A table's name, or a query in parentheses. */
  readonly from: string;
  readonly columns: readonly Column[];
  readonly by: readonly string[];
}

/** The choices of a `pick` setting, with each field as its column spells it. */
export function choicesOf(
  pick: Readonly<Record<string, readonly PickRule[]>>,
  columns: readonly Column[],
): Choice[] {
  return Object.entries(pick).map(([names, rules]) => {
    const fields = columnNamed(columns, names) ? [names] : names.split(',').map((name) => name.trim());
    return { fields: fields.map((name) => columnNamed(columns, name)?.name ?? name), rules };
  });
}

/** SQL for the values that a `prefer` rule lists. */
export function preferred(
  { prefer, order }: Extract<PickRule, { prefer: string }>,
  columns: readonly Column[],
): string[] {
  return order.map((value) => `${literal(String(value))}::${columnNamed(columns, prefer)?.type}`);
}

/** SQL for what a rule compares. */
function measure(rule: PickRule, { fields }: Choice, { columns, by }: Candidates): string {
  if (rule === 'mostFrequent') return `count(*) over (partition by ${nameList([...by, ...fields])})`;
  if (!('prefer' in rule)) return expression('highest' in rule ? rule.highest : rule.lowest, columns);
  const places = preferred(rule, columns).map((value, place) => `when ${value} then ${place}`);
  return `case ${identifier(rule.prefer)} ${places.join(' ')} end`;
}

/** A rule in words. */
export function describeRule(rule: PickRule): string {
  if (rule === 'mostFrequent') return 'most frequent';
  if ('prefer' in rule) return `preferred ${rule.prefer} (${rule.order.join(', ')})`;
  return 'highest' in rule ? `highest ${rule.highest}` : `lowest ${rule.lowest}`;
}

/** The names of the columns that `ranked` adds, which are none of the `shown` ones. */
export function rankingNames(shown: readonly string[]): { rank: string; rule(index: number): string } {
  const isTaken = (prefix: string): boolean =>
    shown.some((name) => new RegExp(`^${prefix}(?:rank|rule_\\d+)$`, 'i').test(name));
  let prefix = '_';
  while (isTaken(prefix)) prefix += '_';
  return { rank: `${prefix}rank`, rule: (index) => `${prefix}rule_${index}` };
}

/** A query of a choice's candidates: the `shown` columns, each rule's measure, and the rank from 1. */
export function ranked(
  choice: Choice,
  candidates: Candidates,
  shown: readonly string[],
  ties: readonly string[] = [],
): string {
  const { fields, rules } = choice;
  const names = rankingNames(shown);
  const measures = rules.map(
    (rule, index) => `, ${measure(rule, choice, candidates)} as ${names.rule(index)}`,
  );
  const order = [
    ...rules.map(
      (rule, index) =>
        `${names.rule(index)} ${rule === 'mostFrequent' || 'highest' in rule ? 'desc' : 'asc'} nulls last`,
    ),
    ...[...fields, ...ties].map((field) => `${identifier(field)} nulls last`),
  ];
  return `
    select ${nameList(shown)}${rules.map((_, index) => `, ${names.rule(index)}`).join('')},
      row_number() over (partition by ${nameList(candidates.by)} order by ${order.join(', ')}) as ${names.rank}
    from (
      select ${nameList(shown)}${measures.join('')} from ${candidates.from}
      where ${fields.map((field) => `${identifier(field)} is not null`).join(' or ')}
    )`;
}

/** The query that `pick` stands for: one row for each key, with the winner of each choice. */
export function pickQuery(choices: readonly Choice[], candidates: Candidates): string {
  const { from, by } = candidates;
  const winners = choices.map(
    (choice, index) => `
      left join (select ${nameList([...by, ...choice.fields])} from (${ranked(choice, candidates, [...by, ...choice.fields])}) where ${rankingNames([...by, ...choice.fields]).rank} = 1) _choice_${index}
      on ${sameKey('_keys', `_choice_${index}`, by)}`,
  );
  const list = [
    ...by.map((name) => `_keys.${identifier(name)}`),
    ...choices.flatMap(({ fields }, index) => fields.map((field) => `_choice_${index}.${identifier(field)}`)),
  ];
  return `select ${list.join(', ')} from (select distinct ${nameList(by)} from ${from}) _keys ${winners.join('')}`;
}
