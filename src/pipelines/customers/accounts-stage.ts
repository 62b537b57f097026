import { withJoinsAsWritten } from '../../engine/joins.ts';
import { FileError, messageOf } from '../../errors.ts';
import type { Figures, Shard } from '../../lake/execute/computation.ts';
import { distinctRows } from '../../lake/execute/one-per-key.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import { snapshots } from '../../lake/plan/snapshots.ts';
import type { Stage } from '../../lake/stage.ts';
import { defineStage } from '../../lake/table/definition.ts';
import { ACCOUNTS, byCustomer, customerAccounts, moneyType } from './datasets.ts';
import { accountsReporting } from './reporting.ts';
import type { CustomerSettings } from './settings.ts';
import { accountsTable, customerInput, customersTable } from './tables.ts';
import { setAsideUnmatched } from './unmatched.ts';

/** SQL for `total` over `balances`. Rounding is done in whole cents, because 1.005 as a DOUBLE is below the half. */
function average({ roundAverage, keepCents }: CustomerSettings): string {
  if (!roundAverage) return 'total::double / balances';
  const rounded = (type: string): string =>
    `(sign(total) * ((2 * abs((total * 100)::${type}) + balances) // (2 * balances)))`;
  const inUnits = (cents: string): string =>
    keepCents ? `${cents}::decimal(20, 0) * 0.01` : `${cents}::double / 100`;
  // 128-bit division is slow, and few totals need it.
  return `if(total between -${10 ** 15} and ${10 ** 15}, ${inUnits(rounded('bigint'))}, ${inUnits(rounded('hugeint'))})`;
}

/** Names the first account of a customer whose total does not fit, if that is what went wrong. */
async function explainOverflow(
  shard: Shard,
  accounts: string,
  type: string,
  error: unknown,
): Promise<unknown> {
  if (!/^(Conversion|Out of Range) Error/.test(messageOf(error))) return error;
  const [first] = await shard.session.rows<{ _file: number; _line: bigint }>(`
    select _file, _line from ${accounts}
    qualify try_cast(coalesce(sum(balance) over (partition by customerId), 0) as ${type}) is null
    order by _file, _line limit 1`);
  const file = first && shard.job.inputs[first._file];
  if (!file) return error;
  return new FileError(
    file.key,
    `the balances of the customer on line ${first._line} overflow: their total does not fit ${type}.`,
  );
}

async function nestAccounts(shard: Shard, settings: CustomerSettings): Promise<Figures> {
  const table = accountsTable(settings.keepCents);
  const customers = await distinctRows(shard, customersTable, ['customerId']);
  const accounts = await distinctRows(shard, table, ['customerId', 'accountId']);
  setAsideUnmatched(shard, table, accounts.rows, `select customerId from ${customers.rows}`);
  // Streaming the customers past the accounts brings each one's accounts together, which makes `list` three
  // times as fast as it is on accounts in the order of their file.
  const query = `
      with by_customer as (
        select customerId, forename, surname,
          list({'customerId': customerId, 'accountId': accountId, 'balance': balance}) as unsorted,
          count(accountId) as numberAccounts,
          sum(balance) as total,
          nullif(count(balance), 0) as balances
        from ${customers.rows} left join ${accounts.rows} using (customerId)
        group by customerId, forename, surname
      )
      select customerId, forename, surname,
        if(numberAccounts = 0, [], list_sort(unsorted)) as accounts,
        numberAccounts,
        coalesce(total, 0) as totalBalance,
        coalesce(${average(settings)}, 0) as averageBalance
      from by_customer`;
  const written = await withJoinsAsWritten(shard.session, () =>
    shard.write(customerAccounts(settings), query),
  ).catch(async (error: unknown) => {
    throw await explainOverflow(shard, accounts.rows, moneyType(settings), error);
  });
  const totals = await shard.session.row<Figures>(`
      select coalesce(sum(numberAccounts), 0)::double as accounts,
        count(*) filter (numberAccounts > 0)::double as customersWithAccounts,
        (select count(*) from ${accounts.rows})::double - coalesce(sum(numberAccounts), 0) as unmatched
      from (${written.query})`);
  return { ...totals, repeats: customers.repeats + accounts.repeats };
}

/** Nests each customer's accounts, and counts, totals and averages them. */
export function accountsStage(settings: CustomerSettings, inputSettings: InputSettings): Stage {
  const { roundAverage, keepCents } = settings;
  const input = customerInput([customersTable, accountsTable(keepCents)], settings, inputSettings);
  return {
    name: ACCOUNTS,
    input,
    datasets: [customerAccounts(settings)],
    definition: defineStage(
      { 'customers.roundAverage': roundAverage, 'customers.keepCents': keepCents },
      input,
    ),
    schedule: snapshots,
    sharding: byCustomer({ memoryPerByte: 12 }),
    compute: (shard) => nestAccounts(shard, settings),
    reporting: accountsReporting,
  };
}
