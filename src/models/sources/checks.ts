// What makes a row that could be read a bad row. A delete needs only its key, and a truncate not even that.

import { identifier, literal } from '../../engine/sql.ts';
import type { ColumnSpec } from '../../intake/table.ts';
import { conditionsIn } from '../settings.ts';
import { columnsIn, expression } from '../stored.ts';
import type { Source } from './source.ts';

/** SQL for whether a column has a value that stands for "as it was before". Undefined if it cannot. */
export function isPlaceholder({ preset }: Source, { name, type, isKey }: ColumnSpec): string | undefined {
  const values = isKey ? undefined : preset?.placeholders?.[type];
  return (
    values && `(${values.map((value) => `${identifier(name)}::varchar = ${literal(value)}`).join(' or ')})`
  );
}

/** The required columns that some rows may lack, so that the reader must let them be empty. */
export function checkedLater({ table, isDelete, preset }: Source): ColumnSpec[] {
  return table.columns.filter(({ required, isKey }) => required && (isKey ? preset?.isTruncate : isDelete));
}

/** SQL for whether a row fails each check, by the reason that it is then given. No reason is one of the reader's. */
export function checksOf(source: Source): [reason: string, fails: string][] {
  const { settings, table, isDelete, preset } = source;
  const isRow = preset ? 'not _deleted' : isDelete ? `${isDelete} is not true` : 'true';
  const required = checkedLater(source).map(({ name, isKey }): [string, string] =>
    isKey
      ? [`the event has no ${name}`, `${identifier(name)} is null and _deleted is not null`]
      : [`${name} is empty, and the row is no delete`, `${identifier(name)} is null and ${isRow}`],
  );
  const declared = Object.entries(conditionsIn(settings.checks)).map(
    ([name, condition]): [string, string] => {
      const unknown = columnsIn(condition, table.columns).flatMap(
        (column) => isPlaceholder(source, column) ?? [],
      );
      const applies = [isRow, ...unknown.map((sql) => `${sql} is not true`)].join(' and ');
      return [name, `if(${applies}, ${expression(condition, table.columns)} is false, false)`];
    },
  );
  return [...required, ...declared];
}

/** SQL for why a row is bad, which is null if it is not. Undefined if no row can be. */
export function reasonOf(source: Source): string | undefined {
  const cases = checksOf(source).map(([reason, fails]) => `when ${fails} then ${literal(reason)}`);
  return cases.length > 0 ? `case ${cases.join(' ')} end` : undefined;
}
