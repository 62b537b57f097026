import { type Column, columnsOf, nameList } from '../../engine/columns.ts';
import type { Dataset, Merge } from '../../lake/table/dataset.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import type { SourceSettings } from '../settings.ts';
import { withoutLayout } from '../sql/tokens.ts';
import { columnsNamed, expression, readColumns } from '../stored.ts';
import { sourceTable } from './table.ts';

/** Where each row of a source came from. */
export const PROVENANCE: readonly Column[] = columnsOf({
  _batch: 'BIGINT',
  _file: 'VARCHAR',
  _line: 'BIGINT',
});

/** SQL that puts the newest of a key's changes first, as far as one batch can tell. */
export function newestFirst(
  { order = [] }: SourceSettings,
  columns: readonly Column[],
  ...ties: string[]
): string {
  return [
    ...order.map((term) => `${expression(term, columns)} desc nulls last`),
    ...ties.map((tie) => `${tie} desc`),
  ].join(', ');
}

/** Each batch stores one row for each key, so only the keys that a later batch has need ranking. */
function latestRows(
  stored: string,
  [first, ...later]: readonly number[],
  source: SourceSettings,
  columns: readonly Column[],
): string {
  const key = nameList(source.key ?? []);
  const [older, newer] = [
    `(from (${stored}) where _batch = ${first})`,
    `(from (${stored}) where _batch > ${first})`,
  ];
  const latest =
    later.length === 0
      ? stored
      : `from ${older} anti join ${newer} using (${key})
         union all
         from (from ${older} semi join ${newer} using (${key}) union all from ${newer})
         qualify row_number() over (partition by ${key} order by ${newestFirst(source, columns, '_batch')}) = 1`;
  return source.deleteWhen
    ? `from (${latest}) where ${expression(source.deleteWhen, columns)} is not true`
    : latest;
}

/** A source's rows, with where each came from. */
export function sourceDataset(name: string, source: SourceSettings): Dataset {
  const columns = [
    ...sourceTable(name, source).columns.map((column) => ({ name: column.name, type: column.type })),
    ...PROVENANCE,
  ];
  const stored: Merge['stored'] = async (session, files) =>
    `select *, _batch as batch_id from (${await readColumns(session, files, columns)})`;
  if (source.holds !== 'changes') return { name, columns, merge: { stored } };
  const { key = [], order = [], deleteWhen = '' } = source;
  const merge: Merge = {
    key: { columns: key, position: keyPosition(columnsNamed(columns, key)), isNeverNull: true },
    rule: JSON.stringify([columnsNamed(columns, key), order.map(withoutLayout), withoutLayout(deleteWhen)]),
    stored,
    resolve: (rows, batchIds) => latestRows(rows, batchIds, source, columns),
  };
  return { name, columns, merge };
}
