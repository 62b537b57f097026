// Imports a project that dbt-duckdb has built, runs it, and compares the rows of each seed and model with dbt's.
//   npm run check:dbt -- <folder> [--database <file>] [--shards <n>] [--keep <new folder>]
import { spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from '../scripts/tools.ts';
import type { Imported } from '../src/dbt/from-dbt.ts';
import type { Column } from '../src/engine/columns.ts';
import { machineResources } from '../src/engine/resources.ts';
import { type Session, withSession } from '../src/engine/session.ts';
import { identifier, literal, readParquet } from '../src/engine/sql.ts';
import { counted } from '../src/words.ts';

interface ManifestNode {
  readonly resource_type: string;
  readonly database: string;
  readonly compiled_code?: string;
  readonly config: { enabled?: boolean; severity?: string; fail_calc?: string; error_if?: string };
}

/** A sum of floating-point numbers depends on the order of its terms, so only these digits count. */
const DIGITS: Readonly<Record<string, number>> = { DOUBLE: 10, FLOAT: 6 };

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { database: { type: 'string' }, shards: { type: 'string' }, keep: { type: 'string' } },
});
const given = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);
const folder = given(positionals[0] ?? '.');
if (!existsSync(join(folder, 'target/manifest.json'))) {
  console.error(`${folder} has no target/manifest.json. Give a dbt project that has been built.`);
  process.exit(2);
}
const manifest: { nodes: Record<string, ManifestNode> } = JSON.parse(
  readFileSync(join(folder, 'target/manifest.json'), 'utf8'),
);
const nodes = Object.values(manifest.nodes).filter(({ config }) => config.enabled !== false);
const database = nodes.find(({ resource_type }) => resource_type === 'model')?.database ?? '';
const scratch = mkdtempSync(join(tmpdir(), 'batchlake-dbt-'));
const project = flags.keep ? given(flags.keep) : join(scratch, 'project');

