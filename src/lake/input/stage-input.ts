import type { Resources } from '../../engine/resources.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import type { Layout } from '../log/layout.ts';
import type { InputSettings } from './settings.ts';

/** The users' files that a stage reads. */
export interface Input {
  /** The folder below the input root. */
  readonly folder: string;
  readonly tables: readonly TableSpec[];
  readonly settings: InputSettings;
  /** All the tables of the folder, where other stages read some of them. */
  readonly allTables?: readonly TableSpec[];
}

/** Where a stage's input files are. */
export interface InputLocation {
  readonly store: ObjectStore;
  /** Set when the input is this one file. */
  readonly file?: string | undefined;
  /** The batch of files outside any batch's folder. */
  readonly looseBatchId: number;
}

/** The batches that a caller has named, if it has. */
export interface Scoped {
  /** The lowest and the highest. */
  readonly scope?: readonly [number, number] | undefined;
  /** The caller asked for one batch with given parameters, so a refusal is an error of the call. */
  readonly isCall?: boolean | undefined;
}

/** What listing and comparing a stage's input need of a run. */
export interface InputRun extends Scoped {
  readonly stage: {
    readonly input?: Input | undefined;
    readonly schedule: { readonly accumulates: boolean };
  };
  /** Absent when the input is not at hand. */
  readonly location: InputLocation | undefined;
  readonly layout: Layout;
  readonly resources: Resources;
}

/** Whether a run may act on what it finds about a batch. */
export function isInScope({ scope }: Scoped, batchId: number): boolean {
  return !scope || (batchId >= scope[0] && batchId <= scope[1]);
}
