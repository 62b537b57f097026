import { posix } from 'node:path';
import type { Session } from '../engine/session.ts';
import { type Content, contentsOf } from './content/contents.ts';
import { areNamedAlike } from './names.ts';
import { type Names, ownNames } from './readers/delimited-header.ts';
import type { IntakeSettings } from './settings.ts';
import type { LocalFile, NamedFile, TableSpec } from './table.ts';
import { headOf } from './text/text-file.ts';

/** Gives the first file by name of the same folder and table, or undefined if `file` is that one. */
export type FirstPartOf = (file: LocalFile) => Promise<LocalFile | undefined>;

type Header = (Names & NamedFile) | undefined;

/** Finds the first part among the files at hand. */
export function firstPartAmong(files: readonly LocalFile[]): FirstPartOf {
  return async (file) => {
    const folder = posix.dirname(file.name);
    const earlier = files.filter(({ name }) => name < file.name && posix.dirname(name) === folder);
    return earlier.sort((a, b) => (a.name < b.name ? -1 : 1))[0];
  };
}

/** The headers of the first parts of exports whose other parts have none. Each folder's is read once. */
export class FirstParts {
  readonly #session: Session;
  readonly #table: TableSpec;
  readonly #settings: IntakeSettings;
  readonly #firstPartOf: FirstPartOf;
  readonly #byFolder = new Map<string, Header>();

  constructor(session: Session, table: TableSpec, settings: IntakeSettings, firstPartOf: FirstPartOf) {
    this.#session = session;
    this.#table = table;
    this.#settings = settings;
    this.#firstPartOf = firstPartOf;
  }

  /** Notes a member of a zip. They come in order of name, and are gone by the time that a later one asks. */
  async meet(member: Content): Promise<void> {
    const folder = posix.dirname(member.file.name);
    if (!this.#byFolder.has(folder)) this.#byFolder.set(folder, await this.#headerOf(member));
  }

  /** The header that a file without one may take. */
  async headerFor(file: LocalFile): Promise<Header> {
    const folder = posix.dirname(file.name);
    const first = this.#byFolder.has(folder) ? undefined : await this.#firstPartOf(file);
    if (first !== undefined) {
      for await (const content of contentsOf(this.#session, first)) {
        this.#byFolder.set(folder, content.isMember ? undefined : await this.#headerOf(content));
        break;
      }
    }
    const header = this.#byFolder.get(folder);
    return header && areNamedAlike(header.name, file.name) ? header : undefined;
  }

  async #headerOf({ file, form }: Content): Promise<Header> {
    if (form !== 'text') return undefined;
    const reading = { file, table: this.#table, settings: this.#settings };
    const names = ownNames(reading, await headOf(file, this.#settings));
    return names && { ...names, name: file.name };
  }
}
