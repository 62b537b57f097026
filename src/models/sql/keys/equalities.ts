import type { Expression } from '../tree.ts';
import {
  ALWAYS,
  distinctOrigins,
  type Field,
  isExact,
  isSameRow,
  type Key,
  type Owner,
  partsDetermined,
  settled,
} from './fields.ts';
import { allFields, fieldOf, type Link, mapFields, type Rows, type Scope } from './scope.ts';

/** Two values that are equal in every row that a condition keeps. */
export interface Equality {
  readonly sides: readonly [Field, Field];
  /** Whether two nulls count as equal. */
  readonly nullSafe: boolean;
}

/** The equalities that a condition demands. */
export function equalitiesIn(condition: Expression | null, scope: Scope): Equality[] {
  if (condition?.class === 'CONJUNCTION') {
    const [first = [], ...others] = condition.children.map((child) => equalitiesIn(child, scope));
    if (condition.type === 'CONJUNCTION_AND') return [first, ...others].flat();
    return first.filter(({ sides, nullSafe }) =>
      others.every((branch) =>
        branch.some(
          (other) => other.nullSafe === nullSafe && sides.every((side) => other.sides.includes(side)),
        ),
      ),
    );
  }
  if (condition?.class !== 'COMPARISON') return [];
  const nullSafe = condition.type === 'COMPARE_NOT_DISTINCT_FROM';
  if (!nullSafe && condition.type !== 'COMPARE_EQUAL') return [];
  return [{ sides: [fieldOf(condition.left, scope), fieldOf(condition.right, scope)], nullSafe }];
}

/** Rows that are equal in all the columns that a part of the key is computed from are equal in that part. */
function linksByTerms(equalities: readonly Equality[]): Link[] {
  const pairs = equalities.flatMap(({ sides: [{ term: one }, { term: other }] }) =>
    one && one.parts === other?.parts && one.formula === other.formula
      ? [[one, other] as const, [other, one] as const]
      : [],
  );
  return pairs.flatMap(([one, other]) => {
    const matched = pairs.flatMap(([own, twin]) => (isSameRow(twin, other) ? [own] : []));
    return partsDetermined(one, matched).map((part): Link => ({ owners: [one.owner, other.owner], part }));
  });
}

/** What follows, for the rows that meet some equalities, about their keys. */
export class Deductions {
  readonly #keys = new Map<Field, Key>();
  readonly #equalities: readonly Equality[];
  readonly #links: Link[];
  readonly #by: readonly string[];

  constructor(equalities: readonly Equality[], links: readonly Link[], by: readonly string[]) {
    this.#links = [...links, ...linksByTerms(equalities)];
    this.#by = by;
    this.#equalities = equalities;
    for (let known = -1; known < this.#keys.size; ) {
      known = this.#keys.size;
      for (const { sides, nullSafe } of equalities) {
        this.#spread(sides[0], sides[1], nullSafe);
        this.#spread(sides[1], sides[0], nullSafe);
      }
    }
    for (const { sides, nullSafe } of equalities) {
      const [one, other] = sides.map((side) => this.#keyOf(side));
      if (one && other && one.part === other.part && (!nullSafe || (isExact(one) && isExact(other))))
        this.#links.push({ owners: [one.owner, other.owner], part: one.part });
    }
  }

  #keyOf(field: Field): Key | undefined {
    return this.#keys.get(field) ?? field.key;
  }

  /** What passes `=` is not null. A column that equals the key is the key, unless a cast or a collation made it so. */
  #spread(from: Field, to: Field, nullSafe: boolean): void {
    const key = this.#keyOf(from);
    if (!key) return;
    const known = nullSafe ? settled(key) : { ...key, paths: ALWAYS };
    if (!nullSafe) this.#keys.set(from, known);
    if (!this.#keyOf(to) && to.type !== undefined && to.type === from.type) this.#keys.set(to, known);
  }

  /** The owners whose whole key is this owner's, itself included. */
  equalTo(owner: Owner): Owner[] {
    const byPart = this.#by.map((_, part) => {
      const reached = new Set([owner]);
      for (const each of reached) {
        for (const link of this.#links)
          if (link.part === part && link.owners.includes(each))
            for (const end of link.owners) reached.add(end);
      }
      return [...reached];
    });
    return byPart.reduce((all, some) => all.filter((each) => some.includes(each)));
  }

  /** The rows that meet the equalities. Equal owners become one, and one from outside the rows if there is any. */
  applyTo(rows: Rows): Rows {
    const leader = (owner: Owner): Owner => {
      if (!rows.owners.includes(owner)) return owner;
      const equal = this.equalTo(owner);
      return equal.find((each) => !rows.owners.includes(each)) ?? Math.min(...equal);
    };
    const fields = allFields(rows);
    const equalPairs = this.#equalities
      .map(({ sides }) => sides)
      .filter((sides) => sides.every((side) => fields.includes(side)));
    const led = mapFields(rows, (field) => {
      const key = this.#keyOf(field);
      const twins = equalPairs.flatMap((sides) => (sides.includes(field) ? sides : []));
      // A column can stand for an equal one in a formula, if nothing tells their values apart.
      const term =
        field.term ??
        twins.find((twin) => twin.term && field.exactType && twin.exactType === field.exactType)?.term;
      return {
        ...field,
        key: key && { ...key, owner: leader(key.owner) },
        origins: distinctOrigins([field, ...twins].flatMap(({ origins = [] }) => origins)),
        term: term && { ...term, owner: leader(term.owner) },
      };
    });
    return {
      ...led,
      owners: rows.owners.filter((owner) => leader(owner) === owner),
      links: this.#links.map(({ owners, part }) => ({
        owners: [leader(owners[0]), leader(owners[1])],
        part,
      })),
    };
  }
}
