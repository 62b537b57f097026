// Reads a sample as a run would, so that each guess is proved by the code that must live with it.

import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import { readTable } from '../../intake/read-table.ts';
import { type IntakeSettings, intakeSettingsSchema } from '../../intake/settings.ts';
import type { ColumnSpec, Intake, LocalFile, TableSpec } from '../../intake/table.ts';
import { declarations } from '../../models/settings.ts';
import { inputTable } from '../../models/sources/input-rows.ts';
import { sourceOf } from '../../models/sources/source.ts';
import type { ChangeLog, Field } from './layout.ts';
import { columnSettings } from './settings-text.ts';
import type { Choice } from './types.ts';

/** A column, and the ways to read it from the best to the last resort. Null leaves it out. */
export interface Column {
  readonly spec: ColumnSpec;
  readonly field: Field;
  readonly choices: readonly (Choice | null)[];
}

/** A source to try, with the first choice of each column. */
export interface Draft {
  readonly name: string;
  readonly files: readonly [LocalFile, ...LocalFile[]];
  readonly columns: readonly Column[];
  /** The settings that no choice of a type brings. */
  readonly input: Partial<IntakeSettings>;
  readonly cdc?: ChangeLog['cdc'] | undefined;
  readonly key?: readonly string[] | undefined;
}

/** A draft, and what came of reading it. */
export interface Reading extends Intake {
  readonly draft: Draft;
  readonly table: TableSpec;
}

/** The columns that a draft does not leave out. */
export function specsOf({ columns }: Draft): ColumnSpec[] {
  return columns.flatMap(({ spec, choices: [choice] }) =>
    choice ? { ...spec, type: choice.type, format: choice.format } : [],
  );
}

/** All the `input` settings that a draft needs. */
export function inputOf({ input, columns }: Draft): Partial<IntakeSettings> {
  return Object.assign({}, input, ...columns.map(({ choices }) => choices[0]?.input));
}

/** @throws FileError if a file cannot be read. */
export async function read(session: Session, draft: Draft): Promise<Reading> {
  const { name, files, cdc, key } = draft;
  const given = specsOf(draft).map((column) => [column.name, columnSettings(column)]);
  if (given.length === 0) throw new FileError(files[0].name, 'has no column that can be read.');
  const source = declarations.sources
    .unwrap()
    .valueType.parse({ cdc, key, columns: Object.fromEntries(given) });
  const settings = intakeSettingsSchema.parse(inputOf(draft));
  const table = inputTable(sourceOf(name, source), settings);
  return { ...(await readTable(session, table, files, settings)), draft, table };
}

/** Reads a draft, and gives a column its next choice as long as it sets rows aside that `earlier` did not. */
export async function settled(session: Session, draft: Draft, earlier?: Intake): Promise<Reading> {
  const reading = await read(session, draft);
  const reasons = await session.rows<{ reason: string }>(`
    select distinct _reason as reason from ${reading.badRows}
    ${earlier ? `anti join ${earlier.badRows} using (_file, _line)` : ''}`);
  const blamed = draft.columns.filter(
    ({ spec, choices }) =>
      choices.length > 1 && reasons.some(({ reason }) => reason.startsWith(`${spec.name} `)),
  );
  if (blamed.length === 0) return reading;
  const columns = draft.columns.map((column) =>
    blamed.includes(column) ? { ...column, choices: column.choices.slice(1) } : column,
  );
  return settled(session, { ...draft, columns }, earlier);
}
