import { nameList } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import { identifier } from '../../engine/sql.ts';
import { instantOf } from '../../intake/values/instants.ts';
import { internal } from '../../lake/execute/internal-names.ts';
import type { Dataset, Fetched, LakeFile, Merge } from '../../lake/table/dataset.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import type { SourceSettings } from '../settings.ts';
import { withoutLayout } from '../sql/tokens.ts';
import { columnsIn, columnsNamed, readColumns, sameKey } from '../stored.ts';
import { newestFirst } from './order.ts';
import { type Source, sourceOf } from './source.ts';
import { instantsOf, PROVENANCE } from './table.ts';

export { PROVENANCE };

const isNeverNull = ({ table }: Source): boolean =>
  table.columns.every(({ isKey, required }) => required || !isKey);

/** A query of the rows of one relation whose key another has, or lacks. */
export function byKeysOf(source: Source, rows: string, join: 'semi' | 'anti', others: string): string {
  const [left, right] = [internal('left'), internal('right')];
  const condition = sameKey(left, right, source.key, isNeverNull(source) ? '=' : undefined);
  return `from ${rows} ${left} ${join} join ${others} ${right} on ${condition}`;
}

/** A query's rows, in which a timestamp that was stored without its instant gets that of its local time. */
export function withInstants({ table, settings }: Source, query: string): string {
  const zone = { timeZone: settings.input.timeZone ?? null };
  const instants = instantsOf(table).map(
    ({ name, of }) => `${instantOf(identifier(of.name), identifier(name), zone)} as ${identifier(name)}`,
  );
  return instants.length > 0 ? `select * replace (${instants.join(', ')}) from (${query})` : query;
}

/** A query of all the columns that a source's files have. */
export async function readStored(
  source: Source,
  session: Session,
  files: readonly Fetched<LakeFile>[],
): Promise<string> {
  return withInstants(source, await readColumns(session, files, [...source.values, ...PROVENANCE]));
}

/** The newest row of each key, deletes too. A batch or a compaction has one for each key, so only later keys need ranking. */
function latestRows(source: Source, stored: string, [first, ...later]: readonly number[]): string {
  const { key } = source;
  const [older, newer] = [
    `(from (${stored}) where _batch <= ${first})`,
    `(from (${stored}) where _batch > ${first})`,
  ];
  return later.length === 0
    ? stored
    : `${byKeysOf(source, older, 'anti', newer)}
         union all
         from (${byKeysOf(source, older, 'semi', newer)} union all from ${newer})
         qualify row_number() over (partition by ${nameList(key)} order by ${newestFirst(source, '_batch')}) = 1`;
}

/** A source's rows, with where each came from. */
export function sourceDataset(name: string, settings: SourceSettings): Dataset {
  const source = sourceOf(name, settings);
  const { table, hidden } = source;
  const columns = [...table.columns.map(({ name, type }) => ({ name, type })), ...PROVENANCE];
  const dataset = { name, columns, storedAlso: hidden };
  const stored: Merge['stored'] = async (session, files) =>
    `select *, _batch as batch_id from (${await readStored(source, session, files)})`;
  const shown = (rows: string): string =>
    hidden.length > 0 ? `select * exclude (${nameList(hidden)}) from (${rows})` : rows;
  if (settings.holds !== 'changes')
    return { ...dataset, merge: { stored, resolve: shown, compact: (rows) => rows } };
  const { key = [], order = [], deleteWhen = '', cdc } = settings;
  const keyColumns = columnsNamed(columns, key);
  const merge: Merge = {
    key: { columns: key, position: keyPosition(keyColumns), isNeverNull: isNeverNull(source) },
    reads: [...order, deleteWhen, '_batch'].flatMap((term) => columnsIn(term, columns)),
    rule: JSON.stringify([
      keyColumns,
      order.map(withoutLayout),
      withoutLayout(deleteWhen),
      ...(cdc ? [cdc] : []),
    ]),
    stored,
    resolve: (rows, batchIds) =>
      shown(`from (${latestRows(source, rows, batchIds)}) where ${source.isDelete ?? false} is not true`),
    compact: (rows, batchIds) => latestRows(source, rows, batchIds),
  };
  return { ...dataset, merge };
}
