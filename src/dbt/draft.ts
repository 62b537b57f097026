import type { z } from 'zod';
import type { declarations } from '../models/settings.ts';
import type { Catalog } from '../models/sql/catalog.ts';
import type { Content } from '../project/init/write.ts';
import type { Node, Project } from './manifest.ts';
import type { Relation } from './relations.ts';
import type { Context } from './rewrite.ts';
import type { TypedColumn } from './types.ts';

/** A source's settings as a person writes them. */
export type GivenSource = NonNullable<z.input<typeof declarations.sources>>[string];
/** A model's settings as a person writes them. */
export type GivenModel = NonNullable<z.input<typeof declarations.models>>[string];

/** A relation that has been carried over. */
export interface Dataset extends Relation {
  readonly settings: GivenSource | GivenModel;
  readonly columns: readonly TypedColumn[];
  /** The datasets that it waits for, through its query or its checks. */
  readonly needs: Set<string>;
  /** Its query or its first input, by path. A source without one waits for the user's files. */
  readonly file?: readonly [string, Content];
}

/** Something that was left out or changed, and why or how. */
export interface Note {
  /** dbt's `resource_type`. */
  readonly kind: string;
  readonly name: string;
  readonly reason: string;
}

/** The project that is being made. */
export interface Draft extends Context {
  readonly project: Project;
  /** By name, each after those that its query reads. */
  readonly datasets: Map<string, Dataset>;
  readonly leftOut: Note[];
  readonly changed: Note[];
}

/** A note about a node, under the name that dbt has for it. */
export const noteOf = ({ resource_type, source_name, name }: Node, reason: string): Note => ({
  kind: resource_type,
  name: source_name ? `${source_name}.${name}` : name,
  reason,
});

/** The columns of the datasets so far. */
export const catalogOf = ({ datasets }: Draft): Catalog =>
  new Map([...datasets].map(([name, { columns }]) => [name, columns]));

/** The description that dbt has for a column, if any. */
export function descriptionOf({ columns }: Node, column: string): string | undefined {
  const own = Object.entries(columns).find(([name]) => name.toLowerCase() === column.toLowerCase());
  return own?.[1].description?.trim() || undefined;
}
