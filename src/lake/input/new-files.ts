import { FileError } from '../../errors.ts';
import { namedForm } from '../../intake/identify.ts';
import { inParallel } from '../../parallel.ts';
import type { InputFile } from '../log/record.ts';
import { type ContentReader, type Identity, judgementOf } from './content.ts';
import type { Found, Matching } from './matching.ts';
import type { InputLocation, InputRun } from './stage-input.ts';

/** Looking at a few small files again in each run costs less than an entry in the log. */
export const NEGLIGIBLE = { bytes: 4 * 1024 ** 2, files: 8 };

/** A file that the log does not know as read or withdrawn. */
export interface NewFile {
  readonly file: InputFile;
  readonly error?: FileError | undefined;
  readonly wasRead: boolean;
}

export function described(
  { key, batchId, size, fingerprint, hash }: Found | InputFile,
  identity: Identity,
): InputFile {
  const { table, isNotData, judgedUnder, expansion = namedForm(key).expansion } = identity;
  const isParquet = identity.isParquet ?? (key.endsWith('.parquet') || undefined);
  return { key, batchId, size, fingerprint, hash, table, isNotData, judgedUnder, expansion, isParquet };
}

export const place = ({ key, fingerprint }: Pick<InputFile, 'key' | 'fingerprint'>): string =>
  `${fingerprint} ${key}`;

/** Tells what the unknown files hold, from the log where it says. Past `deadline`, some may be left out. */
export async function identifyAll(
  run: InputRun,
  reader: ContentReader,
  location: InputLocation,
  matchings: readonly Matching[],
  deadline: number,
): Promise<Map<Found, NewFile>> {
  const judgement = judgementOf(run);
  const told = new Map(
    matchings.flatMap(({ known, unknown }) =>
      unknown.length > 0
        ? known.passedOver.flatMap((file) =>
            file.table || file.judgedUnder === judgement ? [[place(file), file] as const] : [],
          )
        : [],
    ),
  );
  const unknown = matchings.flatMap((matching) => matching.unknown);
  const newFiles = new Map<Found, NewFile>();
  for (const found of unknown) {
    const identity = told.get(place(found));
    if (identity) newFiles.set(found, { file: described(found, identity), wasRead: false });
  }
  let worthNoting = 0;
  await inParallel(
    unknown.filter((found) => !newFiles.has(found)),
    async (found) => {
      // The rest is left to the next plan only once a note in the log will let that one start further on.
      if (worthNoting > NEGLIGIBLE.files && Date.now() > deadline) return;
      const { identity, wasRead } = await reader.identify(run, location, found);
      const error = identity instanceof FileError ? identity : undefined;
      if (wasRead && !(identity instanceof FileError) && (identity.table || identity.isNotData))
        worthNoting += 1;
      newFiles.set(found, {
        file: described(found, identity instanceof FileError ? { table: '' } : identity),
        error,
        wasRead,
      });
    },
  );
  return newFiles;
}
