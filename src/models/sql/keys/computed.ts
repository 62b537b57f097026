// What is known of an expression's value, given what is known of its columns.

import type { Expression } from '../tree.ts';
import { ALWAYS, distinctOrigins, type Field, isSameRow, type Origin } from './fields.ts';
import { referencesIn, substituted } from './formulas.ts';

type Operands = ReadonlyMap<Expression, Field>;

function originsOf(expression: Expression, operands: Operands): Origin[] {
  const [first] = operands.values();
  return distinctOrigins(
    (first?.origins ?? []).flatMap((origin) => {
      const formula = substituted(expression, (reference) => {
        const origins = operands.get(reference)?.origins ?? [];
        return (origins.includes(origin) ? origin : origins.find(({ input }) => input === origin.input))
          ?.formula;
      });
      return formula ? [{ input: origin.input, formula }] : [];
    }),
  );
}

/** An expression over the terms of one row is a term too, and is the key once it is the key's whole formula. */
export function computed(expression: Expression, fieldOf: (reference: Expression) => Field): Field {
  const operands: Operands = new Map(referencesIn(expression).map((each) => [each, fieldOf(each)]));
  const origins = originsOf(expression, operands);
  const [{ term: first } = {}] = operands.values();
  const formula =
    first &&
    substituted(expression, (reference) => {
      const term = operands.get(reference)?.term;
      return isSameRow(term, first) ? term.formula : undefined;
    });
  if (!first || !formula) return { origins };
  const whole = first.parts.find((each) => each.formula === formula);
  return {
    origins,
    term: { ...first, formula },
    ...(whole && { type: whole.type, key: { owner: first.owner, part: whole.part, paths: ALWAYS } }),
  };
}
