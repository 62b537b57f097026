import { ChangedError } from '../errors.ts';
import {
  byKey,
  type Children,
  type ListOptions,
  type ObjectStore,
  type StoredObject,
} from './object-store.ts';

/** The part of a store that needs read access alone. */
type Readable = Pick<
  ObjectStore,
  'url' | 'isRemote' | 'list' | 'children' | 'stat' | 'read' | 'fetch' | 'stream'
>;

/** A store that looks like `base`, and keeps every change in `scratch`. One caller at a time may use it. */
export class OverlayStore implements ObjectStore {
  readonly url: string;
  readonly isRemote: boolean;
  readonly #base: Readable;
  readonly #scratch: ObjectStore;
  /** The keys that no longer are what `base` has. A copy of one of its objects only refers to that object. */
  readonly #changes = new Map<string, 'written' | 'deleted' | StoredObject>();

  constructor(base: Readable, scratch: ObjectStore) {
    this.url = base.url;
    this.isRemote = base.isRemote;
    this.#base = base;
    this.#scratch = scratch;
  }

  async list(folder: string, { after = '' }: ListOptions = {}): Promise<StoredObject[]> {
    const options = after ? { after } : {};
    const [kept, written] = await Promise.all([
      this.#base.list(folder, options),
      this.#scratch.list(folder, options),
    ]);
    const copies = this.#copiesIn(folder).filter(({ key }) => key > after);
    return [...this.#unchanged(kept), ...written, ...copies].sort(byKey);
  }

  /** A folder of `base` is still listed once all that was in it has been deleted. */
  async children(folder: string): Promise<Children> {
    const [kept, written] = await Promise.all([this.#base.children(folder), this.#scratch.children(folder)]);
    const copies = this.#copiesIn(folder);
    const innerOf = (key: string): string => key.slice(0, key.indexOf('/', folder.length) + 1);
    const folders = [
      ...kept.folders,
      ...written.folders,
      ...copies.map(({ key }) => innerOf(key)).filter(Boolean),
    ];
    const objects = [
      ...this.#unchanged(kept.objects),
      ...written.objects,
      ...copies.filter(({ key }) => !innerOf(key)),
    ];
    return { folders: [...new Set(folders)].sort(), objects: objects.sort(byKey) };
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    const place = this.#find(key);
    const object = await place?.store.stat(place.key);
    return object && { ...object, key };
  }

  async read(key: string): Promise<string | undefined> {
    const place = this.#find(key);
    return place?.store.read(place.key);
  }

  async fetch(key: string, scratchPath: string, fingerprint?: string): Promise<string> {
    const place = this.#find(key);
    if (!place) throw new ChangedError(key);
    return place.store.fetch(place.key, scratchPath, fingerprint);
  }

  async stream(
    key: string,
    fingerprint?: string,
    range?: readonly [number, number],
  ): Promise<AsyncIterable<Uint8Array>> {
    const place = this.#find(key);
    if (!place) throw new ChangedError(key);
    return place.store.stream(place.key, fingerprint, range);
  }

  async write(key: string, text: string): Promise<void> {
    await this.#scratch.write(key, text);
    this.#changes.set(key, 'written');
  }

  async create(key: string, text: string): Promise<boolean> {
    const there = await this.read(key);
    if (there === undefined) await this.write(key, text);
    return (there ?? text) === text;
  }

  async upload(path: string, key: string): Promise<void> {
    await this.#scratch.upload(path, key);
    this.#changes.set(key, 'written');
  }

  async copy(from: string, to: string): Promise<boolean> {
    const place = this.#find(from);
    if (place?.store === this.#scratch) {
      const isCopied = await this.#scratch.copy(from, to);
      if (isCopied) this.#changes.set(to, 'written');
      return isCopied;
    }
    const source = place && (await this.#base.stat(place.key));
    if (!source) return false;
    await this.delete([to]);
    this.#changes.set(to, source);
    return true;
  }

  async delete(keys: readonly string[]): Promise<void> {
    const written = keys.filter((key) => this.#changes.get(key) === 'written');
    for (const key of keys) this.#changes.set(key, 'deleted');
    await this.#scratch.delete(written);
  }

  #find(key: string): { store: Readable; key: string } | undefined {
    const change = this.#changes.get(key);
    if (change === 'deleted') return undefined;
    return change === 'written'
      ? { store: this.#scratch, key }
      : { store: this.#base, key: change?.key ?? key };
  }

  #unchanged(objects: readonly StoredObject[]): StoredObject[] {
    return objects.filter(({ key }) => !this.#changes.has(key));
  }

  #copiesIn(folder: string): StoredObject[] {
    return [...this.#changes].flatMap(([key, change]) =>
      typeof change === 'object' && key.startsWith(folder) ? [{ ...change, key }] : [],
    );
  }
}
