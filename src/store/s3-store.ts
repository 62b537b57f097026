import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { BatchlakeError, ChangedError } from '../errors.ts';
import type { Children, ListOptions, ObjectStore, StoredObject } from './object-store.ts';
import { byKey } from './object-store.ts';
import { explained, isMissingKey, statusOf } from './s3-client.ts';
import { copy, download, resumable, type S3Address, upload } from './s3-transfer.ts';
import type { S3Location } from './s3-url.ts';

const KEYS_PER_DELETE = 1000;
const TRIES_TO_CREATE = 6;

function describe(key: string, size = 0, modified?: Date, etag = ''): StoredObject {
  return { key, size, modified: modified?.getTime() ?? 0, fingerprint: etag.replaceAll('"', '') };
}

/** An object store over a bucket, or over a prefix in one. */
export class S3Store implements ObjectStore {
  readonly url: string;
  readonly isRemote = true;
  readonly #client: S3Client;
  readonly #location: S3Location;

  constructor(client: S3Client, location: S3Location) {
    this.url = location.url;
    this.#client = client;
    this.#location = location;
  }

  async list(folder: string, options: ListOptions = {}): Promise<StoredObject[]> {
    return (await this.#list(folder, options)).objects;
  }

  children(folder: string): Promise<Children> {
    return this.#list(folder, {}, '/');
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    if (this.#address(key).Key === '') return undefined;
    return this.#unlessMissing(key, async (address) => {
      const head = await this.#client.send(new HeadObjectCommand(address));
      return describe(key, head.ContentLength, head.LastModified, head.ETag);
    });
  }

