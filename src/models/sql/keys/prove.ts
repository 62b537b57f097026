// Shows that a query's results over disjoint sets of keys add up to its whole result. Each relation is either the
// same on every shard, or has rows that each belong to one key. The proof follows which columns still hold that key,
// and demands them wherever rows meet.

import type { Session } from '../../../engine/session.ts';
import { bind } from '../bind.ts';
import { type Catalog, type Column, folded } from '../catalog.ts';
import { callsWith } from '../functions.ts';
import { textOf } from '../parse.ts';
import { aboutClause, type Place, SqlError } from '../places.ts';
import type { Expression, Query } from '../tree.ts';
import type { Candidate } from './candidates.ts';
import { type Context, WITHOUT_BY } from './context.ts';
import { ALWAYS, type ComputedPart, type Field, isExact, type Origin, type Relation } from './fields.ts';
import { columnFormula, columnOf, familyOf, substituted, treeOf } from './formulas.ts';
import { relationOf } from './queries.ts';
import { nameOf } from './select-list.ts';

/** The key of each keyed input, part by part. The other inputs are lookup tables. */
export type Keying = ReadonlyMap<string, readonly Candidate[]>;

/** Names of columns, by input. */
export type ColumnNames = Readonly<Record<string, readonly string[]>>;

/** A bound query, whose inputs are views in the session. */
export interface Claim {
  readonly query: Query;
  readonly inputs: Catalog;
  readonly by: readonly string[];
  readonly columns: readonly Column[];
  /** The columns that are never null. */
  readonly required: ColumnNames;
}

/** A proof that failed, after so many steps through the query. */
export interface Failure {
  readonly refusal: SqlError;
  readonly steps: number;
}

/** How a proof ended. One that holds may do so only while some columns are never null. */
export type Verdict = { readonly refusal?: undefined; readonly required: ColumnNames } | Failure;

/** Equal values of these types can be told apart, as 0.0 and -0.0 can. */
const INEXACT = /\b(?:DOUBLE|FLOAT)\b/;

/** The place of a result's column in the select list that gives it. */
export function placeOfColumn(query: Query, name: string): Place {
  if (query.type !== 'SELECT_NODE') return placeOfColumn(query.left, name);
  return { node: query.select_list.find((item) => nameOf(item) === folded(name)) ?? query.select_list };
}

/** The refusal of a result whose column is not shown to be the key. */
export function notTheKey(
  query: Query,
  name: string,
  advice = "It must be a column of one input, or an expression of that input's columns, on each side of a union.",
): SqlError {
  const message = `The result's "${name}" cannot be shown to be the key of the rows that it comes from. ${advice} ${WITHOUT_BY}`;
  return new SqlError(aboutClause(placeOfColumn(query, name), message));
}

/** Judges one query, under one keying after another. */
export class Prover {
  readonly #session: Session;
  readonly #claim: Claim;
  readonly #names = new Map<string, Promise<string[] | undefined>>();
  readonly #parts = new Map<string, readonly ComputedPart[]>();
  #aggregates: ReadonlySet<Expression> | undefined;
  #last = 0;

  constructor(session: Session, claim: Claim) {
    this.#session = session;
    this.#claim = claim;
  }

