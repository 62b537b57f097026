import type { InputSettings } from './settings.ts';

const DATE = /^(\d{4})([-_.]?)(\d\d)\2(\d\d)(?:[T _-]\d\d.*)?$/;

/** A folder's name and value, if it is written as Hive writes partitions. */
function nameAndValue(folder: string): [string | undefined, string] {
  const [, name, value] = /^(.*?)(?:=|%3D)(.*)$/is.exec(folder) ?? [];
  return [name, value ?? folder];
}

function dateNumber(year = '', month = '', day = ''): number | undefined {
  const date = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day)));
  const isReal = date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day);
  const isLikely = /^(?:19|2\d)\d\d$/.test(year) && /^\d\d?$/.test(month) && /^\d\d?$/.test(day);
  return isReal && isLikely ? Number(year) * 10_000 + Number(month) * 100 + Number(day) : undefined;
}

function isBatchFolder(folder: string): boolean {
  const [name] = nameAndValue(folder);
  return name?.replace(/[^a-z\d]/gi, '').toLowerCase() === 'batchid';
}

/** The batch that the innermost `batch_id=` folder names: NaN if that is no batch, undefined if there is none. */
export function batchIdIn(folders: readonly string[]): number | undefined {
  const folder = folders.findLast(isBatchFolder);
  if (folder === undefined) return undefined;
  const [, value] = nameAndValue(folder);
  if (/^\d+$/.test(value)) return Number.isSafeInteger(Number(value)) ? Number(value) : Number.NaN;
  const [, year, , month, day] = /^(\d{4})([-_.])(\d\d)\2(\d\d)$/.exec(value) ?? [];
  return dateNumber(year, month, day) ?? Number.NaN;
}

/** A date in a path. */
export interface DatedFolder {
  /** YYYYMMDD. */
  readonly date: number;
  /** The path up to the end of the date. */
  readonly path: string;
  /** The column that it stands for, if it is written as a partition. */
  readonly column?: string | undefined;
  /** The folders that go on to name a time of day, each with its whole path and the column that it stands for. */
  readonly times: readonly { readonly path: string; readonly column?: string | undefined }[];
}

const TIME_NAME = /^(?:h|hh|hr|hour|minute|min|time)$/i;
const TIME_VALUE = /^(?:[01]\d|2[0-3])(?:(?:[-:]|%3A)?[0-5]\d){0,2}$/i;

function isTime([name, value]: [string | undefined, string]): boolean {
  return name === undefined ? TIME_VALUE.test(value) : TIME_NAME.test(name) && /^\d/.test(value);
}

/** The first date among the folders above any `batch_id=` folder: in one folder, or as year, month and day. */
export function dateIn(path: readonly string[]): DatedFolder | undefined {
  const end = path.findLastIndex(isBatchFolder);
  const folders = path.slice(0, end < 0 ? undefined : end).map(nameAndValue);
  for (const [index, [column, value]] of folders.entries()) {
    const [, year, , month, day] = DATE.exec(value) ?? [];
    const inOne = dateNumber(year, month, day);
    const date = inOne ?? dateNumber(value, folders[index + 1]?.[1], folders[index + 2]?.[1]);
    if (!date) continue;
    const below = index + (inOne ? 1 : 3);
    const count = [...folders.slice(below).map(isTime), false].indexOf(false);
    const times = folders
      .slice(below, below + count)
      .map(([column], at) => ({ column, path: path.slice(0, below + at + 1).join('/') }));
    return { date, column, path: path.slice(0, below).join('/'), times };
  }
  return undefined;
}

/** The batch that these folders give: NaN if they name one wrongly, undefined if they name none. */
export function batchOf(folders: readonly string[], { batchFrom }: InputSettings): number | undefined {
  return batchIdIn(folders) ?? (batchFrom === 'date' ? dateIn(folders)?.date : undefined);
}
