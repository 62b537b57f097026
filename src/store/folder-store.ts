import { randomUUID } from 'node:crypto';
import { type BigIntStats, createReadStream, readdirSync, realpathSync, statSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ChangedError, codeOf } from '../errors.ts';
import type { Children, ListOptions, ObjectStore, StoredObject } from './object-store.ts';
import { byKey } from './object-store.ts';

/** A file system's clock moves in steps: a few milliseconds, or on some as much as two seconds. */
const CLOCK_STEP = { fine: 12, coarse: 2000 };
const STREAMED_BYTES = 1024 ** 2;
/** What a file system answers when it cannot link these two paths. */
const CANNOT_LINK = new Set(['EXDEV', 'EPERM', 'ENOTSUP', 'EMLINK']);

function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
  throw error;
}

const FOLDER_TRIES = 20;

const unlessMissing = <T>(action: Promise<T>): Promise<T | undefined> => action.catch(ignoreMissing);

/** Looking at a folder takes several times as long through the thread pool, so listings are synchronous. */
function look<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    return ignoreMissing(error);
  }
}

const statsOf = (path: string): BigIntStats | undefined =>
  look(() => statSync(path, { bigint: true, throwIfNoEntry: false }));

/** A tool can set the modification time back, but not the time of the last change. */
function describe(key: string, { size, mtimeMs, mtimeNs, ctimeNs, ino }: BigIntStats): StoredObject {
  return {
    key,
    size: Number(size),
    modified: Number(mtimeMs),
    fingerprint: `${size}@${mtimeNs}@${ctimeNs}@${ino}`,
  };
}

/** Makes a file's bytes durable, so that a power cut cannot leave its name on an empty file. */
async function flush(path: string): Promise<void> {
  const file = await fs.open(path, 'r+');
  await file.datasync().finally(() => file.close());
}

/** An object store over a local folder. Renames make writes atomic, and a hard link makes one conditional. */
export class FolderStore implements ObjectStore {
  readonly url: string;
  readonly isRemote = false;

  constructor(root: string) {
    this.url = resolve(root);
  }

