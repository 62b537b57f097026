// Tells rows from prose, in text that has no header that we know and no name that promises rows.

const SENTENCE = /\p{L}+ \p{L}+ \p{L}+/u;
const WORD = /^[("']?\p{L}[\p{L}'-]*[)"'.,:;!?]*$/u;
const BETWEEN_SPACES = /"[^"]*"|\[[^\]]*\]|\S+/g;
/** Signs that exports put between fields, and sentences seldom have. */
const UNUSUAL_SIGN = /[~^¦§¬þ\p{Cc}]+/u;
/** The share of the first rows that must have the same number of fields, for text to be a table. */
const LEAST_ALIKE = 0.6;
const LINES_PROBED = 20;
/** A checksum with its file's name has two fields, and a time with a count has three. */
const [LEAST_FIELDS, LEAST_FIELDS_OF_ONE_LINE] = [3, 5];

function areAlike(widths: readonly number[], rows: number): boolean {
  return widths.some((width) => widths.filter((other) => other === width).length >= rows * LEAST_ALIKE);
}

/** Whether rows of cells are a table. Commas in prose have a space after them, and its lines differ in how many they have. */
export function isTabular(rows: readonly (readonly string[])[]): boolean {
  const isProse = (cells: readonly string[]): boolean =>
    cells.slice(1).every((cell) => cell.startsWith(' ')) &&
    (cells.some((cell) => SENTENCE.test(cell)) || rows.length === 1);
  const widths = rows.filter((cells) => cells.length > 1 && !isProse(cells)).map(({ length }) => length);
  return areAlike(widths, rows.length);
}

/**
 * Whether a text has rows with spaces or an unusual sign between their fields. Either most of its lines have as many
 * fields as a header in the settings, or they have equally many and at least half of those are no words.
 */
export function hasUnusualSeparator(
  head: string,
  headerWidths: readonly number[],
  comment: string | null,
): boolean {
  const lines = head
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '' && !line.startsWith(comment ?? '#'))
    .slice(0, LINES_PROBED);
  const least = lines.length > 1 ? LEAST_FIELDS : LEAST_FIELDS_OF_ONE_LINE;
  const spaced = lines
    .map((line) => line.match(BETWEEN_SPACES) ?? [])
    .filter(
      (cells) =>
        headerWidths.includes(cells.length) ||
        (cells.length >= least && cells.filter((cell) => WORD.test(cell)).length * 2 <= cells.length),
    );
  const signed = lines
    .map((line) => line.trim().split(UNUSUAL_SIGN))
    .filter(({ length }) => length >= least || (length > 1 && headerWidths.includes(length)));
  return [spaced, signed].some((rows) =>
    areAlike(
      rows.map(({ length }) => length),
      lines.length,
    ),
  );
}