  read(key: string): Promise<string | undefined> {
    return this.#unlessMissing(key, async (address) => {
      const { Body } = await this.#client.send(new GetObjectCommand(address));
      return Body?.transformToString();
    });
  }

  async write(key: string, text: string): Promise<void> {
    await this.#request(key, () => this.#put(key, text));
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#request(key, async () => {
      for (let tries = 1; ; tries += 1) {
        try {
          await this.#put(key, text, '*');
          return true;
        } catch (error) {
          // 412: the object exists, perhaps from our own first try. 409: another write was under way.
          if (statusOf(error) !== 412 && statusOf(error) !== 409) throw error;
          const found = await this.read(key);
          if (found !== undefined) return found === text;
          if (tries === TRIES_TO_CREATE) throw error;
          await sleep(Math.random() * 25 * 2 ** tries);
        }
      }
    });
  }

  async fetch(key: string, scratchPath: string, fingerprint?: string): Promise<string> {
    await this.#pinned(key, fingerprint, (address, etag) =>
      download(this.#client, address, scratchPath, etag),
    );
    return scratchPath;
  }

  stream(
    key: string,
    fingerprint?: string,
    range?: readonly [number, number],
  ): Promise<AsyncIterable<Uint8Array>> {
    const [start, last] = range ? [range[0], range[1] - 1] : [0, ''];
    return resumable((skipped, version) => {
      const Range = range || skipped > 0 ? `bytes=${start + skipped}-${last}` : undefined;
      return this.#pinned(key, fingerprint, (address, IfMatch = version) =>
        this.#client.send(new GetObjectCommand({ ...address, IfMatch, Range })),
      );
    });
  }

  upload(path: string, key: string): Promise<void> {
    return this.#request(key, () => upload(this.#client, path, this.#address(key)));
  }

  async copy(from: string, to: string): Promise<boolean> {
    const copied = await this.#unlessMissing(from, (source) =>
      copy(this.#client, source, this.#address(to)).then(() => true),
    );
    return copied ?? false;
  }

  async delete(keys: readonly string[]): Promise<void> {
    const Bucket = this.#location.bucket;
    for (let start = 0; start < keys.length; start += KEYS_PER_DELETE) {
      const Objects = keys
        .slice(start, start + KEYS_PER_DELETE)
        .map((key) => ({ Key: this.#address(key).Key }));
      const { Errors = [] } = await this.#request('', () =>
        this.#client.send(new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } })),
      );
      // S3 answers 200 even when it kept some of the objects.
      const kept = Errors.find((error) => error.Code !== 'NoSuchKey');
      if (!kept) continue;
      const message = `s3://${Bucket}/${kept.Key}: S3 did not delete it (${kept.Code}).`;
      if (kept.Code === 'AccessDenied') throw new BatchlakeError(message);
      throw Object.assign(new Error(message), { code: kept.Code });
    }
  }

  #list(
    folder: string,
    { after, most = Number.POSITIVE_INFINITY }: ListOptions,
    Delimiter?: '/',
  ): Promise<{ folders: string[]; objects: StoredObject[] }> {
    const root = this.#location.prefix === '' ? '' : `${this.#location.prefix}/`;
    return this.#request(folder, async () => {
      const [folders, objects]: [string[], StoredObject[]] = [[], []];
      const query = {
        Bucket: this.#location.bucket,
        Prefix: root + folder,
        StartAfter: after && root + after,
        Delimiter,
        // XML cannot carry every character that a key may have.
        EncodingType: 'url' as const,
      };
      for await (const page of paginateListObjectsV2({ client: this.#client }, query)) {
        const keyOf = (text = ''): string =>
          (page.EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text).slice(
            root.length,
          );
        folders.push(...(page.CommonPrefixes ?? []).map(({ Prefix }) => keyOf(Prefix)));
        for (const { Key, Size, LastModified, ETag } of page.Contents ?? []) {
          const key = keyOf(Key);
          if (key !== '' && !key.endsWith('/')) objects.push(describe(key, Size, LastModified, ETag));
        }
        if (objects.length >= most) break;
      }
      // S3 sorts by UTF-8 bytes, which is not quite JavaScript's order.
      return { folders: folders.sort(), objects: objects.sort(byKey) };
    });
  }

  /** Reads an object that must be there, and must have the fingerprint if one is given. */
  async #pinned<T>(
    key: string,
    fingerprint: string | undefined,
    get: (address: S3Address, etag?: string) => Promise<T>,
  ): Promise<T> {
    const found = await this.#unlessMissing(key, async (address) => {
      try {
        return { result: await get(address, fingerprint && `"${fingerprint}"`) };
      } catch (error) {
        if (statusOf(error) === 412) return undefined;
        throw error;
      }
    });
    if (!found) throw new ChangedError(key);
    return found.result;
  }

  #address(key: string): S3Address {
    const { bucket, prefix } = this.#location;
    return { Bucket: bucket, Key: prefix === '' || key === '' ? prefix + key : `${prefix}/${key}` };
  }

  #put(key: string, text: string, IfNoneMatch?: '*'): Promise<unknown> {
    // The SDK takes an empty string for a stream of unknown length, and prints a warning.
    const Body = Buffer.from(text);
    return this.#client.send(new PutObjectCommand({ ...this.#address(key), Body, IfNoneMatch }));
  }

  async #request<T>(key: string, send: () => Promise<T>): Promise<T> {
    try {
      return await send();
    } catch (error) {
      throw explained(error, key === '' ? this.url : `${this.url}/${key}`);
    }
  }

  #unlessMissing<T>(key: string, send: (address: S3Address) => Promise<T>): Promise<T | undefined> {
    const address = this.#address(key);
    return this.#request(key, async () => {
      try {
        return await send(address);
      } catch (error) {
        if (isMissingKey(error)) return undefined;
        if (statusOf(error) !== 403) throw error;
        // S3 may answer 403 for a missing key to a caller who can list only some prefixes.
        const query = { Bucket: address.Bucket, Prefix: address.Key, MaxKeys: 1 };
        const { Contents } = await this.#client.send(new ListObjectsV2Command(query));
        if (Contents?.[0]?.Key !== address.Key) return undefined;
        // It may have been written between the two requests.
        return send(address);
      }
    });
  }
}