  async list(
    folder: string,
    { after = '', most = Number.POSITIVE_INFINITY }: ListOptions = {},
  ): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    const realOf = (key: string): string | undefined => look(() => realpathSync.native(this.#path(key)));
    const walk = (key: string, real: string | undefined, ancestors: readonly string[]): void => {
      // A symbolic link back to a parent would never end.
      if (real === undefined || ancestors.includes(real) || found.length >= most) return;
      const { folders, objects, links } = this.#level(key, after);
      for (const object of objects) found.push(object);
      for (const inner of folders) {
        const innerReal = links.includes(inner) ? realOf(inner) : real + sep + inner.slice(key.length, -1);
        walk(inner, innerReal, [...ancestors, real]);
      }
    };
    walk(folder, realOf(folder), []);
    return found.sort(byKey);
  }

  async children(folder: string): Promise<Children> {
    const { folders, objects } = this.#level(folder, '');
    return { folders, objects };
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    const stats = statsOf(this.#path(key));
    return stats?.isFile() ? describe(key, stats) : undefined;
  }

  read(key: string): Promise<string | undefined> {
    return unlessMissing(fs.readFile(this.#path(key), 'utf8'));
  }

  async write(key: string, text: string): Promise<void> {
    await this.#place(key, (draft) => fs.writeFile(draft, text), fs.rename);
  }

  async create(key: string, text: string): Promise<boolean> {
    try {
      await this.#place(key, (draft) => fs.writeFile(draft, text, { flush: true }), fs.link);
      return true;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      return (await this.read(key)) === text;
    }
  }

  async fetch(key: string, _scratchPath: string, fingerprint?: string): Promise<string> {
    const path = this.#path(key);
    const stats = statsOf(path);
    if (!stats?.isFile()) throw new ChangedError(key);
    if (fingerprint === undefined) return path;
    if (fingerprint !== describe(key, stats).fingerprint) throw new ChangedError(key);
    // A write within the same step of the clock would keep the fingerprint, so the file is read only after that.
    const step = stats.ctimeNs % 1_000_000_000n === 0n ? CLOCK_STEP.coarse : CLOCK_STEP.fine;
    const age = Date.now() - Number(stats.ctimeMs);
    if (Math.abs(age) < step) await sleep(step - age);
    return path;
  }

  async stream(
    key: string,
    fingerprint?: string,
    range?: readonly [number, number],
  ): Promise<AsyncIterable<Uint8Array>> {
    const path = await this.fetch(key, '', fingerprint);
    const part = range && { start: range[0], end: range[1] - 1 };
    // The file is opened only once it is read, so a stream that is dropped holds nothing.
    return (async function* bytes() {
      try {
        yield* createReadStream(path, { ...part, highWaterMark: STREAMED_BYTES });
      } catch (error) {
        ignoreMissing(error);
        throw new ChangedError(key);
      }
      // The file may have been replaced just before it was opened, or written to since.
      const stats = statsOf(path);
      if (fingerprint !== undefined && fingerprint !== (stats && describe(key, stats).fingerprint))
        throw new ChangedError(key);
    })();
  }

  async upload(path: string, key: string): Promise<void> {
    await this.#place(key, (draft) => linkOrCopy(path, draft).then(() => flush(draft)), fs.rename);
  }

  async copy(from: string, to: string): Promise<boolean> {
    const source = this.#path(from);
    try {
      // Linking straight to the target checks the source and writes the target in one step.
      await this.#inFolderOf(to, (target) => fs.link(source, target), source);
      return true;
    } catch (error) {
      if (!(await this.stat(from))) return this.#prune(dirname(this.#path(to))).then(() => false);
      if (codeOf(error) !== 'EEXIST' && !CANNOT_LINK.has(codeOf(error) ?? '')) throw error;
      const placed = this.#place(to, (draft) => linkOrCopy(source, draft), fs.rename).then(() => true);
      return (await unlessMissing(placed)) ?? false;
    }
  }

  async delete(keys: readonly string[]): Promise<void> {
    await Promise.all(keys.map((key) => unlessMissing(fs.unlink(this.#path(key)))));
    for (const folder of new Set(keys.map((key) => dirname(this.#path(key))))) await this.#prune(folder);
  }

  #path(key: string): string {
    return join(this.url, key);
  }

  /** `links` are those of the folders that may really be elsewhere. */
  #level(folder: string, after: string): Children & { links: string[] } {
    const path = this.#path(folder);
    const [folders, links, objects]: [string[], string[], StoredObject[]] = [[], [], []];
    for (const entry of look(() => readdirSync(path, { withFileTypes: true })) ?? []) {
      const key = folder + entry.name;
      if (entry.isFile() && key <= after) continue;
      const stats = entry.isDirectory() ? undefined : statsOf(path + sep + entry.name);
      if (stats?.isDirectory()) links.push(`${key}/`);
      if ((stats ?? entry).isDirectory()) folders.push(`${key}/`);
      else if (stats?.isFile() && key > after) objects.push(describe(key, stats));
    }
    return { folders: folders.sort(), links, objects: objects.sort(byKey) };
  }

  /** Fills a hidden draft beside the target, then gives it the target's name. */
  #place(
    key: string,
    fill: (draft: string) => Promise<void>,
    name: (draft: string, target: string) => Promise<void>,
  ): Promise<void> {
    return this.#inFolderOf(key, async (target) => {
      const draft = join(dirname(target), `.draft-${randomUUID()}`);
      try {
        await fill(draft);
        await name(draft, target);
      } finally {
        await fs.rm(draft, { force: true });
      }
    });
  }

  /** @param needed a file that `write` links, whose absence gives the same error as a pruned folder. */
  async #inFolderOf(key: string, write: (target: string) => Promise<void>, needed?: string): Promise<void> {
    const target = this.#path(key);
    for (let tries = 1; ; tries += 1) {
      try {
        await fs.mkdir(dirname(target), { recursive: true });
        return await write(target);
      } catch (error) {
        // Others may prune the folder while it is still empty. Within `mkdir`, Node reports that as ENOTDIR.
        if (!['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '') || tries === FOLDER_TRIES) throw error;
        if (needed !== undefined && !statsOf(needed)) throw error;
      }
    }
  }

  /** Removes folders that have become empty, which S3 does not have either. */
  async #prune(folder: string): Promise<void> {
    if (folder.length <= this.url.length) return;
    await fs.rmdir(folder).then(
      () => this.#prune(dirname(folder)),
      () => undefined,
    );
  }
}

async function linkOrCopy(from: string, to: string): Promise<void> {
  try {
    await fs.link(from, to);
  } catch (error) {
    if (!CANNOT_LINK.has(codeOf(error) ?? '')) throw error;
    await fs.copyFile(from, to);
  }
}
