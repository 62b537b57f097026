import { isAscii, isUtf8 } from 'node:buffer';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import type { IntakeSettings } from '../settings.ts';
import type { LocalFile, NamedFile } from '../table.ts';
import { TROUBLESOME } from '../values/plain.ts';
import { afterLastAscii, BACKSLASH, CR, chunksOf, cutChunks, firstBytes, LF, ROW_BYTES } from './bytes.ts';
import { codePageOf, decoderFor, wideEncodingOf } from './encoding.ts';

/** A user's text file as UTF-8, with what one pass over its bytes showed. */
export interface TextFile {
  readonly path: string;
  readonly size: number;
  /** The first lines, without a byte-order mark. */
  readonly head: string;
  /** The byte at which the head starts. */
  readonly start: number;
  readonly isAscii: boolean;
  /** Those of the troublesome characters that the file does not have. */
  readonly absent: readonly string[];
  /** The bytes that follow a backslash, each as a character. */
  readonly escaped: ReadonlySet<string>;
  readonly warnings: readonly string[];
}

/** Where the header is looked for. */
export const HEAD_BYTES = 256 * 1024;
const MARK = '\ufeff';
const WIDE_SIGNATURE_BYTES = 8;

/** The first bytes of a text file, decoded well enough to find its header. */
export async function decodeHead(file: NamedFile, bytes: Buffer, settings: IntakeSettings): Promise<string> {
  const lastLineEnd = Math.max(bytes.lastIndexOf(LF), bytes.lastIndexOf(CR));
  const whole =
    bytes.length < HEAD_BYTES ? bytes : bytes.subarray(0, lastLineEnd + 1 || afterLastAscii(bytes));
  const codePage = settings.encoding === 'auto' ? 'windows-1252' : settings.encoding;
  const encoding = wideEncodingOf(bytes) ?? (isUtf8(whole) ? undefined : codePage);
  return withoutMark(encoding ? (await decoderFor(file, encoding)).write(bytes) : bytes.toString());
}

/** The first lines of a text file on disk. */
export function headOf(file: LocalFile, settings: IntakeSettings): Promise<string> {
  return decodeHead(file, firstBytes(file.path, HEAD_BYTES), settings);
}

/** The whole lines of the head that end by this byte. */
export function wholeLinesOf({ head, start, size }: TextFile, end: number): string {
  if (end === size && size <= HEAD_BYTES) return head;
  const text = end < HEAD_BYTES ? Buffer.from(head).toString('utf8', 0, end - start) : head;
  return text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
}

/** Text without the byte-order mark at its start. */
export function withoutMark(text: string): string {
  return text.startsWith(MARK) ? text.slice(1) : text;
}

/** Runs `use` on the file as UTF-8. A file that is already that is not copied. */
export async function withTextFile<T>(
  session: Session,
  file: LocalFile,
  settings: IntakeSettings,
  use: (text: TextFile) => Promise<T>,
): Promise<T> {
  const wide = wideEncodingOf(firstBytes(file.path, WIDE_SIGNATURE_BYTES));
  const utf8 = wide === undefined ? scan(file.path) : undefined;
  if (utf8 !== undefined) return use(utf8);
  const { encoding, warnings } = wide
    ? { encoding: wide, warnings: [] }
    : codePageOf(file, file.path, settings);
  return withCopy(session, decoded(file, encoding), (path) => {
    const transcoded = scan(path);
    if (transcoded === undefined) throw notValid(file, encoding);
    return use({ ...transcoded, warnings });
  });
}

/** Holds some content in a scratch file while `use` runs. */
export async function withCopy<T>(
  session: Session,
  content: Iterable<Buffer | string> | AsyncIterable<Buffer | string>,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const path = session.scratchPath();
  try {
    await pipeline(content, createWriteStream(path, { highWaterMark: 1 << 20 }));
    return await use(path);
  } finally {
    await rm(path, { force: true });
  }
}

function notValid(file: NamedFile, encoding: string): FileError {
  return new FileError(file.name, `is not valid ${encoding}. Check input.encoding, or save it as UTF-8.`);
}

async function* decoded(file: LocalFile, encoding: string): AsyncGenerator<string> {
  const decoder = await decoderFor(file, encoding);
  const isUnicode = encoding.startsWith('utf');
  const checked = (text: string): string => {
    // A code page has no replacement character of its own, so the decoder put it there.
    if (!isUnicode && text.includes('\ufffd')) throw notValid(file, encoding);
    return text;
  };
  let size = 0;
  for (const chunk of chunksOf(file.path)) {
    size += chunk.length;
    yield checked(decoder.write(chunk));
  }
  if (isUnicode && size % 2 !== 0) throw notValid(file, encoding);
  yield checked(decoder.end() ?? '');
}

function addEscaped(escaped: Set<string>, bytes: Buffer): void {
  if (!bytes.includes(BACKSLASH)) return;
  const text = bytes.toString('latin1');
  for (let at = text.indexOf('\\'); at >= 0; at = text.indexOf('\\', at + 2))
    escaped.add(text.charAt(at + 1));
}

/** Undefined if the file is not UTF-8. */
function scan(path: string): TextFile | undefined {
  const head = firstBytes(path, HEAD_BYTES).toString();
  // JSON is full of backslashes, and its reader never asks about them.
  let isPutOff = /^\s*[{[]/.test(head);
  let [size, isAllAscii, absent] = [0, true, TROUBLESOME];
  const escaped = new Set<string>();
  for (const bytes of cutChunks(path, ROW_BYTES, afterLastAscii)) {
    size += bytes.length;
    isAllAscii &&= isAscii(bytes);
    if (!isAllAscii && !isUtf8(bytes)) return undefined;
    absent = absent.filter((character) => !bytes.includes(character));
    if (!isPutOff) addEscaped(escaped, bytes);
  }
  return {
    path,
    size,
    head: withoutMark(head),
    start: head.startsWith(MARK) ? Buffer.byteLength(MARK) : 0,
    isAscii: isAllAscii,
    absent,
    get escaped() {
      if (isPutOff)
        for (const bytes of cutChunks(path, ROW_BYTES, afterLastAscii)) addEscaped(escaped, bytes);
      isPutOff = false;
      return escaped;
    },
    warnings: [],
  };
}
