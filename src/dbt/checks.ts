import { UsageError } from '../errors.ts';
import { analyseRows } from '../models/sql/analyse.ts';
import { folded } from '../models/sql/catalog.ts';
import { unused } from '../project/init/names.ts';
import { catalogOf, type Dataset, type Draft, noteOf } from './draft.ts';
import { hasSqlHeader, type Node } from './manifest.ts';
import { analyseWithFallback, clockNote, compiledQuery, SQL_HEADER_NOTE } from './queries.ts';
import { plainName } from './rewrite.ts';

const [COUNT, ANY] = ['count(*)', '!= 0'];

const isWarning = ({ config }: Node): boolean => config.severity?.toLowerCase() === 'warn';

/** The column of one of dbt's own tests of that kind, if it has none of the settings that change what fails. */
function plainColumn(test: Node, kind: 'unique' | 'not_null'): string | undefined {
  const { where, fail_calc, error_if } = test.config;
  const isPlain = !where && !isWarning(test) && (fail_calc ?? COUNT) === COUNT && (error_if ?? ANY) === ANY;
  const isOfKind = test.depends_on.macros.includes(`macro.dbt.test_${kind}`);
  return isPlain && isOfKind ? folded(test.column_name ?? '').replace(/^"(.*)"$/, '$1') : undefined;
}

/** The columns of a model that are tested as unique, in lower case. */
export function uniqueColumnsOf({ project }: Draft, { unique_id }: Node): string[] {
  return Object.values(project.manifest.nodes).flatMap(
    (test) => (test.attached_node === unique_id && plainColumn(test, 'unique')) || [],
  );
}

function addCheck({ settings }: Dataset, name: string, check: string | { rows: string; warn?: true }): void {
  const { checks = {} } = settings;
  settings.checks = { ...checks, [unused(name, (each) => each in checks)]: check };
}

/** Gives a model the setting that says what a test does, if there is one. A source's condition would set rows aside. */
function addShortForm({ keywords }: Draft, test: Node, dataset: Dataset): boolean {
  const { settings, columns } = dataset;
  if (!('sqlFile' in settings)) return false;
  const [unique, notNull] = (['unique', 'not_null'] as const).map(
    (kind) => columns.find(({ name }) => folded(name) === plainColumn(test, kind))?.name,
  );
  if (notNull) addCheck(dataset, `${notNull} is not null`, `${plainName(notNull, keywords)} is not null`);
  // A unique column other than `by` would keep the model on one worker.
  else if (unique && !settings.unique && (settings.by ?? unique) === unique) settings.unique = unique;
  else return false;
  return true;
}

function waitsFor(draft: Draft, name: string, other: string): boolean {
  const reached = new Set([name]);
  for (const each of reached) for (const next of draft.datasets.get(each)?.needs ?? []) reached.add(next);
  return name !== other && reached.has(other);
}

/** A query that has rows just when dbt's measure of a test's rows meets a threshold. */
function beyond(threshold: string, measure: string, sql: string): string {
  if (threshold === ANY && measure === COUNT) return sql;
  return `select failures from (select ${measure} as failures from (\n${sql})) where failures ${threshold}\n`;
}

/** Makes a test a check of the dataset that it is about, or else of one that the others it reads do not wait for. */
export async function addTest(draft: Draft, test: Node): Promise<void> {
  const attached = [...draft.datasets.values()].find(({ node }) => node.unique_id === test.attached_node);
  if (attached && addShortForm(draft, test, attached)) return;
  const query = await compiledQuery(draft, test);
  if (query.inputs.length === 0)
    throw new UsageError('Its compiled SQL reads no table, so its outcome was fixed by Jinja.');
  const { fail_calc, warn_if, error_if } = test.config;
  const [measure, warnIf, errorIf] = [fail_calc ?? COUNT, warn_if ?? ANY, error_if ?? ANY];
  const thresholds = isWarning(test) ? [warnIf] : [...new Set([errorIf, warnIf])];
  const queries = await analyseWithFallback(draft, query, async (sql) => {
    const texts = thresholds.map((threshold) => beyond(threshold, measure, sql));
    for (const text of texts) await analyseRows(draft.session, text, catalogOf(draft));
    return texts;
  });

  const inputs = query.inputs.flatMap(({ name }) => draft.datasets.get(name) ?? []);
  const owner = [...(attached ? [attached] : []), ...inputs].find(({ name }) =>
    inputs.every((input) => !waitsFor(draft, input.name, name)),
  );
  if (!owner) throw new UsageError('All the tables that it reads wait for each other.');
  for (const { name } of inputs.filter((input) => input !== owner)) owner.needs.add(name);
  for (const [index, rows] of queries.entries())
    addCheck(owner, test.name, isWarning(test) || index > 0 ? { rows, warn: true } : { rows });
  if (attached && owner !== attached) {
    const moved = `It is now a check of ${owner.name}, since a check of ${attached.name} cannot read what is built after it. A failure does not hold back ${attached.name}.`;
    draft.changed.push(noteOf(test, moved));
  }
  if (hasSqlHeader(draft.project, test)) draft.changed.push(noteOf(test, SQL_HEADER_NOTE));
  if (query.readsClock) draft.changed.push(noteOf(test, clockNote(draft)));
}
