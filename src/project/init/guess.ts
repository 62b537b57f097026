import type { Session } from '../../engine/session.ts';
import { identifier } from '../../engine/sql.ts';
import { FileError } from '../../errors.ts';
import { pathText } from '../../intake/paths.ts';
import { readTable } from '../../intake/read-table.ts';
import { type IntakeSettings, intakeSettingsSchema } from '../../intake/settings.ts';
import type { ColumnSpec, Intake, LocalFile } from '../../intake/table.ts';
import { nullMarkersOf } from '../../intake/values/nulls.ts';
import { declarations } from '../../models/settings.ts';
import { sourceTable } from '../../models/sources/table.ts';
import { counted } from '../../words.ts';
import { type Field, type Layout, quoted, type Warn } from './layout.ts';
import { columnsOf } from './names.ts';
import { columnSettings } from './settings-text.ts';
import { surveyOf } from './survey.ts';
import { apparentType, type Choice, conventionsOf, ODD_VALUES, type Surveyed, TEXT } from './types.ts';

/** What a table of a sample looks like. */
export interface Guess {
  readonly columns: readonly ColumnSpec[];
  readonly input: Partial<IntakeSettings>;
  /** The first column that has a different value in every row, if any has. */
  readonly key?: string | undefined;
  readonly rows: number;
  /** The intake's warnings, which name the file. */
  readonly warnings: readonly string[];
}

/** A column, and the ways to read it from the best to the last resort. Null leaves it out. */
interface Column {
  readonly spec: ColumnSpec;
  readonly field: Field;
  readonly choices: readonly (Choice | null)[];
}

interface Reading extends Intake {
  readonly columns: readonly Column[];
  readonly input: Partial<IntakeSettings>;
}

type Read = (columns: readonly Column[]) => Promise<Reading>;

const specOf = ({ spec, choices: [choice] }: Column): ColumnSpec => ({
  ...spec,
  type: choice?.type ?? spec.type,
  format: choice?.format,
});

/** How to read a field before anything is known of its values. */
function firstChoices({ type, storedAs }: Field): Column['choices'] {
  if (storedAs === 'bytes') return [TEXT, null];
  // Text takes no number that has lost digits, such as 1e30.
  if (type === undefined) return storedAs === 'number' ? [TEXT, { type: 'JSON' }] : [TEXT];
  if (type === 'JSON' || type === 'VARCHAR') return [{ type }];
  if (type === 'DOUBLE') return [{ type }, { type: 'JSON', doubt: 'no other type takes NaN or infinity' }];
  return [{ type }, ODD_VALUES];
}

/** Reads the sample, and gives a column its next choice as long as it sets rows aside that `earlier` did not. */
async function settled(
  session: Session,
  read: Read,
  columns: readonly Column[],
  earlier?: Intake,
): Promise<Reading> {
  const reading = await read(columns);
  const reasons = await session.rows<{ reason: string }>(`
    select distinct _reason as reason from ${reading.badRows}
    ${earlier ? `anti join ${earlier.badRows} using (_line)` : ''}`);
  const blamed = columns.filter(
    ({ spec, choices }) =>
      choices.length > 1 && reasons.some(({ reason }) => reason.startsWith(`${spec.name} `)),
  );
  if (blamed.length === 0) return reading;
  const next = columns.map((column) =>
    blamed.includes(column) ? { ...column, choices: column.choices.slice(1) } : column,
  );
  return settled(session, read, next, earlier);
}

/** The columns with the types that their values suggest. */
async function proposed(session: Session, text: Reading, table: string, layout: Layout): Promise<Column[]> {
  const surveyed = new Map<Column, Surveyed>();
  for (const column of text.columns.filter(({ field, choices }) => field.type === undefined && choices[0])) {
    const { spec, field } = column;
    const survey = await surveyOf(session, table, spec.name, field.storedAs === 'number');
    surveyed.set(column, { name: spec.name, storedAs: field.storedAs, survey });
  }
  const all = [...surveyed.values()];
  const conventions = conventionsOf(all, layout);
  const typeOf = (each: Surveyed): Choice => apparentType(each, conventions, layout);
  // input.nullValues applies to every column, so it lists no word that a column of text has.
  const inText = all
    .filter((each) => typeOf(each).type === 'VARCHAR')
    .flatMap(({ survey }) => survey.markers ?? []);
  const markers = new Set(
    all.flatMap(({ survey }) => survey.markers ?? []).filter((word) => !inText.includes(word)),
  );
  const nullValues = [
    ...(layout.format === 'json' ? [] : nullMarkersOf(intakeSettingsSchema.parse({}))),
    ...markers,
  ];

  return text.columns.map((column) => {
    const own = surveyed.get(column);
    if (own === undefined) return column;
    const [choice, first = TEXT] = [typeOf(own), column.choices[0] ?? undefined];
    if (choice.type === 'VARCHAR') return { ...column, choices: [{ ...first, doubt: choice.doubt }] };
    const hasMarker = own.survey.markers?.some((word) => markers.has(word));
    const best = hasMarker ? { ...choice, input: { ...choice.input, nullValues } } : choice;
    return {
      ...column,
      choices: [best, { ...first, doubt: ODD_VALUES.doubt }],
    };
  });
}

