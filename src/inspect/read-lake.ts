import { withSession } from '../engine/session.ts';
import { isMovedFile } from '../lake/execute/faults.ts';
import { LakeReader } from '../lake/reading/lake-reader.ts';
import type { Lake, MachineOptions } from '../project/lake.ts';
import { inputLocations, openLake } from '../project/open.ts';
import { mustExist } from '../store/locations.ts';
import { openStore } from '../store/open-store.ts';

/** How to read a lake. */
export interface ReadOptions extends MachineOptions {
  /** Gives the state at this batch, leaving out all later ones. */
  readonly asOf?: number | undefined;
}

const TRIES = 3;

/**
 * Gives `use` a reader of the lake, with the definitions that the lake recorded. A local file that moves while it is
 * read in place makes it start again. `input` says where input files are now.
 */
export async function readLake<T>(
  location: string,
  { asOf, input, memoryBytes, threads }: ReadOptions & { readonly input?: string | undefined },
  use: (reader: LakeReader, lake: Lake) => Promise<T>,
): Promise<T> {
  mustExist(location, 'lake');
  if (input !== undefined) mustExist(input, 'input folder');
  const { lake } = await openLake(location, { memoryBytes, threads });
  const readable = lake.readable(async (stage, record) =>
    Promise.all((await inputLocations(lake, stage, input, record)).map(openStore)),
  );
  for (let tries = 1; ; tries += 1) {
    try {
      return await withSession(lake.resources, (session) =>
        use(new LakeReader(session, lake.resources, readable, asOf), lake),
      );
    } catch (error) {
      if (tries === TRIES || !isMovedFile(error)) throw error;
    }
  }
}
