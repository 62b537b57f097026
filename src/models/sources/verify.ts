import { canMean } from '../../intake/header.ts';
import type { Findings } from '../problems.ts';
import type { SourceSettings } from '../settings.ts';
import { sourceTable } from './table.ts';

const MOST_DIGITS = 38;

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
    if (column.name.startsWith('_') || column.name.toLowerCase() === 'batch_id')
      findings.add(
        "batch_id, and names that start with _, are batchlake's own. Give the column another name, and this one as an alias.",
        ...at,
      );
    const twin = columns
      .slice(0, index)
      .find((other) => [column.name, ...(column.aliases ?? [])].some((header) => canMean(header, [other])));
    if (twin)
      findings.add(
        `A header could mean this column or "${twin.name}", since case and punctuation do not count.`,
        ...at,
      );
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
    findings.add('A source that holds changes needs a key.', 'holds');
  for (const setting of ['order', 'deleteWhen'] as const) {
    if (source[setting] && source.holds !== 'changes')
      findings.add('It applies only with "holds: changes".', setting);
  }
  for (const term of source.order ?? []) await findings.expression(term, columns, 'order');
  if (source.deleteWhen) await findings.condition(source.deleteWhen, columns, 'deleteWhen');
  for (const [check, condition] of Object.entries(source.checks))
    await findings.condition(condition, columns, 'checks', check);
  return true;
}
