// Turns a compiled query into one that a model may have, and leaves the rest of its text as its author wrote it.

import type { Session } from '../engine/session.ts';
import { identifier } from '../engine/sql.ts';
import { UsageError } from '../errors.ts';
import { folded } from '../models/sql/catalog.ts';
import { parseQuery, wrappable } from '../models/sql/parse.ts';
import { tablesRead } from '../models/sql/reads.ts';
import { type Token, tokensOf } from '../models/sql/tokens.ts';
import { isExpression, isQuery, nodesIn, type Query } from '../models/sql/tree.ts';
import { unused } from '../project/init/names.ts';
import { sqlName } from '../project/init/settings-text.ts';
import { clockEdits } from './clock.ts';
import { type Edit, edited, replacing, stepsFirst, tidy } from './edits.ts';
import { EPHEMERAL, isExternal, type Relation, type Relations } from './relations.ts';

/** What a rewrite needs to know of the project. */
export interface Context {
  readonly session: Session;
  readonly relations: Relations;
  /** The names that SQL takes only in quotes. */
  readonly keywords: readonly string[];
  /** When dbt compiled the project, as ISO 8601 in UTC. */
  readonly compiledAt: string;
}

/** A compiled query, and what it depends on. */
export interface Rewrite {
  readonly inputs: readonly Relation[];
  readonly readsClock: boolean;
  /** Its new text. `casts` gives, for an input, the entries of a `replace` that it is to be read through. */
  text(casts: (input: Relation) => readonly string[]): string;
}

const unquoted = (text: string): string => folded(text.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"'));

/** A name as SQL, in quotes only if it needs them. */
export const plainName = (name: string, keywords: readonly string[]): string =>
  /^[a-z_]\w*$/i.test(name) ? sqlName(name, keywords) : identifier(name);

/** dbt puts a copy of each ephemeral model at the start of the queries that read it. Here it is a model of its own. */
function withoutEphemerals(sql: string): string {
  const tokens = tokensOf(sql);
  const at = tokens.findIndex(
    ({ text }, index) => text.startsWith(EPHEMERAL) && tokens[index + 2]?.text === '(',
  );
  let depth = 0;
  const close = tokens.findIndex(({ text }, index) => {
    if (index > at) depth += Number(text === '(') - Number(text === ')');
    return index > at + 1 && depth === 0;
  });
  const hasMore = tokens[close + 1]?.text === ',';
  const [first, next] = [tokens[hasMore ? at : at - 1], tokens[close + 1 + Number(hasMore)]];
  if (at < 0 || !first || !next) return sql;
  return withoutEphemerals(sql.slice(0, first.start) + sql.slice(next.start));
}

/** A column may have its table's whole name before it. Only the last part stays. */
function qualifierEdits(
  query: Query,
  tokens: readonly Token[],
  reads: readonly { readonly parts: readonly string[] }[],
): Edit[] {
  return nodesIn(query)
    .filter(isExpression)
    .flatMap((node) => {
      if (node.class !== 'COLUMN_REF') return [];
      const starts = ({ parts }: (typeof reads)[number]): boolean =>
        parts.length > 1 && parts.every((part, at) => folded(part) === folded(node.column_names[at] ?? ''));
      const read = reads.find(starts);
      return read ? replacing(tokens, node, (read.parts.length - 1) * 2, '') : [];
    });
}

/** @throws UsageError if the query cannot be parsed, or reads what the project does not have. */
export async function rewrite(context: Context, compiled: string): Promise<Rewrite> {
  const { session, relations, keywords, compiledAt } = context;
  let given = withoutEphemerals(compiled);
  for (const { node } of relations.all.filter((each) => isExternal(each.node))) {
    const parts = [node.database, node.schema, node.identifier ?? node.name];
    given = given.split(node.relation_name ?? '').join(parts.map((part) => identifier(part ?? '')).join('.'));
  }
  const sql = tidy(await wrappable(session, given, await parseQuery(session, given)));
  const [query, tokens] = [await parseQuery(session, sql), tokensOf(sql)];
  const reads = tablesRead(query).map((table) => {
    const parts = [table.catalog_name, table.schema_name, table.table_name].filter(Boolean);
    const input = relations.named(parts);
    if (input) return { table, parts, input };
    throw new UsageError(`It reads ${parts.join('.')}, which is not a model, seed or source of the project.`);
  });
  const inputs = [...new Set(reads.map(({ input }) => input))];
  const ownSteps = nodesIn(query).flatMap((node) => (isQuery(node) ? node.cte_map.map : []));
  const isStep = (name: string): boolean => ownSteps.some(({ key }) => folded(key) === name);
  const names = tokens.map(({ text }) => unquoted(text));
  const qualifies = (name: string): boolean =>
    names.some((each, at) => each === folded(name) && names[at + 1] === '.');
  const plain = (name: string): string => plainName(name, keywords);
  const clocks = clockEdits(query, tokens, compiledAt);

  /** Whether a plain name would mean one of the query's own steps, where the qualified one did not. */
  const hidden = async (input: Relation): Promise<boolean> => {
    if (!isStep(input.name)) return false;
    const own = reads.filter((read) => read.input === input);
    const edits = own.map(({ table, parts }) =>
      replacing(tokens, table, parts.length * 2 - 1, plain(input.name)),
    );
    return tablesRead(await parseQuery(session, edited(sql, edits))).length < reads.length;
  };
  const isHidden = await Promise.all(inputs.map(hidden));

  const text: Rewrite['text'] = (castsOf) => {
    const steps: string[] = [];
    const edits = inputs.flatMap((input, index) => {
      const casts = castsOf(input);
      const hasStep = casts.length > 0 || isHidden[index];
      const isTaken = (name: string): boolean =>
        names.includes(name) || inputs.some((each) => each.name === name);
      const name = hasStep ? unused(`${input.name}_input`, isTaken) : input.name;
      const list = casts.length > 0 ? `* replace (${casts.join(', ')})` : '*';
      if (hasStep) steps.push(`${plain(name)} as (\n    select ${list} from ${plain(input.name)}\n)`);
      return reads
        .filter((read) => read.input === input)
        .map(({ table, parts }) => {
          const { alias, table_name } = table;
          const needsAlias = !alias && folded(table_name) !== name && qualifies(table_name);
          const written = needsAlias ? `${plain(name)} as ${plain(table_name)}` : plain(name);
          return replacing(tokens, table, parts.length * 2 - 1, written);
        });
    });
    return edited(sql, [
      ...edits,
      ...clocks,
      ...qualifierEdits(query, tokens, reads),
      ...stepsFirst(tokens, steps),
    ]);
  };
  return { inputs, readsClock: clocks.length > 0, text };
}
