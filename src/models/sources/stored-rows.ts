// The rows of a batch whose files are gone, from what the batch stored.

import { z } from 'zod';
import { type Column, nameList, rowText } from '../../engine/columns.ts';
import { identifier, literal, textList, unionAll } from '../../engine/sql.ts';
import { canMean } from '../../intake/header.ts';
import type { Scan, Shard } from '../../lake/execute/computation.ts';
import { internal } from '../../lake/execute/internal-names.ts';
import { rejectsDataset } from '../../lake/execute/rejects.ts';
import { columnNamed, countOf, readColumns, viewOf } from '../stored.ts';
import { withInstants } from './dataset.ts';
import { readableTable } from './input-rows.ts';
import type { Source } from './source.ts';
import { PROVENANCE } from './table.ts';

/** The readable rows of a batch that are not in its partition: repeats, conflicts, superseded changes, those that failed a check, and the originals of those that were filled in. */
export const HELD = '_held';

/** What a source reads from the lake of a batch's own: its rows and its rejects. */
export const SCANS = { own: 'own rows', rejects: 'own rejects' };

const storedRowsSchema = z.object({
  /** As they were stored. */
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  /** The reasons of the checks that they were put to. */
  checks: z.array(z.string()),
  lacksFailedRows: z.boolean(),
});

/** The parameters of a job that reads stored rows. */
export type StoredRows = z.infer<typeof storedRowsSchema>;

const [REASON, TEXT, IS_HELD] = [internal('reason'), internal('text'), internal('is_held')];

/** Stored rows under today's columns, with a reason and a text for one that these cannot hold. */
function converted(rows: string, stored: readonly Column[], source: Source): string {
  const own = stored.filter(({ name }) => !columnNamed(PROVENANCE, name));
  const [row, text] = [internal('stored'), internal('row_text')];
  const parts = readableTable(source).columns.map((column) => {
    const old = columnNamed(own, column.name) ?? own.find(({ name }) => canMean(name, [column]));
    const value = old ? `${row}.${identifier(old.name)}` : 'null';
    const cast = `try_cast(${value} as ${column.type})`;
    const problem = column.required
      ? 'has no stored value that its type can hold'
      : 'has a stored value that its type cannot hold';
    return {
      selected: `${cast} as ${identifier(column.name)}`,
      check: `when ${cast} is null ${column.required ? '' : `and ${value} is not null`}
        then ${literal(`${column.name} ${problem}`)}`,
    };
  });
  const reason = `case ${parts.map(({ check }) => check).join(' ')} end`;
  return withInstants(
    source,
    `select ${parts.map(({ selected }) => selected).join(', ')}, ${nameList([...source.hidden, '_file', '_line', IS_HELD])},
       ${reason} as ${REASON}, if(${reason} is not null, ${text}, null) as ${TEXT}
     from (select *, ${rowText(own)} as ${text} from (${rows})) ${row}`,
  );
}

/** The scans of a batch's own rows and rejects. */
export function storedScans(source: Source): Scan[] {
  return [
    {
      name: SCANS.own,
      async read(files, { session, job }) {
        const { columns } =
          files.length > 0
            ? storedRowsSchema.parse(job.parameters)
            : { columns: [...source.table.columns, ...PROVENANCE] };
        const all = [...columns, ...source.hidden.filter(({ name }) => !columnNamed(columns, name))];
        const part = async (isHeld: boolean): Promise<string> => {
          const some = files.filter(({ key }) => key.includes(`/${HELD}/`) === isHeld);
          return `select *, ${isHeld} as ${IS_HELD} from (${await readColumns(session, some, all)})`;
        };
        return converted(unionAll([await part(false), await part(true)]), columns, source);
      },
    },
    {
      name: SCANS.rejects,
      read: (files, { session }) => readColumns(session, files, rejectsDataset.columns),
    },
  ];
}

/** A query of the batch's readable rows, as its files would give them. Its bad rows are set aside again, as they were. */
export async function storedRows(
  shard: Shard,
  { table, values }: Source,
): Promise<{ query: string; rowsFromLake: number }> {
  const { checks, lacksFailedRows } = storedRowsSchema.parse(shard.job.parameters);
  const names = textList(shard.job.reused.map(({ key }) => key));
  const [name, index] = [internal('name'), internal('index')];
  const files = `(select unnest(${names}) as ${name}, (generate_subscripts(${names}, 1) - 1)::integer as ${index})`;
  const stored = await viewOf(shard, await shard.scan(SCANS.own));
  // A row that was filled in is also held, as it was read. The deletes that a truncate made have no file.
  const held = `from ${stored} where ${IS_HELD}`;
  const asRead = `${held} union all from (from ${stored} where not ${IS_HELD}) anti join (${held}) using (_file, _line)`;
  const all = await viewOf(
    shard,
    `select ${nameList(values)}, ${index} as _file, _line, ${REASON}, ${TEXT} from (${asRead}) join ${files} on _file = ${name}`,
  );
  await shard.reject(
    table.name,
    `select _file, _line, ${REASON} as _reason, ${TEXT} as _text from ${all} where ${REASON} is not null`,
  );
  // The rows that failed a check are among the readable ones, and are checked again.
  const bad = `
    select ${index} as _file, line as _line, reason as _reason, text as _text
    from (${await shard.scan(SCANS.rejects)}) join ${files} on file = ${name}
    where kind = 'bad' and not list_contains(${textList(lacksFailedRows ? [] : checks)}, reason)`;
  return {
    query: `select * exclude (${REASON}, ${TEXT}) from ${all} where ${REASON} is null`,
    rowsFromLake: (await countOf(shard, `from ${all}`)) + (await shard.reject(table.name, bad)),
  };
}
