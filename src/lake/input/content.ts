import { buffer } from 'node:stream/consumers';
import { FileError } from '../../errors.ts';
import { identifyFile } from '../../intake/identify.ts';
import { digest, hashesOf } from '../../store/hash.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import type { InputFile } from '../log/record.ts';
import type { ListedFile } from './listing.ts';
import type { InputLocation, InputRun } from './stage-input.ts';

/** What can tell one file's content from another's. */
export type Content = Pick<InputFile, 'size' | 'fingerprint' | 'hash'> & {
  readonly md5?: string | undefined;
};

/** What a file holds. */
export type Identity = Pick<InputFile, 'table' | 'isNotData' | 'judgedUnder' | 'expansion' | 'isParquet'>;

/** Changes with whatever can make rows of a file that seemed to hold none. */
export function judgementOf({ stage: { input } }: InputRun): string {
  const tables = input?.allTables ?? input?.tables ?? [];
  return digest([
    input?.settings,
    tables.map(({ name, columns }) => [name, columns.map((column) => column.name)]),
  ]);
}

/** Format 1 has no hash, but most of its fingerprints are one: the start of the SHA-256, or S3's MD5. */
function matchesFormat1(known: Content, other: Content): boolean {
  if (known.hash !== undefined) return false;
  return (
    other.fingerprint.startsWith(`${known.fingerprint}@`) ||
    [other.hash?.slice(0, 32), other.md5].includes(known.fingerprint)
  );
}

/** Whether two files are known to have the same bytes. */
export function isSameContent(a: Content, b: Content): boolean {
  if (a.size !== b.size) return false;
  if (a.hash !== undefined && b.hash !== undefined) return a.hash === b.hash;
  return a.fingerprint === b.fingerprint || matchesFormat1(a, b) || matchesFormat1(b, a);
}

/** Two files with the same bytes have one of these in common. */
function tokensOf({ size, fingerprint, hash, md5 }: Content): Set<string> {
  const tokens = [fingerprint.split('@', 2).join('@'), hash?.slice(0, 32), md5];
  return new Set(tokens.flatMap((token) => (token ? [`${size} ${token}`] : [])));
}

/** Finds the items that have a file's bytes, in their order, without going through all those of its size. */
export function byContent<Item>(
  items: Iterable<Item>,
  contentOf: (item: Item) => Content,
): (file: Content) => Item[] {
  const all = [...items];
  let places: Map<string, number[]> | undefined;
  const indexed = (): Map<string, number[]> => {
    const index = new Map<string, number[]>();
    for (const [place, item] of all.entries())
      for (const token of tokensOf(contentOf(item)))
        if (!index.get(token)?.push(place)) index.set(token, [place]);
    return index;
  };
  return (file) => {
    if (all.length === 0) return [];
    places ??= indexed();
    return [...new Set([...tokensOf(file)].flatMap((token) => places?.get(token) ?? []))]
      .sort((a, b) => a - b)
      .map((place) => all[place] as Item)
      .filter((item) => isSameContent(file, contentOf(item)));
  };
}

/** Looks into input files, each at most once in a run. */
export class ContentReader {
  readonly #hashes = new Map<string, Pick<Content, 'hash' | 'md5'>>();
  readonly #identities = new Map<string, { identity: Identity | FileError; wasRead: boolean }>();

  hashOf({ key, fingerprint }: ListedFile): Pick<Content, 'hash' | 'md5'> | undefined {
    return this.#hashes.get(`${fingerprint} ${key}`);
  }

  async hash(store: ObjectStore, file: ListedFile, withMd5: boolean): Promise<void> {
    if (this.hashOf(file)) return;
    const bytes = await store.stream(file.key, file.fingerprint);
    const [hash, md5] = await hashesOf(bytes, withMd5 ? ['sha256', 'md5'] : ['sha256']);
    this.#hashes.set(`${file.fingerprint} ${file.key}`, { hash, md5 });
  }

  /** What a file holds or why it cannot be read, and whether its name was not enough to tell. */
  async identify(
    run: InputRun,
    { store }: InputLocation,
    file: ListedFile,
  ): Promise<{ identity: Identity | FileError; wasRead: boolean }> {
    const { stage, resources } = run;
    const { key, size, fingerprint } = file;
    const known = this.#identities.get(`${fingerprint} ${key}`);
    if (known) return known;
    if (!stage.input) throw new Error('The stage has no input.');
    let wasRead = false;
    const head = async (bytes: number): Promise<Buffer> => {
      wasRead = true;
      return size === 0
        ? Buffer.alloc(0)
        : buffer(await store.stream(key, fingerprint, [0, Math.min(bytes, size)]));
    };
    const fetch = (scratchPath: string): Promise<string> => {
      wasRead = true;
      return store.fetch(key, scratchPath, fingerprint);
    };
    const { allTables, tables, settings } = stage.input;
    const identity = await identifyFile(
      { name: key, size, head, fetch },
      allTables ?? tables,
      settings,
      resources,
    ).then(
      (found): Identity => ({
        table: found.tables.join(),
        expansion: found.expansion,
        isParquet: found.isParquet,
        ...(!found.isData && { isNotData: true, judgedUnder: judgementOf(run) }),
      }),
      (error: unknown) => {
        if (error instanceof FileError) return error;
        throw error;
      },
    );
    this.#identities.set(`${fingerprint} ${key}`, { identity, wasRead });
    return { identity, wasRead };
  }
}
