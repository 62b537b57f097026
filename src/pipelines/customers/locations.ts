import { LOCATION, locateAddresses } from '../../addresses/locate.ts';
import { columnsOf } from '../../engine/columns.ts';
import type { Session } from '../../engine/session.ts';
import type { Schedule } from '../../lake/plan/context.ts';
import { forScan } from '../../lake/plan/job.ts';
import { snapshots } from '../../lake/plan/snapshots.ts';
import type { Dataset } from '../../lake/table/dataset.ts';
import { filesOf, recordOf } from '../../lake/table/table.ts';

/** What a byte of free-form addresses takes on a slow core: about twice what bench/address-speed.ts measures. */
export const SECONDS_PER_BYTE = 1.5e-6;

/**
 * Where each untidy address is. `customer_documents` finds that out as it parses and has no column for it, so it
 * keeps this beside its rows, and no address is read twice.
 */
export const storedLocations: Dataset = {
  name: '_locations',
  columns: columnsOf({ customerId: 'VARCHAR', addressId: 'VARCHAR', ...LOCATION }),
};

/** Each batch of `customer_documents`, with its stored locations as a second scan. */
export const snapshotsWithLocations: Schedule = {
  ...snapshots,
  inputsOf(context, action) {
    const { files = [] } = snapshots.inputsOf(context, action);
    const locations = context.upstream.flatMap(({ table }) => {
      const record = recordOf(table, action.batchId);
      return filesOf(table, [{ record }], storedLocations.name).map((file) => ({
        ...file,
        keyedBy: record?.keyedBy,
      }));
    });
    return { files: [...files, ...forScan(storedLocations.name, locations)] };
  },
};

/**
 * A query of `customerId`, `addressId`, `address` and the location of each address in a query of documents. Those
 * that are not in the query `stored` are located now: the tidy ones, and all of a batch from before it was kept.
 */
export async function locatedAddresses(session: Session, documents: string, stored: string): Promise<string> {
  const addresses = `select unnest(entry) from (select unnest(address) as entry from (${documents}))`;
  const rest = await locateAddresses(
    session,
    `from (${addresses}) anti join (${stored}) using (customerId, addressId)`,
  );
  const columns = `customerId, addressId, address, ${Object.keys(LOCATION).join(', ')}`;
  return `select ${columns} from (${rest})
    union all
    select ${columns} from (${addresses}) join (${stored}) using (customerId, addressId)`;
}
