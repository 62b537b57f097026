import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Resources } from '../../engine/resources.ts';
import { withSession } from '../../engine/session.ts';
import { FileError, UsageError } from '../../errors.ts';
import { isNeverData } from '../../intake/identify.ts';
import { mayBeNotes } from '../../intake/names.ts';
import type { LocalFile } from '../../intake/table.ts';
import { type Guess, guessSource } from './guess.ts';
import { type Layout, quoted } from './layout.ts';
import { EXTENSIONS, sourceName } from './names.ts';
import { tablesOf } from './tables.ts';

/** A source, and the user's files that it is guessed from. Their names are those of their copies. */
export interface Sample extends Guess {
  readonly name: string;
  readonly files: readonly LocalFile[];
}

/** One table of one file. */
interface Table {
  readonly file: LocalFile;
  readonly layout: Layout;
  /** Whether the project does without it, if it cannot be read. A file that was named must give a source. */
  readonly isOptional: boolean;
}

/** The folders that exports put between a table's own and its files. */
const NO_TABLE = /^(?:data|AWSDynamoDB|[\d-]+|\d{14}-\w+|.*=.*)$/;

/** A name that a run does not pass over, as it does `_orders.csv` and may `with-schema.json`. In a folder, those are notes. */
function copyName(name: string, isInFolder: boolean): string {
  if (!isInFolder && mayBeNotes(name)) return `sample${EXTENSIONS.exec(name)?.[0] ?? ''}`;
  return isNeverData(name) ? `sample-${name}` : name;
}

/** The name of the table that a file of a change log is of. Kafka Connect names files for it, and AWS folders. */
function logName({ file, layout }: Table): string {
  if (layout.log?.cdc === 'debezium') return basename(file.path).replace(/\+\d+\+\d+(?=\.|$)/, '');
  const folders = dirname(resolve(file.path)).split(sep);
  if (layout.log?.cdc === 'dynamodb' && folders.at(-1) !== 'data') return file.name;
  return `${folders.findLast((folder) => !NO_TABLE.test(folder)) ?? ''}.log`;
}

const areOneLog = (one: Table, other: Table): boolean =>
  one.layout.log !== undefined &&
  one.layout.log.cdc === other.layout.log?.cdc &&
  dirname(resolve(one.file.path)) === dirname(resolve(other.file.path)) &&
  logName(one) === logName(other);

/** The layout of a change log's own table, with the columns of all its files. */
function logLayout(first: Layout, tables: readonly Table[]): Layout {
  const logs = tables.flatMap(({ layout }) => layout.log ?? []);
  const bare = logs.filter(({ isBare }) => isBare);
  const all = (bare.length > 0 ? bare : logs).flatMap(({ fields }) => fields);
  const paths = [...new Set(all.map(({ path }) => JSON.stringify(path)))];
  const fields = paths.flatMap((text) => {
    const alike = all.filter(({ path }) => JSON.stringify(path) === text);
    return alike.find(({ type }) => type) ?? alike.find(({ storedAs }) => storedAs) ?? alike.slice(0, 1);
  });
  const key = logs.find((log) => log.key)?.key;
  return { ...first, cdc: first.log?.cdc, key, fields, input: bare.length > 0 ? {} : first.input };
}

/** The tables of the files that are named, and of those in the folders that are. A folder may hold other things too. */
async function tablesAt(
  paths: readonly string[],
  resources: Resources,
  warnings: string[],
): Promise<Table[]> {
  const tables: Table[] = [];
  const add = async (path: string, isOptional: boolean): Promise<void> => {
    if (tables.some(({ file }) => resolve(file.path) === resolve(path))) return;
    const name = copyName(basename(path), isOptional);
    const file = { id: tables.length, path, name };
    try {
      const warn = (warning: string): number => warnings.push(`${name}: ${warning}`);
      const layouts = await withSession(resources, (session) => tablesOf(session, file, warn));
      tables.push(
        ...layouts.map((layout) => ({ file, layout, isOptional: isOptional || layouts.length > 1 })),
      );
    } catch (error) {
      if (!(error instanceof FileError) || !isOptional) throw error;
      warnings.push(`Skipped ${error.message}`);
    }
  };
  for (const path of paths) {
    if (!existsSync(path))
      throw new UsageError(`The sample ${path} does not exist. Give local files or folders.`);
    if (!statSync(path).isDirectory()) {
      await add(path, false);
      continue;
    }
    const names = readdirSync(path).filter((each) => !isNeverData(each));
    for (const name of names.sort()) {
      if (statSync(join(path, name), { throwIfNoEntry: false })?.isFile()) await add(join(path, name), true);
      else warnings.push(`Skipped ${name}, which is not a file.`);
    }
  }
  return tables;
}

/** A source for each table of the samples. The files of one change log give one source. */
export async function readSamples(
  paths: readonly string[],
  resources: Resources,
): Promise<{ samples: Sample[]; warnings: string[] }> {
  const samples: Sample[] = [];
  const warnings: string[] = [];
  const add = async (
    stem: string,
    layout: Layout,
    first: LocalFile,
    ...others: LocalFile[]
  ): Promise<void> => {
    const taken = samples.map(({ name }) => name);
    const name = sourceName(stem, layout.part, taken);
    const label = layout.part ? `${first.name}, ${quoted([layout.part])}` : first.name;
    const warn = (warning: string): number => warnings.push(`${label}: ${warning}`);
    const guess = await withSession(resources, (session) =>
      guessSource(session, name, [first, ...others], layout, warn),
    );
    samples.push({ ...guess, name, files: [first, ...others] });
    warnings.push(...guess.warnings);
  };

  const tables = await tablesAt(paths, resources, warnings);
  const addLog = async (table: Table): Promise<void> => {
    const log = tables.filter((other) => areOneLog(table, other));
    if (log[0] !== table) return;
    try {
      await add(
        logName(table),
        logLayout(table.layout, log),
        table.file,
        ...log.slice(1).map(({ file }) => file),
      );
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      const cdc = `"cdc: ${table.layout.log?.cdc}"`;
      warnings.push(`${error.message} So it was not given ${cdc}: each event is a row, and none is applied.`);
    }
  };
  for (const table of tables) {
    const { file, layout, isOptional } = table;
    await addLog(table);
    if (samples.some(({ cdc, files }) => cdc && files.includes(file))) continue;
    try {
      await add(basename(file.path), layout, file);
    } catch (error) {
      if (!(error instanceof FileError) || !isOptional) throw error;
      warnings.push(`Skipped ${layout.part ? `${quoted([layout.part])} of ` : ''}${error.message}`);
    }
  }
  if (paths.length > 0 && samples.length === 0)
    throw new UsageError(
      [`There is no file to guess a source from in ${paths.join(', ')}.`, ...warnings].join('\n'),
    );
  return { samples, warnings: [...new Set(warnings)] };
}
