import { addressParser } from '../../addresses/parse.ts';
import { withJoinsAsWritten } from '../../engine/joins.ts';
import type { Figures, Shard } from '../../lake/execute/computation.ts';
import { distinctRows } from '../../lake/execute/one-per-key.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import { snapshots } from '../../lake/plan/snapshots.ts';
import type { Stage } from '../../lake/stage.ts';
import type { Dataset } from '../../lake/table/dataset.ts';
import { defineStage } from '../../lake/table/definition.ts';
import {
  ACCOUNTS,
  byCustomer,
  customerDocuments,
  DOCUMENTS,
  scanOf,
  withUpstreamAccounts,
} from './datasets.ts';
import { SECONDS_PER_BYTE, storedLocations } from './locations.ts';
import { documentsReporting } from './reporting.ts';
import { setAsideAndScreen } from './set-aside.ts';
import type { CustomerSettings } from './settings.ts';
import { addressesTable, customerInput } from './tables.ts';
import { setAsideUnmatched } from './unmatched.ts';

async function nestAddresses(shard: Shard, dataset: Dataset): Promise<Figures> {
  const customers = await shard.scan(ACCOUNTS);
  const unused: string[] = [];
  const collecting: Shard = { ...shard, setAside: (_table, query) => unused.push(query) };
  const addresses = await distinctRows(collecting, addressesTable, ['customerId', 'addressId']);
  setAsideUnmatched(collecting, addressesTable, addresses.rows, `select customerId from (${customers})`);
  const setAsideInBVI = await setAsideAndScreen(shard, unused);
  const parser = await addressParser(shard.session, addresses.rows);
  if (parser.located) await shard.write(storedLocations, parser.located);
  // As with accounts, `list` is much faster on addresses that come in the order of their customers.
  const query = `
      with by_customer as (
        select customerId, list(struct_pack(addressId, ${parser.columns.join(', ')})) as entries
        from (select customerId from (${customers})) join (${parser.rows}) using (customerId)
        group by customerId
      ), sorted as (
        select customerId, forename, surname, accounts,
          [{'entry': entry, 'parts': ${parser.parts('entry')}} for entry in list_sort(coalesce(entries, []))] as items
        from (${customers}) left join by_customer using (customerId)
      )
      select customerId, forename, surname, accounts,
        [struct_pack(addressId := item.entry.addressId, customerId := customerId, address := item.entry.address, ${parser.fields('item.entry', 'item.parts')})
          for item in items] as address
      from sorted`;
  const columns = await withUpstreamAccounts(shard, dataset, customers);
  await withJoinsAsWritten(shard.session, () => shard.write(dataset, query, columns));
  const counts = await shard.session.row<Figures>(`
    select matched as addresses, (select count(*) from ${addresses.rows}) - matched as unmatched,
      (select count(*) from (${customers}))::double as rowsFromLake
    from (select count(*)::double as matched from ${addresses.rows} semi join (${customers}) using (customerId))`);
  return { ...counts, repeats: addresses.repeats, setAsideInBVI };
}

/** Parses the addresses and nests them beside each customer's accounts. */
export function documentsStage(
  settings: CustomerSettings,
  inputSettings: InputSettings,
  accounts: Stage,
): Stage {
  const input = customerInput([addressesTable], settings, inputSettings);
  const dataset = customerDocuments(settings);
  return {
    name: DOCUMENTS,
    input,
    upstream: [{ stage: accounts, dataset: accounts.datasets[0] }],
    scans: [{ ...scanOf(accounts.datasets[0]), isStreamed: true }],
    datasets: [dataset, storedLocations],
    definition: defineStage({}, input),
    schedule: snapshots,
    sharding: byCustomer({ memoryPerByte: 10, secondsPerByte: SECONDS_PER_BYTE }),
    compute: (shard) => nestAddresses(shard, dataset),
    reporting: documentsReporting,
  };
}
