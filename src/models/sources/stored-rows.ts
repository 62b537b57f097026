// The rows of a batch whose files are gone, from what the batch stored.

import { z } from 'zod';
import { type Column, nameList, noRows, rowText } from '../../engine/columns.ts';
import { identifier, literal, textList } from '../../engine/sql.ts';
import { canMean } from '../../intake/header.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Scan, Shard } from '../../lake/execute/computation.ts';
import { rejectsDataset } from '../../lake/execute/rejects.ts';
import { columnNamed, countOf, readColumns, viewOf } from '../stored.ts';
import { PROVENANCE } from './dataset.ts';

/** The readable rows of a batch that are not in its partition: repeats, conflicts, superseded changes and those that failed a check. */
export const HELD = '_held';

/** What a source reads from the lake: a batch's own rows and rejects, and the batches before it. */
export const SCANS = { own: 'own rows', rejects: 'own rejects', earlier: 'earlier batches' };

const storedRowsSchema = z.object({
  /** As they were stored. */
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  /** The names of the checks that they were put to. */
  checks: z.array(z.string()),
  lacksFailedRows: z.boolean(),
});

/** The parameters of a job that reads stored rows. */
export type StoredRows = z.infer<typeof storedRowsSchema>;

/** Stored rows under today's columns, with `_reason` and `_text` for one that these cannot hold. */
function converted(rows: string, stored: readonly Column[], { columns }: TableSpec): string {
  const own = stored.filter(({ name }) => !columnNamed(PROVENANCE, name));
  const parts = columns.map((column) => {
    const old = columnNamed(own, column.name) ?? own.find(({ name }) => canMean(name, [column]));
    const value = old ? `_stored.${identifier(old.name)}` : 'null';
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
  return `
    select ${parts.map(({ selected }) => selected).join(', ')}, _stored._file, _stored._line, ${reason} as _reason,
      if(${reason} is not null, _row_text, null) as _text
    from (select *, ${rowText(own)} as _row_text from (${rows})) _stored`;
}

/** The scans of a batch's own rows and rejects. */
export function storedScans(table: TableSpec): Scan[] {
  return [
    {
      name: SCANS.own,
      async read(files, { session, job }) {
        if (files.length === 0)
          return converted(noRows([...table.columns, ...PROVENANCE]), table.columns, table);
        const { columns } = storedRowsSchema.parse(job.parameters);
        return converted(await readColumns(session, files, columns), columns, table);
      },
    },
    {
      name: SCANS.rejects,
      read: (files, { session }) => readColumns(session, files, rejectsDataset.columns),
    },
  ];
}

/** A view of the batch's readable rows, as intake would give them. Its bad rows are set aside again, as they were. */
export async function storedRows(
  shard: Shard,
  table: TableSpec,
): Promise<{ rows: string; rowsFromLake: number }> {
  const { checks, lacksFailedRows } = storedRowsSchema.parse(shard.job.parameters);
  const names = textList(shard.job.reused.map(({ key }) => key));
  const files = `(select unnest(${names}) as _name, (generate_subscripts(${names}, 1) - 1)::integer as _index)`;
  const all = await viewOf(
    shard,
    `select ${nameList(table.columns)}, _index as _file, _line, _reason, _text
     from (${await shard.scan(SCANS.own)}) join ${files} on _file = _name`,
  );
  await shard.reject(table.name, `select _file, _line, _reason, _text from ${all} where _reason is not null`);
  // The rows that failed a check are among the readable ones, and are checked again.
  const bad = `
    select _index as _file, line as _line, reason as _reason, text as _text
    from (${await shard.scan(SCANS.rejects)}) join ${files} on file = _name
    where kind = 'bad' and not list_contains(${textList(lacksFailedRows ? [] : checks)}, reason)`;
  return {
    rows: await viewOf(shard, `select * exclude (_reason, _text) from ${all} where _reason is null`),
    rowsFromLake: (await countOf(shard, `from ${all}`)) + (await shard.reject(table.name, bad)),
  };
}
