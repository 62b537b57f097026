import type { Session } from '../engine/session.ts';
import { identifier, unionAll } from '../engine/sql.ts';
import { isMemberOf } from './choose-table.ts';
import { blamingZip, type Content, contentsOf } from './content/contents.ts';
import { notRows } from './content/signatures.ts';
import { type FirstPartOf, FirstParts, firstPartAmong } from './first-parts.ts';
import { glimpseOf } from './glimpse.ts';
import { isNamedPart } from './names.ts';
import { unusedName, valueColumns, viewNames } from './part.ts';
import type { Queries } from './pool.ts';
import { Pools } from './pools.ts';
import { previewOfParquet, previewOfText } from './preview.ts';
import { readDelimited } from './readers/delimited.ts';
import { readJson } from './readers/json.ts';
import { readParquetFiles } from './readers/parquet.ts';
import { blameDamagedParquet, checkPages } from './readers/parquet-footers.ts';
import { textFormatOf } from './readers/text-format.ts';
import { reportsOf } from './reports.ts';
import type { IntakeSettings } from './settings.ts';
import { SOURCE_KEY, Source, sourceKey } from './source.ts';
import type { Intake, LocalFile, TableSpec } from './table.ts';
import { withTextFile } from './text/text-file.ts';
import { warnOfNullWords } from './values/nulls.ts';
import { warnOfMergedKeys } from './values/trimmed-keys.ts';

/** One call of `readTable`. */
interface Call {
  readonly session: Session;
  readonly table: TableSpec;
  readonly settings: IntakeSettings;
  readonly firstParts: FirstParts;
  /** The members that are not data by their content, each with the id of its zip. */
  readonly passedOver: Map<string, number>;
}

/** What one round of reading gave. The queries have no rows of the sources that are in doubt. */
interface Round extends Queries {
  readonly sources: readonly Source[];
}

/**
 * Reads the files of one table into a view of usable rows and a view of bad rows, in no particular order. Parquet
 * is read in place, so those files must stay until the views are done with. Of a zip, only the table's members are read.
 *
 * @param firstPartOf finds the header of a part that has none, where `files` are not all of their folder's.
 * @throws FileError for a file that cannot be read.
 */
export async function readTable(
  session: Session,
  table: TableSpec,
  files: readonly LocalFile[],
  settings: IntakeSettings,
  firstPartOf: FirstPartOf = firstPartAmong(files),
): Promise<Intake> {
  const call = {
    session,
    table,
    settings,
    firstParts: new FirstParts(session, table, settings, firstPartOf),
    passedOver: new Map(),
  };
  const rounds = await blamingZip(files, () =>
    inFileOrder(session, async () => {
      const first = await readRound(call, files);
      const doubted = first.sources.filter(({ isInDoubt }) => isInDoubt);
      const ids = new Set(doubted.map(({ file }) => file.id));
      if (ids.size === 0) return [first];
      const again = files.filter(({ id }) => ids.has(id));
      return [first, await readRound(call, again, new Set(doubted.map(({ key }) => key)))];
    }),
  );
  const sources = rounds.flatMap((round) => round.sources).filter(({ isInDoubt }) => !isInDoubt);
  const usable = rounds.flatMap(({ rows }) => rows);
  await warnOfNullWords(session, usable, sources);
  await warnOfMergedKeys(
    session,
    usable,
    rounds.flatMap(({ trimmedRows }) => trimmedRows),
    sources,
  );
  const rows = await createView(call, 'intake_rows', usable, []);
  await excuseMissingColumns(call, rows, sources);
  return {
    rows,
    badRows: await createView(
      call,
      'intake_bad_rows',
      rounds.flatMap(({ badRows }) => badRows),
      ['_text', '_reason'],
    ),
    files: reportsOf(files, sources, call.passedOver),
  };
}

/** Line numbers come from the order in which DuckDB stores rows, whatever the caller has set for its own work. */
async function inFileOrder<T>(session: Session, read: () => Promise<T>): Promise<T> {
  const { isKept } = await session.row<{ isKept: boolean }>(
    `select current_setting('preserve_insertion_order') as isKept`,
  );
  if (isKept) return read();
  await session.run('set preserve_insertion_order = true');
  try {
    return await read();
  } finally {
    await session.run('set preserve_insertion_order = false');
  }
}

