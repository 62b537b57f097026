import { type Column, columnsOf } from '../../engine/columns.ts';
import type { Scan, Shard, Sharding } from '../../lake/execute/computation.ts';
import { type Dataset, readFiles } from '../../lake/table/dataset.ts';
import { keyPosition } from '../../lake/table/positions.ts';
import type { CustomerSettings } from './settings.ts';

export const ACCOUNTS = 'customer_accounts';
export const DOCUMENTS = 'customer_documents';
export const SCORES = 'customer_scores';

/** The country that the `linkToBVI` column is named for, whatever the watchlists hold. */
export const BVI = 'VG';

const ADDRESS_LIST =
  'STRUCT(addressId VARCHAR, customerId VARCHAR, address VARCHAR, number INTEGER, road VARCHAR, city VARCHAR, country VARCHAR)[]';

/** The type of a balance and of a total. */
export const moneyType = ({ keepCents }: CustomerSettings): string =>
  keepCents ? 'DECIMAL(18,2)' : 'BIGINT';

function customerColumns(settings: CustomerSettings): Column[] {
  return columnsOf({
    customerId: 'VARCHAR',
    forename: 'VARCHAR',
    surname: 'VARCHAR',
    accounts: `STRUCT(customerId VARCHAR, accountId VARCHAR, balance ${moneyType(settings)})[]`,
  });
}

/** One row per customer, with the accounts and their total. */
export function customerAccounts(settings: CustomerSettings): Dataset {
  const averageBalance = settings.keepCents && settings.roundAverage ? moneyType(settings) : 'DOUBLE';
  const totals = columnsOf({ numberAccounts: 'INTEGER', totalBalance: moneyType(settings), averageBalance });
  return { name: ACCOUNTS, columns: [...customerColumns(settings), ...totals] };
}

/** One row per customer, with the accounts and the parsed addresses. */
export function customerDocuments(settings: CustomerSettings): Dataset {
  return {
    name: DOCUMENTS,
    columns: [...customerColumns(settings), { name: 'address', type: ADDRESS_LIST }],
  };
}

/** One row per customer: the document, and whether an address is in the British Virgin Islands. */
export function customerScores(settings: CustomerSettings): Dataset {
  return {
    name: SCORES,
    columns: [...customerDocuments(settings).columns, { name: 'linkToBVI', type: 'BOOLEAN' }],
  };
}

/** One row per customer, watchlist and address that is on the list or may be. */
export const customerRisk: Dataset = {
  name: 'customer_risk',
  columns: ['customerId', 'watchlist', 'addressId', 'address', 'countryCode', 'matchedText', 'status'].map(
    (name) => ({
      name,
      type: 'VARCHAR',
    }),
  ),
};

/** All three stages keep a customer's rows together. */
export function byCustomer(cost: Pick<Sharding, 'memoryPerByte' | 'secondsPerByte'>): Sharding {
  const position = keyPosition([{ name: 'customerId', type: 'VARCHAR' }]);
  return { ...cost, position: () => position, written: position };
}

/** The scan of the stage before. */
export function scanOf({ name, columns }: Dataset): Scan {
  return { name, read: async (files) => readFiles(files, columns) };
}

/** A dataset's columns with `accounts` typed as upstream has it, which may predate a change to `keepCents`. */
export async function withUpstreamAccounts(
  shard: Shard,
  dataset: Dataset,
  upstream: string,
): Promise<Column[]> {
  const { column_type: type } = await shard.session.row<{ column_type: string }>(
    `describe select accounts from (${upstream})`,
  );
  return dataset.columns.map((column) => (column.name === 'accounts' ? { ...column, type } : column));
}
