import { join } from 'node:path';
import type { Session } from '../../engine/session.ts';
import type { Examples } from '../built-in.ts';
import { type Dice, writeExample } from '../dice.ts';

const FIRST_YEAR = 1987;
const YEARS = 30;
const REMARKS = ['Filed late', 'Copy on request', 'Fee paid: $1,250.00', 'See the "blue" log'];

export interface RegisterSizes {
  readonly rows: number;
  /** Adds a row whose date cannot be read. */
  readonly untidy: boolean;
}

/**
 * Writes a register as CSV. One entry in five cancels another; of those, 40% have their reference columns
 * swapped, 5% match nothing, and some repeat each other.
 */
export function writeRegister(
  session: Session,
  dice: Dice,
  path: string,
  { rows, untidy }: RegisterSizes,
): Promise<void> {
  // A row's type follows from its number, so that a reference can aim at a row of the right type.
  const type = `case when i % 20 = 0 then 'T' when i % 20 < 4 then 'R' when i % 20 < 7 then 'J' else ${dice.oneOf(['A', 'B', 'C'], 'type')} end`;
  const year = (row: string): string => `(${FIRST_YEAR} + ${dice.below(YEARS, 'year', row)})`;
  const number = (row: string): string => `(1 + ${dice.below(Math.max(900, rows), 'number', row)})`;
  const block = `${dice.below(Math.max(1, Math.floor(rows / 20)), 'target')} * 20`;
  const date = `make_date(if(target is null, ${year('i')}, target_year + ${dice.below(5, 'delay')}), 1, 1) + ${dice.below(365, 'day')}::integer`;
  return writeExample(
    session,
    path,
    `with aimed as (
       select i, ${type} as type,
         case when i % 20 = 0 then ${block} + 4 + ${dice.below(3, 'offset')}
           when i % 20 < 4 then ${block} + 7 + ${dice.below(13, 'offset')} end as target
       from range(${rows}) rows(i)
     ), referring as (
       select *, if(target is null, null, ${year('target')}) as target_year,
         if(target is null, null, ${number('target')} + ${dice.percent(5, 'astray')}::integer) as target_number,
         ${dice.percent(40, 'swapped')} as swapped
       from aimed
     )
     select ${number('i')} as DocumentNumber,
       if(${untidy} and i = 57, 'pending', strftime(${date}, '%-m/%-d/%Y')) as DocumentDate,
       type as DocumentType,
       if(swapped, target_year, target_number) as RefersToDocumentNumber,
       if(swapped, target_number, target_year) as RefersToDocumentYear,
       if(${dice.percent(5, 'remarked')}, ${dice.oneOf(REMARKS, 'remark')}, null) as Remarks
     from referring`,
  );
}

/** One batch of 400 documents. */
export const documentExamples: Examples = {
  write: (session, dice, folder, scaled) =>
    writeRegister(session, dice, join(folder, 'batch_id=1/register.csv'), {
      rows: scaled(400),
      untidy: true,
    }),
};
