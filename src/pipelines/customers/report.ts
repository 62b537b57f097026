import { countryName } from '../../addresses/countries.ts';
import { badge, barChart, cutNote, type Html, html, type Section, table } from '../../display/html.ts';
import { select } from '../../engine/values.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { counted, figure } from '../../words.ts';
import { customerRisk, SCORES } from './datasets.ts';
import { scoresReporting } from './reporting.ts';
import { locatedInLake, setAsideRisk, watchlistsOf, withoutCountry } from './views.ts';

const LISTED_ROWS = 250;
const CHARTED_COUNTRIES = 20;

interface Finding {
  readonly watchlist: string;
  readonly status: 'match' | 'review';
  readonly countryCode: string;
  readonly matchedText: string;
}

const FINDING_COLUMNS = [
  {
    title: 'Finding',
    cell: ({ status }: Finding) =>
      status === 'match' ? badge('match', 'alert') : badge('review', 'caution'),
  },
  { title: 'Watchlist', cell: (finding: Finding) => `${finding.watchlist} (${finding.countryCode})` },
  { title: 'Text that matched', cell: (finding: Finding) => finding.matchedText },
];

/** The first rows of a query, how many it has, and a note that names the view with all of them. */
async function firstRows<Row>(
  { session }: LakeReader,
  query: string,
  view: string,
): Promise<{ rows: Row[]; total: number; note: ReturnType<typeof cutNote> }> {
  const rows = await select<Row>(session, `${query} limit ${LISTED_ROWS}`);
  const { total } = await session.row<{ total: number }>(`select count(*)::double as total from (${query})`);
  return {
    rows,
    total,
    note: cutNote(rows.length, total, `batchlake query <lake> "from ${view}" --format csv`),
  };
}

async function flaggedCustomers(reader: LakeReader): Promise<Html> {
  type Flag = Finding & Record<'customerId' | 'name' | 'address', string>;
  const { rows, note } = await firstRows<Flag>(
    reader,
    `select customerId, concat_ws(' ', forename, surname) as name, watchlist, status, countryCode, matchedText, risk.address
     from (${await reader.state(customerRisk.name)}) risk join (${await reader.state(SCORES)}) using (customerId)
     order by status desc, customerId, watchlist, addressId`,
    customerRisk.name,
  );
  const list = table<Flag>(
    'Flagged customers',
    [
      { title: 'Customer', cell: (flag) => flag.customerId },
      { title: 'Name', cell: (flag) => flag.name },
      ...FINDING_COLUMNS,
      { title: 'Address', kind: 'text', cell: (flag) => flag.address },
    ],
    rows,
  );
  return html`<h3>Flagged customers</h3>
${rows.length > 0 ? list : html`<p>No customer's address is on a watchlist.</p>`}
${note}`;
}

async function flaggedSetAside(reader: LakeReader): Promise<Html | false> {
  type Flag = Finding & Record<'file' | 'reason' | 'text', string> & { readonly line: number };
  const query = `from (${await setAsideRisk(reader)}) order by status, file, line, watchlist`;
  const { rows, note } = await firstRows<Flag>(reader, query, 'set_aside_risk');
  const list = table<Flag>(
    'Flagged addresses that were set aside',
    [
      { title: 'Where', cell: (flag) => `${flag.file}, line ${flag.line}` },
      { title: 'Why it was set aside', cell: (flag) => flag.reason },
      ...FINDING_COLUMNS,
      { title: 'Row', kind: 'text', cell: (flag) => flag.text },
    ],
    rows,
  );
  return (
    rows.length > 0 &&
    html`<h3>Flagged addresses that were set aside</h3>
<p>These rows are or may be in the British Virgin Islands or on a watchlist, but count for no customer.</p>
${list}
${note}`
  );
}

async function unplacedAddresses(reader: LakeReader, located: string): Promise<Html | false> {
  type Unplaced = Record<'customerId' | 'addressId', string> & {
    readonly address: string | null;
    readonly possibleCodes: string[];
  };
  const query = `from (${withoutCountry(located)}) order by customerId, addressId`;
  const { rows, total, note } = await firstRows<Unplaced>(reader, query, 'addresses_without_country');
  const list = table<Unplaced>(
    'Addresses with no country',
    [
      { title: 'Customer', cell: (row) => row.customerId },
      { title: 'Address id', cell: (row) => row.addressId },
      { title: 'Address', kind: 'text', cell: (row) => row.address ?? '' },
      { title: 'May be in', cell: (row) => row.possibleCodes.map(countryName).join(', ') },
    ],
    rows,
  );
  return (
    total > 0 &&
    html`<h3>Addresses with no country</h3>
<p>${counted(total, 'address', 'addresses')} could not be placed, and so can match no watchlist.</p>
${list}
${note}`
  );
}

async function byCountry({ session }: LakeReader, located: string, record: CommitRecord): Promise<Html> {
  const countries = await select<{ code: string | null; customers: number }>(
    session,
    `select countryCode as code, count(distinct customerId) as customers
     from (${located}) group by all order by customers desc, code`,
  );
  const watched = Object.values(watchlistsOf(record)).flat();
  const isWatched = (code: string | null): boolean => code !== null && watched.includes(code);
  const charted = countries.filter(({ code }, rank) => rank < CHARTED_COUNTRIES || isWatched(code));
  return barChart(
    'Customers by country',
    charted.map(({ code, customers }) => ({
      label: code === null ? 'Not resolved' : countryName(code) + (isWatched(code) ? ' (watched)' : ''),
      value: customers,
      highlight: isWatched(code),
    })),
    html`<p class="note">A customer with addresses in two countries counts in both.${charted.length < countries.length && ` This chart is cut: it shows ${charted.length} of ${countries.length} countries.`}</p>`,
  );
}

/** The flagged customers with their evidence, the addresses that screening could not use, and customers by country. */
export async function customersSections(reader: LakeReader): Promise<Section[]> {
  const record = (await reader.records(SCORES)).at(-1);
  if (!record) return [];
  const located = await locatedInLake(reader);
  const body = html`<p>Batch ${record.batchId} has ${figure(record.counts.written)} customers. ${scoresReporting.headline(record)}</p>
${await flaggedCustomers(reader)}
${await flaggedSetAside(reader)}
${await unplacedAddresses(reader, located)}
${await byCountry(reader, located, record)}`;
  const tile = {
    value: record.figures.linkedToBVI ?? 0,
    label: 'customers linked to the British Virgin Islands',
  };
  return [{ id: 'customers', title: 'Customers', body, tile }];
}
