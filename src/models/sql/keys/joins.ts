import { folded } from '../catalog.ts';
import type { Expression, Join } from '../tree.ts';
import { type Context, keyWords, LookupRefusal, mixesKeys } from './context.ts';
import { Deductions, type Equality, equalitiesIn } from './equalities.ts';
import { checkExpressions } from './expressions.ts';
import { anyOf, areOpen, coalesced, type Field, MANY, nullable } from './fields.ts';
import { allFields, mapFields, named, type Rows, type Scope, scopeOf } from './scope.ts';

const beside = (left: Rows, right: Rows): Rows => ({
  fields: [...left.fields, ...right.fields],
  tables: [...left.tables, ...right.tables],
  owners: [...left.owners, ...right.owners],
  links: [...left.links, ...right.links],
});

/** One side of an outer join, whose columns are null where it has no row. */
function optional(rows: Rows, side: number): Rows {
  const extended = mapFields(rows, ({ key, ...field }) => ({
    ...nullable(field),
    key: key && { ...key, paths: key.paths.map((path) => [side, ...path]) },
  }));
  return { ...extended, links: [] };
}

/** The refusal of a join that does not match the key. */
export function unmatchedJoin(context: Context, what = 'A join'): Error {
  const advice = `It must require that both sides have the same ${keyWords(context)}.`;
  return mixesKeys(context, what, advice);
}

function sharedNames(join: Join, left: Rows, right: Rows): string[] {
  if (join.ref_type !== 'NATURAL') return join.using_columns.map(folded);
  return left.fields.flatMap(({ name }) => (name && named(right.fields, name).length > 0 ? [name] : []));
}

/** Only a plain comparison of the two sides surely applies before an asof join picks the nearest row. */
function asofEqualities(condition: Expression | null, scope: Scope, ...both: readonly Rows[]): Equality[] {
  const terms =
    condition?.class === 'CONJUNCTION' && condition.type === 'CONJUNCTION_AND'
      ? condition.children
      : [condition];
  return terms
    .flatMap((term) => (term?.class === 'COMPARISON' ? equalitiesIn(term, scope) : []))
    .filter(({ sides }) => both.every((rows) => sides.some((side) => allFields(rows).includes(side))));
}

/** `using` shows each shared column once, in its place on the left. */
function withSharedOnce(join: Join, names: readonly string[], left: Rows, right: Rows): Field[] {
  const merge = (field: Field): Field => {
    const other = anyOf(named(right.fields, field.name ?? ''));
    const merged = {
      coalesced: join.join_type === 'FULL' || [field, other].some((side) => side.merged?.coalesced),
      mixed: !field.type || field.type !== other.type || [field, other].some((side) => side.merged?.mixed),
    };
    // After a full join, DuckDB takes the coalesce of every column that has been merged, which may cast the key.
    const { origins } = anyOf([field, other]);
    if (merged.coalesced && merged.mixed) return { name: field.name, origins, merged };
    const value =
      join.join_type === 'FULL' ? coalesced([field, other]) : join.join_type === 'RIGHT' ? other : field;
    const { type, exactType, key, term, neverNull } = merged.coalesced ? nullable(value) : value;
    return { name: field.name, type, exactType, key, term, neverNull, origins, merged };
  };
  const isShared = ({ name }: Field): boolean => name !== undefined && names.includes(name);
  return [
    ...left.fields.map((field) => (isShared(field) ? merge(field) : field)),
    ...right.fields.filter((field) => !isShared(field)),
  ];
}

/** Each side as the join gives it, with the owners and links of the whole. */
function joinedSides(
  join: Join,
  left: Rows,
  right: Rows,
  known: Deductions,
  context: Context,
): [Rows, Rows, Rows] {
  const kind = (join.ref_type === 'ASOF' ? join.ref_type : join.join_type).toLowerCase();
  const what = `${/^[aeiou]/.test(kind) ? 'An' : 'A'} ${kind} join`;
  const needsAll = (): Error =>
    new LookupRefusal(
      mixesKeys(
        context,
        what,
        `A table without ${keyWords(context)} is matched against the rows of all keys.`,
      ),
    );
  /** The side that is searched for each row of the other must have all its matches on that row's shard. */
  const searched = (side: Rows, other: Rows): Rows => {
    const matches = known.applyTo(side);
    if (matches.owners.length === 0) return matches;
    throw other.owners.length === 0 ? needsAll() : unmatchedJoin(context, what);
  };
  if (join.ref_type === 'ASOF') searched(right, left);
  const side = context.fresh();

  switch (join.join_type) {
    case 'INNER': {
      const both = known.applyTo(beside(left, right));
      const width = left.fields.length;
      return [
        { ...both, fields: both.fields.slice(0, width), tables: both.tables.slice(0, left.tables.length) },
        { ...both, fields: both.fields.slice(width), tables: both.tables.slice(left.tables.length) },
        both,
      ];
    }
    case 'LEFT':
    case 'SEMI':
    case 'ANTI':
      return [left, optional(searched(right, left), side), left];
    case 'RIGHT':
      return [optional(searched(left, right), side), right, right];
    case 'FULL': {
      const [owner, other, ...more] = [...left.owners, ...right.owners];
      if (left.owners.length !== right.owners.length)
        throw left.owners.length && right.owners.length ? unmatchedJoin(context, what) : needsAll();
      if (owner !== undefined && (more.length > 0 || !known.equalTo(owner).includes(other ?? 0)))
        throw unmatchedJoin(context, what);
      const shared = mapFields(right, ({ key, ...field }) => ({
        ...field,
        key: key && owner !== undefined && key.owner === other ? { ...key, owner } : key,
      }));
      return [optional(left, side), optional(shared, -side), { ...left, links: [] }];
    }
    default:
      throw mixesKeys(context, what);
  }
}

/** The rows of a join. An inner join may leave several owners, for a later condition to show equal. */
export async function joined(join: Join, left: Rows, right: Rows, context: Context): Promise<Rows> {
  const pairs = beside(left, right);
  const unknown = join.ref_type === 'NATURAL' && areOpen(pairs.fields);
  if (unknown || !['REGULAR', 'CROSS', 'NATURAL', 'ASOF'].includes(join.ref_type)) {
    if (pairs.owners.length > 0) throw mixesKeys(context, `A ${join.ref_type.toLowerCase()} join`);
    return {
      ...mapFields(pairs, ({ name, many, origins }) => ({ name, many, origins })),
      fields: [MANY],
      links: [],
    };
  }
  const scope = scopeOf(pairs, context.outer);
  await checkExpressions(join.condition, scope, context, true);

  const names = sharedNames(join, left, right);
  const isAsof = join.ref_type === 'ASOF';
  // The last column of an asof join's `using` is compared with >=.
  const shared = (isAsof ? names.slice(0, -1) : names).map(
    (name): Equality => ({
      sides: [anyOf(named(left.fields, name)), anyOf(named(right.fields, name))],
      nullSafe: false,
    }),
  );
  const stated = isAsof
    ? asofEqualities(join.condition, scope, left, right)
    : equalitiesIn(join.condition, scope);
  for (const { sides } of [...shared, ...stated]) context.equate?.(sides);
  const known = new Deductions([...shared, ...stated], pairs.links, context.by);
  const [first, second, { owners, links }] = joinedSides(join, left, right, known, context);
  if (['SEMI', 'ANTI'].includes(join.join_type)) return first;
  return {
    fields: withSharedOnce(join, names, first, second),
    tables: [...first.tables, ...second.tables],
    owners,
    links,
  };
}
