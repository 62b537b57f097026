import { nameList, rowText } from '../../engine/columns.ts';
import { identifier, literal } from '../../engine/sql.ts';
import type { Figures, Shard, Sharding } from '../../lake/execute/computation.ts';
import { distinctRows } from '../../lake/execute/one-per-key.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import type { Stage } from '../../lake/stage.ts';
import { asWritten, type Dataset, wasWrittenWith } from '../../lake/table/dataset.ts';
import { defineStage } from '../../lake/table/definition.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import { withHistory } from '../as-written.ts';
import { normalised, sourceDefinition } from '../definition.ts';
import { blamingValues } from '../faults.ts';
import type { SourceSettings } from '../settings.ts';
import { columnNamed, columnsNamed, countOf, viewOf, withoutNegativeZero } from '../stored.ts';
import { PLACEHOLDER } from './cdc/debezium.ts';
import type { Preset } from './cdc/preset.ts';
import { type Parts, placed, splitChanges } from './changes.ts';
import { reasonOf } from './checks.ts';
import { sourceDataset } from './dataset.ts';
import { EARLIER, earlierRows, earlierScans, TRUNCATES } from './earlier.ts';
import { wasAbsent } from './evolution.ts';
import { eventsIn, inputRows, inputTable } from './input-rows.ts';
import { reportingOf } from './reporting.ts';
import { sourceSchedule } from './schedule.ts';
import { type Source, sourceOf } from './source.ts';
import { HELD, SCANS, storedRows, storedScans } from './stored-rows.ts';
import { PROVENANCE } from './table.ts';

/** A view of the rows that pass every check, and a query of the others, which are bad rows. */
async function checked(
  shard: Shard,
  source: Source,
  rows: string,
): Promise<{ passed: string; failed?: string }> {
  const { table } = source;
  const reason = reasonOf(source);
  if (!reason) return { passed: rows };
  const failed = `from ${rows} where ${reason} is not null`;
  const failing = `select _file, _line, ${reason} as _reason, ${rowText(table.columns)} as _text ${failed}`;
  if ((await shard.reject(table.name, failing)) === 0) return { passed: rows };
  return { passed: await viewOf(shard, `from ${rows} where ${reason} is null`), failed };
}

/** Splits the usable rows of a snapshot or of additions into kept and held. */
async function splitRows(shard: Shard, source: Source, rows: string): Promise<Parts> {
  const { settings, table, values, key } = source;
  const stored = (query: string): string => placed(source, shard.job, query);
  if (!settings.key) return { kept: [stored(`from ${rows}`)], held: [], figures: {} };
  // Rows of earlier batches come before all of this one's.
  const earlier = async (): Promise<string> =>
    `select ${nameList(values)}, -1 as _file, _line from (${await earlierRows(shard, source, EARLIER.rows, rows)})`;
  const all =
    shard.job.dependencies.length > 0
      ? await viewOf(shard, `${await earlier()} union all by name from ${rows}`)
      : rows;
  const distinct = await distinctRows(shard, table, settings.key, all, key.slice(settings.key.length));
  return {
    kept: [stored(`from ${distinct.rows} where _file >= 0`)],
    held: distinct.others ? [stored(distinct.others)] : [],
    figures: { repeats: distinct.repeats },
  };
}

/** The deletes among the changes that were written, and the placeholders that no setting accounts for. */
async function changeFigures(
  { session }: Shard,
  { table, isDelete, preset }: Source,
  written: string,
): Promise<Figures> {
  const texts = preset ? [] : table.columns.filter(({ type, isId }) => type === 'VARCHAR' && !isId);
  // With a filter on one column at a time, Parquet's statistics and bloom filters spare most of the reading.
  const marked = texts.map(
    ({ name }) => `select _file, _line ${written} where ${identifier(name)} = ${literal(PLACEHOLDER)}`,
  );
  const counts = await session.row<Figures>(`
    select (select count(*) ${written} where ${isDelete ?? false})::double as deletes,
      (select count(*) from (${marked.join(' union ') || 'select 1 where false'}))::double as undeclaredPlaceholders`);
  return Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));
}

