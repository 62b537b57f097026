import type { Session } from '../../engine/session.ts';
import { ChangedError } from '../../errors.ts';
import type { LocalFile } from '../../intake/table.ts';
import type { ObjectStore, StoredObject } from '../../store/object-store.ts';
import { ContentReader, isSameContent } from '../input/content.ts';
import type { CommitRecord, InputFile } from '../log/record.ts';
import type { Stage } from '../stage.ts';
import type { ReadableLake } from './lake-reader.ts';

/** Finds the files that a stage once read, by their content, under whatever names they have now. */
export class InputFinder {
  readonly #lake: ReadableLake;
  readonly #stage: Stage;
  readonly #listings = new Map<string, Promise<StoredObject[]>>();
  readonly #reader = new ContentReader();

  constructor(lake: ReadableLake, stage: Stage) {
    this.#lake = lake;
    this.#stage = stage;
  }

  /** Brings a record's input files to local disk, and names those that are gone. */
  async fetch(session: Session, record: CommitRecord): Promise<{ files: LocalFile[]; gone: string[] }> {
    const stores = await this.#lake.inputsOf(this.#stage, record);
    const [files, gone]: [LocalFile[], string[]] = [[], []];
    for (const [id, input] of record.inputs.entries()) {
      let path: string | undefined;
      for (const store of stores) path ??= await this.#fetchFrom(store, input, session.scratchPath());
      if (path === undefined) gone.push(input.key);
      else files.push({ id, name: input.key, path });
    }
    return { files, gone };
  }

  async #fetchFrom(store: ObjectStore, input: InputFile, scratchPath: string): Promise<string | undefined> {
    const listing = this.#listings.get(store.url) ?? store.list('');
    this.#listings.set(store.url, listing);
    const isNamesake = ({ key }: StoredObject): number => Number(key.endsWith(input.key));
    const candidates = (await listing)
      .filter(({ size }) => size === input.size)
      .sort((a, b) => isNamesake(b) - isNamesake(a));
    try {
      for (const object of candidates) {
        const file = { ...object, batchId: input.batchId };
        if (!isSameContent(input, file)) await this.#reader.hash(store, file, input.hash === undefined);
        if (isSameContent(input, { ...file, ...this.#reader.hashOf(file) }))
          return await store.fetch(file.key, scratchPath, file.fingerprint);
      }
    } catch (error) {
      if (!(error instanceof ChangedError)) throw error;
    }
    return undefined;
  }
}
