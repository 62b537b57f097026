import { nameList, rowText } from '../../engine/columns.ts';
import { literal, unionAll } from '../../engine/sql.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Figures, Reporting, Shard } from '../../lake/execute/computation.ts';
import { distinctRows, firstOfEachKey } from '../../lake/execute/one-per-key.ts';
import { withFileNames } from '../../lake/execute/rejects.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import type { Stage } from '../../lake/stage.ts';
import { asWritten, type Dataset, wasWrittenWith } from '../../lake/table/dataset.ts';
import { defineStage } from '../../lake/table/definition.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import { counted } from '../../words.ts';
import { withHistory } from '../as-written.ts';
import { normalised, sourceDefinition } from '../definition.ts';
import { blamingValues } from '../faults.ts';
import type { SourceSettings } from '../settings.ts';
import {
  columnNamed,
  columnsNamed,
  countOf,
  expression,
  readColumns,
  viewOf,
  withoutNegativeZero,
} from '../stored.ts';
import { newestFirst, PROVENANCE, sourceDataset } from './dataset.ts';
import { wasAbsent } from './evolution.ts';
import { sourceSchedule } from './schedule.ts';
import { HELD, SCANS, storedRows, storedScans } from './stored-rows.ts';
import { sourceTable } from './table.ts';

interface Source {
  readonly settings: SourceSettings;
  readonly table: TableSpec;
  readonly dataset: Dataset;
}

/** A view of the rows that pass every check, and a query of the others, which are bad rows. */
async function checked(
  shard: Shard,
  { settings, table }: Source,
  rows: string,
): Promise<{ passed: string; failed?: string }> {
  const checks = Object.entries(settings.checks).map(
    ([name, condition]) => `when ${expression(condition, table.columns)} is false then ${literal(name)}`,
  );
  if (checks.length === 0) return { passed: rows };
  const reason = `case ${checks.join(' ')} end`;
  const failing = `select _file, _line, ${reason} as _reason, ${rowText(table.columns)} as _text from ${rows} where ${reason} is not null`;
  if ((await shard.reject(table.name, failing)) === 0) return { passed: rows };
  const passed = await viewOf(shard, `from ${rows} where ${reason} is null`);
  return { passed, failed: `from ${rows} where ${reason} is not null` };
}

/** The rows that the batch adds to the state, and those that it only holds. */
async function byKey(
  shard: Shard,
  { settings, table, dataset }: Source,
  rows: string,
): Promise<{ kept: string; held?: string | undefined; figures: Figures }> {
  const { key, holds } = settings;
  if (!key) return { kept: `from ${rows}`, figures: {} };
  if (holds === 'changes') {
    const { first, contested } = await firstOfEachKey(
      shard.session,
      rows,
      key,
      newestFirst(settings, table.columns, '_file', '_line'),
    );
    const held = contested && `from ${contested} where not _is_first`;
    return { kept: `from ${first}`, held, figures: { superseded: held ? await countOf(shard, held) : 0 } };
  }
  // Rows of earlier batches come before all of this one's.
  const positions = `select ${keyPosition(columnsNamed(dataset.columns, key))} as position from ${rows}`;
  const earlier = async (): Promise<string> => `
    select ${nameList(table.columns)}, -1 as _file, _line from (${await shard.scan(SCANS.earlier, positions)})
    semi join ${rows} using (${nameList(key)})`;
  const all =
    shard.job.dependencies.length > 0
      ? await viewOf(shard, `${await earlier()} union all by name from ${rows}`)
      : rows;
  const distinct = await distinctRows(shard, table, key, all);
  return {
    kept: `from ${distinct.rows} where _file >= 0`,
    held: distinct.others,
    figures: { repeats: distinct.repeats },
  };
}