function batchlake(
  cwd: string,
  ...args: string[]
): { status: number | null; stdout: string; stderr: string } {
  return spawnSync(process.execPath, [join(root, 'dist/cli/main.js'), ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
}

function warehousePath(): string {
  if (flags.database) return given(flags.database);
  const names = ['', 'target'].flatMap((sub) =>
    ['duckdb', 'db'].map((end) => join(folder, sub, `${database}.${end}`)),
  );
  const path = names.find((name) => existsSync(name));
  if (path) return path;
  throw new Error(`There is no ${names[0]}. Give dbt's database with --database.`);
}

/** A test that fails in dbt too would hold models back here, and so hide their rows. It becomes a warning. */
async function softenFailingTests(session: Session): Promise<number> {
  let failing = 0;
  for (const { resource_type, compiled_code, config } of nodes) {
    if (resource_type !== 'test' || !compiled_code || config.severity?.toLowerCase() === 'warn') continue;
    const sql = `select ${config.fail_calc ?? 'count(*)'} ${config.error_if ?? '!= 0'} as fails from (\n${compiled_code}\n)`;
    const { fails } = await session.row<{ fails: boolean }>(sql).catch(() => ({ fails: false }));
    if (fails) config.severity = 'warn';
    failing += Number(fails === true);
  }
  return failing;
}

/** The dbt project with the changed manifest, made of links so that the user's is not touched. */
function linkedProject(): string {
  const linked = join(scratch, 'dbt');
  mkdirSync(join(linked, 'target'), { recursive: true });
  const names = [
    ...readdirSync(folder),
    ...readdirSync(join(folder, 'target')).map((name) => join('target', name)),
  ];
  writeFileSync(join(linked, 'target/manifest.json'), JSON.stringify(manifest));
  for (const name of names)
    if (!existsSync(join(linked, name))) symlinkSync(join(folder, name), join(linked, name));
  return linked;
}

const columnsOf = (session: Session, rows: string): Promise<Column[]> =>
  session.rows(`select column_name as name, column_type as type from (describe from ${rows})`);

/** How a dataset differs from dbt's relation, if it does. */
async function difference(session: Session, name: string, relation: string): Promise<string | undefined> {
  // A model that reads no source has batch 0.
  const partition = [1, 0]
    .map((id) => join(project, 'lake', name, `batch_id=${id}`))
    .find((path) => existsSync(join(path, '_SUCCESS')));
  if (!partition) return 'it was not built';
  const files = readdirSync(partition).filter((file) => file.endsWith('.parquet'));
  const dataset = readParquet(files.map((file) => join(partition, file)));
  await session.run(`create or replace temp table expected as from ${relation}`);
  const [theirs, ours] = [await columnsOf(session, 'expected'), await columnsOf(session, dataset)];
  const [wanted, got] = [theirs, ours].map((each) =>
    each.flatMap(({ name }) => (/^_(?:batch|file|line)$/.test(name) ? [] : name)).join(', '),
  );
  if (wanted !== got) return `its columns are ${got}, and dbt's are ${wanted}`;

  const countOver = async (columns: readonly Column[]): Promise<number> => {
    const values = columns.map(({ name, type }) => {
      const isText = ours.some((own) => own.name === name && own.type === 'VARCHAR');
      const value = isText ? `${identifier(name)}::${type}` : identifier(name);
      return DIGITS[type] ? `printf('%.${DIGITS[type]}g', ${value}::double + 0)` : value;
    });
    const [one, other] = ['expected', dataset].map((rows) => `select ${values} from ${rows}`);
    const sql = `select count(*)::double as count from ((${one} except all ${other}) union all (${other} except all ${one}))`;
    return (await session.row<{ count: number }>(sql)).count;
  };
  const count = await countOver(theirs);
  if (count === 0) return undefined;
  const blamed: string[] = [];
  for (const column of theirs) if (await countOver([column])) blamed.push(column.name);
  return `${counted(count, 'row')} only on one side. Columns whose values differ: ${blamed.join(', ') || 'none alone'}`;
}

/** Prints the outcome, and says whether all that was carried over has dbt's rows. */
async function check(session: Session): Promise<boolean> {
  await session.run(`attach ${literal(warehousePath())} as ${identifier(database)} (read_only);
    use ${identifier(database)}; set file_search_path = ${literal(folder)}`);
  const failing = await softenFailingTests(session);
  const init = batchlake(scratch, 'init', project, '--from-dbt', linkedProject(), '--json');
  if (init.status !== 0) throw new Error(init.stderr);
  const { datasets, tests, changed, leftOut }: Imported = JSON.parse(init.stdout);
  for (const { awaits, relation } of datasets) {
    if (!awaits) continue;
    mkdirSync(join(project, awaits), { recursive: true });
    await session.run(`copy (from ${relation}) to ${literal(join(project, awaits, 'rows.parquet'))}`);
  }
  const run = batchlake(project, 'run', 'input', 'lake', ...(flags.shards ? ['--shards', flags.shards] : []));
  if (run.status !== 0) console.log(run.stderr);

  // An ephemeral model has no relation. It counts through the models that read it.
  const compared = datasets.filter(({ relation }) => relation);
  let differing = 0;
  for (const { name, kind, relation = '' } of compared) {
    const found = await difference(session, name, relation);
    if (!found) continue;
    differing += 1;
    const notes = changed.filter((note) => note.name === name).map(({ reason }) => `\n    ${reason}`);
    console.log(`${kind} ${name} differs: ${found}.${notes.join('')}`);
  }
  const lost = leftOut.filter(({ kind }) => ['model', 'seed', 'source', 'test'].includes(kind));
  for (const { kind, name, reason } of lost) console.log(`${kind} ${name} was left out: ${reason}`);
  const models = datasets.filter(({ kind }) => kind === 'model');
  const all = (kind: string): number => nodes.filter(({ resource_type }) => resource_type === kind).length;
  console.log(
    `Carried over ${models.length} of ${all('model')} models, ${models.filter(({ by }) => by).length} with by, and ` +
      `${tests} of ${all('test')} tests, of which ${failing} fail in dbt too. The run ${run.status === 0 ? 'succeeded' : 'failed'}. ` +
      `${compared.length - differing} of ${compared.length} models, seeds and sources have dbt's rows.`,
  );
  return run.status === 0 && differing === 0;
}

try {
  process.exitCode = (await withSession(machineResources(), check)) ? 0 : 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
