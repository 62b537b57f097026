import type { Formula } from './formulas.ts';

/**
 * Stands for the key of one table in a `from`. Each row of a keyed table has an owner: the key whose input it was
 * made from. It is on a shard exactly when that key is.
 */
export type Owner = number;

/** The sides of outer joins, outermost first, that a column's row came through. A join's sides are `n` and `-n`. */
type Path = readonly number[];

/** Says that a column holds one part of its owner's key, or else null. */
export interface Key {
  readonly owner: Owner;
  /** The place in `by`. */
  readonly part: number;
  /** It holds the key in each row that has all the sides of one of these. */
  readonly paths: readonly Path[];
}

/** A part of an input's key that is computed from its columns. */
export interface ComputedPart {
  readonly part: number;
  readonly formula: Formula;
  readonly type: string;
  /** Its columns, if rows that are equal in those are sure to be equal in it. */
  readonly determinants: readonly Formula[] | undefined;
}

/** Says that a column holds, in every row, a formula over the columns that its owner's key is computed from. */
export interface Term {
  readonly owner: Owner;
  /** Terms with the same text here come from one row of an input. */
  readonly row: string;
  readonly formula: Formula;
  /** One object for all the inputs that compute their keys alike, from columns of the same types. */
  readonly parts: readonly ComputedPart[];
}

/** A formula over an input's columns that a value may come from. Only the search for keys uses it, and not the proof. */
export interface Origin {
  readonly input: string;
  readonly formula: Formula;
}

/** What is known of a column. Knowing less is always safe: it can only lead to a refusal. */
export interface Field {
  readonly name?: string;
  /** Stands for any number of columns with any names. */
  readonly many?: boolean;
  /** Known only while the values are a dataset's own or its key, with no collation and no cast that changes them. */
  readonly type?: string;
  /** The type itself, where `type` is its family. Known only if equal values of it cannot be told apart. */
  readonly exactType?: string;
  readonly key?: Key;
  readonly term?: Term;
  readonly origins?: readonly Origin[];
  /** Present if it is never null, as long as these columns are not. */
  readonly neverNull?: readonly { readonly input: string; readonly column: string }[];
  readonly table?: string;
  /** For the column that `using` makes of several: whether it is their `coalesce`, and whether their types may differ. */
  readonly merged?: { readonly coalesced: boolean; readonly mixed: boolean };
}

/** The result of a query. */
export interface Relation {
  readonly fields: readonly Field[];
  /** Present if each shard has its own keys' rows. Otherwise every shard that asks gets the same rows. */
  readonly owner?: Owner;
}

export const ALWAYS: readonly Path[] = [[]];

export const MANY: Field = { many: true };

/** Origins without repeats. */
export const distinctOrigins = (origins: readonly Origin[]): Origin[] => [
  ...new Map(origins.map((origin) => [`${origin.input} ${origin.formula}`, origin])).values(),
];

/** Whether two terms can be put together in one formula. */
export const isSameRow = (term: Term | undefined, other: Term): term is Term =>
  term?.owner === other.owner && term.row === other.row && term.parts === other.parts;

/** The computed parts of the key whose columns are all among these terms, from the row of `one`. */
export function partsDetermined(one: Term, terms: readonly (Term | undefined)[]): number[] {
  const held = terms.flatMap((term) => (isSameRow(term, one) ? [term.formula] : []));
  return one.parts.flatMap(({ part, determinants }) =>
    determinants?.every((formula) => held.includes(formula)) ? [part] : [],
  );
}

/** A row of a full join has at least one of its sides. */
function cover(paths: readonly Path[]): boolean {
  if (paths.some((path) => path.length === 0)) return true;
  const below = (side: number): Path[] =>
    paths.filter(([first]) => first === side).map((path) => path.slice(1));
  const joins = new Set(paths.map(([side = 0]) => Math.abs(side)));
  return [...joins].some((join) => cover(below(join)) && cover(below(-join)));
}

/** Whether a column holds the key in every row, and is never a null that a join put in its place. */
export const isExact = (key: Key | undefined): key is Key => key !== undefined && cover(key.paths);

/** A key without its paths, which mean something only among the joins that made them. */
export const settled = (key: Key): Key => ({ ...key, paths: isExact(key) ? ALWAYS : [] });

/** Whether the fields hold every part of this owner's key, or the columns that it is computed from. */
export function holdKey(fields: readonly Field[], owner: Owner, by: readonly string[]): boolean {
  const terms = fields.map(({ term }) => term);
  const held = fields.flatMap(({ key, term }) => [
    ...(isExact(key) && key.owner === owner ? [key.part] : []),
    ...(term?.owner === owner ? partsDetermined(term, terms) : []),
  ]);
  return by.every((_, part) => held.includes(part));
}

function combined(fields: readonly Field[], pathsOf: (keys: Key[]) => readonly Path[]): Field {
  const [first] = fields;
  const type = fields.every((field) => field.type === first?.type) ? first?.type : undefined;
  const keys = fields.flatMap(({ key }) =>
    key && key.owner === first?.key?.owner && key.part === first.key.part ? [key] : [],
  );
  const isShared = (shared: Term): boolean =>
    fields.every(({ term }) => isSameRow(term, shared) && term.formula === shared.formula);
  const isNeverNull = first && fields.every(({ neverNull }) => neverNull);
  return {
    type,
    exactType: fields.every(({ exactType }) => exactType === first?.exactType) ? first?.exactType : undefined,
    term: first?.term && isShared(first.term) ? first.term : undefined,
    origins: distinctOrigins(fields.flatMap(({ origins = [] }) => origins)),
    neverNull: isNeverNull ? fields.flatMap(({ neverNull = [] }) => neverNull) : undefined,
    key: keys[0] && keys.length === fields.length ? { ...keys[0], paths: pathsOf(keys) } : undefined,
  };
}

/** What holds for a value that may come from any of these. */
export function anyOf(fields: readonly Field[]): Field {
  if (fields[0] && fields.every((field) => field === fields[0])) return fields[0];
  return combined(fields, (keys) => (keys.every(isExact) ? ALWAYS : []));
}

/** What holds for the first of these that is not null. */
export function coalesced(fields: readonly Field[]): Field {
  return combined(fields, (keys) => keys.flatMap(({ paths }) => paths));
}

/** The fields as a query gives them out: only the key of `from` stays known, and it passes to `to`. */
export function handedOver(
  fields: readonly Field[],
  from: Owner | undefined,
  to: Owner | undefined,
): Field[] {
  return fields.map(({ name, many, type, exactType, key, term, origins, neverNull }) => ({
    name,
    many,
    type,
    exactType,
    origins,
    neverNull,
    term: term && term.owner === from && to !== undefined ? { ...term, owner: to } : undefined,
    key: key && key.owner === from && to !== undefined ? { ...settled(key), owner: to } : undefined,
  }));
}

/** A field whose term comes from a row that is told apart from others by `mark` too. */
export const marked = (field: Field, mark: string | number): Field =>
  field.term ? { ...field, term: { ...field.term, row: `${mark}(${field.term.row})` } } : field;

/** A field that may have been made null or widened, which only its key and its type's family allow for. */
export const nullable = (field: Field): Field => ({
  ...field,
  exactType: undefined,
  term: undefined,
  neverNull: undefined,
});

/** The fields whose places are certain. */
export function placed(fields: readonly Field[]): readonly Field[] {
  const end = fields.findIndex(({ many }) => many);
  return end < 0 ? fields : fields.slice(0, end);
}

/** Whether the fields may include columns whose names are not known. */
export const areOpen = (fields: readonly Field[]): boolean => fields.some(({ name }) => name === undefined);
