// A source's files as a table to read, and the rows that come of them.

import { nameList, rowText } from '../../engine/columns.ts';
import { identifier, literal, oneOf } from '../../engine/sql.ts';
import type { IntakeSettings } from '../../intake/settings.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Shard } from '../../lake/execute/computation.ts';
import type { Job } from '../../lake/plan/job.ts';
import { countOf } from '../stored.ts';
import type { Preset } from './cdc/preset.ts';
import { checkedLater } from './checks.ts';
import type { Source } from './source.ts';
import { instantsOf } from './table.ts';

/** The user's columns for the reader. A required one is optional here if the stage checks it later, when it can tell deletes apart. */
export function readableTable(source: Source): TableSpec {
  const later = checkedLater(source);
  const columns = source.table.columns.map((column) =>
    later.includes(column) ? { ...column, required: false } : column,
  );
  return { ...source.table, columns };
}

/** The table that a source's files are read as. */
export function inputTable(source: Source, settings: IntakeSettings): TableSpec {
  const { preset, isDelete } = source;
  const own = readableTable(source);
  if (!preset) return { ...own, needsOnlyKey: isDelete };
  const table: TableSpec = {
    ...own,
    columns: [...own.columns, ...preset.envelope],
    needsOnlyKey: `${preset.isDelete} or ${preset.isTruncate ?? false} or ${isTombstone(source, preset)}`,
    forFile: (preview) => ({ ...table, ...preset.forFile(own, preview, settings) }),
  };
  return table;
}

function isTombstone({ table }: Source, { isTombstone }: Preset): string {
  const empty = table.columns.map(({ name }) => `${identifier(name)} is null`);
  return isTombstone ? `coalesce(${[isTombstone, ...empty].join(' and ')}, false)` : 'false';
}

const faultOf = ({ faults }: Preset): string =>
  `case ${Object.entries(faults)
    .map(([reason, condition]) => `when ${condition} then ${literal(reason)}`)
    .join(' ')} end`;

/** A query of a change log's rows, with what is stored of their envelopes. */
export function eventsIn(source: Source, preset: Preset, { inputs }: Job, rows: string): string {
  const position = preset.position((sql) =>
    oneOf(
      inputs.map(({ key }) => sql(key)),
      '_file + 1',
    ),
  );
  return `
    select ${nameList([...source.table.columns, ...instantsOf(source.table)])},
      (${position})::bigint as _position, (${preset.offset})::bigint as _offset,
      if(${preset.isTruncate ?? false}, null, ${preset.isDelete}) as _deleted, _file, _line
    from ${rows}`;
}

/** A query of the readable rows of a shard's files, with the columns that the source stores. */
export async function inputRows(
  shard: Shard,
  source: Source,
): Promise<{ query: string; tombstones?: number }> {
  const { table, preset } = source;
  const { rows } = shard.table(table.name);
  if (!preset) return { query: `from ${rows}` };
  const [fault, tombstone] = [faultOf(preset), isTombstone(source, preset)];
  const faults = await shard.reject(
    table.name,
    `select _file, _line, ${fault} as _reason, ${rowText(table.columns)} as _text
     from ${rows} where ${fault} is not null and not ${tombstone}`,
  );
  const tombstones = await countOf(shard, `from ${rows} where ${tombstone}`);
  const usable =
    faults + tombstones > 0 ? `(from ${rows} where not ${tombstone} and ${fault} is null)` : rows;
  return { query: eventsIn(source, preset, shard.job, usable), ...(tombstones > 0 && { tombstones }) };
}
