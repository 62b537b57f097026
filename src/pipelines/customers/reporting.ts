import type { Reporting } from '../../lake/execute/computation.ts';
import { type CommitRecord, holdsTable } from '../../lake/log/record.ts';
import { counted, figure, listed } from '../../words.ts';

/** With more rows than this, a table in which no row finds its customer has the wrong ids. */
const FEW_ROWS = 10;
const WORRYING_SHARE = 0.25;

/** What is said when rows of a table, whose matched rows are the figure of its name, find no customer. */
function matching(table: string): Required<Pick<Reporting, 'warnings' | 'objection'>> {
  const files = ({ inputs }: CommitRecord): string =>
    listed(
      inputs.filter((file) => holdsTable(file, table)).map(({ key }) => key),
      3,
    );
  const advice =
    'Check that customerId is written as in the customers file, and that the files belong together.';
  return {
    objection(record) {
      const { [table]: matched = 0, unmatched = 0 } = record.figures;
      if (matched > 0 || unmatched <= FEW_ROWS) return undefined;
      return `${files(record)}: none of the ${figure(unmatched)} ${table} belongs to a customer. ${advice}`;
    },
    warnings(record) {
      const { [table]: matched = 0, unmatched = 0 } = record.figures;
      if (unmatched <= (matched + unmatched) * WORRYING_SHARE) return [];
      return [
        `${files(record)}: ${figure(unmatched)} of ${figure(matched + unmatched)} ${table} belong to no customer. ${advice}`,
      ];
    },
  };
}

function centsWarnings({ figures: { rowsWithCentsCut = 0 } }: CommitRecord): string[] {
  if (rowsWithCentsCut === 0) return [];
  return [
    `The cents were cut off the balance in ${counted(rowsWithCentsCut, 'row')}. Set customers.keepCents to keep them.`,
  ];
}

export const accountsReporting: Reporting = {
  ...matching('accounts'),
  warnings: (record) => [...centsWarnings(record), ...matching('accounts').warnings(record)],
  headline: ({ counts, figures }) =>
    `${counted(counts.written, 'customer')}, ${counted(figures.customersWithAccounts ?? 0, 'of them has', 'of them have')} accounts (${counted(figures.accounts ?? 0, 'account')}).`,
  accounting: ({ counts, figures }) => ({
    customers: counts.written,
    accounts: figures.accounts ?? 0,
    'exact repeats': figures.repeats ?? 0,
  }),
};

/** An address that is set aside reaches no customer's flag, so nothing else would tell of it. */
function setAsideNote(addresses: number): string {
  if (addresses === 0) return '';
  return ` ${counted(addresses, 'address that was set aside is', 'addresses that were set aside are')} or may be in the British Virgin Islands: see the view set_aside_risk.`;
}

export const documentsReporting: Reporting = {
  ...matching('addresses'),
  headline: ({ counts, figures }) =>
    `${counted(counts.written, 'customer document')} with ${counted(figures.addresses ?? 0, 'address', 'addresses')}.${setAsideNote(figures.setAsideInBVI ?? 0)}`,
  accounting: ({ counts, figures }) => ({
    customers: counts.written,
    addresses: figures.addresses ?? 0,
    'exact repeats': figures.repeats ?? 0,
  }),
};

export const scoresReporting: Reporting = {
  headline: ({
    figures: { linkedToBVI = 0, watchlistMatches = 0, watchlistReviews = 0, addressesWithoutCountry = 0 },
  }) =>
    `${counted(linkedToBVI, 'customer links', 'customers link')} to the British Virgin Islands. ` +
    `Watchlists: ${counted(watchlistMatches, 'match', 'matches')}, ${figure(watchlistReviews)} for review. ` +
    `${counted(addressesWithoutCountry, 'address has', 'addresses have')} no country that could be resolved.`,
  accounting: ({ counts }) => ({ customers: counts.written }),
};
