import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Resources } from '../../engine/resources.ts';
import { type Session, withSession } from '../../engine/session.ts';
import { FileError, UsageError } from '../../errors.ts';
import { isNeverData } from '../../intake/identify.ts';
import { type Guess, guessSource } from './guess.ts';
import { quoted } from './layout.ts';
import { sourceName } from './names.ts';
import { tablesOf } from './tables.ts';

/** A user's file, and the source that is guessed from it. */
export interface Sample extends Guess {
  readonly name: string;
  readonly path: string;
  /** The name of its copy. */
  readonly file: string;
}

interface Found {
  readonly samples: Sample[];
  readonly warnings: string[];
}

/** A source for each table of a file. One sheet that cannot be read does not stop the others. */
async function samplesIn(session: Session, path: string, taken: readonly string[]): Promise<Found> {
  // A run passes over names such as `_orders.csv`.
  const file = { id: 0, path, name: `${isNeverData(basename(path)) ? 'sample-' : ''}${basename(path)}` };
  const { samples, warnings }: Found = { samples: [], warnings: [] };
  const layouts = await tablesOf(session, file, (warning) => warnings.push(`${file.name}: ${warning}`));
  for (const layout of layouts) {
    const name = sourceName(basename(path), layout.part, [...taken, ...samples.map((each) => each.name)]);
    const label = layout.part ? `${file.name}, ${quoted([layout.part])}` : file.name;
    try {
      const guess = await guessSource(session, name, file, layout, (text) =>
        warnings.push(`${label}: ${text}`),
      );
      samples.push({ ...guess, name, path, file: file.name });
      warnings.push(...guess.warnings);
    } catch (error) {
      if (!(error instanceof FileError) || (layout === layouts.at(-1) && samples.length === 0)) throw error;
      warnings.push(`Left out ${label}. ${error.message}`);
    }
  }
  return { samples, warnings };
}

/** The sources of the files that are named, and of those in the folders that are. A folder may hold other things too. */
export async function readSamples(paths: readonly string[], resources: Resources): Promise<Found> {
  const samples: Sample[] = [];
  const warnings: string[] = [];
  const add = async (path: string): Promise<void> => {
    if (samples.some((sample) => resolve(sample.path) === resolve(path))) return;
    const taken = samples.map(({ name }) => name);
    const found = await withSession(resources, (session) => samplesIn(session, path, taken));
    samples.push(...found.samples);
    warnings.push(...new Set(found.warnings));
  };

  for (const path of paths) {
    if (!existsSync(path))
      throw new UsageError(`The sample ${path} does not exist. Give local files or folders.`);
    if (!statSync(path).isDirectory()) {
      await add(path);
      continue;
    }
    for (const name of readdirSync(path)
      .filter((each) => !isNeverData(each))
      .sort()) {
      try {
        if (statSync(join(path, name), { throwIfNoEntry: false })?.isFile()) await add(join(path, name));
        else warnings.push(`Passed over ${name}, which is not a file.`);
      } catch (error) {
        if (!(error instanceof FileError)) throw error;
        warnings.push(`Passed over ${error.message}`);
      }
    }
  }
  if (paths.length > 0 && samples.length === 0)
    throw new UsageError(
      [`There is no file to guess a source from in ${paths.join(', ')}.`, ...warnings].join('\n'),
    );
  return { samples, warnings };
}
