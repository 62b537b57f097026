import type { TableSpec } from '../../intake/table.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import type { Stage } from '../../lake/stage.ts';
import type { CustomerSettings } from './settings.ts';

export const customersTable: TableSpec = {
  name: 'customers',
  fileWord: 'customer',
  columns: [
    { name: 'customerId', type: 'VARCHAR', required: true, isId: true },
    { name: 'forename', type: 'VARCHAR' },
    { name: 'surname', type: 'VARCHAR' },
  ],
};

/** The type of a balance depends on the `keepCents` setting. */
export function accountsTable(keepCents: boolean): TableSpec {
  return {
    name: 'accounts',
    fileWord: 'account',
    columns: [
      { name: 'customerId', type: 'VARCHAR', required: true, isId: true },
      { name: 'accountId', type: 'VARCHAR', required: true, isId: true },
      keepCents
        ? { name: 'balance', type: 'DECIMAL(18,2)' }
        : { name: 'balance', type: 'BIGINT', cutsFraction: true },
    ],
  };
}

export const addressesTable: TableSpec = {
  name: 'addresses',
  fileWord: 'address',
  columns: [
    { name: 'addressId', type: 'VARCHAR', required: true, isId: true },
    { name: 'customerId', type: 'VARCHAR', required: true, isId: true },
    { name: 'address', type: 'VARCHAR', verbatim: true },
  ],
};

/** The input of a stage that reads these of the three tables. */
export function customerInput(
  tables: readonly TableSpec[],
  { keepCents }: CustomerSettings,
  settings: InputSettings,
): Stage['input'] {
  return {
    folder: 'customers',
    tables,
    allTables: [customersTable, accountsTable(keepCents), addressesTable],
    settings,
  };
}
