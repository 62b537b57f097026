import { createReadStream, createWriteStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  type GetObjectCommandOutput,
  HeadObjectCommand,
  type S3Client,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import pLimit from 'p-limit';
import { codeOf } from '../errors.ts';
import { inParallel } from '../parallel.ts';
import { statusOf } from './s3-client.ts';

/** An object as the SDK names it. */
export interface S3Address {
  readonly Bucket: string;
  readonly Key: string;
}

const PART_BYTES = 16 * 1024 ** 2;
const PARTS_AT_ONCE = 4;
/** S3's limit for one object. */
const MOST_PARTS = 10_000;
const TRIES_PER_PART = 3;
const SMALL_UPLOAD_BYTES = 2 * 1024 ** 2;
const LARGE_UPLOAD_BYTES = 256 * 1024 ** 2;
/** Copying what others attach to an object, as a malware scan does, would need rights that no role has. */
const CONTENT_ONLY = { TaggingDirective: 'REPLACE', AnnotationDirective: 'EXCLUDE' } as const;

/** An upload holds its parts in memory, beside DuckDB's share, so few large ones may run at once. */
const largeUploads = pLimit(2);

function partBytesFor(size: number): number {
  return Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
}

/** The first byte of each part of an object, and the part as an HTTP range. */
function partsOf(size: number, partBytes: number): { start: number; range: string }[] {
  return Array.from({ length: Math.ceil(size / partBytes) }, (_, index) => {
    const start = index * partBytes;
    return { start, range: `bytes=${start}-${Math.min(start + partBytes, size) - 1}` };
  });
}

/** Streams an object into a file, every part from the same version: the one with `etag`, if that is given. */
export async function download(
  client: S3Client,
  from: S3Address,
  path: string,
  etag?: string,
): Promise<void> {
  async function part(IfMatch: string | undefined, start: number, Range?: string) {
    for (let tries = 1; ; tries += 1) {
      const response = await client.send(new GetObjectCommand({ ...from, IfMatch, Range }));
      try {
        await pipeline(response.Body as Readable, createWriteStream(path, { flags: 'r+', start }));
        return response;
      } catch (error) {
        // The SDK repeats a request that fails, but not a body that breaks off.
        if (codeOf(error) !== 'ECONNRESET' || tries === TRIES_PER_PART) throw error;
        IfMatch ??= response.ETag;
      }
    }
  }

  await writeFile(path, '');
  // The first part tells the size, so a small object takes one request.
  const first = await part(etag, 0, `bytes=0-${PART_BYTES - 1}`).catch((error: unknown) => {
    // An empty object has no range at all.
    if (statusOf(error) === 416) return part(etag, 0);
    throw error;
  });
  const size = Number(first.ContentRange?.split('/')[1] ?? 0);
  const rest = partsOf(size, PART_BYTES).slice(1);
  await inParallel(rest, ({ start, range }) => part(first.ETag, start, range), PARTS_AT_ONCE);
}

/** The body that `get` gives. If it breaks off, `get` is asked for the rest of the same version. */
export async function resumable(
  get: (skipped: number, etag?: string) => Promise<GetObjectCommandOutput>,
): Promise<AsyncIterable<Uint8Array>> {
  const first = await get(0);
  return (async function* () {
    let [response, received] = [first, 0];
    for (let tries = 1; ; tries += 1) {
      const before = received;
      try {
        for await (const chunk of response.Body as AsyncIterable<Uint8Array>) {
          received += chunk.length;
          yield chunk;
        }
        return;
      } catch (error) {
        if (received - before >= PART_BYTES) tries = 0;
        if (codeOf(error) !== 'ECONNRESET' || tries === TRIES_PER_PART) throw error;
        if (received === first.ContentLength) return;
        response = await get(received, first.ETag);
      }
    }
  })();
}

/** Streams a file into an object, in parts if it is large. */
export async function upload(client: S3Client, path: string, to: S3Address): Promise<void> {
  const { size } = await stat(path);
  // Each part is a paid request, so a large file goes in fewer and larger ones, within the same memory.
  const factor = size > LARGE_UPLOAD_BYTES ? 2 : 1;
  async function send(): Promise<void> {
    const Body = createReadStream(path, { highWaterMark: 1024 ** 2 });
    const options = { partSize: partBytesFor(size) * factor, queueSize: PARTS_AT_ONCE / factor };
    try {
      await new Upload({ client, params: { ...to, Body }, ...options }).done();
    } finally {
      Body.destroy();
    }
  }
  await (size > SMALL_UPLOAD_BYTES ? largeUploads(send) : send());
}

/** Copies an object inside S3. */
export async function copy(client: S3Client, from: S3Address, to: S3Address): Promise<void> {
  const CopySource = `${from.Bucket}/${from.Key.split('/').map(encodeURIComponent).join('/')}`;
  try {
    await client.send(new CopyObjectCommand({ ...to, CopySource, ...CONTENT_ONLY }));
  } catch (error) {
    // This is how S3 refuses a source above 5 GiB. Asking for the size first would slow every small copy.
    if (!(error instanceof Error && ['InvalidRequest', 'EntityTooLarge'].includes(error.name))) throw error;
    const { ContentLength: size, ETag } = await client.send(new HeadObjectCommand(from));
    if (!size) throw error;
    await copyInParts(client, { CopySource, CopySourceIfMatch: ETag }, size, to);
  }
}

async function copyInParts(
  client: S3Client,
  source: { CopySource: string; CopySourceIfMatch: string | undefined },
  size: number,
  to: S3Address,
): Promise<void> {
  const { UploadId } = await client.send(new CreateMultipartUploadCommand(to));
  const target = { ...to, UploadId };
  try {
    const Parts = await inParallel(
      partsOf(size, partBytesFor(size)),
      async ({ range }, index) => {
        const part = { PartNumber: index + 1, CopySourceRange: range };
        const { CopyPartResult } = await client.send(
          new UploadPartCopyCommand({ ...target, ...source, ...part }),
        );
        return { PartNumber: part.PartNumber, ETag: CopyPartResult?.ETag };
      },
      PARTS_AT_ONCE,
    );
    await client.send(new CompleteMultipartUploadCommand({ ...target, MultipartUpload: { Parts } }));
  } catch (error) {
    // The first error is the one to report.
    await client.send(new AbortMultipartUploadCommand(target)).catch(() => undefined);
    throw error;
  }
}
