import { posix } from 'node:path';
import type { Session } from '../engine/session.ts';
import { FileError } from '../errors.ts';
import type { Content } from './content/contents.ts';
import { type Candidate, Headers, type Reading } from './header.ts';
import { formatOf, isNamedPacked, isNamedPart, mayBeNotes } from './names.ts';
import { outermost, recordsPath } from './paths.ts';
import { delimiterFor, headerCandidates, namesInSettings, splitsOf } from './readers/delimited-header.ts';
import { keysInHead } from './readers/json-objects.ts';
import { readFooters } from './readers/parquet-footers.ts';
import { textFormatOf } from './readers/text-format.ts';
import type { IntakeSettings } from './settings.ts';
import type { NamedFile, TableSpec } from './table.ts';
import { hasUnusualSeparator, isTabular } from './text/prose.ts';
import { headOf } from './text/text-file.ts';

/** What the start of a file shows of it, as each table sees it. */
export interface Glimpse {
  readonly file: NamedFile;
  /** False only for what is surely not rows. */
  readonly isData: boolean;
  readonly isJson: boolean;
  /** The share of the table's columns that it has, where those that it may lack count once it has the others. */
  shareOf(table: TableSpec): number;
}

/** The keys by which Redshift, QuickSight, S3 Inventory, DynamoDB and others list an export's files. */
const MANIFEST_KEYS =
  /^(?:entries|fileLocations|files|dataFileS3Key|manifestFilesS3Key|exportArn|exportTaskIdentifier|perTableStatus|reportKeys)$/;
const MARKUP = /^\s*<(?:\?xml|!doctype|html|table|[\w:]+[\s>])/i;
const STORAGE_URL = /^[a-z\d]+:\/\/[^,]+$/;
const SECOND_OBJECT = /\}[ \r\n]*\{/;
const BLANK_CHARACTERS = 1000;

/** Looks at one content. */
export async function glimpseOf(
  session: Session,
  { file, form }: Content,
  tables: readonly TableSpec[],
  settings: IntakeSettings,
): Promise<Glimpse> {
  if (form === 'text') return glimpseOfText(file, await headOf(file, settings), tables, settings);
  if (form === 'document') return { file, isData: false, isJson: false, shareOf: () => 0 };
  const candidates =
    form === 'xlsx'
      ? await (await import('./readers/xlsx.ts')).sheetHeaders(file, settings)
      : (await readFooters(session, [{ file }])).map(({ fields }) => ({
          cells: fields.map(({ name }) => name),
        }));
  return {
    file,
    isData: true,
    isJson: false,
    shareOf: (table) => shareOf({ file, table, settings }, candidates, form === 'parquet'),
  };
}

/**
 * Looks at the head of a text file.
 *
 * @throws FileError for XML, and for rows whose separator is not known.
 */
export function glimpseOfText(
  file: NamedFile,
  head: string,
  tables: readonly TableSpec[],
  settings: IntakeSettings,
): Glimpse {
  const readings = tables.map((table) => ({ file, table, settings }));
  const isJson = head.trim() !== '' && readings.every((reading) => textFormatOf(reading, head) === 'json');
  const keys = isJson ? keysInHead(head, recordsPath(settings)) : [];
  const candidates = isJson ? [{ cells: keys }] : [...headerCandidates(file, head, settings)];
  const shares = new Map(readings.map((reading) => [reading.table, shareOf(reading, candidates, isJson)]));
  const hasNoHeader = [...shares.values()].every((share) => share === 0);
  for (const reading of hasNoHeader && !isJson ? readings : []) {
    const names = namesInSettings(reading, new Headers(reading));
    // Less than a header proves, so that a word in the file's name counts for more.
    if (names && delimiterFor(reading, head, names.length)) shares.set(reading.table, 0.99);
  }

  const largest = Math.max(...shares.values());
  const isData = isJson
    ? !isManifest(file, head, keys, largest)
    : holdsRows({ file, settings }, head, readings, largest);
  return { file, isData, isJson, shareOf: (table) => shares.get(table) ?? 0 };
}

function isManifest(file: NamedFile, head: string, keys: readonly string[], share: number): boolean {
  if (mayBeNotes(file.name)) return share <= 0.5;
  return share === 0 && keys.some((key) => MANIFEST_KEYS.test(key)) && !SECOND_OBJECT.test(head);
}

/** `share` is the largest share of a table's columns that the text has. */
function holdsRows(
  text: Omit<Reading, 'table'>,
  head: string,
  readings: readonly Reading[],
  share: number,
): boolean {
  const { file, settings } = text;
  const isNamedAsData =
    formatOf(file.name) !== undefined || isNamedPacked(file.name) || /\.dat$/i.test(file.name);
  if (head.trim() === '') {
    // An empty file is a marker unless its name promises rows. A long blank start may be followed by anything.
    const isNamedForATable = readings.some(({ table }) =>
      posix.basename(file.name).toLowerCase().startsWith(table.name),
    );
    return head.length > BLANK_CHARACTERS || (!isNamedPart(file.name) && (isNamedAsData || isNamedForATable));
  }
  if (share > 0.5) return true;
  if (
    mayBeNotes(file.name) &&
    head
      .trim()
      .split(/\s+/)
      .every((word) => STORAGE_URL.test(word))
  )
    return false;
  if (isNamedAsData || isNamedPart(file.name)) return true;
  if (MARKUP.test(head)) return refuseMarkup(file);
  if (readings.some((reading) => hasAlignedHeader(reading, head))) return true;
  if (mayBeNotes(file.name)) return false;
  if (splitsOf(text, head).some(isTabular)) return true;
  const widths = readings.flatMap((reading) => namesInSettings(reading, new Headers(reading))?.length ?? []);
  if (!hasUnusualSeparator(head, widths, settings.comment)) return false;
  if (settings.separator !== null) return true;
  throw new FileError(
    file.name,
    'looks like rows with a space or another unusual character between their fields. Give that in input.separator. If ' +
      'it is not data, start its name with _ or list it in input.ignore.',
  );
}

function shareOf(reading: Reading, candidates: readonly Candidate[], isNested: boolean): number {
  // Such a table finds its columns only once it has seen the file.
  if (isNested && reading.table.forFile) return 1;
  const headers = new Headers(reading, isNested ? outermost(candidates[0]?.cells ?? []) : undefined);
  const cells = headers.best(candidates)?.cells ?? [];
  if (headers.suffice(cells)) return 1;
  return headers.found(cells).size === 0
    ? 0
    : 1 - headers.missing(cells).length / reading.table.columns.length;
}

/** A table with spaces or some other sign between its columns is data, although it cannot be read. */
function hasAlignedHeader(reading: Reading, head: string): boolean {
  const headers = new Headers(reading);
  return head.split(/[\r\n]+/, 10).some((line) => {
    const words = line.split(/[^\p{L}\p{N}_]+/u).filter(Boolean);
    const found = headers.found(words).size;
    return found * 2 > reading.table.columns.length && found * 2 > words.length && !/[:.]\s/.test(`${line} `);
  });
}

function refuseMarkup(file: NamedFile): false {
  if (/\.html?$/i.test(file.name)) return false;
  throw new FileError(
    file.name,
    'is XML or HTML, which cannot be read. Export it as Parquet, CSV or JSON. If it is not data, start its name with _.',
  );
}
