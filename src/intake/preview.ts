import type { Session } from '../engine/session.ts';
import type { Reading } from './header.ts';
import { ownNames, splitsOf } from './readers/delimited-header.ts';
import { objectsOf } from './readers/json.ts';
import { readFooters } from './readers/parquet-footers.ts';
import type { LocalFile, Preview } from './table.ts';
import type { TextFile } from './text/text-file.ts';

/** What a Parquet file's footer shows. */
export async function previewOfParquet(session: Session, file: LocalFile): Promise<Preview> {
  const [footer] = await readFooters(session, [{ file }]);
  return { name: file.name, format: 'parquet', fields: footer?.fields.map(({ name }) => name) ?? [] };
}

/** What a text file shows. Delimited rows are split by the separator that gives the narrowest of them the most fields. */
export function previewOfText(reading: Reading, format: 'json' | 'delimited', text: TextFile): Preview {
  const { name } = reading.file;
  if (format === 'json') return { name, format, objects: () => objectsOf(reading, text) };
  const splits = splitsOf(reading, text.head);
  const widths = splits.map((rows) => Math.min(...rows.map((cells) => cells.length)));
  const firstRows =
    (reading.settings.separator ? splits.at(-1) : splits[widths.indexOf(Math.max(...widths))]) ?? [];
  return { name, format, hasHeader: ownNames(reading, text.head) !== undefined, firstRows };
}
