import { constants, existsSync, lstatSync, realpathSync, statSync } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Resources } from '../../engine/resources.ts';
import { withSession } from '../../engine/session.ts';
import { UsageError } from '../../errors.ts';
import { SETTINGS_FILES } from '../../lake/input/listing.ts';
import { parseS3Url } from '../../store/s3-url.ts';
import { shellWord } from '../../words.ts';
import { appFiles, installCommands } from './cdk-app.ts';
import { readSamples } from './samples.ts';
import { EXAMPLE, settingsText, sqlName } from './settings-text.ts';

const SETTINGS = 'batchlake.config.yaml';

/** What `init` did. Paths are within the project's folder. */
export interface NewProject {
  readonly sources: readonly { readonly name: string; readonly columns: number; readonly rows: number }[];
  readonly written: readonly string[];
  /** Files that were there already, and stay as they were. */
  readonly kept: readonly string[];
  readonly warnings: readonly string[];
  /** The commands to type next. */
  readonly toRun: readonly string[];
  readonly toDeploy: readonly string[];
}

/** A file's text, or the file to copy. */
type Content = string | { readonly copyOf: string };

const isThere = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

const firstBatch = (source: string, file: string): string => join('input', source, 'batch_id=1', file);

function checkFolder(folder: string): void {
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

/** A source would read another file in its sample's place, and its guess might not fit that. */
function checkInput(folder: string, name: string, content: Content): void {
  const path = join(folder, name);
  if (!isThere(path) || (typeof content !== 'string' && realpathSync(path) === realpathSync(content.copyOf)))
    return;
  throw new UsageError(
    `${path} exists, and init overwrites nothing. Give that file as the sample, or move it.`,
  );
}

async function write(path: string, content: Content): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  if (typeof content === 'string') await writeFile(path, content, { flag: 'wx' });
  else await copyFile(content.copyOf, path, constants.COPYFILE_EXCL);
}

/** The names that SQL takes only in quotes. */
function sqlKeywords(resources: Resources): Promise<string[]> {
  return withSession(resources, async (session) => {
    const rows = await session.rows<{ word: string }>(
      `select keyword_name as word from duckdb_keywords() where keyword_category in ('reserved', 'type_function')`,
    );
    return rows.map(({ word }) => word);
  });
}

/** Writes a project with a source for each sample, or with an example. It reads every sample before it writes. */
export async function initProject(
  folder: string,
  paths: readonly string[],
  resources: Resources,
): Promise<NewProject> {
  checkFolder(folder);
  const { samples, warnings } = await readSamples(paths, resources);
  const keywords = await sqlKeywords(resources);
  const [first] = samples;
  const inputs: [string, Content][] = first
    ? samples.flatMap(({ name, files }) =>
        files.map((file): [string, Content] => [firstBatch(name, file.name), { copyOf: file.path }]),
      )
    : [[firstBatch(EXAMPLE.source, EXAMPLE.file), EXAMPLE.rows]];
  for (const [name, content] of inputs) checkInput(folder, name, content);

  const settings = first ? settingsText(samples, keywords) : EXAMPLE.settings;
  const files = [...inputs, ...Object.entries({ ...appFiles(folder), [SETTINGS]: settings })];
  const absent = files.filter(([name]) => !isThere(join(folder, name)));
  for (const [name, content] of absent) await write(join(folder, name), content);

  const install = installCommands(folder);
  const query = `from ${sqlName(first?.name ?? EXAMPLE.model, keywords)} limit 10`;
  return {
    sources: samples.map(({ name, columns, rows }) => ({ name, columns: columns.length, rows })),
    written: absent.map(([name]) => name),
    kept: files.filter((file) => !absent.includes(file)).map(([name]) => name),
    warnings,
    toRun: [
      ...(resolve(folder) === process.cwd() ? [] : [`cd ${shellWord(folder)}`]),
      ...install.toRun,
      'npx batchlake run input lake',
      `npx batchlake query lake ${shellWord(query)}`,
    ],
    toDeploy: [...install.toDeploy, 'npx cdk bootstrap', 'npx cdk deploy'],
  };
}
