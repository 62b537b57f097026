import { constants, existsSync, lstatSync, realpathSync, statSync } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Session } from '../../engine/session.ts';
import { UsageError } from '../../errors.ts';
import { SETTINGS_FILES } from '../../lake/input/listing.ts';
import { parseS3Url } from '../../store/s3-url.ts';
import { shellWord } from '../../words.ts';
import { appFiles, installCommands } from './cdk-app.ts';

const SETTINGS = 'batchlake.config.yaml';

/** What was written. Paths are within the project's folder. */
export interface Written {
  readonly written: readonly string[];
  /** Files that were there already, and stay as they were. */
  readonly kept: readonly string[];
  /** The commands to type next. */
  readonly toRun: readonly string[];
  readonly toDeploy: readonly string[];
}

/** A file's text, or the file to copy. */
export type Content = string | { readonly copyOf: string };

const isThere = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** The path of a file in a source's first batch. */
export const firstBatch = (source: string, file: string): string => join('input', source, 'batch_id=1', file);

/** Refuses a folder in which no new project can be. */
export function checkFolder(folder: string): void {
  if (parseS3Url(folder)) throw new UsageError('init writes to a local folder.');
  if (!existsSync(folder)) return;
  if (!statSync(folder).isDirectory())
    throw new UsageError(`${folder} is a file. Give init the project's folder first, then the samples.`);
  const settings = SETTINGS_FILES.find((name) => isThere(join(folder, name)));
  if (settings)
    throw new UsageError(
      `${join(folder, settings)} exists, and init overwrites nothing. Edit it, or give another folder.`,
    );
}

/** The project would read another file in this one's place, and its settings might not fit that. */
function checkFree(folder: string, name: string, content: Content): void {
  const path = join(folder, name);
  if (!isThere(path) || (typeof content !== 'string' && realpathSync(path) === realpathSync(content.copyOf)))
    return;
  throw new UsageError(`${path} exists, and init overwrites nothing. Move it, or give another folder.`);
}

async function write(path: string, content: Content): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  if (typeof content === 'string') await writeFile(path, content, { flag: 'wx' });
  else await copyFile(content.copyOf, path, constants.COPYFILE_EXCL);
}

/** The names that SQL takes only in quotes. */
export async function sqlKeywords(session: Session): Promise<string[]> {
  const rows = await session.rows<{ word: string }>(
    `select keyword_name as word from duckdb_keywords() where keyword_category in ('reserved', 'type_function')`,
  );
  return rows.map(({ word }) => word);
}

/** What makes one project differ from another. */
interface Contents {
  readonly settings: string;
  /** The input and the queries that the settings name. */
  readonly files: readonly (readonly [string, Content])[];
  /** The sources whose input belongs in git. */
  readonly seeds?: readonly string[];
  /** A dataset to look at after the first run, as SQL. */
  readonly shown: string;
}

/** Writes a project and its CDK app, or nothing if one of its own files is there already. */
export async function writeProject(
  folder: string,
  { settings, files: own, seeds, shown }: Contents,
): Promise<Written> {
  for (const [name, content] of own) checkFree(folder, name, content);
  const files = [...own, ...Object.entries({ ...appFiles(folder, seeds), [SETTINGS]: settings })];
  const absent = files.filter(([name]) => !isThere(join(folder, name)));
  for (const [name, content] of absent) await write(join(folder, name), content);

  const install = installCommands(folder);
  return {
    written: absent.map(([name]) => name),
    kept: files.filter((file) => !absent.includes(file)).map(([name]) => name),
    toRun: [
      ...(resolve(folder) === process.cwd() ? [] : [`cd ${shellWord(folder)}`]),
      ...install.toRun,
      'npx batchlake run input lake',
      `npx batchlake query lake ${shellWord(`from ${shown} limit 10`)}`,
    ],
    toDeploy: [...install.toDeploy, 'npx cdk bootstrap', 'npx cdk deploy'],
  };
}
