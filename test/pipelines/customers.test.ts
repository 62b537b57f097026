import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { query, runAll, runCustomers, runDocuments } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { batchlake } from '../support/cli.ts';
import { copyOf, projectRoot, tempFolder, writeFiles } from '../support/files.ts';
import { runIn } from '../support/intercept.ts';
import { committed, csv, failures, rowsIn, snapshot, typesIn, using } from '../support/lake.ts';

const BASE = {
  'customers.csv': csv('customers', '007,Ann,Lee', '7,Bo,Ng'),
  'accounts.csv': csv('accounts', '007,A1,10'),
  'addresses.csv': csv('addresses', 'D1,007,"302, De Grassi Street, Toronto, Canada"'),
};

async function run(files = {}, settings = {}, base: object = BASE) {
  const lake = tempFolder();
  const summary = await runCustomers(writeFiles(tempFolder(), { ...base, ...files }), lake, using(settings));
  return { lake, summary };
}

const accountsOf = (balances) => ({
  'accounts.csv': csv('accounts', ...balances.map((balance, n) => ['007', `A${n}`, balance])),
});
const totalsOf = async (lake) =>
  (
    await query(
      lake,
      `select numberAccounts, totalBalance, averageBalance from customer_accounts where customerId = '007'`,
    )
  ).flatMap(Object.values);

describe('the datasets', () => {
  const person = ['customerId VARCHAR', 'forename VARCHAR', 'surname VARCHAR'];
  const accounts = (money) => `accounts STRUCT(customerId VARCHAR, accountId VARCHAR, balance ${money})[]`;
  const address =
    'address STRUCT(addressId VARCHAR, customerId VARCHAR, address VARCHAR, number INTEGER, road VARCHAR, city VARCHAR, country VARCHAR)[]';

  it.each([
    ['BIGINT', 'DOUBLE', {}],
    ['DECIMAL(18,2)', 'DECIMAL(18,2)', { keepCents: true }],
    ['DECIMAL(18,2)', 'DOUBLE', { keepCents: true, roundAverage: false }],
  ])('have the stated columns, with money as %s and the average as %s', async (money, average, customers) => {
    const { lake } = await run({}, { customers });
    const types = (dataset) => typesIn(join(lake, dataset), 0);
    expect(await types('customer_accounts')).toEqual([
      ...person,
      accounts(money),
      'numberAccounts INTEGER',
      `totalBalance ${money}`,
      `averageBalance ${average}`,
    ]);
    expect(await types('customer_documents')).toEqual([...person, accounts(money), address]);
    expect(await types('customer_scores')).toEqual([
      ...person,
      accounts(money),
      address,
      'linkToBVI BOOLEAN',
    ]);
    expect(await types('customer_risk')).toEqual(
      ['customerId', 'watchlist', 'addressId', 'address', 'countryCode', 'matchedText', 'status'].map(
        (name) => `${name} VARCHAR`,
      ),
    );
  });

  it('keep a customer who has no account and no address', async () => {
    const { lake } = await run();
    expect((await rowsIn(join(lake, 'customer_accounts'), 0))[1]).toEqual({
      customerId: '7',
      forename: 'Bo',
      surname: 'Ng',
      accounts: [],
      numberAccounts: 0,
      totalBalance: 0,
      averageBalance: 0,
    });
    expect((await rowsIn(join(lake, 'customer_scores'), 0))[1]).toMatchObject({
      address: [],
      linkToBVI: false,
    });
  });
});

describe('balances', () => {
  it.each([
    ['1.005 rounds up', [201, ...Array(199).fill(0)], {}, [200, 201, 1.01]],
    ['-1.005 rounds down', [-201, ...Array(199).fill(0)], {}, [200, -201, -1.01]],
    ['rounding can be off', [1, 0, 0], { roundAverage: false }, [3, 1, 1 / 3]],
    ['an empty one is counted but not averaged', [10, null, 20], {}, [3, 30, 15]],
    ['only empty ones give zero', [null], {}, [1, 0, 0]],
    ['cents are cut towards zero', ['10.99', '-3.99'], {}, [2, 7, 3.5]],
    ['cents can be kept', ['10.99', '0.02'], { keepCents: true }, [2, 11.01, 5.51]],
    ['a large total is exact', ['9007199254740992', '1', '0'], {}, [3, '9007199254740993', 3002399751580331]],
  ])('%s', async (_title, balances, customers, expected) => {
    const { lake } = await run(accountsOf(balances), { customers });
    expect(await totalsOf(lake)).toEqual(expected);
  });

  it('warns of cut cents, and names the setting that keeps them', async () => {
    const { summary } = await run(accountsOf(['1.50', '2.25', '3']));
    expect(summary.stages[0].committed[0].warnings.join()).toMatch(/2 rows.*customers\.keepCents/);
  });

  it('fails on a total that overflows, without quoting it', async () => {
    const { lake, summary } = await run(accountsOf(['9223372036854775807', '1']));
    expect(failures(summary)).toBe(
      'accounts.csv: the balances of the customer on line 2 overflow: their total does not fit BIGINT.',
    );
    expect(snapshot(lake)).toEqual({});
  });
});

