import type { Session } from '../../engine/session.ts';
import { literal, unionAll } from '../../engine/sql.ts';
import type { IntakeSettings } from '../settings.ts';
import { isFrom, OWN_LINE, SOURCE_KEY, type Source } from '../source.ts';
import type { ColumnSpec } from '../table.ts';
import { hasDates, isBase64 } from './kinds.ts';
import { matches } from './patterns.ts';
import type { StagedRow } from './staging-file.ts';

/** What MySQL, PostgreSQL and Hive write for null. */
const DATABASE_NULL = '\\N';

/** Null where a column is not text. In text they can be a surname or Namibia. */
export const NULL_WORDS: readonly string[] = ['NULL', 'null', 'Null', 'NA'];

/** What MySQL has for a date that is not known. */
const ZERO_DATE = String.raw`0000-00-00(?:[ T]00:00(?::00(?:\.0+)?)?Z?)?`;

/** The texts that are null in every column of a format that has no null of its own. */
export function nullMarkersOf({ nullValues }: IntakeSettings): readonly string[] {
  return nullValues ?? [DATABASE_NULL];
}

/** SQL for whether a cell holds one of the words that are null where a column is not text. */
export function isNullWord(cell: string): string {
  return `${cell} in (${NULL_WORDS.map(literal).join(', ')})`;
}

/** SQL for whether a cell is null in a column that is not text. The words are numbers in base64. */
export function meansNull(column: ColumnSpec, cell: string): string {
  const conditions = [
    `${cell} = ${literal(DATABASE_NULL)}`,
    ...(isBase64(column) ? [] : [isNullWord(cell)]),
    ...(hasDates(column) ? [matches(cell, ZERO_DATE)] : []),
  ];
  return `(${conditions.join(' or ')})`;
}

/** Whether the words stand in more than one column of a file's first rows, be they ours or not. */
export function sampleUsesNullWords(sample: readonly StagedRow[]): boolean {
  const positions = sample.flatMap(({ allCells = [] }) =>
    allCells.flatMap((cell, position) => (NULL_WORDS.includes(cell) ? [position] : [])),
  );
  return new Set(positions).size > 1;
}

/** Warns where a text column holds such a word, and the file seems to mean null by them. */
export async function warnOfNullWords(
  session: Session,
  rows: readonly string[],
  sources: readonly Source[],
): Promise<void> {
  const suspects = sources.filter(
    ({ spellsNulls, usesNullWords, settings }) =>
      spellsNulls && usesNullWords && settings.nullValues === null,
  );
  const columns = suspects[0]?.table.columns ?? [];
  const firstLines = columns.map(({ type }, index) =>
    type === 'VARCHAR' ? `min(if(${isNullWord(`value${index}`)}, ${OWN_LINE}, null))` : 'null',
  );
  if (rows.length === 0 || !columns.some(({ type }) => type === 'VARCHAR')) return;
  const found = await session.rows<{ key: number; lines: (number | null)[] }>(`
    select ${SOURCE_KEY}::double as key, [${firstLines.join(', ')}]::double[] as lines
    from (${unionAll(rows)}) where ${isFrom(suspects)} group by 1`);
  const linesOf = new Map(found.map(({ key, lines }) => [key, lines]));
  for (const { key, file, warnings } of suspects) {
    for (const [index, line] of (linesOf.get(key) ?? []).entries()) {
      if (line === null) continue;
      warnings.push(
        `${file.name}: NULL or NA in ${columns[index]?.name} (line ${line}) was kept as text, although the file ` +
          'also has such words in other columns. List the words that mean null in input.nullValues.',
      );
    }
  }
}
