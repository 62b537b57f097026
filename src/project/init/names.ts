import { headerKey } from '../../intake/header-names.ts';
import type { ColumnSpec } from '../../intake/table.ts';
import { BATCH_ID } from '../../lake/table/dataset.ts';
import { LAKE_VIEWS, LONGEST_NAME } from '../../models/names.ts';
import type { Field, Layout } from './layout.ts';

/** What ends a sample's name and says nothing of its table: `.csv`, `.jsonl.gz`. */
export const EXTENSIONS = /(?<=.)\.[a-z]\w*(?:\.(?:gz|gzip|bz2|zst|zstd|zip))?$/i;

/** What tells a table's files apart: an account's number before its name, and a day with all that follows it. */
const STAMPS = /^\d{8,}_(?=[a-z])|(?<=[a-z].*)_(?:\d{8}|\d{4}_\d\d_\d\d).*/gi;

/** This leaves room for a number and the suggested model's ending. */
const LONGEST_STEM = LONGEST_NAME - 12;

/** Letters, digits and `_`, starting with a letter. */
const PLAIN_NAME = /^\p{L}[\p{L}\p{N}_]*$/u;

/** A name, with a number after it if it is taken. */
export function unused(name: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let count = 2; isTaken(free); count += 1) free = `${name}_${count}`;
  return free;
}

/** Text as ASCII letters and digits, with `_` between its words. */
export function words(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  return plain.replace(/[^a-z\d]+/gi, '_').replace(/^_|_$/g, '');
}

/** A name for the source of a file, or of one `part` of it, which is none of `taken`. */
export function sourceName(fileName: string, part: string | undefined, taken: readonly string[]): string {
  const own = words(fileName.replace(EXTENSIONS, '')).replace(STAMPS, '');
  const stem = (part ? words(`${own.slice(0, LONGEST_STEM / 2)} ${part}`) : own).toLowerCase();
  const name = words((/^[a-z]/.test(stem) ? stem : `source ${stem}`).slice(0, LONGEST_STEM));
  return unused(name, (each) => [...LAKE_VIEWS, ...taken].includes(each));
}

/** For each header, a name that SQL and Athena take without quotes. A header that is one already is kept. */
export function columnNames(headers: readonly string[]): string[] {
  const wanted = headers.map((header, index) => {
    const stem = PLAIN_NAME.test(header)
      ? header
      : header.replace(/[^\p{L}\p{M}\p{N}]+/gu, '_').replace(/^_|_$/g, '');
    const name = /^\p{L}/u.test(stem) ? stem : `column_${stem || index + 1}`;
    return name.toLowerCase() === BATCH_ID.name ? `source_${name}` : name;
  });
  const taken = new Set(headers.map(headerKey));
  const claimed = new Set<string>();
  return wanted.map((name, index) => {
    const key = headerKey(name);
    // Of headers that are matched alike, one that is a name already keeps it.
    const isOwn =
      key === headerKey(headers[index] ?? '') && (name === headers[index] || !headers.includes(name));
    const own = isOwn && !claimed.has(key) ? name : unused(name, (each) => taken.has(headerKey(each)));
    for (const names of [taken, claimed]) names.add(headerKey(own));
    return own;
  });
}

/** A column of text for each field, and the settings by which one is found where its name would not find it. */
export function columnsOf({ format, fields, input, cdc }: Layout): {
  columns: { field: Field; spec: ColumnSpec }[];
  input: Layout['input'];
} {
  const headers = fields.map(({ path }) => path.join('.'));
  const names = columnNames(headers);
  const outermost = [...new Set(fields.map(({ path }) => String(path[0])))].map(headerKey);
  const mapped = { ...input.columns };
  const columns = fields.map((field, index) => {
    const [name = '', header = ''] = [names[index], headers[index]];
    const spec: ColumnSpec = { name, type: 'VARCHAR' };
    const key = headerKey(header);
    const hasTwin = outermost.indexOf(key) !== outermost.lastIndexOf(key);
    // Inside an envelope, a name must be spelt exactly.
    const isAlike = cdc && cdc !== 'dms' ? name === header : headerKey(name) === key;
    if (field.path.length === 1 && isAlike && !hasTwin) return { field, spec };
    if (format === 'json' || format === 'parquet') return { field, spec: { ...spec, paths: [field.path] } };
    // Aliases may not differ only in case and punctuation, but the entries of input.columns may.
    if (hasTwin) mapped[header] = name;
    return { field, spec: hasTwin ? spec : { ...spec, aliases: [header] } };
  });
  return { columns, input: Object.keys(mapped).length > 0 ? { ...input, columns: mapped } : input };
}