describe('rows that are set aside', () => {
  it('come with their file, line, text and reason', async () => {
    const { lake, summary } = await run({
      'accounts.csv': csv(
        'accounts',
        '007,A1,10',
        '007,A1,10',
        '007,A1,11',
        '7,A1,10',
        '99,A2,5',
        '7,A3,lots',
      ),
    });
    expect(await query(lake, 'select file, line, kind, text, reason from rejects order by line')).toEqual([
      {
        file: 'accounts.csv',
        line: 4,
        kind: 'conflict',
        text: '007,A1,11',
        reason: expect.stringContaining('same customerId and accountId'),
      },
      {
        file: 'accounts.csv',
        line: 6,
        kind: 'unmatched',
        text: '99,A2,5',
        reason: 'no customer has this customerId',
      },
      {
        file: 'accounts.csv',
        line: 7,
        kind: 'bad',
        text: '7,A3,lots',
        reason: expect.stringContaining('balance'),
      },
    ]);
    expect(summary.stages[0].committed[0]).toMatchObject({
      counts: { read: 8, written: 2, setAside: 3 },
      figures: { accounts: 2, repeats: 1 },
    });
  });

  const withBad = (bad, good) => accountsOf([...Array(bad).fill('lots'), ...Array(good).fill(1)]);
  const withUnmatched = (unmatched, matched) => ({
    'accounts.csv': csv(
      'accounts',
      ...Array.from({ length: unmatched + matched }, (_, n) => `${n < unmatched ? 99 : 7},A${n},1`),
    ),
  });

  it('fail the batch when no row of a table finds its customer', async () => {
    expect(failures((await run(withUnmatched(11, 0))).summary)).toMatch(
      /^accounts.csv: none of the 11 accounts belongs to a customer/,
    );
    const addresses = csv('addresses', ...Array.from({ length: 11 }, (_, n) => `D${n},99,Leeds`));
    expect(failures((await run({ 'addresses.csv': addresses })).summary)).toMatch(
      /^addresses.csv: none of the 11 addresses/,
    );
  });

  it.each([
    [2, 6, []],
    [3, 6, [expect.stringMatching(/^accounts.csv: 3 of 9 accounts belong to no customer/)]],
  ])('give a warning above a quarter: %i unmatched beside %i', async (unmatched, matched, warnings) => {
    expect((await run(withUnmatched(unmatched, matched))).summary.stages[0].committed[0].warnings).toEqual(
      warnings,
    );
  });

  it.each([
    ['10 bad rows of 11', withBad(10, 1), {}],
    ['11 bad rows of 110', withBad(11, 99), {}],
    ['11 bad rows of 12, where the setting allows it', withBad(11, 1), { maxRows: 11 }],
    ['10 rows of which none finds its customer', withUnmatched(10, 0), {}],
    ['any number of unmatched rows beside one that matches', withUnmatched(20, 1), {}],
  ])('let the batch through with %s', async (_title, files, badRows) => {
    expect((await run(files, { badRows })).summary.ok).toBe(true);
  });

  it.each([
    ['11 bad rows of 109', withBad(11, 98), {}, /accounts.csv: 11 of 109 rows .* are bad.*line 2: .*balance/],
    ['only bad rows', withBad(2, 0), {}, /accounts.csv: every row of the accounts table/],
    [
      'one unmatched row when strict',
      { 'accounts.csv': csv('accounts', '99,A1,1') },
      { strict: true },
      /strict.*accounts.csv, line 2/,
    ],
    ['a missing column', { 'accounts.csv': 'customerId,accountId\n007,A1\n' }, {}, /accounts.csv: .*balance/],
  ])('fail the batch with %s', async (_title, files, badRows, message) => {
    for (const shards of [1, 2]) {
      const { lake, summary } = await run(files, { badRows, shards });
      expect(failures(summary)).toMatch(message);
      expect(failures(summary)).not.toContain('lots');
      expect(snapshot(lake)).toEqual({});
    }
  });
});

