import { isDeepStrictEqual } from 'node:util';
import { type Row, select } from '../../engine/values.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { type Choice, choicesOf, describeRule, ranked, rankingNames } from '../queries/pick.ts';
import type { ModelSettings } from '../settings.ts';
import { PROVENANCE } from '../sources/dataset.ts';
import { columnsNamed } from '../stored.ts';
import { having, type Key } from './key.ts';

/** How some fields of one key were chosen. */
export interface Picked {
  readonly fields: readonly string[];
  /** The rule that put the winner ahead of the best candidate with another value. */
  readonly decidedBy: string;
  /** Best first. Each but the first has the rule that it lost by. */
  readonly candidates: readonly { readonly row: Row; readonly lostBy: string | null }[];
}

const SAME_VALUE = 'a tie, with the same value';

function ruleBetween(winner: Row, loser: Row, { fields, rules }: Choice, names: readonly string[]): string {
  const differs = (column: string): boolean => !isDeepStrictEqual(winner[column], loser[column]);
  const rule = rules.find((_, index) => differs(rankingNames(names).rule(index)));
  if (rule) return describeRule(rule);
  return fields.some(differs) ? 'a tie, which the lowest value breaks' : SAME_VALUE;
}

/** The candidates for each choice of a `pick` model, for one whole key. */
export async function picksOf(
  reader: LakeReader,
  { from = '', by = [], pick = {} }: ModelSettings,
  key: Key,
): Promise<Picked[]> {
  const { columns } = await reader.dataset(from.toLowerCase());
  const condition = having(key, columnsNamed(columns, by));
  if (!condition || Object.keys(key).length < by.length) return [];
  const table = reader.session.uniqueName('_candidates');
  await reader.session.run(
    `create table ${table} as from (${await reader.state(from.toLowerCase())}) where ${condition}`,
  );
  const names = columns.map(({ name }) => name);
  const place = columnsNamed(
    columns,
    PROVENANCE.map(({ name }) => name),
  ).map(({ name }) => name);

  const picked: Picked[] = [];
  for (const choice of choicesOf(pick, columns)) {
    const rows = await select(
      reader.session,
      `${ranked(choice, { from: table, columns, by }, names, place)} order by ${rankingNames(names).rank}`,
    );
    const [winner = {}] = rows;
    const candidates = rows.map((row) => ({
      row: Object.fromEntries(names.map((name) => [name, row[name] ?? null])),
      lostBy: row === winner ? null : ruleBetween(winner, row, choice, names),
    }));
    const rival = candidates.find(({ row }) =>
      choice.fields.some((field) => !isDeepStrictEqual(row[field], winner[field])),
    );
    const alone = ['no candidate', 'the only candidate'][rows.length] ?? 'all candidates agree';
    picked.push({ fields: choice.fields, decidedBy: rival?.lostBy ?? alone, candidates });
  }
  return picked;
}