async function takeIn(shard: Shard, source: Source): Promise<Figures> {
  const { settings, table, dataset } = source;
  const { job } = shard;
  const { rows, ...reused } =
    job.reused.length > 0 ? await storedRows(shard, table) : { rows: shard.table(table.name).rows };
  const { passed, failed } = await checked(
    shard,
    source,
    await viewOf(shard, withoutNegativeZero(`from ${rows}`, table.columns)),
  );
  const { kept, held, figures } = await byKey(shard, source, passed);
  const placed = (query: string): string =>
    `select ${nameList(table.columns)}, ${job.batchId} as _batch, _file_name as _file, _line from (${withFileNames(job, query)})`;
  const written = await shard.write(dataset, placed(kept));
  const others = [held, failed].flatMap((query) => (query ? [placed(query)] : []));
  if (others.length > 0) await shard.write({ name: HELD, columns: dataset.columns }, unionAll(others));
  const deletes =
    settings.deleteWhen &&
    (await countOf(shard, `${written.query} where ${expression(settings.deleteWhen, table.columns)}`));
  return { ...reused, ...figures, ...(deletes ? { deletes } : {}) };
}

function reportingOf({ holds }: SourceSettings): Reporting {
  return {
    headline({ counts: { written }, figures: { deletes = 0 } }) {
      if (holds === 'snapshot') return `A snapshot of ${counted(written, 'row')}.`;
      if (holds === 'additions') return `${counted(written, 'row')} added.`;
      return `Changes to ${counted(written, 'key')}${deletes > 0 ? `, of which ${counted(deletes, 'is a delete', 'are deletes')}` : ''}.`;
    },
    accounting: ({ counts, figures: { repeats = 0, superseded = 0 } }) => ({
      stored: counts.written,
      'exact repeats': repeats,
      superseded,
    }),
  };
}

/** Whether a record's files have each of a source's columns, or lack only those that would be null. */
function canReadAsItIs({ table, dataset }: Source, record: CommitRecord): boolean {
  const written = asWritten(dataset, record).columns;
  // Before format 3 a new column was null in older batches, whatever their files had.
  const isOnlyAdding = record.format < 3 && written.every(({ name }) => columnNamed(dataset.columns, name));
  const needed = table.columns.filter(
    (column) => columnNamed(written, column.name) || !(isOnlyAdding || wasAbsent(record, column)),
  );
  return wasWrittenWith(dataset, [...needed, ...PROVENANCE], record);
}

/** The stage of a declared source. `projectInput` is the project's, which the source's own settings add to. */
export function sourceStage(name: string, settings: SourceSettings, projectInput: InputSettings): Stage {
  const { key } = settings;
  const source = {
    settings,
    table: sourceTable(name, settings),
    dataset: withHistory(sourceDataset(name, settings)),
  };
  const { table, dataset } = source;
  const own = Object.fromEntries(Object.entries(settings.input).filter(([, value]) => value !== undefined));
  const columns = { ...projectInput.columns, ...settings.input.columns };
  const ignore = [...projectInput.ignore, ...(settings.input.ignore ?? [])];
  const input = { folder: name, tables: [table], settings: { ...projectInput, ...own, columns, ignore } };
  const definition = defineStage(sourceDefinition(name, settings), input, normalised);
  const position = keyPosition(key ? columnsNamed(dataset.columns, key) : PROVENANCE.slice(1));
  const canRead = (record: CommitRecord): boolean =>
    definition.changedSince(record).length === 0 || canReadAsItIs(source, record);
  return {
    name,
    input,
    definition,
    scans: [
      ...storedScans(table),
      { name: SCANS.earlier, read: (files, { session }) => readColumns(session, files, dataset.columns) },
    ],
    datasets: [
      { ...dataset, canRead },
      { name: HELD, columns: dataset.columns },
    ],
    schedule: sourceSchedule(settings),
    sharding: {
      memoryPerByte: key ? 4 : 2,
      position: (relation) =>
        relation === SCANS.rejects ? keyPosition([{ name: 'line', type: 'BIGINT' }]) : position,
      ...(key && { written: position }),
    },
    compute: (shard) => blamingValues(`A check, order or deleteWhen of ${name}`, () => takeIn(shard, source)),
    reporting: reportingOf(settings),
  };
}