describe('finding the tables', () => {
  it('goes by the columns where a name is no help or has two table names', async () => {
    const files = {
      'export.csv': BASE['customers.csv'],
      'customer_accounts.csv': BASE['accounts.csv'],
      'Customer Address.CSV': BASE['addresses.csv'],
    };
    const { lake } = await run(files, {}, {});
    expect(
      await query(
        lake,
        'select len(accounts) as accounts, len(address) as addresses from customer_scores order by customerId',
      ),
    ).toEqual([
      { accounts: 1, addresses: 1 },
      { accounts: 0, addresses: 0 },
    ]);
  });

  it('warns of files that hold no table, and is silent about those that are never data', async () => {
    const { summary } = await run({
      'notes.csv': 'a,b\n1,2\n',
      'scan.pdf': 'x',
      '~$accounts.xlsx': 'x',
      '_temporary/accounts.csv': 'x',
      '.accounts.csv.crc': 'x',
    });
    const warnings = summary.stages.flatMap((stage) => [...stage.warnings, ...stage.committed[0].warnings]);
    expect(warnings.map((warning) => warning.split(' ')[0])).toEqual(['notes.csv']);
  });

  it("reads a user's own column names, and leaves out one that is mapped to nothing", async () => {
    const files = { 'accounts.csv': 'Client No,customerId,accountId,balance\n007,old,A1,10\n' };
    const columns = { 'Client No': 'Customer ID', customerId: '' };
    const { lake } = await run(
      { ...files, 'customers.csv': 'Client No,forename,surname\n007,Ann,Lee\n' },
      { input: { columns } },
      {},
    );
    expect(await totalsOf(lake)).toEqual([1, 10, 10]);
  });

  it('does what it can and names the table that is missing', async () => {
    const { 'addresses.csv': _, ...files } = BASE;
    const { summary } = await run(files, {}, {});
    expect(committed(summary)).toEqual(['customer_accounts 0.1']);
    expect(summary).toMatchObject({
      ok: false,
      stages: [{}, { waiting: [{ reason: 'waiting for a file of addresses' }] }, {}],
    });
  });

  it('does not read a lake that lies inside the input', async () => {
    const input = writeFiles(tempFolder(), BASE);
    await runCustomers(input, join(input, 'lake'));
    const again = await runCustomers(input, join(input, 'lake'));
    expect([again.ok, committed(again)]).toEqual([true, []]);
  });

  it('takes quotes and patterns in paths as text', async () => {
    const folder = join(tempFolder(), "it's *[a]?;--");
    writeFiles(join(folder, 'in'), {
      ...BASE,
      "acc'ount[s]*.csv": csv('accounts', '7,A9,1'),
      'accounts?.csv': csv('accounts', '7,A8,2'),
    });
    expect(failures(await runCustomers(join(folder, 'in'), join(folder, 'lake')))).toBe('');
    expect(
      await query(join(folder, 'lake'), 'select sum(totalBalance) as total from customer_accounts'),
    ).toEqual([{ total: 13 }]);
  });
});