/** Reads all the sources in the files the cheap way first or, given their keys, some of them the thorough way. */
async function readRound(
  call: Call,
  files: readonly LocalFile[],
  keys?: ReadonlySet<number>,
): Promise<Round> {
  const { session, table, settings } = call;
  const pools = new Pools(session, keys !== undefined);
  const [sources, parquet]: [Source[], Source[]] = [[], []];
  try {
    for (const file of files) {
      let members = 0;
      for await (const content of contentsOf(session, file)) {
        if (content.isMember) {
          const glimpse = await glimpseOf(session, content, [table], settings);
          if (!glimpse.isData && !isNamedPart(content.file.name))
            call.passedOver.set(content.file.name, file.id);
          if (!isMemberOf(glimpse, table, file.name)) continue;
          await call.firstParts.meet(content);
        }
        const [reading, member] = [{ file: content.file, table, settings }, members++];
        if (keys?.has(sourceKey(file, member)) === false) continue;
        const admit = (own: TableSpec): Source => {
          const source = new Source({ ...reading, table: pools.shared(own) }, member);
          sources.push(source);
          return source;
        };
        if (content.form !== 'parquet') {
          await readOne(call, pools, content, admit);
          continue;
        }
        parquet.push(admit(table.forFile?.(await previewOfParquet(session, content.file)) ?? table));
        content.keep();
        // The caller knows nothing of an unpacked copy, so it could not lay damage on it later.
        if (content.file.path !== file.path) await checkPages(session, content.file);
      }
    }
    for (const own of new Set(parquet.map((source) => source.table)))
      await readParquetFiles(
        pools.of(own),
        parquet.filter((source) => source.table === own),
      );
    return { ...(await pools.finish()), sources };
  } catch (error) {
    await blameDamagedParquet(
      session,
      parquet.map(({ file }) => file),
      error,
    );
    throw error;
  } finally {
    pools.close();
  }
}

/** `admit` gives the file's source, once it is known how the file has the table. */
async function readOne(
  { session, table, settings, firstParts }: Call,
  pools: Pools,
  { file, form }: Content,
  admit: (table: TableSpec) => Source,
): Promise<void> {
  if (form === 'document') throw notRows(file);
  if (form === 'xlsx') {
    const source = admit(table.forFile?.({ name: file.name, format: form }) ?? table);
    return (await import('./readers/xlsx.ts')).readXlsx(pools.of(source.table), source);
  }
  return withTextFile(session, file, settings, async (text) => {
    if (text.size === 0 && isNamedPart(file.name)) return;
    const reading = { file, table, settings };
    const format = textFormatOf(reading, text.head);
    const source = admit(table.forFile?.(previewOfText(reading, format, text)) ?? table);
    source.note(text);
    if (format === 'json') await readJson(pools.of(source.table), source, text);
    else await readDelimited(pools.of(source.table), source, text, () => firstParts.headerFor(file));
  });
}

/** Takes back what was said of missing columns, for the files whose rows need only their keys. */
async function excuseMissingColumns(
  { session, table }: Call,
  rows: string,
  sources: readonly Source[],
): Promise<void> {
  const lacking = sources.filter(({ missingColumns }) => missingColumns.length > 0);
  if (table.needsOnlyKey === undefined || lacking.length === 0) return;
  const found = await session.rows<{ key: number }>(
    `select distinct ${SOURCE_KEY}::double as key from ${rows} where (${table.needsOnlyKey}) is not true`,
  );
  const needing = new Set(found.map(({ key }) => key));
  for (const source of lacking) if (!needing.has(source.key)) source.forgetMissingColumns();
}

async function createView(
  { session, table }: Call,
  stem: string,
  queries: readonly string[],
  texts: readonly string[],
): Promise<string> {
  const name = session.uniqueName(stem);
  const nulls = valueColumns(
    table,
    (index) => `null::${table.columns[index]?.type}`,
    (index) => (table.columns[index]?.keepsInstant ? 'null::timestamp' : 'null::varchar'),
  );
  const none = `select ${nulls}, null::integer, null::bigint ${', null::varchar'.repeat(texts.length)} where false`;
  const own = viewNames(table).map((column, _, all) =>
    texts.includes(column.toLowerCase()) ? unusedName(column, all) : column,
  );
  const columns = [...own, '_file', '_line', ...texts].map(identifier).join(', ');
  await session.run(`create view ${name} (${columns}) as ${queries.length === 0 ? none : unionAll(queries)}`);
  return name;
}
