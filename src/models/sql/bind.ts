import type { DuckDBType } from '@duckdb/node-api';
import { closest } from 'fastest-levenshtein';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Session } from '../../engine/session.ts';
import { identifier } from '../../engine/sql.ts';
import { messageOf } from '../../errors.ts';
import { type Catalog, type Column, folded } from './catalog.ts';
import { lineAt, SqlError } from './places.ts';
import { tokensOf } from './tokens.ts';

/** A column of a result, as DuckDB binds it. */
export interface Bound {
  readonly name: string;
  readonly type: DuckDBType;
}

/** A query with these columns and no rows. */
export function noRows(columns: readonly Column[]): string {
  const nulls = columns.map(
    ({ name, type, queryType = type }) => `null::${queryType} as ${identifier(name)}`,
  );
  return `select ${nulls.join(', ') || 'null'} where false`;
}

const turns = new WeakMap<Session, LimitFunction>();

/** Runs `use` while each dataset is an empty view. Calls take turns, because the views' names are shared. */
export function withEmptyViews<T>(session: Session, datasets: Catalog, use: () => Promise<T>): Promise<T> {
  const inTurn = turns.get(session) ?? pLimit(1);
  turns.set(session, inTurn);
  return inTurn(async () => {
    const made: string[] = [];
    try {
      for (const [name, columns] of datasets) {
        await session.run(`create temp view ${identifier(name)} as ${noRows(columns)}`);
        made.push(name);
      }
      return await use();
    } finally {
      for (const name of made) await session.run(`drop view temp.main.${identifier(name)}`);
    }
  });
}

/** A query's columns, repeated names included. The query is prepared and never run. */
export async function bind(session: Session, sql: string): Promise<Bound[]> {
  const prepared = await session.connection.prepare(sql);
  try {
    return Array.from({ length: prepared.columnCount }, (_, index) => ({
      name: prepared.columnName(index),
      type: prepared.columnType(index),
    }));
  } finally {
    prepared.destroySync();
  }
}

/** ` Did you mean "x"?`, or nothing if there is no other name. */
export function suggestion(name: string, known: readonly string[]): string {
  const others = known.filter((other) => folded(other) !== folded(name));
  if (others.length === 0) return '';
  const nearest = closest(folded(name), others.map(folded));
  return ` Did you mean "${others.find((other) => folded(other) === nearest)}"?`;
}

const UNKNOWN_COLUMN =
  /(?:Referenced column|does not have a column named) "?(.+?)"?(?: not found| was not found|$)|Column "(.+?)" (?:in \w+ list not found|does not exist)/m;

const IN_AN_EXTENSION = /^(.*?),? but it exists in the (\w+) extension|\bINSTALL (\w+)/;

/** The line that a complaint is about. Where DuckDB gives none, it is the only one with the first name that it quotes. */
function lineOf(message: string, sql: string): number | undefined {
  const given = /^LINE (\d+):/m.exec(message)?.[1];
  if (given) return Number(given);
  const name = folded(/"([^"]+)"/.exec(message)?.[1] ?? '');
  const mentions = tokensOf(sql).filter(({ text }) => [name, identifier(name)].includes(folded(text)));
  const lines = new Set(mentions.map(({ start }) => lineAt(sql, start)));
  return lines.size === 1 ? [...lines][0] : undefined;
}

/** As `bind`, with DuckDB's complaint as a refusal. `known` are the names to suggest for an unknown column. */
export async function bindOrRefuse(
  session: Session,
  sql: string,
  known: readonly string[],
): Promise<Bound[]> {
  try {
    return await bind(session, sql);
  } catch (cause) {
    const message = messageOf(cause).replace(/^.*? Error: /, '');
    const line = lineOf(message, sql);
    const refusal = (text: string): SqlError => new SqlError({ message: text, line }, { cause });
    const [, missing = '', offered, needed] = IN_AN_EXTENSION.exec(message) ?? [];
    if (offered ?? needed) {
      const subject = /"[^"]+"/.exec(missing)?.[0] ?? 'It';
      throw refusal(
        `${subject} needs DuckDB's ${offered ?? needed} extension, and extensions are not available.`,
      );
    }
    const [, referenced, listed] = UNKNOWN_COLUMN.exec(message) ?? [];
    const name = referenced ?? listed;
    // A name that exists elsewhere is not misspelt, and DuckDB says best where it is missing.
    if (name !== undefined && !known.some((other) => folded(other) === folded(name)))
      throw refusal(`There is no column "${name}".${suggestion(name, known)}`);
    const [complaint = ''] = message.split(/\n\s*(?:LINE \d+:|Candidate functions:)/);
    const sentence = complaint.trim().replace(/\s+/g, ' ');
    throw refusal(`DuckDB refuses it: ${sentence}${/[.?!]$/.test(sentence) ? '' : '.'}`);
  }
}
