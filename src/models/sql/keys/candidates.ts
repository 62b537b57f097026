// Guesses what each input's key is: what the result's key is made from, and whatever the query equates with that.
// A wrong guess costs only time, since each is put to the proof.

import type { Session } from '../../../engine/session.ts';
import { identifier } from '../../../engine/sql.ts';
import { bind } from '../bind.ts';
import { type Catalog, type Column, folded } from '../catalog.ts';
import { callsWith } from '../functions.ts';
import { storedColumns } from '../output.ts';
import { parseExpression, parseQuery, textOf } from '../parse.ts';
import type { Expression, Select } from '../tree.ts';
import { distinctOrigins, type Origin } from './fields.ts';
import {
  columnFormula,
  columnOf,
  type Formula,
  familyOf,
  losslesslyCast,
  operandsOf,
  substituted,
  treeOf,
} from './formulas.ts';

/** What may be one part of an input's key. */
export interface Candidate {
  readonly formula: Formula;
  readonly operands: readonly Column[];
  readonly type: string;
  /** Absent if it is just a column. */
  readonly sql?: string;
}

/** The column of this name. */
export const find = (columns: readonly Column[] | undefined, name: string): Column | undefined =>
  columns?.find((column) => folded(column.name) === folded(name));

/** The candidate that is just a column. */
export const columnCandidate = (column: Column): Candidate => ({
  formula: columnFormula(column.name),
  operands: [column],
  type: column.type,
});

/** A column that is only cast without loss stands for itself. */
function uncast({ input, formula }: Origin, inputs: Catalog): Origin {
  const typeOf = (node: Expression): string => familyOf(find(inputs.get(input), columnOf(node))?.type ?? '');
  const bare = (node: Expression): Expression => losslesslyCast(node, bare, typeOf) ?? node;
  const name = columnOf(bare(treeOf(formula)));
  return { input, formula: name ? columnFormula(name) : formula };
}

/** These origins and all that are equated with them, nearest first. */
export function equatedWith(
  start: readonly Origin[],
  equated: readonly (readonly Origin[])[],
  inputs: Catalog,
): Origin[] {
  const groups = equated.map((group) => group.map((origin) => uncast(origin, inputs)));
  const reach = (origins: readonly Origin[]): Origin[] => {
    const near = groups.filter((group) =>
      group.some((one) =>
        origins.some(({ input, formula }) => input === one.input && formula === one.formula),
      ),
    );
    const more = distinctOrigins([...origins, ...near.flat()]);
    return more.length > origins.length ? reach(more) : more;
  };
  const direct = reach(distinctOrigins(start.map((origin) => uncast(origin, inputs))));
  // Where a formula's columns are equated with those of another input, it has a twin there.
  const twins = direct.flatMap((origin) =>
    [...inputs.keys()].flatMap((input) => {
      const formula = substituted(
        treeOf(origin.formula),
        (column) =>
          reach([{ input: origin.input, formula: columnFormula(columnOf(column)) }]).find(
            (other) => other.input === input,
          )?.formula,
      );
      return formula ? [{ input, formula }] : [];
    }),
  );
  return reach(distinctOrigins([...direct, ...twins]));
}

/** A formula as SQL, if DuckDB reads that back as the same formula. */
async function sqlOf(session: Session, formula: Formula): Promise<string | undefined> {
  const select = (await parseQuery(session, 'select 1')) as Select;
  const sql = (await textOf(session, { ...select, select_list: [treeOf(formula)] })).replace(/^SELECT /, '');
  return JSON.stringify(await parseExpression(session, sql)) === formula ? sql : undefined;
}

/** An origin as a candidate, if a worker can compute it from a stored row. The inputs must be views in the session. */
export async function candidateOf(
  session: Session,
  { input, formula }: Origin,
  inputs: Catalog,
): Promise<Candidate | undefined> {
  const tree = treeOf(formula);
  const names = operandsOf(formula);
  const operands = names.flatMap((name) => find(inputs.get(input), name) ?? []);
  if (!operands[0] || operands.length < names.length) return undefined;
  if (columnOf(tree)) return columnCandidate(operands[0]);
  const isBeyondRow = (await callsWith(session, 'aggregate', tree)).length > 0;
  if (isBeyondRow || operands.some(({ queryType }) => queryType)) return undefined;
  try {
    const text = await sqlOf(session, formula);
    if (text === undefined) return undefined;
    // Every row needs a key, even one that the query filters out because the formula would fail on it.
    const sql = `try(${text})`;
    const bound = await bind(session, `select ${sql} as part from ${identifier(input)}`);
    const type = storedColumns(bound)[0]?.type ?? '';
    // Values that are equal as they are computed may not be so in another type.
    return familyOf(type) === familyOf(String(bound[0]?.type)) ? { formula, operands, type, sql } : undefined;
  } catch {
    // It does not bind by itself, or its type cannot be stored.
    return undefined;
  }
}
