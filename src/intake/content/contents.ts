import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import { LIMITS, UnpackingLimit } from '../limits.ts';
import { managedTables } from '../managed-tables.ts';
import { type Format, formatOf, isNeverData } from '../names.ts';
import type { LocalFile } from '../table.ts';
import { chunksOf, emptyFile, firstBytes } from '../text/bytes.ts';
import { type Codec, isCodec, ratioLimitOf, unpacked } from './codecs.ts';
import { SIGNATURE_BYTES, signatureOf } from './signatures.ts';
import type { Zip } from './zip.ts';

/** A file, or a member of a zip, with all its packing undone. */
export interface Content {
  /** A member's name continues that of its zip, as in `export.zip/accounts.csv`. */
  readonly file: LocalFile;
  /** `text` is delimited or JSON. */
  readonly form: Extract<Format, 'parquet' | 'xlsx'> | 'text' | 'document';
  readonly isMember: boolean;
  /** Keeps an unpacked copy until the session ends. Otherwise it goes when the next content is asked for. */
  keep(): void;
}

interface Layer {
  readonly session: Session;
  readonly depth: number;
  readonly isMember: boolean;
  readonly limit?: UnpackingLimit;
  keep(): void;
}

/** Office files are zips too. Each kind is known by a member that it always has. */
const OFFICE_KINDS = [
  [/^xl\/workbook\.bin$/i, 'is an xlsb workbook, which cannot be read. Save it as xlsx or CSV.'],
  [/^meta-inf\/manifest\.xml$/i, 'is an OpenDocument file, which cannot be read. Save it as xlsx or CSV.'],
  [/^index\/document\.iwa$/i, 'is a Numbers file, which cannot be read. Export it as xlsx or CSV.'],
] as const;
const OFFICE_DOCUMENT = /^(?:word\/document|ppt\/presentation)\.xml$/i;
const OFFICE_PACKAGE = /^_rels\/\.rels$/i;

/**
 * What a file holds: itself, or the members of a zip in order of name.
 *
 * @throws FileError for a kind that cannot be read, for damage, and past the limits on unpacking.
 */
export function contentsOf(session: Session, file: LocalFile): AsyncGenerator<Content> {
  return open(file, { session, depth: 0, isMember: false, keep: () => {} });
}

async function* open(file: LocalFile, layer: Layer): AsyncGenerator<Content> {
  const start = firstBytes(file.path, SIGNATURE_BYTES);
  const signature = signatureOf(file, start);
  const content = (form: Content['form']): Content => ({
    file,
    form,
    isMember: layer.isMember,
    keep: layer.keep,
  });
  if (isCodec(signature)) {
    const limit = layer.limit ?? new UnpackingLimit(file, ratioLimitOf(signature));
    yield* openCopy(file, withinLimit(file, signature, limit, layer.depth === 0), { ...layer, limit });
  } else if (signature === 'zip') {
    const zip = await (await import('./zip.ts')).openZip(file);
    try {
      const form = officeFormOf(file, zip);
      if (form === undefined) yield* openMembers(file, zip, layer);
      else yield content(form);
    } finally {
      zip.close();
    }
  } else {
    const promised = formatOf(file.name);
    // Text under such a name is an error page or a pointer, and that format's reader says so.
    const isBroken = signature === 'text' && (promised === 'parquet' || promised === 'xlsx');
    if (isBroken && start.length === 0) throw emptyFile(file);
    yield content(isBroken ? promised : signature);
  }
}

async function* withinLimit(
  file: LocalFile,
  codec: Codec,
  limit: UnpackingLimit,
  isOutermost: boolean,
): AsyncGenerator<Uint8Array> {
  function* packed(): Generator<Buffer> {
    for (const chunk of chunksOf(file.path)) {
      if (isOutermost) limit.addPacked(chunk.length);
      yield chunk;
    }
  }
  for await (const piece of unpacked(file, codec, packed())) {
    limit.addUnpacked(piece.length);
    yield piece;
  }
}

function officeFormOf(file: LocalFile, { members }: Zip): 'xlsx' | 'document' | undefined {
  const has = (pattern: RegExp): boolean => members.some(({ name }) => pattern.test(name));
  const [, problem] = OFFICE_KINDS.find(([pattern]) => has(pattern)) ?? [];
  if (problem !== undefined) throw new FileError(file.name, problem);
  if (has(OFFICE_DOCUMENT)) return 'document';
  return has(OFFICE_PACKAGE) || formatOf(file.name) === 'xlsx' ? 'xlsx' : undefined;
}

async function* openMembers(file: LocalFile, zip: Zip, layer: Layer): AsyncGenerator<Content> {
  const [managed] = managedTables(zip.members.map(({ name }) => `${file.name}/${name}`));
  if (managed !== undefined) throw new FileError(file.name, managed.reason);
  const members = zip.members.filter(({ name }) => !isNeverData(name));
  const limit = layer.limit ?? new UnpackingLimit(file, LIMITS.deflateRatio).addPacked(zip.size);
  for (const { size } of members) limit.addUnpacked(size);
  for (const { name, bytes } of members) {
    yield* openCopy({ ...file, name: `${file.name}/${name}` }, bytes(), { ...layer, limit, isMember: true });
  }
}

async function* openCopy(
  file: LocalFile,
  bytes: AsyncIterable<Uint8Array>,
  layer: Layer,
): AsyncGenerator<Content> {
  if (layer.depth === LIMITS.layersOfPacking) {
    throw new FileError(file.name, `has more than the limit of ${layer.depth} layers of packing. Unpack it.`);
  }
  const path = layer.session.scratchPath();
  let isKept = false;
  const keep = (): void => {
    isKept = true;
  };
  try {
    await pipeline(bytes, createWriteStream(path));
    yield* open({ ...file, path }, { ...layer, depth: layer.depth + 1, keep });
  } finally {
    if (!isKept) await rm(path, { force: true });
  }
}

/** Runs `use`, and lays a member's fault on its zip, which is the file that the user has to mend. */
export async function blamingZip<T>(
  files: readonly Pick<LocalFile, 'name'>[],
  use: () => Promise<T>,
): Promise<T> {
  try {
    return await use();
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const zip = files.find(({ name }) => error.file.startsWith(`${name}/`));
    throw zip ? new FileError(zip.name, error.message.slice(zip.name.length + 1), { cause: error }) : error;
  }
}
