/** One object in a listing. */
export interface StoredObject {
  /** Relative to the store's root, with `/` between folders. */
  readonly key: string;
  readonly size: number;
  /** Milliseconds since the epoch. */
  readonly modified: number;
  /** Changes whenever the object does, and often when its content does not: the ETag on S3, the file's times in a folder. */
  readonly fingerprint: string;
}

/** Sorts objects by key, as a listing is. */
export const byKey = (a: { readonly key: string }, b: { readonly key: string }): number =>
  a.key < b.key ? -1 : 1;

/** The folder of a key, with its final `/`. */
export const folderOf = (key: string): string => key.slice(0, key.lastIndexOf('/') + 1);

/** Narrows a listing. */
export interface ListOptions {
  /** Only the keys that sort after this one. */
  readonly after?: string | undefined;
  /** Stops once it has this many objects, or somewhat more. */
  readonly most?: number | undefined;
}

/** What lies directly in a folder. */
export interface Children {
  /** Keys that end in `/`. */
  readonly folders: readonly string[];
  readonly objects: readonly StoredObject[];
}

/** A folder or an S3 prefix. Each write is atomic: a reader sees the whole object or none of it. */
export interface ObjectStore {
  /** The root, as an absolute path or `s3://bucket/prefix`, without a trailing slash. */
  readonly url: string;

  /** Whether its objects are behind a network, where requests and bytes cost most. In a folder, each file listed does. */
  readonly isRemote: boolean;

  /** Every object at any depth below `folder` (`''` or a key ending in `/`), sorted by key, without folder markers. */
  list(folder: string, options?: ListOptions): Promise<StoredObject[]>;

  /** One level of `folder`. */
  children(folder: string): Promise<Children>;

  /** One object, or undefined if there is none. The key `''` asks whether the root itself is an object. */
  stat(key: string): Promise<StoredObject | undefined>;

  /** A small object's text, or undefined if there is none. */
  read(key: string): Promise<string | undefined>;

  /** Writes a small object, replacing any that is there. */
  write(key: string, text: string): Promise<void>;

  /**
   * Writes a small object unless one is there. True if the object now holds this text, so a retry that
   * meets its own first try still wins.
   */
  create(key: string, text: string): Promise<boolean>;

  /**
   * A local path with the object's bytes: `scratchPath` after a download, or the file itself in a folder.
   * Throws `ChangedError` if the object is gone or, where a fingerprint is given, no longer has it.
   */
  fetch(key: string, scratchPath: string, fingerprint?: string): Promise<string>;

  /**
   * An object's bytes, or those from `range[0]` up to, not including, `range[1]`. It throws as `fetch` does, at the
   * latest after the last byte.
   */
  stream(
    key: string,
    fingerprint?: string,
    range?: readonly [number, number],
  ): Promise<AsyncIterable<Uint8Array>>;

  /** Stores a local file of any size. The local file may be gone afterwards. */
  upload(path: string, key: string): Promise<void>;

  /** Copies an object of any size within the store. False, with nothing written, if the source is gone. */
  copy(from: string, to: string): Promise<boolean>;

  /** Removes the objects. One that is already gone is no error. */
  delete(keys: readonly string[]): Promise<void>;
}
