import type { Section } from '../../display/html.ts';
import type { LakeReader } from './lake-reader.ts';

/** Fetches what a view needs, and gives its SQL. */
export type View = (reader: LakeReader) => Promise<string>;

/** Why something is as it is: for programs, and for people. */
export interface Explanation {
  readonly data: object;
  readonly lines: readonly string[];
}

/** What some stages offer to `query`, `explain` and `report`, beyond a view of each dataset. */
export interface Presentation {
  readonly views?: Readonly<Record<string, View>>;
  /** By the kind of thing that each explains. */
  readonly explainers?: Readonly<Record<string, (reader: LakeReader, id: string) => Promise<Explanation>>>;
  sections(reader: LakeReader): Promise<Section[]>;
}
