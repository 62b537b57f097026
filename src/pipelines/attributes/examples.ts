import { join } from 'node:path';
import type { Session } from '../../engine/session.ts';
import { textList } from '../../engine/sql.ts';
import type { Examples } from '../built-in.ts';
import { type Dice, writeExample } from '../dice.ts';
import { ATTRIBUTES } from './table.ts';

/** What each attribute type is about. Sources disagree on which of a few variants is right. */
const SUBJECTS = [
  'name',
  'sector',
  'city',
  'phone',
  'website',
  'employees',
  'revenue',
  'founded',
  'owner',
  'status',
];
const WORDS = ['Holdings Limited', 'International Trading', 'and Partners LLP', 'Industrial Estate North'];
const SOURCES = 8;
const VARIANTS = 4;

/** The input batches of the three reference runs, by folder. Each run writes the last of its batches. */
export const REFERENCE_BATCHES = {
  run_1: [73, 128, 204, 311, 402, 495],
  run_2: [508, 553, 597],
  run_3: [601, 622, 648],
} as const;

export interface AttributeBatch {
  readonly batchId: number;
  readonly rows: number;
  /** Company ids run from 1 to this. */
  readonly companies: number;
  /** The batch touches one company in this many. */
  readonly oneIn: number;
  /** Spreads the ids out, and lengthens the values, as real ones are. */
  readonly isRealistic?: boolean;
}

/**
 * Writes one input batch. Probabilities have two decimals, so ties are common; 2% of values and 0.5% of
 * probabilities are null; and every 20th row is the same in all batches of one shape, as if sent again.
 */
export function writeAttributeBatch(
  session: Session,
  dice: Dice,
  folder: string,
  batch: AttributeBatch,
): Promise<void> {
  const { batchId, rows, companies, oneIn, isRealistic } = batch;
  const id = isRealistic
    ? `(1000000 + company_id * 37 + ${dice.below(37, 'gap', 'company_id')})::integer`
    : 'company_id';
  const tail = isRealistic
    ? `|| ' ' || ${dice.oneOf(WORDS, 'word', 'company_id')} || ' ' || left(md5(company_id || ' ' || attribute_type), 12)`
    : '';
  const group = dice.below(Math.max(1, Math.floor(companies / oneIn)), 'company');
  return writeExample(
    session,
    join(folder, `batch_id=${batchId}`, 'part-00000.parquet'),
    `with drawn as (
       select i, (1 + ${group} * ${oneIn} + ${dice.below(oneIn, 'member', group)})::integer as company_id,
         (1 + ${dice.below(SUBJECTS.length, 'type')})::integer as attribute_type
       from (select if(n % 20 = 0, n, n + ${batchId}::bigint * 1000000000) as i from range(${rows}) rows(n))
     )
     select ${id} as company_id, (1 + least(${dice.below(SOURCES, 'source')}, ${dice.below(SOURCES + 4, 'bias')}))::integer as source_id,
       attribute_type,
       if(${dice.percent(0.5, 'no probability')}, null, (50 + ${dice.below(50, 'probability')}) / 100)::double as attribute_prob,
       if(${dice.percent(2, 'no value')}, null,
         (${textList(SUBJECTS)})[attribute_type] || '-' || (company_id::bigint * ${VARIANTS} + ${dice.below(VARIANTS, 'variant')}) ${tail}
       ) as attribute_value
     from drawn`,
  );
}

/** Writes the reference scenario: a first load of nearly every company, then two rounds of updates and newFiles. */
export async function writeAttributes(
  session: Session,
  dice: Dice,
  folder: string,
  companies: number,
): Promise<void> {
  const shapes = {
    run_1: { rows: companies * 3, companies: Math.ceil(companies * 0.98), oneIn: 1 },
    run_2: { rows: Math.ceil(companies * 0.15), companies: Math.ceil(companies * 0.98), oneIn: 1 },
    run_3: { rows: companies * 2, companies, oneIn: 1 },
  };
  for (const run of ['run_1', 'run_2', 'run_3'] as const) {
    for (const batchId of REFERENCE_BATCHES[run]) {
      await writeAttributeBatch(session, dice, join(folder, run), { batchId, ...shapes[run] });
    }
  }
}

/** The reference scenario on 1,000 companies: a full batch, an incremental one, and a full one from both. */
export const attributeExamples: Examples = {
  write: (session, dice, folder, scaled) => writeAttributes(session, dice, folder, scaled(1000)),
  calls: (folder, lake) =>
    Object.entries(REFERENCE_BATCHES).map(([run, batches]) => ({
      inputPath: join(folder, run),
      outputPath: join(lake, ATTRIBUTES),
      batchId: Math.max(...batches),
      lastFullBatchId: run === 'run_1' ? undefined : Math.max(...REFERENCE_BATCHES.run_1),
      createFullBatch: run !== 'run_2',
    })),
};
