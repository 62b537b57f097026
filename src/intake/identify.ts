import { statSync } from 'node:fs';
import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { FileError } from '../errors.ts';
import { isMemberOf, tableByColumns, tableByName } from './choose-table.ts';
import { isCodec, unpackedStart } from './content/codecs.ts';
import { blamingZip, contentsOf } from './content/contents.ts';
import { notRows, signatureOf } from './content/signatures.ts';
import { type Glimpse, glimpseOf, glimpseOfText } from './glimpse.ts';
import { type Format, formatOf, isNamedPacked, isNamedPart, mayBeNotes } from './names.ts';
import type { IntakeSettings } from './settings.ts';
import type { TableSpec } from './table.ts';
import { emptyFile } from './text/bytes.ts';
import { decodeHead, HEAD_BYTES } from './text/text-file.ts';

export { isNeverData } from './names.ts';

/** A file in a store. */
export interface StoredFile {
  /** Its key within its input folder. */
  readonly name: string;
  readonly size: number;
  /** At most this many of its first bytes. */
  head(bytes: number): Promise<Buffer>;
  /** The path of a local copy, which is `scratchPath` if one had to be made. */
  fetch(scratchPath: string): Promise<string>;
}

/** What a file is. */
export interface Identity {
  /** False only for content that is surely not rows. */
  readonly isData: boolean;
  /** The tables that it holds: several for a zip, none for data that fits no table. */
  readonly tables: string[];
  /** A rough factor from its bytes to the bytes of the same rows as plain CSV. */
  readonly expansion: number;
  /** Whether it is Parquet that is not packed, and so can be read a row group at a time. */
  readonly isParquet?: boolean | undefined;
}

type Form = Pick<Identity, 'expansion' | 'isParquet'>;

const EXPANSION: Record<Format, number> = { delimited: 1, json: 0.5, xlsx: 2, parquet: 4 };
const PACKED_EXPANSION = 5;
const NOT_DATA: Identity = { isData: false, tables: [], expansion: 1 };

/** An empty part is no larger than this under any compression. */
const EMPTY_PART_BYTES = 64;
/** bzip2 gives nothing until it has a whole block. */
const BZIP2_HEAD_BYTES = 1024 ** 2;

function formOf(format: Format, isPacked: boolean): Form {
  const expansion = EXPANSION[format] * (isPacked ? PACKED_EXPANSION : 1);
  return { expansion, ...(format === 'parquet' && !isPacked && { isParquet: true }) };
}

/** The form that a file's name promises. */
export function namedForm(name: string): Form {
  return formOf(formatOf(name) ?? 'delimited', isNamedPacked(name));
}

/**
 * Tells what a file is, reading as little of it as will do. `tables` are all the tables of its folder.
 *
 * @throws FileError for data in a form that cannot be read.
 */
export async function identifyFile(
  file: StoredFile,
  tables: readonly TableSpec[],
  settings: IntakeSettings,
  resources: Resources,
): Promise<Identity> {
  const { name, size } = file;
  const named = tableByName(name, tables);
  const promised = formatOf(name);
  const mayBeEmptyPart = isNamedPart(name) && size <= EMPTY_PART_BYTES && promised !== 'parquet';
  const identity = (table: TableSpec | undefined, form: Form): Identity => ({
    isData: true,
    tables: table ? [table.name] : [],
    ...form,
  });
  if (named && promised && promised !== 'json' && !mayBeEmptyPart && !mayBeNotes(name)) {
    return identity(named, namedForm(name));
  }

  const { start, isPacked } = await startOf(file);
  const signature = start && signatureOf(file, start);
  if (signature === 'document' && promised === undefined) return NOT_DATA;
  if (signature === 'parquet' && named) return identity(named, formOf('parquet', isPacked));
  if (start && signature === 'text' && promised !== 'parquet' && promised !== 'xlsx') {
    const glimpse = glimpseOfText(file, await decodeHead(file, start, settings), tables, settings);
    if (!glimpse.isData) return NOT_DATA;
    if (start.length === 0 && !named) throw emptyFile(file);
    return identity(
      named ?? tableByColumns(glimpse, tables),
      formOf(glimpse.isJson ? 'json' : 'delimited', isPacked),
    );
  }
  return blamingZip([file], () => identifyWhole(file, tables, settings, resources));
}

/** The first bytes under one layer of compression. Undefined if the head alone does not give them. */
async function startOf(file: StoredFile): Promise<{ start: Buffer | undefined; isPacked: boolean }> {
  const head = file.size === 0 ? Buffer.alloc(0) : await file.head(HEAD_BYTES);
  const signature = signatureOf(file, head);
  if (!isCodec(signature)) return { start: head, isPacked: false };
  const packed = signature === 'bzip2' && file.size > head.length ? await file.head(BZIP2_HEAD_BYTES) : head;
  return { start: await unpackedStart(file, signature, packed, HEAD_BYTES), isPacked: true };
}

function identifyWhole(
  stored: StoredFile,
  tables: readonly TableSpec[],
  settings: IntakeSettings,
  resources: Resources,
): Promise<Identity> {
  return withSession(resources, async (session) => {
    const file = { id: 0, name: stored.name, path: await stored.fetch(session.scratchPath()) };
    const found = new Set<TableSpec | undefined>();
    let [plainBytes, isParquet] = [0, false];
    for await (const content of contentsOf(session, file)) {
      const glimpse = await glimpseOf(session, content, tables, settings);
      if (!glimpse.isData) {
        if (content.isMember || formatOf(file.name) === undefined) continue;
        throw notRows(file);
      }
      found.add(
        content.isMember
          ? tableOfMember(glimpse, tables, file.name)
          : (tableByName(file.name, tables) ?? tableByColumns(glimpse, tables)),
      );
      const format =
        content.form === 'xlsx' || content.form === 'parquet'
          ? content.form
          : glimpse.isJson
            ? 'json'
            : 'delimited';
      isParquet = format === 'parquet' && content.file.path === file.path;
      plainBytes += statSync(content.file.path).size * EXPANSION[format];
    }
    if (found.size === 0) return NOT_DATA;
    const names = tables.filter((table) => found.has(table)).map(({ name }) => name);
    return {
      isData: true,
      tables: names,
      expansion: plainBytes / Math.max(1, stored.size),
      ...(isParquet && { isParquet }),
    };
  });
}

/** The planner accounts for whole files, so a member that no table reads would be lost without a word. */
function tableOfMember(glimpse: Glimpse, tables: readonly TableSpec[], zipName: string): TableSpec {
  const [table, ...others] = tables.filter((each) => isMemberOf(glimpse, each, zipName));
  if (table !== undefined && others.length === 0) return table;
  const columns = tables.map(
    ({ name, columns }) => `${name} (${columns.map((column) => column.name).join(', ')})`,
  );
  throw new FileError(
    glimpse.file.name,
    `is not plainly one of the tables ${columns.join(', ')}. Give it the name and the columns of one, or take it ` +
      'out of the zip.',
  );
}
