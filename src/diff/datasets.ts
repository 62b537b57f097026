import type { Column } from '../engine/columns.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import { datasetAt } from '../lake/table/table.ts';
import { folded } from '../models/sql/catalog.ts';
import { isProvenance } from '../models/sql/provenance.ts';
import { tokensOf } from '../models/sql/tokens.ts';
import type { Settings } from '../project/settings.ts';
import { countRows, diffRows, type RowDiff, type Side } from './rows.ts';

/** A lake as it is or as it would be, and the settings that it has then. */
export interface Version {
  readonly reader: LakeReader;
  readonly settings: Settings;
}

type NamedType = Pick<Column, 'name' | 'type'>;

/** How one dataset would change. */
export interface DatasetDiff extends RowDiff {
  readonly name: string;
  /** Whether the settings gain the dataset, lose it, or have it before and after. */
  readonly change: 'added' | 'removed' | 'changed';
  readonly rows: { readonly before: number; readonly after: number };
  readonly columns: {
    readonly added: readonly NamedType[];
    readonly removed: readonly NamedType[];
    readonly retyped: readonly { readonly name: string; readonly before: string; readonly after: string }[];
  };
}

const has = ({ reader }: Version, name: string): boolean =>
  reader.lake.stages.some(({ datasets }) => datasets.some((dataset) => dataset.name === name));

/** Differs between two versions unless they surely have the same rows. */
async function identityOf(version: Version, name: string): Promise<string | undefined> {
  if (!has(version, name)) return undefined;
  const { batches } = await version.reader.table(name);
  return `${version.reader.find(name).stage.definition.fingerprint} ${batches.at(-1)?.stateVersion}`;
}

/** A query's tokens, in lower case and without their quotes. */
const namesIn = (sql: string): string[] =>
  tokensOf(sql).map(({ text }) => folded(text).replace(/^["']|["']$/g, ''));

/** Where a row came from is no part of it, unless a query asks for that by name. */
async function sideOf(version: Version, name: string, named: ReadonlySet<string>): Promise<Side | undefined> {
  if (!has(version, name)) return undefined;
  const { reader } = version;
  const columns = (await reader.dataset(name)).columns.filter(
    (column) => !isProvenance(column.name) || named.has(folded(column.name)),
  );
  return { columns, query: await reader.state(name) };
}

function columnChanges(
  before: readonly Column[] = [],
  after: readonly Column[] = [],
): DatasetDiff['columns'] {
  const among = (columns: readonly Column[], { name }: Column): Column | undefined =>
    columns.find((column) => column.name === name);
  const only = (these: readonly Column[], others: readonly Column[]): NamedType[] =>
    these.filter((column) => !among(others, column)).map(({ name, type }) => ({ name, type }));
  return {
    added: only(after, before),
    removed: only(before, after),
    retyped: after.flatMap((column) => {
      const type = among(before, column)?.type ?? column.type;
      return type === column.type ? [] : [{ name: column.name, before: type, after: column.type }];
    }),
  };
}

/** The sets of columns that may identify a dataset's rows, best first. */
function keysOf(version: Version, name: string): (readonly string[])[] {
  if (!has(version, name)) return [];
  const { sources, models } = version.settings;
  const merged = version.reader.find(name).dataset.merge?.key?.columns;
  const keys = [sources[name]?.key, models[name]?.unique, models[name]?.by, merged].filter(
    (key) => key !== undefined,
  );
  return [...new Map(keys.map((key) => [JSON.stringify(key), key])).values()];
}

/** Whether a dataset's batches add up to a state. They do not while a restatement has stopped half-way. */
export async function hasState(version: Version, name: string): Promise<boolean> {
  return !has(version, name) || !!datasetAt(await version.reader.table(name), version.reader.asOf);
}

/** How a dataset's current state differs between two versions of a lake, if it does. */
export async function diffDataset(
  name: string,
  old: Version,
  next: Version,
): Promise<DatasetDiff | undefined> {
  if ((await identityOf(old, name)) === (await identityOf(next, name))) return undefined;
  const { session } = next.reader;
  const named = new Set([old, next].flatMap(({ settings }) => namesIn(settings.models[name]?.sql ?? '')));
  const [before, after] = [await sideOf(old, name, named), await sideOf(next, name, named)];
  const columns = columnChanges(before?.columns, after?.columns);
  const rows = await diffRows(session, before, after, keysOf(next, name));
  const isSame = rows.added + rows.removed + rows.changed === 0 && Object.values(columns).flat().length === 0;
  if (isSame && before && after) return undefined;
  const count = await countRows(session, after);
  return {
    name,
    change: before && after ? 'changed' : after ? 'added' : 'removed',
    ...rows,
    rows: { before: count - rows.added + rows.removed, after: count },
    columns,
  };
}
