import { headerCandidates } from '../../intake/readers/delimited-header.ts';
import type { NamedFile } from '../../intake/table.ts';
import { hasUnusualSeparator } from '../../intake/text/prose.ts';
import { fieldsOf, headerAmong, type Row, startsWithValues, usualWidth } from './header.ts';
import type { Layout, Warn } from './layout.ts';
import { columnNames } from './names.ts';

/** How the head of a delimited file falls into rows. */
export interface Dialect {
  readonly separator: string;
  readonly input: { readonly separator?: string; readonly comment?: string };
  readonly rows: readonly Row[];
  readonly width: number;
  /** How many of the rows have that width. */
  readonly count: number;
  /** The comments above the first row. */
  readonly preamble: readonly string[];
}

const COMMENT = '#';
const UNUSUAL_SEPARATORS = ['~', '^', '¦', '§', '¬', 'þ', '\x1f', ' '];
/** The share of rows that an unusual separator must split alike. */
const LEAST_ALIKE = 0.9;
const NAME = /^[\p{L}_][\p{L}\p{N}_.()-]*$/u;

/** The head as split by each usual separator, or else by the one that is given. */
function splits(file: NamedFile, head: string, input: Dialect['input']): Dialect[] {
  const candidates = [...headerCandidates(file, head, { separator: null, comment: null, ...input })];
  return [...new Set(candidates.map(({ delimiter }) => delimiter))].map((separator) => {
    const rows = candidates.filter(({ delimiter }) => delimiter === separator).map(({ cells }) => cells);
    const { width, count } = usualWidth(rows.map(({ length }) => length));
    return { separator, input, rows, width, count: width > 1 ? count : 0, preamble: [] };
  });
}

/** The split that gives most rows the same number of cells, and more than one. */
function bestSplit(file: NamedFile, head: string): Dialect {
  const unusual = UNUSUAL_SEPARATORS.filter((separator) => head.includes(separator))
    .filter((separator) => separator !== ' ' || hasUnusualSeparator(head, [], null))
    .flatMap((separator) => splits(file, head, { separator }))
    .filter(({ rows, count }) => count >= rows.length * LEAST_ALIKE)
    // Runs of spaces align columns, and would be read as empty fields.
    .filter(({ separator, rows }) => separator !== ' ' || !rows.some((row) => row.includes('')));
  const [usual] = splits(file, head, {}).sort(
    (one, other) => other.count - one.count || other.width - one.width,
  );
  const best = usual ?? { separator: ',', input: {}, rows: [], width: 0, count: 0, preamble: [] };
  return unusual.find(({ count }) => count > best.count && best.count < best.rows.length / 2) ?? best;
}

/** Finds the separator, and whether lines that start with `#` are comments. They are not if they could be rows. */
export function dialectOf(file: NamedFile, head: string): Dialect {
  const lines = head.split(/\r\n?|\n/).filter((line) => line.trim() !== '');
  const isMarked = (line: string): boolean => line.startsWith(COMMENT);
  const firstRow = lines.findIndex((line) => !isMarked(line));
  if (firstRow <= 0) return bestSplit(file, head);
  const others = bestSplit(file, lines.filter((line) => !isMarked(line)).join('\n'));
  const isRow = (line: string): boolean => line.split(others.separator).length === others.width;
  const [preamble, later] = [lines.slice(0, firstRow), lines.slice(firstRow).filter(isMarked)];
  if (preamble.every(isRow) || later.some((line) => isRow(line) && !line.startsWith(`${COMMENT} `)))
    return bestSplit(file, head);
  return { ...others, input: { ...others.input, comment: COMMENT }, preamble };
}

/** The names in a comment: after `#Fields:`, as web servers and Zeek write them, or in the last one. */
function namesInPreamble({ preamble, separator, width, rows }: Dialect): Row | undefined {
  const labelled = preamble.flatMap((line) => /^#fields:?\s+(.*)/i.exec(line)?.[1]?.trim() ?? []);
  const last = separator === ' ' && !startsWithValues(rows) ? undefined : preamble.at(-1);
  const names = labelled[0]?.split(/\s+/) ?? last?.slice(COMMENT.length).trim().split(separator);
  // A sentence may have a comma, but has no tab.
  const isHeader = names?.length === width && (separator === '\t' || names.every((name) => NAME.test(name)));
  return isHeader && names.join() !== rows[0]?.join() ? names : undefined;
}

/** The columns of delimited text. Without a header, they are listed in `input.header`. */
export function delimitedLayout(dialect: Dialect, warn: Warn): Layout {
  const { separator, input, rows, width } = dialect;
  if (input.comment) warn(`lines that start with ${COMMENT} are left out as comments, by input.comment.`);
  const given = namesInPreamble(dialect);
  const isFirstARow = rows[0]?.length === width && startsWithValues(rows);
  if (given === undefined && !isFirstARow) {
    const own = fieldsOf(rows.slice(headerAmong(rows)), warn);
    return { format: 'delimited', separator, fields: own.fields, input: { ...input, ...own.input } };
  }
  if (given === undefined)
    warn('seems to have no header, so its columns are numbered. Rename them, in input.header too.');
  const header = columnNames(given ?? Array.from({ length: width }, (_, at) => `column_${at + 1}`));
  const fields = header.map((name) => ({ path: [name] }));
  return { format: 'delimited', separator, fields, input: { ...input, header } };
}