/** Proves the types on the sample. If its numbers or dates contradict each other, only whole numbers are left. */
async function proven(
  session: Session,
  read: Read,
  columns: readonly Column[],
  text: Intake,
): Promise<Reading> {
  try {
    return await settled(session, read, columns, text);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const doubt =
      'the file could be read in two ways. Set input.decimalMark or input.dateOrder, and then the type';
    const cautious = columns.map((column) => {
      const [best, last] = column.choices;
      const isSafe = !last || column.field.type || (best?.type === 'BIGINT' && !best.input);
      return isSafe ? column : { ...column, choices: [{ ...last, doubt }] };
    });
    return settled(session, read, cautious, text);
  }
}

async function likelyKey(
  session: Session,
  table: string,
  columns: readonly ColumnSpec[],
): Promise<string | undefined> {
  for (const { name } of columns.filter(({ type }) => type !== 'JSON' && type !== 'DOUBLE')) {
    const test = `select count(distinct ${identifier(name)}) = count(*) as isKey from ${table}`;
    if ((await session.row<{ isKey: boolean }>(test)).isKey) return name;
  }
  return undefined;
}

async function warnOfLosses(
  session: Session,
  { columns, input, files, badRows }: Reading,
  warn: Warn,
): Promise<void> {
  const leftOut = columns.filter(({ choices }) => !choices[0]).map(({ field }) => pathText(field.path));
  if (leftOut.length > 0) warn(`left out ${quoted(leftOut)}, because no type holds bytes that are not text.`);
  const verdictOf = ({ choices: [choice] }: Column): string | undefined =>
    choice?.doubt && `${choice.type === 'JSON' ? 'json' : 'text'}, because ${choice.doubt}`;
  for (const verdict of new Set(columns.flatMap((column) => verdictOf(column) ?? []))) {
    const names = columns.filter((column) => verdictOf(column) === verdict).map(({ spec }) => spec.name);
    warn(`kept ${quoted(names)} as ${verdict}.`);
  }
  if (input.nullValues) warn(`${quoted(input.nullValues)} will be read as null, by input.nullValues.`);
  const [first] = await session.rows<{ line: bigint; reason: string }>(
    `select _line as line, _reason as reason from ${badRows} order by _line limit 1`,
  );
  if (first === undefined) return;
  warn(
    `${counted(files[0]?.badRows ?? 0, 'row')} cannot be read even as text, and will be set aside. More than the ` +
      `badRows settings allow fail the batch. On line ${first.line}, ${first.reason}.`,
  );
}

/**
 * Guesses the columns of one of a file's tables from all its rows.
 *
 * @throws FileError if it cannot be read.
 */
export async function guessSource(
  session: Session,
  name: string,
  file: LocalFile,
  layout: Layout,
  warn: Warn,
): Promise<Guess> {
  const named = columnsOf(layout);
  const specsOf = (columns: readonly Column[]): ColumnSpec[] =>
    columns.filter(({ choices }) => choices[0]).map(specOf);
  const read: Read = async (columns) => {
    const input = Object.assign({}, named.input, ...columns.map(({ choices }) => choices[0]?.input));
    const given = specsOf(columns).map((column) => [column.name, columnSettings(column)]);
    if (given.length === 0) throw new FileError(file.name, 'has no column that can be read.');
    // By way of the settings, so that what is proved is what a run reads.
    const table = sourceTable(
      name,
      declarations.sources.unwrap().valueType.parse({ columns: Object.fromEntries(given) }),
    );
    return {
      ...(await readTable(session, table, [file], intakeSettingsSchema.parse(input))),
      columns,
      input,
    };
  };

  const columns = named.columns.map((column) => ({ ...column, choices: firstChoices(column.field) }));
  const text = await settled(session, read, columns);
  const table = session.uniqueName('sample');
  await session.run(`create table ${table} as from ${text.rows}`);
  const typed = await proven(session, read, await proposed(session, text, table, layout), text);
  await warnOfLosses(session, typed, warn);
  const specs = specsOf(typed.columns);
  const { rows = 0, warnings = [] } = typed.files[0] ?? {};
  return { columns: specs, input: typed.input, key: await likelyKey(session, table, specs), rows, warnings };
}
