// Finds a key for as many of a query's inputs as the proof allows. The others are lookup tables.

import type { Session } from '../../../engine/session.ts';
import { UsageError } from '../../../errors.ts';
import { suggestion } from '../bind.ts';
import { folded } from '../catalog.ts';
import { aboutClause, SqlError } from '../places.ts';
import { type Candidate, candidateOf, columnCandidate, equatedWith, find } from './candidates.ts';
import { keyWords, LookupRefusal, WITHOUT_BY } from './context.ts';
import { familyOf } from './formulas.ts';
import {
  type Claim,
  type ColumnNames,
  type Failure,
  type Keying,
  notTheKey,
  Prover,
  placeOfColumn,
} from './prove.ts';

/** Their number doubles with each input. The likeliest come first. */
const MOST_KEYINGS = 300;
const MOST_KEYS_OF_AN_INPUT = 8;

/** One part of an input's key: a column, or SQL over some columns. */
export interface KeyPart {
  readonly columns: readonly string[];
  readonly sql?: string;
}

/** What a proof rests on. */
export interface Proof {
  /** The key of each keyed input, in the order of `by`. */
  readonly keys: Record<string, KeyPart[]>;
  /** The columns that must never be null. */
  readonly required: ColumnNames;
}

/** An input, and the keys that it may have, likeliest first. */
type Choice = readonly [input: string, keys: readonly (readonly Candidate[])[]];

/** The keyings in which this many inputs have another key than their likeliest, or none. */
function* departing([choice, ...rest]: readonly Choice[], count: number): Generator<Keying> {
  if (!choice) return void (count === 0 && (yield new Map()));
  if (count > rest.length + 1) return;
  const [input, keys] = choice;
  for (const [index, key] of [...keys, undefined].entries()) {
    if (index > 0 && count === 0) return;
    for (const others of departing(rest, index > 0 ? count - 1 : count))
      yield key ? new Map([[input, key], ...others]) : others;
  }
}

function* keyingsOf(choices: readonly Choice[]): Generator<Keying> {
  let left = MOST_KEYINGS;
  for (let count = 0; count <= choices.length; count += 1) {
    for (const keying of departing(choices, count)) {
      if (left-- === 0) return;
      if (keying.size > 0) yield keying;
    }
  }
}

interface Guess {
  readonly choices: readonly Choice[];
  /** The first input that the result takes its key from. */
  readonly giver: string;
  /** A part of `by` that no input can give. */
  readonly untraced: string | undefined;
}

/** The keys that each input may have. */
async function guess(session: Session, prover: Prover, { inputs, by, columns }: Claim): Promise<Guess> {
  const { parts, equated } = await prover.trace();
  const keys = new Map([...inputs.keys()].map((input): [string, Candidate[][]] => [input, [[]]]));
  const traced = new Set<number>();
  for (const [part, origins] of parts.entries()) {
    const type = familyOf(find(columns, by[part] ?? '')?.type ?? '');
    const all = equatedWith(origins, equated, inputs);
    for (const [input, starts] of keys) {
      const longer: Candidate[][] = [];
      for (const origin of all.filter((each) => each.input === input)) {
        const candidate = await candidateOf(session, origin, inputs);
        if (!candidate || familyOf(candidate.type) !== type) continue;
        traced.add(part);
        longer.push(...starts.map((start) => [...start, candidate]));
      }
      keys.set(input, longer.slice(0, MOST_KEYS_OF_AN_INPUT));
    }
  }
  const choices = [...keys].filter(([, own]) => own.length > 0);
  return { choices, giver: parts[0]?.[0]?.input ?? '', untraced: by.find((_, part) => !traced.has(part)) };
}

/** The keying in which every input that has columns named as in `by` is keyed by them. */
function keyingByName({ inputs, by }: Claim): Keying {
  return new Map(
    [...inputs].flatMap(([input, columns]) => {
      const key = by.flatMap((name) => find(columns, name) ?? []).map(columnCandidate);
      return key.length === by.length ? [[input, key]] : [];
    }),
  );
}

/** A sentence on a part of the key whose type differs between two inputs, if there is one. */
function clashIn(keying: Keying, by: readonly string[]): string | undefined {
  for (const [part, name] of by.entries()) {
    const [first, ...others] = [...keying].map(([input, key]) => ({ input, type: key[part]?.type ?? '' }));
    const other = others.find(({ type }) => familyOf(type) !== familyOf(first?.type ?? ''));
    if (first && other)
      return `"${name}" is ${first.type} in ${first.input} and ${other.type} in ${other.input}, so it cannot be the key of both. If it should be, give it one type.`;
  }
  return undefined;
}

function verifyNames({ query, inputs, by, columns }: Claim): void {
  if (inputs.size === 0) throw new UsageError(`The query reads no table to divide by key. ${WITHOUT_BY}`);
  const names = columns.map(({ name }) => name);
  for (const [index, name] of by.entries()) {
    if (by.map(folded).indexOf(folded(name)) < index) throw new UsageError(`\`by\` names "${name}" twice.`);
    if (find(columns, name)) continue;
    const message = `The result has no column "${name}", which \`by\` names.${suggestion(name, names)} ${WITHOUT_BY}`;
    throw new SqlError({ message, line: aboutClause(placeOfColumn(query, name), '').line });
  }
}

/** The refusal of a query for none of whose inputs there is a key to try. */
function keyless({ query, by }: Claim, untraced: string | undefined): SqlError {
  if (untraced !== undefined) return notTheKey(query, untraced);
  return notTheKey(query, by.at(-1) ?? '', `No input has all of ${keyWords({ by })}.`);
}

function proofOf(keying: Keying, required: ColumnNames): Proof {
  const partOf = ({ operands, sql }: Candidate): KeyPart => ({
    columns: operands.map(({ name }) => name),
    ...(sql && { sql }),
  });
  return { keys: Object.fromEntries([...keying].map(([input, key]) => [input, key.map(partOf)])), required };
}

/** The inputs' keys, under which each row of a query comes from one key's rows and the lookups. Refuses if it finds none. */
export async function findKeys(session: Session, claim: Claim): Promise<Proof> {
  verifyNames(claim);
  const prover = new Prover(session, claim);
  const { choices, giver, untraced } = await guess(session, prover, claim);
  const byName = keyingByName(claim);
  const clash = clashIn(byName, claim.by);
  const named = await prover.prove(clash ? new Map() : byName, claim.required);

  if (!named.refusal) {
    // A lookup table that can be keyed too need not be read whole. That is not worth a further condition on the data.
    for (const more of keyingsOf(choices.filter(([input]) => !byName.has(input)))) {
      const keying = new Map([...byName, ...more]);
      if (!(await prover.prove(keying, named.required)).refusal) return proofOf(keying, named.required);
    }
    return proofOf(byName, named.required);
  }

  // The keying that gets furthest shows the clause to change, and not one that a lookup table would have got past.
  let furthest: Failure | undefined;
  for (const keying of keyingsOf(choices)) {
    const verdict = await prover.prove(keying, claim.required);
    if (!verdict.refusal) return proofOf(keying, verdict.required);
    const blamesQuery = keying.has(giver) && !(verdict.refusal instanceof LookupRefusal);
    if (!furthest || (blamesQuery && verdict.steps > furthest.steps)) furthest = verdict;
  }
  const { message, line } =
    furthest?.refusal ?? (byName.size > 0 && !clash ? named.refusal : keyless(claim, untraced));
  throw new SqlError({
    message: clash ? message.replace(WITHOUT_BY, () => `${clash} ${WITHOUT_BY}`) : message,
    line,
  });
}
