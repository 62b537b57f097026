import { posix } from 'node:path';
import { canMean } from '../../intake/header.ts';
import { isNeverData } from '../../intake/identify.ts';
import { managedTables } from '../../intake/managed-tables.ts';
import { grouped } from '../../intake/source.ts';
import { portable } from '../../store/locations.ts';
import { folderOf, type ObjectStore, type StoredObject } from '../../store/object-store.ts';
import { listed } from '../../words.ts';
import { byBatch } from '../log/batches.ts';
import type { Unread } from '../log/pending.ts';
import { batchOf, dateIn } from './batch-folders.ts';
import { ContentReader } from './content.ts';
import { ignoring } from './ignoring.ts';
import type { InputLocation, InputRun } from './stage-input.ts';

/** The names that a settings file may have. */
export const SETTINGS_FILES = ['batchlake.config.json', 'batchlake.config.yaml', 'batchlake.config.yml'];

/** A file in a batch, which may be data. */
export type ListedFile = StoredObject & { readonly batchId: number };

/** What is in a stage's input folder. */
export interface Listing {
  /** Sorted by name within each batch. */
  readonly batches: ReadonlyMap<number, readonly ListedFile[]>;
  /** The keys that `input.ignore` matches. */
  readonly ignored: ReadonlySet<string>;
  /** Files whose folder names no batch rightly. */
  readonly misfiled: readonly Unread[];
  /** Why a batch cannot be read, where its folders show that. */
  readonly refusals: ReadonlyMap<number, string>;
}

const foldersOf = (key: string): string[] => key.split('/').slice(0, -1);

/** Tells the keys of an input store that are the lake's own, or a settings file. */
export function belongsToProject(input: ObjectStore, lake: ObjectStore): (key: string) => boolean {
  const [root, lakeRoot] = [`${portable(input.url)}/`, `${portable(lake.url)}/`];
  return (key) =>
    SETTINGS_FILES.includes(key) || (lakeRoot.startsWith(root) && (root + key).startsWith(lakeRoot));
}

/** Snapshots of several days or hours in one batch would merge, and the oldest rows would win. */
function mergedDates(
  { input, schedule }: InputRun['stage'],
  files: readonly ListedFile[],
): string | undefined {
  if (schedule.accumulates || !input) return undefined;
  const folders = new Set(files.map(({ key }) => folderOf(key)));
  if (folders.size < 2) return undefined;
  const columns = (input.allTables ?? input.tables).flatMap((table) => table.columns);
  const isNoColumn = ({ column }: { column?: string | undefined }): boolean =>
    !column || !canMean(column, columns);
  const dated = [...folders].flatMap((folder) => dateIn(foldersOf(folder)) ?? []);
  const days = [...new Map(dated.filter(isNoColumn).map(({ date, path }) => [date, `${path}/`])).values()];
  if (days.length > 1) {
    return (
      `The folders ${listed(days, 3)} look like snapshots of different days, and would be read as one. ` +
      'Set input.batchFrom to "date" to make each a batch of its own, or give each a batch_id=N folder with an id of its own.'
    );
  }
  const timed = dated.flatMap((folder) => {
    const path = [folder, ...folder.times].findLast(isNoColumn)?.path;
    // Two tables may each have a folder of their own, so only paths that part at the date or below it count.
    return path ? [{ above: `${posix.dirname(folder.path)} ${folder.date}`, path: `${path}/` }] : [];
  });
  const times = grouped(timed, ({ above }) => above)
    .map((alike) => [...new Set(alike.map(({ path }) => path))])
    .find((paths) => paths.length > 1);
  return (
    times &&
    `The folders ${listed(times, 3)} look like snapshots of different times of day, and would be read as one. ` +
      'Give each a batch_id=N folder with an id of its own or, if they are parts of one snapshot, declare the hour as a column.'
  );
}

/** Sorts the files of a stage's input into batches, by their names alone. */
export async function listInput({ stage, layout }: InputRun, location: InputLocation): Promise<Listing> {
  const { store, file } = location;
  const { input } = stage;
  const isOurs = belongsToProject(store, layout.store);
  const matches = ignoring(file === undefined ? (input?.settings.ignore ?? []) : []);
  const found =
    file === undefined ? (await store.list('')).filter(({ key }) => !isOurs(key)) : [await store.stat(file)];
  const objects = found.filter((object) => object !== undefined);
  const ignored = new Set(
    objects.map(({ key }) => key).filter((key) => matches(key, `${input?.folder}/${key}`)),
  );

  const batchByFolder = new Map<string, number>();
  const files = objects
    .filter(({ key }) => !ignored.has(key) && (file !== undefined || !isNeverData(key)))
    .map((object): ListedFile => {
      const folder = folderOf(object.key);
      const batchId =
        batchByFolder.get(folder) ??
        (input && batchOf(foldersOf(folder), input.settings)) ??
        location.looseBatchId;
      batchByFolder.set(folder, batchId);
      return { ...object, batchId };
    });
  const batches = byBatch(files.filter(({ batchId }) => !Number.isNaN(batchId)));

  const managed = managedTables(objects.map(({ key }) => key));
  const refusals = new Map<number, string>();
  for (const [batchId, own] of batches) {
    const table = managed.find(({ folder }) => own.some(({ key }) => key.startsWith(folder)));
    const reason = table?.reason ?? mergedDates(stage, own);
    if (reason) refusals.set(batchId, reason);
  }
  const reason =
    "its folder's batch_id is neither a whole number nor a date. Rename the folder, or add it to input.ignore";
  return {
    batches,
    ignored,
    refusals,
    misfiled: files.flatMap(({ key, batchId }) => (Number.isNaN(batchId) ? [{ file: key, reason }] : [])),
  };
}

/** One look at a stage's input, which can serve many plans. */
export interface InputScan {
  /** Absent when the input is not at hand: it then counts as unchanged. */
  readonly listing: Listing | undefined;
  readonly reader: ContentReader;
}

/** Lists a run's input. An earlier scan's `reader` saves looking into the same files again. */
export async function scanInput(run: InputRun, reader = new ContentReader()): Promise<InputScan> {
  return { listing: run.location && (await listInput(run, run.location)), reader };
}