async function takeIn(shard: Shard, source: Source, dataset: Dataset): Promise<Figures> {
  const { job } = shard;
  const { query, ...read } = await (job.reused.length > 0 ? storedRows : inputRows)(shard, source);
  const rows = await viewOf(shard, withoutNegativeZero(query, source.table.columns));
  const { passed, failed } = await checked(shard, source, rows);
  const isChanges = source.settings.holds === 'changes';
  const { kept, held, figures } = await (isChanges ? splitChanges : splitRows)(shard, source, passed);
  const together = (queries: readonly string[]): string =>
    queries.map((each) => `(${each})`).join(' union all by name ');
  const written = await shard.write(dataset, together(kept));
  const others = [...held, ...(failed ? [placed(source, job, failed)] : [])];
  if (others.length > 0) await shard.write({ ...dataset, name: HELD }, together(others));
  const withoutPosition =
    source.settings.cdc === 'debezium' ? await countOf(shard, `from ${passed} where _position is null`) : 0;
  return {
    ...read,
    ...figures,
    ...(withoutPosition > 0 && { withoutPosition }),
    ...(isChanges && (await changeFigures(shard, source, written.query))),
  };
}

/** Whether a record's files have each of a source's columns, or lack only those that would be null. */
function canReadAsItIs({ table }: Source, dataset: Dataset, record: CommitRecord): boolean {
  const written = asWritten(dataset, record).columns;
  // Before format 3 a new column was null in older batches, whatever their files had.
  const isOnlyAdding = record.format < 3 && written.every(({ name }) => columnNamed(dataset.columns, name));
  const needed = table.columns.filter(
    (column) => columnNamed(written, column.name) || !(isOnlyAdding || wasAbsent(record, column)),
  );
  return wasWrittenWith(dataset, [...needed, ...PROVENANCE], record);
}

function shardingOf(source: Source): Sharding {
  const { settings, table, preset } = source;
  const { key } = settings;
  if (!key) return {};
  const position = keyPosition(columnsNamed(table.columns, key));
  const truncatesIn =
    (preset: Preset): Sharding['shared'] =>
    (loaded, job) => {
      const events =
        job.reused.length > 0
          ? loaded.scan(SCANS.own)
          : eventsIn(source, preset, job, loaded.table(table.name).rows);
      return `select _position, _offset from (${events}) where _deleted is null`;
    };
  return {
    position: (relation) =>
      relation === SCANS.rejects ? keyPosition([{ name: 'line', type: 'BIGINT' }]) : position,
    written: position,
    ...(preset?.isTruncate && { shared: truncatesIn(preset) }),
  };
}

/** The stage of a declared source. `projectInput` is the project's, which the source's own settings add to. */
export function sourceStage(name: string, given: SourceSettings, projectInput: InputSettings): Stage {
  const own = Object.fromEntries(Object.entries(given.input).filter(([, value]) => value !== undefined));
  const merged = { ...projectInput, ...own, columns: { ...projectInput.columns, ...given.input.columns } };
  const settings = { ...given, input: { ...given.input, timeZone: merged.timeZone } };
  const source = sourceOf(name, settings);
  const dataset = withHistory(sourceDataset(name, settings));
  const ignore = [...(source.preset?.ignore ?? []), ...projectInput.ignore, ...(given.input.ignore ?? [])];
  const input = { folder: name, tables: [inputTable(source, merged)], settings: { ...merged, ignore } };
  const definition = defineStage(sourceDefinition(name, settings), input, normalised);
  const canRead = (record: CommitRecord): boolean =>
    definition.changedSince(record).length === 0 || canReadAsItIs(source, dataset, record);
  return {
    name,
    input,
    definition,
    scans: [...storedScans(source), ...earlierScans(source)],
    datasets: [
      { ...dataset, canRead },
      { name: HELD, columns: dataset.columns },
      ...(source.preset?.isTruncate ? [TRUNCATES] : []),
    ],
    schedule: sourceSchedule(source),
    sharding: shardingOf(source),
    compute: (shard) =>
      blamingValues(`A check, order or deleteWhen of ${name}`, () => takeIn(shard, source, dataset)),
    reporting: reportingOf(source),
  };
}
