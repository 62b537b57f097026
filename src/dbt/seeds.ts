// dbt reads a seed more freely than a source reads its files: it rounds to the column's type, for example.

import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type Column, nameList } from '../engine/columns.ts';
import type { Session } from '../engine/session.ts';
import { exactFile, identifier, literal } from '../engine/sql.ts';
import { FileError, UsageError } from '../errors.ts';
import { isNeverData } from '../intake/identify.ts';
import { readTable } from '../intake/read-table.ts';
import { intakeSettingsSchema } from '../intake/settings.ts';
import type { SourceSettings } from '../models/settings.ts';
import { sourceTable } from '../models/sources/table.ts';
import { type Content, firstBatch } from '../project/init/write.ts';
import { type Draft, noteOf } from './draft.ts';
import type { Node, Project } from './manifest.ts';
import type { Relation } from './relations.ts';

const NUMBER = /INT|FLOAT|DOUBLE|DECIMAL/;
const MAY_BE_INFINITE = /^(?:FLOAT|DOUBLE|DATE|TIMESTAMP(?: WITH TIME ZONE)?)$/;

function pathOf(
  { folder }: Project,
  { unique_id, package_name, root_path, original_file_path }: Node,
): string {
  // The project may have been moved since dbt noted its path.
  const roots = [join(folder, 'dbt_packages', package_name), folder, root_path ?? folder];
  const path = roots.map((root) => resolve(root, original_file_path)).find((each) => existsSync(each));
  if (path) return path;
  throw new UsageError(`The file of ${unique_id}, ${original_file_path}, is not there.`);
}

/** The ways in which dbt may have filled a table from a seed: with dbt-duckdb's `copy`, or else through Python. */
function loads(
  { manifest }: Project,
  { config }: Node,
  path: string,
  table: string,
  columns: readonly Column[],
): string[] {
  const delimiter = literal(config.delimiter ?? ',');
  const cells = columns.map(({ name, type }) => {
    const cell = identifier(name);
    const value = NUMBER.test(type) ? `replace(trim(${cell}, ' %$€£¥'), ',', '')` : cell;
    return `if(lower(trim(${cell})) in ('', 'null'), null, ${value})`;
  });
  const texts = columns.map(({ name }) => `${literal(name)}: 'varchar'`);
  const throughPython = `insert into ${table} select ${cells} from read_csv(${exactFile(path)}, auto_detect = false,
    header = true, delim = ${delimiter}, quote = '"', escape = '"', null_padding = true, parallel = false,
    hive_partitioning = false, columns = {${texts}})`;
  const copy = `copy ${table} from ${exactFile(path)} (format csv, header true, delimiter ${delimiter})`;
  return manifest.metadata.adapter_type === 'duckdb' && config.fast !== false
    ? [copy, throughPython]
    : [throughPython];
}

/** Runs statements until one succeeds. Their errors quote rows, and are not passed on. */
async function runsOneOf(session: Session, [first, ...others]: readonly string[]): Promise<boolean> {
  if (first === undefined) return false;
  return session.run(first).then(
    () => true,
    () => runsOneOf(session, others),
  );
}

/** Whether a source gets just these rows from a file, and has nothing to say of it. */
async function givesRows(
  session: Session,
  { name }: Relation,
  source: SourceSettings,
  path: string,
  rows: string,
): Promise<boolean> {
  const [table, file] = [sourceTable(name, source), { id: 0, path, name: basename(path) }];
  try {
    const read = await readTable(session, table, [file], intakeSettingsSchema.parse(source.input));
    const own = `select ${nameList(table.columns.map((column) => column.name))} from ${read.rows}`;
    const differences = await session.rows(
      `(${own} except all ${rows}) union all (${rows} except all ${own}) limit 1`,
    );
    return (
      differences.length === 0 && read.files.every(({ badRows, warnings }) => badRows + warnings.length === 0)
    );
  } catch (error) {
    if (error instanceof FileError) return false;
    throw error;
  }
}

/** A table with the rows that dbt read from a seed. */
export interface Seed {
  readonly path: string;
  readonly table: string;
  /** The columns with NaN or infinity, which a source takes only as text. */
  readonly notFinite: readonly string[];
}

/** Reads a seed as dbt did, into columns of dbt's types. */
export async function loadSeed(
  { session, project }: Draft,
  node: Node,
  columns: readonly Column[],
): Promise<Seed> {
  const [path, table] = [pathOf(project, node), session.uniqueName('seed')];
  await session.run(
    `create table ${table} (${columns.map(({ name, type }) => `${identifier(name)} ${type}`)})`,
  );
  if (!(await runsOneOf(session, loads(project, node, path, table, columns))))
    throw new UsageError(`Its file, ${node.original_file_path}, does not fit the columns in dbt's catalog.`);
  const notFinite: string[] = [];
  for (const { name } of columns.filter(({ type }) => MAY_BE_INFINITE.test(type))) {
    const rows = await session.rows(`select 1 from ${table} where not isfinite(${identifier(name)}) limit 1`);
    if (rows.length > 0) notFinite.push(name);
  }
  return { path, table, notFinite };
}

/** A seed's first batch: its own file if the source reads that as dbt did, and otherwise a file of dbt's rows. */
export async function seedFile(
  { session, changed }: Draft,
  seed: Relation,
  source: SourceSettings,
  { path, table }: Seed,
): Promise<[string, Content]> {
  const { columns } = sourceTable(seed.name, source);
  const values = columns.map(({ name, type }) => `${identifier(name)}::${type} as ${identifier(name)}`);
  const rows = `select ${values} from ${table}`;
  if (!isNeverData(basename(path)) && (await givesRows(session, seed, source, path, rows)))
    return [firstBatch(seed.name, basename(path)), { copyOf: path }];
  for (const format of ['csv', 'parquet']) {
    const copy = `${session.scratchPath()}.${format}`;
    await session.run(`copy (${rows}) to ${literal(copy)} (format ${format})`);
    if (!(await givesRows(session, seed, source, copy, rows))) continue;
    const name = firstBatch(seed.name, `${seed.name}.${format}`);
    changed.push(
      noteOf(
        seed.node,
        `A source would read its file differently, so ${name} has the rows as dbt read them.`,
      ),
    );
    return [name, { copyOf: copy }];
  }
  throw new UsageError('It has values that no source reads, such as a date past the year 9999.');
}
