import { BATCH_ID } from '../../lake/table/dataset.ts';
import { LAKE_VIEWS, LONGEST_NAME } from '../../models/names.ts';

/** What ends a sample's name and says nothing of its table: `.csv`, `.jsonl.gz`. */
const EXTENSIONS = /(?<=.)\.[a-z]\w*(?:\.(?:gz|gzip|bz2|zst|zstd|zip))?$/i;

/** This leaves room for a number and the suggested model's ending. */
const LONGEST_STEM = LONGEST_NAME - 12;

/** Letters, digits and `_`, starting with a letter. */
export const PLAIN_NAME = /^\p{L}[\p{L}\p{N}_]*$/u;

function unused(name: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let count = 2; isTaken(free); count += 1) free = `${name}_${count}`;
  return free;
}

function words(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  return plain.replace(/[^a-z\d]+/gi, '_').replace(/^_|_$/g, '');
}

/** A name for the source of a file, which is none of `taken`. */
export function sourceName(fileName: string, taken: readonly string[]): string {
  const stem = words(fileName.replace(EXTENSIONS, '')).toLowerCase();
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
  const taken = new Set(headers.map(spelling));
  return wanted.map((name, index) => {
    if (spelling(name) === spelling(headers[index] ?? '')) return name;
    const own = unused(name, (each) => taken.has(spelling(each)));
    taken.add(spelling(own));
    return own;
  });
}

/** A header as it is matched: without its case, spacing and punctuation, unless it has nothing else. */
export function spelling(header: string): string {
  const folded = header.normalize('NFKC').toLowerCase();
  return folded.replace(/[^\p{L}\p{N}]/gu, '') || folded;
}
