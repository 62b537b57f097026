import { literal } from '../../engine/sql.ts';
import { messageOf } from '../../errors.ts';
import { canMean, namesOf, signedKey } from '../../intake/header-names.ts';
import type { ColumnSpec } from '../../intake/table.ts';
import { isUnit, UNITS } from '../../intake/values/counts.ts';
import { specifiersOf } from '../../intake/values/formats.ts';
import { hasDates, kindOf } from '../../intake/values/kinds.ts';
import { INTERNAL_PREFIX } from '../../lake/execute/internal-names.ts';
import type { Findings } from '../problems.ts';
import { conditionsIn, type SourceSettings } from '../settings.ts';
import { columnNamed } from '../stored.ts';
import { LOG_COLUMNS, PROVENANCE, sourceTable } from './table.ts';

const MOST_DIGITS = 38;
const OWN_NAMES = ['_batch', '_file', '_line', '_deleted', 'batch_id'];

/** What is wrong with a column's `format`, if anything is. */
async function formatProblem({ session }: Findings, column: ColumnSpec): Promise<string | undefined> {
  const { format } = column;
  if (format === undefined) return undefined;
  if (kindOf(column) === 'decimal')
    return format === 'base64' ? undefined : 'The only format of a decimal is base64.';
  if (!hasDates(column)) return 'It applies only to a date, a timestamp or a decimal.';
  if (isUnit(format)) return undefined;
  const specifiers = specifiersOf(format);
  if (!specifiers.some((specifier) => 'YyGcx'.includes(specifier)))
    return `Give one of ${UNITS.join(', ')}, or a strptime pattern with a year, such as "%d.%m.%Y".`;
  if (specifiers.includes('Z'))
    return 'A name such as BST or CST stands for several time zones, so %Z is not read. Use %z for an offset.';
  return session.run(`select try_strptime('', ${literal(format)})`).then(
    () => undefined,
    (error: unknown) =>
      `${messageOf(error)
        .split('\n')[0]
        ?.replace(/^[\w ]+ Error: /, '')}.`,
  );
}

/** Checks a source's settings against each other. Says whether its columns can be relied on. */
export async function verifySource(
  findings: Findings,
  name: string,
  source: SourceSettings,
): Promise<boolean> {
  const { columns } = sourceTable(name, source);
  if (columns.length === 0) findings.add('A source needs at least one column.', 'columns');
  for (const [index, column] of columns.entries()) {
    const at = ['columns', column.name];
    const [, precision = '1', scale = '0'] = /^DECIMAL\((\d+),(\d+)\)$/.exec(column.type) ?? [];
    if (Number(precision) < Math.max(1, Number(scale)) || Number(precision) > MOST_DIGITS)
      findings.add(`In decimal(p,s), p must be from 1 to ${MOST_DIGITS}, and at least s.`, ...at);
    if (OWN_NAMES.includes(column.name.toLowerCase()))
      findings.add(
        `The names ${OWN_NAMES.join(', ')} are batchlake's own. Give the column another name, and this one as an alias.`,
        ...at,
      );
    if (
      column.name.toLowerCase().startsWith(INTERNAL_PREFIX) ||
      columnNamed(source.cdc ? LOG_COLUMNS : [], column.name)
    )
      findings.add(
        `Names that start with ${INTERNAL_PREFIX} are batchlake's own, as are _position and _offset with cdc. Give the column another name, and this one as an alias.`,
        ...at,
      );
    const keys = namesOf(column).map(signedKey);
    const twin = columns
      .slice(0, index)
      .find((other) => namesOf(other).some((header) => keys.includes(signedKey(header))));
    if (twin)
      findings.add(
        `A header could mean this column or "${twin.name}", since case and the signs between words do not count.`,
        ...at,
      );
    const problem = await formatProblem(findings, column);
    if (problem) findings.add(problem, ...at, 'format');
    if (column.verbatim && column.type !== 'VARCHAR') findings.add('It applies only to text.', ...at, 'trim');
  }
  if (findings.problems.length > 0) return false;

  findings.columns(source.key, columns, 'key');
  findings.columns(
    [...new Set(Object.values(source.input.columns ?? {}))].filter((target) => !canMean(target, columns)),
    columns,
    'input',
    'columns',
  );
  if (source.holds === 'changes' && !source.key)
    findings.add('A source that holds changes needs a key.', source.cdc ? 'cdc' : 'holds');
  if (source.cdc && source.holds !== 'changes') findings.add('With cdc, a source holds changes.', 'holds');
  for (const setting of ['order', 'deleteWhen'] as const) {
    if (source[setting] && source.cdc)
      findings.add('With cdc, the change log decides this. Leave it out.', setting);
    else if (source[setting] && source.holds !== 'changes')
      findings.add('It applies only with "holds: changes".', setting);
  }
  for (const term of source.order ?? [])
    await findings.expression(term, [...columns, ...PROVENANCE], 'order');
  if (source.deleteWhen) await findings.condition(source.deleteWhen, columns, 'deleteWhen');
  for (const [check, condition] of Object.entries(conditionsIn(source.checks)))
    await findings.condition(condition, columns, 'checks', check);
  return true;
}
