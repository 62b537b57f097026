import type { Session } from '../../engine/session.ts';
import { unionAll } from '../../engine/sql.ts';
import { listed } from '../../words.ts';
import { OWN_LINE, SOURCE_KEY, type Source } from '../source.ts';
import type { TableSpec } from '../table.ts';

const trimmedKeyParts = ({ columns }: TableSpec): number[] =>
  columns.flatMap(({ isKey, type, verbatim }, index) =>
    isKey && type === 'VARCHAR' && !verbatim ? [index] : [],
  );

/** SQL over a row's `cellN` and `trimN` for its key's text as given, if that had to be trimmed. Otherwise null. */
export function untrimmedKey(table: TableSpec): string {
  const parts = trimmedKeyParts(table);
  if (parts.length === 0) return 'null::varchar[]';
  const wasTrimmed = parts.map((index) => `cell${index} <> trim${index}`).join(' or ');
  return `if(${wasTrimmed}, [${parts.map((index) => `cell${index}`).join(', ')}], null)`;
}

/**
 * Warns where keys that the files write differently became one by trimming.
 *
 * @param trimmedRows queries of those of `rows` that have such an `_untrimmed_key`.
 */
export async function warnOfMergedKeys(
  session: Session,
  rows: readonly string[],
  trimmedRows: readonly string[],
  sources: readonly Source[],
): Promise<void> {
  const table = sources[0]?.table;
  if (table === undefined || trimmedRows.length === 0) return;
  const values = table.columns.flatMap(({ isKey }, index) => (isKey ? [`value${index}`] : []));
  const id = `hash(${values.join(', ')})`;
  const found = await session.rows<{ key: number; line: number }>(`
    with trimmed as (select ${id} as id, hash(_untrimmed_key) as spelling, _file, _line from (${unionAll(trimmedRows)})),
    spellings as (select id, count(*) as size, min(spelling) <> max(spelling) as are_several from trimmed group by id),
    sizes as (select ${id} as id, count(*) as total from (${unionAll(rows)}) group by all),
    merged as (select id from spellings join sizes using (id) where are_several or total > size)
    select ${SOURCE_KEY}::double as key, min(${OWN_LINE})::double as line
    from trimmed semi join merged using (id) group by 1`);
  const names = listed(trimmedKeyParts(table).map((index) => table.columns[index]?.name ?? ''));
  const lineOf = new Map(found.map(({ key, line }) => [key, line]));
  for (const { key, file, warnings } of sources.filter((source) => lineOf.has(source.key))) {
    warnings.push(
      `${file.name}: the key on line ${lineOf.get(key)} differs from another only in the spaces around it, so the ` +
        `two were read as one. To keep them apart, set "trim: false" on ${names}.`,
    );
  }
}
