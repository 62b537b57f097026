import { FileError } from '../../errors.ts';
import type { Source } from '../source.ts';
import type { Dialect } from '../text/records.ts';
import { type Body, sortLines } from '../text/sorting.ts';
import type { TextFile } from '../text/text-file.ts';
import type { DelimitedHeader } from './delimited-header.ts';
import { RegularRecords } from './delimited-regular.ts';
import { misfitOf, recordRules } from './delimited-rows.ts';

const ADVICE =
  'Set input.escape to "backslash" for a file from Redshift, MySQL or PostgreSQL, to "backslash-in-quotes" for one ' +
  'from Spark, or to "none" if a backslash is only text.';

/**
 * What a backslash means in a file. Without the setting it is text, unless more rows fit the header when it
 * escapes a quote. A file that looks escaped in any other way gets a warning, or a refusal if its rows break.
 */
export function dialectOf(source: Source, text: TextFile, header: DelimitedHeader, body: Body): Dialect {
  const { file, settings } = source;
  const { delimiter } = header;
  const { comment } = settings;
  if (settings.escape !== 'auto') return { delimiter, comment, escape: settings.escape };

  const counted = new Map<Dialect['escape'], number>();
  const misfits = (way: Dialect['escape']): number => {
    const count =
      counted.get(way) ?? countMisfits(source, text, header, body, { delimiter, comment, escape: way });
    counted.set(way, count);
    return count;
  };
  const fitsBetter = (way: Dialect['escape'], than: Dialect['escape']): boolean =>
    misfits(than) > 0 && misfits(way) < misfits(than);
  const escapes = (characters: string): boolean =>
    [...characters].some((character) => text.escaped.has(character));

  const chosen = escapes('"') && fitsBetter('backslash-in-quotes', 'none') ? 'backslash-in-quotes' : 'none';
  const escapesEnds = escapes(`${delimiter}\r\n`);
  if (escapesEnds && fitsBetter('backslash', chosen)) {
    throw new FileError(
      file.name,
      `has a backslash before a separator or a line break, as an escape. ${ADVICE}`,
    );
  }
  // In a Windows path, all sorts of characters follow a backslash.
  const hasOnlyEscapes = [...text.escaped].every((character) =>
    `Nnrt0"'\\\r\n${delimiter}`.includes(character),
  );
  const looksEscaped =
    chosen === 'none'
      ? escapes('\\') ||
        (hasOnlyEscapes && escapes('nrt"')) ||
        (hasOnlyEscapes && escapesEnds && !fitsBetter('none', 'backslash'))
      : escapesEnds;
  if (looksEscaped)
    source.warnings.push(
      `${file.name}: has backslashes that look like escapes, and they were kept. ${ADVICE}`,
    );
  return { delimiter, comment, escape: chosen };
}

function countMisfits(
  source: Source,
  text: TextFile,
  header: DelimitedHeader,
  body: Body,
  dialect: Dialect,
): number {
  let count = 0;
  const rules = recordRules(
    source,
    dialect,
    RegularRecords.of(source, text, header, dialect)?.run,
    (record) => {
      if (record.cells.length > 0 && misfitOf(record, header) !== undefined) count++;
    },
  );
  try {
    sortLines(source.file, body, rules);
    return count;
  } catch (error) {
    if (error instanceof FileError) return Number.POSITIVE_INFINITY;
    throw error;
  }
}
