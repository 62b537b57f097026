import type { CommitRecord } from '../../lake/log/record.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { readFiles } from '../../lake/table/dataset.ts';
import { sectionsOf } from '../../lake/table/definition.ts';
import { BVI, DOCUMENTS, SCORES } from './datasets.ts';
import { locatedAddresses, storedLocations } from './locations.ts';
import { locatedSetAside } from './set-aside.ts';
import { type CustomerSettings, customerSettings } from './settings.ts';
import { findings } from './watchlists.ts';

/** The watchlists that a batch of scores was screened with, or the default ones if there is none yet. */
export function watchlistsOf(record: CommitRecord | undefined): CustomerSettings['watchlists'] {
  return customerSettings.parse(record && sectionsOf(record).customers).watchlists;
}

/** A query of the addresses in the newest batch of documents, with `batch_id` and where each is. */
export async function locatedInLake(reader: LakeReader): Promise<string> {
  const record = (await reader.records(DOCUMENTS)).at(-1);
  const documents = await reader.state(DOCUMENTS);
  const stored = readFiles(
    await reader.fetch(DOCUMENTS, [{ record }], storedLocations.name),
    storedLocations.columns,
  );
  const located = await locatedAddresses(reader.session, documents, stored);
  return `select *, ${record?.batchId ?? 0}::bigint as batch_id from (${located})`;
}

/** Of located addresses, those with no country, and the countries that each may be in. */
export function withoutCountry(located: string): string {
  return `select customerId, addressId, address, coalesce([review.code for review in reviews], []) as possibleCodes, batch_id
    from (${located}) where countryCode is null`;
}

/** One row for each address of the newest batch that resolves to no country. */
export async function addressesWithoutCountry(reader: LakeReader): Promise<string> {
  return withoutCountry(await locatedInLake(reader));
}

/** One row for each address row that the newest batch set aside, and each watchlist that it is or may be on. */
export async function setAsideRisk(reader: LakeReader): Promise<string> {
  const batchId = (await reader.records(DOCUMENTS)).at(-1)?.batchId ?? 0;
  const watchlists = watchlistsOf((await reader.records(SCORES)).at(-1));
  // As with linkToBVI, the British Virgin Islands count whatever the watchlists hold.
  const hasBVI = Object.values(watchlists).flat().includes(BVI);
  const lists = hasBVI ? watchlists : { ...watchlists, linkToBVI: [...(watchlists.linkToBVI ?? []), BVI] };
  const located = await locatedSetAside(reader.session, await reader.rejects([DOCUMENTS], batchId));
  return `select file, line, kind, reason, text, watchlist, countryCode, matchedText, status, batch_id
    from (${findings(located, lists)})`;
}