  /** What each part of the result's key is made from, and the values that the query equates. */
  async trace(): Promise<{ parts: (readonly Origin[])[]; equated: Origin[][] }> {
    const equated: Origin[][] = [];
    const dataset = (input: string, columns: readonly Column[]): Relation => ({
      fields: columns.map(({ name, type }) => ({
        name: folded(name),
        type: familyOf(type),
        origins: [{ input, formula: columnFormula(name) }],
      })),
    });
    const { fields } = await this.#walk(dataset, {
      equate: (sides) => equated.push(sides.flatMap(({ origins = [] }) => origins)),
    });
    const originsOf = (name: string): readonly Origin[] =>
      fields.find((field) => field.name === folded(name))?.origins ?? [];
    return { parts: this.#claim.by.map(originsOf), equated };
  }

  /** Whether each row comes from one key's rows and the lookups, and carries that key. */
  async prove(keying: Keying, known: ColumnNames): Promise<Verdict> {
    const required = new Map<string, string[]>();
    const relyOn = (fields: readonly Field[]): void => {
      for (const { input, column } of fields.flatMap(({ neverNull = [] }) => neverNull))
        required.set(input, [...new Set([...(required.get(input) ?? []), column])]);
    };
    const neverNull = new Map(Object.entries(known));
    const dataset = (input: string, columns: readonly Column[]): Relation =>
      this.#dataset(input, columns, keying.get(input), neverNull.get(input));
    let steps = 0;
    try {
      const result = await this.#walk(dataset, { relyOn, advance: () => ++steps });
      const refusal = this.#refusalOfResult(result);
      return refusal ? { refusal, steps } : { required: Object.fromEntries(required) };
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      return { refusal: error, steps };
    }
  }

  async #walk(
    dataset: (input: string, columns: readonly Column[]) => Relation,
    listeners: Pick<Context, 'equate' | 'relyOn' | 'advance'>,
  ): Promise<Relation> {
    const { query, inputs, by } = this.#claim;
    this.#aggregates ??= new Set(await callsWith(this.#session, 'aggregate', query));
    return relationOf(query, {
      by,
      datasets: new Map([...inputs].map(([input, columns]) => [input, dataset(input, columns)])),
      aggregates: this.#aggregates,
      ctes: [],
      outer: undefined,
      tables: new Map(),
      fresh: () => ++this.#last,
      relationOf,
      namesOf: (part, context) => this.#boundNames(part, context),
      ...listeners,
    });
  }

  #dataset(
    input: string,
    columns: readonly Column[],
    key: readonly Candidate[] | undefined,
    required: readonly string[] = [],
  ): Relation {
    const owner = key && ++this.#last;
    const operands = [...new Set(key?.flatMap((part) => (part.sql ? part.operands : [])))];
    // Operands go by number, so that inputs which compute their keys alike have the same terms.
    const numbered = (name: string): string =>
      columnFormula(`${operands.findIndex((each) => each.name === name)}`);
    const own = (key ?? []).flatMap(({ sql, formula, type, operands: used }, part): ComputedPart[] => {
      const whole = sql && substituted(treeOf(formula), (column) => numbered(columnOf(column)));
      const isExactly = !used.some((column) => INEXACT.test(column.type));
      const determinants = isExactly ? used.map(({ name }) => numbered(name)) : undefined;
      return whole ? [{ part, formula: whole, type: familyOf(type), determinants }] : [];
    });
    const signature = JSON.stringify([own, operands.map(({ type }) => type)]);
    const parts = this.#parts.get(signature) ?? own;
    this.#parts.set(signature, parts);

    const fields = columns.map((column): Field => {
      const { name } = column;
      const field = {
        name: folded(name),
        type: familyOf(column.type),
        exactType: column.queryType || INEXACT.test(column.type) ? undefined : column.type,
        neverNull: required.includes(name) ? [{ input, column: name }] : undefined,
      };
      if (!key || !owner) return field;
      const part = key.findIndex(({ formula }) => formula === columnFormula(name));
      return {
        ...field,
        key: part >= 0 ? { owner, part, paths: ALWAYS } : undefined,
        term: operands.includes(column) ? { owner, row: '', formula: numbered(name), parts } : undefined,
      };
    });
    return { fields, owner };
  }

  #refusalOfResult({ fields }: Relation): SqlError | undefined {
    const { query, by } = this.#claim;
    for (const [part, name] of by.entries()) {
      // The result's names do not repeat, so a name is one field.
      const key = fields.find((field) => field.name === folded(name))?.key;
      if (isExact(key) && key.part === part) continue;
      const advice =
        'An outer join can make it null: take it from the side that is kept, or from a coalesce of both.';
      return notTheKey(query, name, key?.part === part ? advice : undefined);
    }
    return undefined;
  }

  async #boundNames(query: Query, context: Context): Promise<string[] | undefined> {
    const map = [...new Set([...context.ctes.map(({ definition }) => definition), ...query.cte_map.map])];
    // One `with` cannot hold a CTE and another that shadows it.
    if (new Set(map.map(({ key }) => folded(key))).size < map.length) return undefined;
    const whole = { ...query, cte_map: { map } };
    const json = JSON.stringify(whole);
    const names =
      this.#names.get(json) ??
      textOf(this.#session, whole)
        .then((sql) => bind(this.#session, sql))
        .then(
          (bound) => bound.map(({ name }) => folded(name)),
          // The whole query binds, so this part needs an outer row. Its columns stay unknown, which is safe.
          () => undefined,
        );
    this.#names.set(json, names);
    return names;
  }
}
