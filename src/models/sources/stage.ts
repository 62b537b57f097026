import { nameList, rowText } from '../../engine/columns.ts';
import { literal, textList } from '../../engine/sql.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { InputSettings } from '../../lake/planning/input-settings.ts';
import { snapshots } from '../../lake/planning/snapshots.ts';
import type { Stage } from '../../lake/planning/stage.ts';
import type { Dataset } from '../../lake/running/dataset.ts';
import { distinctRows, firstOfEachKey } from '../../lake/running/one-per-key.ts';
import { keyPosition } from '../../lake/running/positions.ts';
import { rejectsDataset, withFileNames } from '../../lake/running/rejects.ts';
import type { Feed, Figures, Shard, Verdicts } from '../../lake/running/stage.ts';
import { counted } from '../../words.ts';
import { blamingValues } from '../faults.ts';
import type { SourceSettings } from '../settings.ts';
import { columnsNamed, expression, readAs } from '../stored.ts';
import { newestFirst, PROVENANCE, sourceDataset } from './dataset.ts';
import { FEEDS, HELD, ownRows } from './schedule.ts';
import { sourceTable } from './table.ts';

interface Source {
  readonly settings: SourceSettings;
  readonly table: TableSpec;
  readonly dataset: Dataset;
}

async function view(shard: Shard, query: string): Promise<string> {
  const name = shard.session.uniqueName('_rows');
  await shard.session.run(`create view ${name} as ${query}`);
  return name;
}

const countOf = async ({ session }: Shard, query: string): Promise<number> =>
  (await session.row<{ rows: number }>(`select count(*)::double as rows from (${query})`)).rows;

/** A batch whose input has expired is made from what it stored: its usable rows, and its bad ones as they were. */
async function carriedRows(shard: Shard, { table }: Source): Promise<{ rows: string; rowsFromLake: number }> {
  const names = textList(shard.order.carried.map(({ key }) => key));
  const files = `(select unnest(${names}) as _name, (generate_subscripts(${names}, 1) - 1)::integer as _index)`;
  const rows = await view(
    shard,
    `select ${nameList(table.columns)}, _index as _file, _line from (${await shard.feed(FEEDS.own)}) join ${files} on _file = _name`,
  );
  const bad = `
    select _index as _file, line as _line, kind as _kind, reason as _reason, text as _text
    from (${await shard.feed(FEEDS.rejects)}) join ${files} on file = _name where kind = 'bad'`;
  shard.setAside(table.name, bad);
  return { rows, rowsFromLake: (await countOf(shard, `from ${rows}`)) + (await countOf(shard, bad)) };
}

/** The rows that pass every check. The others are bad rows. */
async function checked(shard: Shard, { settings, table }: Source, rows: string): Promise<string> {
  const checks = Object.entries(settings.checks).map(
    ([name, condition]) => `when ${expression(condition, table.columns)} is false then ${literal(name)}`,
  );
  if (checks.length === 0) return rows;
  const reason = `case ${checks.join(' ')} end`;
  const failing = `select _file, _line, ${reason} as _reason, ${rowText(table.columns)} as _text from ${rows} where ${reason} is not null`;
  return (await shard.reject(table.name, failing)) > 0
    ? view(shard, `from ${rows} where ${reason} is null`)
    : rows;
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
    select ${nameList(table.columns)}, -1 as _file, _line from (${await shard.feed(FEEDS.earlier, positions)})
    semi join ${rows} using (${nameList(key)})`;
  const all =
    shard.order.basis.length > 0
      ? await view(shard, `${await earlier()} union all by name from ${rows}`)
      : rows;
  const distinct = await distinctRows(shard, table, key, all);
  const held = holds === 'additions' ? distinct.others : undefined;
  return { kept: `from ${distinct.rows} where _file >= 0`, held, figures: { repeats: distinct.repeats } };
}

async function takeIn(shard: Shard, source: Source): Promise<Figures> {
  const { settings, table, dataset } = source;
  const { order } = shard;
  const { rows, ...carried } =
    order.carried.length > 0 ? await carriedRows(shard, source) : { rows: shard.table(table.name).rows };
  const { kept, held, figures } = await byKey(shard, source, await checked(shard, source, rows));
  const placed = (query: string): string =>
    `select ${nameList(table.columns)}, ${order.batchId} as _batch, _file_name as _file, _line from (${withFileNames(order, query)})`;
  const written = await shard.write(dataset, placed(kept));
  if (held) await shard.write({ name: HELD, columns: dataset.columns }, placed(held));
  const deletes =
    settings.deleteWhen &&
    (await countOf(shard, `${written.query} where ${expression(settings.deleteWhen, table.columns)}`));
  return { ...carried, ...figures, ...(deletes ? { deletes } : {}) };
}

function verdictsOf({ holds }: SourceSettings): Verdicts {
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

/** The stage of a declared source. `input` is the project's, which the source's own settings add to. */
export function sourceStage(name: string, settings: SourceSettings, input: InputSettings): Stage {
  const { holds, key, order = null, deleteWhen = null, checks } = settings;
  const source = { settings, table: sourceTable(name, settings), dataset: sourceDataset(name, settings) };
  const { table, dataset } = source;
  const own = Object.fromEntries(Object.entries(settings.input).filter(([, value]) => value !== undefined));
  const columns = { ...input.columns, ...settings.input.columns };
  const ignore = [...input.ignore, ...(settings.input.ignore ?? [])];
  const position = keyPosition(key ? columnsNamed(dataset.columns, key) : PROVENANCE.slice(1));
  const feed = (feedName: string, { columns: stored }: Dataset): Feed => ({
    name: feedName,
    read: async (files) => readAs(files, stored),
  });
  const shaping = {
    ...{ holds, key: key ?? null, order, deleteWhen, checks },
    ...Object.fromEntries(
      Object.entries(settings.columns).map(([column, spec]) => [`columns.${column}`, spec]),
    ),
  };
  return {
    name,
    input: { folder: name, tables: [table], settings: { ...input, ...own, columns, ignore } },
    feeds: [feed(FEEDS.own, dataset), feed(FEEDS.earlier, dataset), feed(FEEDS.rejects, rejectsDataset)],
    datasets: holds === 'snapshot' ? [dataset] : [dataset, { name: HELD, columns: dataset.columns }],
    settings: Object.fromEntries(
      Object.entries(shaping).map(([setting, value]) => [`sources.${name}.${setting}`, value]),
    ),
    schedule: holds === 'snapshot' ? snapshots : ownRows(holds === 'additions' && key !== undefined),
    sharding: {
      memoryPerByte: key ? 4 : 2,
      position: (relation) =>
        relation === FEEDS.rejects ? keyPosition([{ name: 'line', type: 'BIGINT' }]) : position,
      ...(key && { written: position }),
    },
    compute: (shard) =>
      blamingValues(`A check, order or deleteWhen of ${name}, or a column whose type has changed,`, () =>
        takeIn(shard, source),
      ),
    verdicts: verdictsOf(settings),
  };
}
