import { closest } from 'fastest-levenshtein';
import type { Column } from '../../engine/columns.ts';
import { identifier } from '../../engine/sql.ts';
import type { Findings } from '../problems.ts';
import { conditionsIn, type ModelSettings, type PickRule } from '../settings.ts';
import { analyseQuery, type Catalog, type ColumnNames, tablesIn } from '../sql/analyse.ts';
import { columnNamed } from '../stored.ts';
import type { Compiled } from './model.ts';
import { choicesOf, pickQuery, preferred } from './pick.ts';

/** The datasets that a model reads, if its settings fit together. */
export async function dependenciesOf(
  findings: Findings,
  { sql, from, pick, by, incremental }: ModelSettings,
): Promise<string[] | undefined> {
  if (incremental && !by)
    findings.add('An incremental model needs "by", which names the columns of its key.', 'incremental');
  if (sql !== undefined && (from || pick)) return findings.add('Give either a query, or "from" and "pick".');
  if (sql === undefined && !(from && pick && by))
    return findings.add('A model needs "sql" or "sqlFile", or else all of "from", "by" and "pick".');
  return sql === undefined
    ? [from?.toLowerCase() ?? '']
    : findings.attempt(() => tablesIn(findings.session, sql), 'sql');
}

async function pickSql(
  findings: Findings,
  { from = '', pick = {}, by = [] }: ModelSettings,
  catalog: Catalog,
): Promise<string | undefined> {
  const columns = catalog.get(from.toLowerCase());
  if (!columns) {
    const hint = catalog.size > 0 ? ` Did you mean "${closest(from, [...catalog.keys()])}"?` : '';
    return findings.add(`There is no source, model or dataset "${from}".${hint}`, 'from');
  }
  const known = findings.problems.length;
  const choices = choicesOf(pick, columns);
  if (choices.length === 0) findings.add('It names no field.', 'pick');
  findings.columns(by, columns, 'by');
  const taken = by.map((name) => columnNamed(columns, name)?.name ?? name);
  for (const [index, { fields, rules }] of choices.entries()) {
    const at = ['pick', Object.keys(pick)[index] ?? ''];
    findings.columns(fields, columns, ...at);
    for (const field of fields.filter((each) => taken.includes(each)))
      findings.add(`"${field}" is already in "by" or picked.`, ...at);
    taken.push(...fields);
    for (const [place, rule] of rules.entries()) await verifyRule(findings, rule, columns, [...at, place]);
  }
  return findings.problems.length > known
    ? undefined
    : pickQuery(choices, { from: identifier(from), columns, by });
}

async function verifyRule(
  findings: Findings,
  rule: PickRule,
  columns: readonly Column[],
  at: (string | number)[],
): Promise<void> {
  if (rule === 'mostFrequent') return;
  if (!('prefer' in rule))
    return void (await findings.expression('highest' in rule ? rule.highest : rule.lowest, columns, ...at));
  const column = columnNamed(columns, rule.prefer);
  if (!column) return findings.columns([rule.prefer], columns, ...at);
  await findings.session.run(`select ${preferred(rule, columns).join(', ')}`).catch(() => {
    findings.add(
      `Every value in "order" must be of the type of ${column.name}, which is ${column.type}.`,
      ...at,
    );
  });
}

/** Works out a model's query and columns, and checks its other settings against them. */
export async function compileModel(
  findings: Findings,
  name: string,
  model: ModelSettings,
  catalog: Catalog,
  required: ColumnNames,
): Promise<Compiled | undefined> {
  const sql = model.sql ?? (await pickSql(findings, model, catalog));
  const analysis =
    sql &&
    (await findings.attempt(
      () => analyseQuery(findings.session, sql, catalog, model.by, required),
      model.sql ? 'sql' : 'pick',
    ));
  if (!analysis) return undefined;
  const { columns } = analysis;
  findings.columns(model.by, columns, 'by');
  findings.columns(model.unique, columns, 'unique');
  findings.columns(Object.keys(model.columns ?? {}), columns, 'columns');
  for (const [check, condition] of Object.entries(conditionsIn(model.checks)))
    await findings.condition(condition, columns, 'checks', check);
  return { name, ...analysis };
}