describe('screening', () => {
  const addresses = {
    'customers.csv': csv('customers', '1,A,A', '2,B,B', '3,C,C', '4,D,D'),
    'addresses.csv': csv(
      'addresses',
      ['D1', '1', '5 Bay Road, Spanish Town, B.V.I.'],
      ['D2', '2', '9 Bay Road, Virgin Islands'],
      ['D3', '3', '1, Calle 50, Panama City, Panama'],
      ['D4', '4', null],
    ),
  };

  it('writes one risk row per customer, watchlist and address', async () => {
    const watchlists = { offshore: ['Panama', 'vg'], "o'bvi": ['British Virgin Islands'] };
    const { lake, summary } = await run(addresses, { customers: { watchlists } });
    const risk = await rowsIn(
      join(lake, 'customer_risk'),
      0,
      'customerId, watchlist, countryCode, matchedText, status',
    );
    expect(risk.map(Object.values)).toEqual([
      ['1', "o'bvi", 'VG', expect.stringContaining('B.V.I'), 'match'],
      ['1', 'offshore', 'VG', expect.stringContaining('B.V.I'), 'match'],
      ['2', "o'bvi", 'VG', 'Virgin Islands', 'review'],
      ['2', 'offshore', 'VG', 'Virgin Islands', 'review'],
      ['3', 'offshore', 'PA', 'Panama', 'match'],
    ]);
    expect(summary.stages[2].committed[0].figures).toMatchObject({
      linkedToBVI: 1,
      addressesWithoutCountry: 2,
      watchlistMatches: 3,
      watchlistReviews: 2,
    });
  });

  it.each([1, 3])('marks a country for review beside the one that matches, in %i shards', async (shards) => {
    const rows = [
      ['D1', '1', '1, Main Street, Tortola, Canada'],
      ['D2', '2', '5 Bay St, Nassau, Bahamas (formerly BVI)'],
      ['D3', '3', '29 Golestan Street, Tehran'],
      ['D1', '4', 'Road Town Tortola BVI **N.F.A.**'],
    ];
    const watchlists = { bvi: ['VG'], wide: ['BS', 'IR', 'VG'] };
    const { lake } = await run(
      { ...addresses, 'addresses.csv': csv('addresses', ...rows) },
      { customers: { watchlists }, shards },
    );
    const risk = await query(
      lake,
      'select customerId, watchlist, countryCode, matchedText, status from customer_risk order by all',
    );
    expect(risk.map((row) => Object.values(row).join(' '))).toEqual([
      '1 bvi VG Tortola review',
      '1 wide VG Tortola review',
      '2 bvi VG BVI review',
      '2 wide BS Bahamas match',
      '3 wide IR Tehran review',
      '4 bvi VG BVI match',
      '4 wide VG BVI match',
    ]);
    expect(await query(lake, 'select customerId from customer_scores where linkToBVI')).toEqual([
      { customerId: '4' },
    ]);
  });

  it('calls out the addresses that it cannot use, in the summary, the views and the report', async () => {
    const rows = [
      ['D1', '1', '2, Mill Lane, Leeds, United Kingdom'],
      ['D1', '1', '3, Main Street, Road Town, British Virgin Islands'],
      ['D,2', 'nobody', 'P.O. Box 7 "Heron" Tortola'],
      ['D3', null, '9 Bay Road, Virgin Islands'],
      ['D4', 'nobody', 'Calle 50, Panama'],
      ['D5', 'nobody', '4 Tortola Road, Leeds, UK'],
      ['D6', '2', '29 <b>Golestan</b> Street, Tehran'],
      ['D7', '3', null],
    ];
    const files = { ...addresses, 'addresses.csv': csv('addresses', ...rows) };
    const { lake, summary } = await run(files, { customers: { watchlists: { panama: ['PA'] } } });
    expect(summary.stages[1].committed[0].headline).toContain(
      '3 addresses that were set aside are or may be in the British Virgin Islands',
    );
    const values = async (sql) => (await query(lake, sql)).map(Object.values);
    expect(
      await values('select line, kind, watchlist, countryCode, status from set_aside_risk order by line'),
    ).toEqual([
      [3, 'conflict', 'linkToBVI', 'VG', 'match'],
      [4, 'unmatched', 'linkToBVI', 'VG', 'match'],
      [5, 'bad', 'linkToBVI', 'VG', 'review'],
      [6, 'unmatched', 'panama', 'PA', 'match'],
    ]);
    expect(await values('select addressId, possibleCodes from addresses_without_country order by 1')).toEqual(
      [
        ['D6', ['IR']],
        ['D7', []],
      ],
    );
    expect(batchlake(lake, 'report', '.', '--out', 'report.html').status).toBe(0);
    const page = readFileSync(join(lake, 'report.html'), 'utf8');
    expect(page).toMatch(
      /were set aside<\/h3>.*addresses\.csv, line 3.*no country<\/h3>.*b&[^;]+;Golestan.*Iran/s,
    );
  });

  it('has empty views in a lake without customers', async () => {
    const lake = tempFolder();
    await runDocuments(
      writeFiles(tempFolder(), { 'register.csv': csv('documents', '1,1/2/1990,J,,,') }),
      lake,
    );
    expect(
      await query(
        lake,
        'select text from set_aside_risk union all select address from addresses_without_country',
      ),
    ).toEqual([]);
  });

  it('screens a batch of format 1 again once its scores are deleted, without its input', async () => {
    const lake = copyOf(join(projectRoot, 'test/fixtures/format-1/lake'));
    rmSync(join(lake, 'customer_scores/batch_id=1'), { recursive: true });
    const input = tempFolder();
    mkdirSync(join(input, 'customers'));
    expect(committed(await runAll(input, lake))).toEqual(['customer_scores 1.2']);
    expect(await query(lake, 'select customerId, status from customer_risk')).toEqual([
      { customerId: '007', status: 'match' },
    ]);
  });

  it('takes more shards for addresses where a task has little time', async () => {
    const shardsWith = async (resources) => {
      const folder = tempFolder();
      writeFiles(join(folder, 'in/customers'), { ...BASE, ...addresses });
      const shards = [];
      for (const stage of ['customer_accounts', 'customer_documents']) {
        shards.push((await runStage(runIn(folder, stage, { resources }))).committed[0].shards);
      }
      return shards;
    };
    expect(await shardsWith({})).toEqual([1, 1]);
    const [accounts, documents] = await shardsWith({ coreSeconds: 0.002 });
    expect([accounts, documents > 1]).toEqual([1, true]);
  });

  it('sets linkToBVI whatever the watchlists hold', async () => {
    const { lake } = await run(addresses, { customers: { watchlists: {} } });
    expect(await query(lake, 'select customerId from customer_scores where linkToBVI')).toEqual([
      { customerId: '1' },
    ]);
    expect(await rowsIn(join(lake, 'customer_risk'), 0)).toEqual([]);
  });
});
