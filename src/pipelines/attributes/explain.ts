import { titledTable } from '../../display/tables.ts';
import { literal } from '../../engine/sql.ts';
import { type Row, select } from '../../engine/values.ts';
import { DataError, UsageError } from '../../errors.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { Explanation } from '../../lake/reading/presentation.ts';
import { listed } from '../../words.ts';
import { readCandidates } from './candidates.ts';
import { ATTRIBUTES } from './table.ts';
import { PRECEDENCE } from './winners.ts';

/** One input row for an attribute. Its place is null if the file that it came from is gone. */
interface Candidate {
  readonly value: string | null;
  readonly probability: number | string | null;
  readonly sourceId: number | null;
  readonly batchId: number | null;
  readonly file: string | null;
  readonly line: number | null;
}

interface ExplainedAttribute {
  readonly attributeType: number;
  readonly winner: Candidate;
  /** The rule that put the winner ahead of the runner-up. */
  readonly decidedBy: string;
  /** Best first, each with the rule that it lost by. */
  readonly beaten: readonly (Candidate & { readonly lostBy: string })[];
}

interface CompanyExplanation {
  readonly companyId: number;
  readonly attributes: readonly ExplainedAttribute[];
  /** Recorded input files that have been deleted or replaced, so that their candidates are not shown. */
  readonly goneInputs: readonly string[];
  /** Output batches that another tool wrote, whose input is unknown. */
  readonly foreignBatches: readonly number[];
}

const LISTED_CANDIDATES = 20;

const CANDIDATE_TYPES = JSON.stringify([
  {
    attribute_type: 'INTEGER',
    source_id: 'INTEGER',
    attribute_prob: 'DOUBLE',
    attribute_value: 'VARCHAR',
    batch_id: 'BIGINT',
    file: 'VARCHAR',
    _line: 'BIGINT',
  },
]);
const CANDIDATE = `attribute_type as attributeType, attribute_value as value, attribute_prob as probability, source_id as sourceId`;

const isSame = (a: Candidate, b: Candidate): boolean =>
  a.value === b.value && a.probability === b.probability && a.sourceId === b.sourceId;

/** `isAhead` says that the loser would have won on the evidence that is left. */
function ruleBetween(winner: Candidate, loser: Candidate, isAhead: boolean): string {
  if (winner.probability !== loser.probability) return 'higher probability';
  if (winner.batchId === null || isAhead) return 'a tie, settled by input that is gone';
  if (isSame(winner, loser)) return 'the same row, sent again';
  if (winner.batchId !== loser.batchId) return 'newer batch';
  return winner.sourceId === loser.sourceId ? 'lower value' : 'lower source id';
}

function explainAttribute(
  attributeType: number,
  stored: Candidate,
  ranked: readonly Candidate[],
  isComplete: boolean,
): ExplainedAttribute {
  const place = ranked.findIndex((candidate) => isSame(candidate, stored));
  const winner = ranked[place] ?? stored;
  const beaten = ranked.flatMap((loser, rank) =>
    rank === place ? [] : [{ ...loser, lostBy: ruleBetween(winner, loser, rank < place) }],
  );
  const rival = beaten.find((loser) => !isSame(loser, winner));
  const alone = isComplete ? 'no other candidate' : 'no other candidate in the input that is left';
  return { attributeType, winner, decidedBy: rival?.lostBy ?? alone, beaten };
}

function companyLines({ companyId, attributes, goneInputs, foreignBatches }: CompanyExplanation): string[] {
  const row = (result: string, { value, probability, sourceId, batchId, file, line }: Candidate): Row => ({
    result,
    value,
    probability,
    source: sourceId,
    batch: batchId,
    from: file === null ? 'input that is gone' : `${file}, line ${line}`,
  });
  return [
    `Company ${companyId}`,
    ...(goneInputs.length > 0
      ? [
          `Candidates from these input files are not shown, because the files are gone or replaced: ${listed(goneInputs, 10)}. If the input has moved, name it with --input.`,
        ]
      : []),
    ...(foreignBatches.length > 0
      ? [`Another tool wrote batch ${listed(foreignBatches)}, so its candidates are unknown.`]
      : []),
    ...attributes.flatMap(({ attributeType, winner, decidedBy, beaten }) => [
      ...titledTable(`Attribute ${attributeType}: ${winner.value ?? 'NULL'} (decided by: ${decidedBy})`, [
        row('wins', winner),
        ...beaten.slice(0, LISTED_CANDIDATES).map((loser) => row(`beaten by: ${loser.lostBy}`, loser)),
      ]),
      ...(beaten.length > LISTED_CANDIDATES
        ? [`and ${beaten.length - LISTED_CANDIDATES} more; --json lists them all`]
        : []),
    ]),
  ];
}

/** Each of a company's winning values, the candidates that it beat, and the rule that decided. */
export async function explainCompany(reader: LakeReader, id: string): Promise<Explanation> {
  if (!/^-?\d{1,10}$/.test(id)) throw new UsageError(`A company id is a whole number, not "${id}".`);
  const companyId = Number(id);
  type Typed = Candidate & { attributeType: number };
  const stored = await select<Typed>(
    reader.session,
    `select ${CANDIDATE}, null as batchId, null as file, null as line
     from (${await reader.state(ATTRIBUTES)}) where company_id = ${companyId} order by attribute_type`,
  );
  if (stored.length === 0) throw new DataError(`The lake has no company ${companyId}.`);

  const { rows, goneInputs, foreign } = await readCandidates(reader, companyId);
  const ranked = await select<Typed>(
    reader.session,
    `select distinct ${CANDIDATE}, batch_id as batchId, file, _line as line
     from (select unnest(from_json(${literal(JSON.stringify(rows))}, '${CANDIDATE_TYPES}'), recursive := true))
     order by ${PRECEDENCE}, file, line`,
  );
  const attributes = stored.map(({ attributeType, ...winner }) => {
    const candidates = ranked.flatMap(({ attributeType: type, ...candidate }) =>
      type === attributeType ? [candidate] : [],
    );
    return explainAttribute(attributeType, winner, candidates, goneInputs.length + foreign.length === 0);
  });
  const data = { companyId, attributes, goneInputs, foreignBatches: foreign };
  return { data, lines: companyLines(data) };
}
