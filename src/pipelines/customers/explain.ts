import { titledTable } from '../../display/tables.ts';
import { literal } from '../../engine/sql.ts';
import { type Row, select, type Value } from '../../engine/values.ts';
import { DataError } from '../../errors.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { Explanation } from '../../lake/reading/presentation.ts';
import { ACCOUNTS, customerRisk, DOCUMENTS, SCORES } from './datasets.ts';

interface CustomerExplanation {
  readonly customerId: string;
  readonly batchId: number;
  readonly forename: string | null;
  readonly surname: string | null;
  readonly accounts: readonly Row[];
  readonly totalBalance: Value;
  readonly averageBalance: Value;
  /** Null while the batch waits for its addresses. */
  readonly addresses: readonly Row[] | null;
  /** Null until the batch has been scored. */
  readonly linkToBVI: boolean | null;
  /** The customer's rows of `customer_risk`. */
  readonly evidence: readonly Row[];
  /** Rows of this batch that name the customer and were set aside. */
  readonly setAside: readonly Row[];
}

function customerLines(customer: CustomerExplanation): string[] {
  const { customerId, forename, surname, batchId, accounts, addresses, linkToBVI, evidence, setAside } =
    customer;
  const link = linkToBVI
    ? 'Linked to the British Virgin Islands.'
    : 'Not linked to the British Virgin Islands.';
  return [
    `Customer ${customerId}, ${[forename, surname].filter(Boolean).join(' ')} (batch ${batchId})`,
    linkToBVI === null ? 'Not screened yet.' : link,
    ...titledTable(
      `Accounts (total ${customer.totalBalance}, average ${customer.averageBalance})`,
      accounts,
      ['accountId', 'balance'],
    ),
    ...(addresses
      ? titledTable('Addresses', addresses, ['addressId', 'address', 'number', 'road', 'city', 'country'])
      : ['', 'Addresses: not processed yet']),
    ...titledTable('Watchlist evidence', evidence),
    ...(setAside.length > 0 ? titledTable('Rows set aside', setAside) : []),
  ];
}

/** A customer's accounts and addresses in the newest batch, and the evidence for any flag. */
export async function explainCustomer(reader: LakeReader, id: string): Promise<Explanation> {
  const { session } = reader;
  const batchId = (await reader.records(ACCOUNTS)).at(-1)?.batchId;
  if (batchId === undefined) throw new DataError('The lake has no customers yet.');
  const of = (view: string): string =>
    `from (${view}) where customerId = ${literal(id)} and batch_id = ${batchId}`;

  const [customer] = await select<
    Omit<CustomerExplanation, 'addresses' | 'linkToBVI' | 'evidence' | 'setAside'>
  >(
    session,
    `select customerId, batch_id as batchId, forename, surname, accounts, totalBalance, averageBalance
     ${of(await reader.state(ACCOUNTS))}`,
  );
  const setAside = await select(
    session,
    `select file, line, reason, text from (${await reader.rejects([ACCOUNTS, DOCUMENTS], batchId)})
     where batch_id = ${batchId}
       and list_contains(list_transform(regexp_split_to_array(text, '[,;|\\t]'), lambda field: trim(field, ' "')), ${literal(id)})
     order by file, line limit 100`,
  );
  if (!customer) {
    const places = setAside
      .slice(0, 5)
      .map((row) => ` ${row.file}, line ${row.line} names it and was set aside: ${row.reason}.`);
    throw new DataError(`Batch ${batchId} has no customer ${id}.${places.join('')}`);
  }
  const [document] = await select<{ address: Row[] }>(
    session,
    `select address ${of(await reader.state(DOCUMENTS))}`,
  );
  const [score] = await select<{ linkToBVI: boolean }>(
    session,
    `select linkToBVI ${of(await reader.state(SCORES))}`,
  );
  const evidence = await select(
    session,
    `select watchlist, status, countryCode, matchedText, addressId, address
     ${of(await reader.state(customerRisk.name))} order by watchlist, addressId`,
  );
  const data = {
    ...customer,
    addresses: document?.address ?? null,
    linkToBVI: score?.linkToBVI ?? null,
    evidence,
    setAside,
  };
  return { data, lines: customerLines(data) };
}
