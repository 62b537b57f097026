import type { Path } from '../../intake/paths.ts';
import { isNested, SCALAR, stringOf, UP_TO_A_BRACKET } from '../../intake/readers/json-syntax.ts';
import { endOf, ROW_BYTES } from '../../intake/text/bytes.ts';

/** A value in a document that is not an object itself. */
interface Leaf {
  readonly path: Path;
  characters: number;
  /** For an array, how many of its items are objects. */
  objects: number;
}

/** Where a file's rows are, if they are in arrays inside a document, and what else that holds. */
export interface Wrapping {
  readonly records: readonly Path[];
  readonly others: readonly Path[];
}

const GAP = /[\s,:]*/y;
/** A wrapper has few members. A document with more is a map, or a row. */
const MOST_LEAVES = 100_000;
/** More arrays than this are one table, with values for keys. */
const MOST_TABLES = 10;
/** Envelopes whose own members say little, however few the rows. */
const USUAL_KEYS = /^(?:records|features|results?|data|rows|value|hits|entries|logEvents)$/i;

/** The leaves of the first document, of any size, and whether more follows it. Undefined if it is no sound object. */
function outlineOf(chunks: Iterable<string>): { leaves: Leaf[]; isAlone: boolean } | undefined {
  const leaves: Leaf[] = [];
  /** For each open object, the key whose value comes next. */
  const keys: (string | undefined)[] = [];
  let [rest, inside, isClosed] = ['', 0, false];
  for (const chunk of chunks) {
    const text = rest + chunk;
    let at = 0;
    while (at < text.length) {
      const leaf = leaves.at(-1);
      if (inside > 0 && leaf) {
        const end = endOf(UP_TO_A_BRACKET, text, at);
        const isBracket = end < text.length && text[end] !== '"';
        leaf.characters += end - at + Number(isBracket);
        at = end + Number(isBracket);
        if (!isBracket) break;
        if (inside === 1 && text[end] === '{') leaf.objects++;
        inside += isNested(text[end]) ? 1 : -1;
        continue;
      }
      at = endOf(GAP, text, at);
      if (at === text.length) break;
      if (isClosed) return { leaves, isAlone: false };
      const end = /[{}[\]]/.test(text.charAt(at)) ? at + 1 : endOf(SCALAR, text, at);
      const token = text.slice(at, end);
      if (end < 0 || (end === text.length && !/["{}[\]]$/.test(token))) break;
      at = end;
      if (token === '{') {
        keys.push(undefined);
      } else if (keys.length === 0 || leaves.length > MOST_LEAVES) {
        return undefined;
      } else if (token === '}') {
        keys.pop();
        isClosed = keys.length === 0;
        keys.splice(-1, 1, undefined);
      } else if (keys.at(-1) === undefined) {
        if (token[0] !== '"') return undefined;
        keys.splice(-1, 1, stringOf(token));
      } else {
        leaves.push({ path: keys.map(String), characters: token.length, objects: 0 });
        keys.splice(-1, 1, undefined);
        inside = Number(token === '[');
      }
    }
    rest = text.slice(at);
    if (rest.length > ROW_BYTES) return undefined;
  }
  return isClosed ? { leaves, isAlone: true } : undefined;
}

function soundOutlineOf(chunks: Iterable<string>): ReturnType<typeof outlineOf> {
  try {
    return outlineOf(chunks);
  } catch (error) {
    // A key with a wrong escape. The reader says what is wrong with the file.
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/**
 * Tells a document that wraps rows, as `{"Records": [...]}` does, from a row that has a list, as an order has its
 * lines. Where several documents could be rows, they are, since that leaves nothing out.
 */
export function wrappingOf(chunks: Iterable<string>): Wrapping | undefined {
  const { leaves = [], isAlone = false } = soundOutlineOf(chunks) ?? {};
  const arrays = leaves.filter(({ objects }) => objects > 0);
  const others = leaves.filter(({ objects }) => objects === 0);
  const size = (some: readonly Leaf[]): number => some.reduce((sum, { characters }) => sum + characters, 0);
  const isNamedSo = arrays.some(({ path }) => USUAL_KEYS.test(String(path.at(-1))));
  const isMostOfIt = arrays.some(({ objects }) => objects > 1) && size(arrays) > size(others);
  const hasId = others.some(
    ({ path }) => path.length === 1 && /(?:^|_)id$|[a-z]I[dD]$/.test(String(path[0])),
  );
  const isWrapper =
    others.length === 0 || (isAlone && (size(leaves) > ROW_BYTES / 4 || isNamedSo || (isMostOfIt && !hasId)));
  if (!isWrapper || arrays.length === 0 || arrays.length > (isAlone ? MOST_TABLES : 1)) return undefined;
  const records = arrays.map(({ path }) => path);
  const outermost = (path: Path): Path => {
    const shared = records.map((each) => path.findIndex((key, at) => key !== each[at]));
    return path.slice(0, Math.max(...shared) + 1);
  };
  return { records, others: others.map(({ path }) => outermost(path)) };
}
