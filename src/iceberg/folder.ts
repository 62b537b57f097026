import type { ObjectStore } from '../store/object-store.ts';
import { tableFolder } from './places.ts';

/** One table's folder in a lake. Iceberg names its files by absolute paths, and the store by keys. */
export class TableFolder {
  readonly store: ObjectStore;
  /** Ends in `/`. */
  readonly prefix: string;
  readonly location: string;

  constructor(store: ObjectStore, dataset: string) {
    this.store = store;
    this.prefix = tableFolder(dataset);
    this.location = `${store.url}/${this.prefix.slice(0, -1)}`;
  }

  /** The path of one of its files, such as `data/a.parquet`. */
  pathOf(name: string): string {
    return `${this.location}/${name}`;
  }

  /** The name of the file at a path. */
  nameOf(path: string): string {
    return path.slice(this.location.length + 1);
  }

  /** The key of the file at a path. */
  keyOf(path: string): string {
    return this.prefix + this.nameOf(path);
  }
}
