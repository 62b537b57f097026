/** Where a value is in a nested row: keys of objects, and positions in arrays counted from 0. It starts with a key. */
export type Path = readonly (string | number)[];

const BARE_KEY = String.raw`[^\s."[\]*](?:[^."[\]*]*[^\s."[\]*])?`;
const STEP = String.raw`\.(${BARE_KEY})|\."((?:[^"]|"")*)"|\[(\d{1,6})\]`;

/** What to tell someone whose path cannot be parsed. */
export const PATH_ADVICE = 'give a path such as a.b, a[0].b or a."odd.name"';

/** The steps of a path such as `a[0]."odd.name"`, or undefined if the text is not one. JSONPath's `$.` may lead. */
export function parsePath(text: string): Path | undefined {
  const dotted = `.${text.replace(/^\$\./, '')}`;
  const steps = [...dotted.matchAll(new RegExp(STEP, 'gy'))];
  if (steps.map(([step]) => step).join('') !== dotted) return undefined;
  return steps.map(([, bare, quoted, position]) => bare ?? quoted?.replaceAll('""', '"') ?? Number(position));
}

/** The path in `input.records`, if that is set. */
export function recordsPath({ records }: { readonly records: string | null }): Path | undefined {
  return records === null ? undefined : parsePath(records);
}

/** A path as the settings write it. */
export function pathText(path: Path): string {
  const isBare = (key: string): boolean => new RegExp(`^${BARE_KEY}$`).test(key);
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    return isBare(step) ? `.${step}` : `."${step.replaceAll('"', '""')}"`;
  });
  return steps.join('').slice(1);
}

/** What is known of the values inside a nested file's rows. */
export interface Nesting {
  /** Whether any row has the path. */
  has(path: Path): boolean;
  /** The keys of the objects at a path, as far as they are known. */
  keysAt(path: Path): readonly string[];
}

/** A file of which only the outermost keys are known, so that any path from one of them may be there. */
export function outermost(keys: readonly string[]): Nesting {
  return { has: ([first]) => keys.some((key) => key === first), keysAt: () => [] };
}
