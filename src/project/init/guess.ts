import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import { pathText } from '../../intake/paths.ts';
import type { IntakeSettings } from '../../intake/settings.ts';
import type { ColumnSpec } from '../../intake/table.ts';
import { nullMarkersOf } from '../../intake/values/nulls.ts';
import { counted } from '../../words.ts';
import { keyOfLog, uniqueColumn } from './keys.ts';
import { DEFAULTS, type Field, type Layout, quoted, type Warn } from './layout.ts';
import { columnsOf } from './names.ts';
import { type Column, type Draft, inputOf, type Reading, read, settled, specsOf } from './reading.ts';
import { surveyOf } from './survey.ts';
import { apparentType, type Choice, conventionsOf, ODD_VALUES, type Surveyed, TEXT } from './types.ts';

/** What a table of a sample looks like. */
export interface Guess extends Pick<Draft, 'cdc'> {
  readonly columns: readonly ColumnSpec[];
  readonly input: Partial<IntakeSettings>;
  /** A change log's key, or else a column that could be one. */
  readonly key?: readonly string[] | undefined;
  readonly rows: number;
  /** The intake's warnings, which name the file. */
  readonly warnings: readonly string[];
}

/** How to read a field before anything is known of its values. */
function firstChoices({ type, storedAs }: Field): Column['choices'] {
  if (storedAs === 'bytes') return [TEXT, null];
  // Text takes no number that has lost digits, such as 1e30.
  if (type === undefined) return storedAs === 'number' ? [TEXT, { type: 'JSON' }] : [TEXT];
  if (type === 'JSON' || type === 'VARCHAR') return [{ type }];
  if (type === 'DOUBLE') return [{ type }, { type: 'JSON', doubt: 'no other type takes NaN or infinity' }];
  return [{ type }, ODD_VALUES];
}

/** The columns with the types that their values suggest. */
async function proposed(session: Session, text: Reading, table: string, layout: Layout): Promise<Column[]> {
  const surveyed = new Map<Column, Surveyed>();
  for (const column of text.draft.columns.filter(
    ({ field, choices }) => field.type === undefined && choices[0],
  )) {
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
  const nullValues = [...(layout.format === 'json' ? [] : nullMarkersOf(DEFAULTS)), ...markers];

  return text.draft.columns.map((column) => {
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
async function proven(session: Session, text: Reading, columns: readonly Column[]): Promise<Reading> {
  try {
    return await settled(session, { ...text.draft, columns }, text);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const doubt =
      'the file could be read in two ways. Set input.decimalMark or input.dateOrder, and then the type';
    const cautious = columns.map((column) => {
      const [best, last] = column.choices;
      const isSafe = !last || column.field.type || (best?.type === 'BIGINT' && !best.input);
      return isSafe ? column : { ...column, choices: [{ ...last, doubt }] };
    });
    return settled(session, { ...text.draft, columns: cautious }, text);
  }
}

async function warnOfLosses(session: Session, { draft, files, badRows }: Reading, warn: Warn): Promise<void> {
  const [{ columns }, input] = [draft, inputOf(draft)];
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
    `select _line as line, _reason as reason from ${badRows} order by _file, _line limit 1`,
  );
  if (first === undefined) return;
  warn(
    `${counted(
      files.reduce((sum, file) => sum + file.badRows, 0),
      'row',
    )} cannot be read even as text, and will be set aside. More than the ` +
      `badRows settings allow fail the batch. On line ${first.line}, ${first.reason}.`,
  );
}

/** A change log with the key that its events allow. Few logs say what that is. */
async function keyed(session: Session, typed: Reading, rows: string, warn: Warn): Promise<Reading> {
  const { draft, table } = typed;
  if (draft.key) return typed;
  const key = await keyOfLog(session, rows, specsOf(draft), table);
  if (!key) throw new FileError(draft.files[0].name, 'has no columns that are plainly the key of its table.');
  const reading = await read(session, { ...draft, key });
  warn(
    `took ${quoted(key)} for the key, which the log does not name. Check it, since rows that share a key become one.`,
  );
  return reading;
}

/**
 * Guesses the columns of a table from all its rows.
 *
 * @throws FileError if it cannot be read.
 */
export async function guessSource(
  session: Session,
  name: string,
  files: Draft['files'],
  layout: Layout,
  warn: Warn,
): Promise<Guess> {
  const { cdc } = layout;
  const named = columnsOf(layout);
  const columns = named.columns.map((column) => ({ ...column, choices: firstChoices(column.field) }));
  const isKey = ({ field }: Column): boolean => layout.key?.includes(field.path.join('.')) === true;
  const key = layout.key && columns.filter(isKey).map(({ spec }) => spec.name);
  const text = await settled(session, { name, files, columns, input: named.input, cdc, key });
  const rows = session.uniqueName('sample');
  await session.run(`create table ${rows} as from ${text.rows}`);
  const typed = await proven(session, text, await proposed(session, text, rows, layout));
  const final = cdc ? await keyed(session, typed, rows, warn) : typed;
  await warnOfLosses(session, final, warn);
  return {
    cdc,
    columns: specsOf(final.draft),
    input: inputOf(final.draft),
    key: final.draft.key ?? (await uniqueColumn(session, rows, specsOf(final.draft))),
    rows: final.files.reduce((sum, file) => sum + file.rows, 0),
    warnings: final.files.flatMap(({ warnings }) => warnings),
  };
}
