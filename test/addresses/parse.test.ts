import fc from 'fast-check';
import { expect, it } from 'vitest';
import { locateAddresses } from '../../src/addresses/locate.ts';
import { parseAddresses } from '../../src/addresses/parse.ts';
import { type Reading, read } from '../../src/addresses/read.ts';
import { withSession } from '../../src/engine/session.ts';
import { literal } from '../../src/engine/sql.ts';
import { testResources } from '../support/duckdb.ts';
import { outsideData } from '../support/files.ts';
import { cases, readIn } from './support.ts';

const seed = 20;
const fields = ({ number, road, city, country }: Reading) => [number, road, city, country];
const readInSql = (addresses: (string | null)[]) =>
  withSession(testResources, (session) => readIn(session, addresses));

it.each([
  ['a tidy address', `'302, De Grassi Street, Toronto, Canada'`],
  ['an untidy one', `'302 De Grassi Street, Toronto ON, Canada'`],
])('keeps every row and column of its source, with %s', (_kind, address) =>
  withSession(testResources, async (session) => {
    await session.run(
      `create view given as from (values (1, ${address}), (2, ${address}), (3, null)) as t(a, address)`,
    );
    const query = await locateAddresses(session, await parseAddresses(session, 'given'));

    expect(await session.rows(`select a, countryCode from (${query}) order by a`)).toEqual([
      { a: 1, countryCode: 'CA' },
      { a: 2, countryCode: 'CA' },
      { a: 3, countryCode: null },
    ]);
    const columns = await session.rows<{ column_name: string; column_type: string }>(`describe ${query}`);
    expect(columns.map((column) => `${column.column_name} ${column.column_type}`).join(', ')).toBe(
      'a INTEGER, address VARCHAR, countryCode VARCHAR, matchedText VARCHAR, reviews STRUCT(code VARCHAR, "text" VARCHAR)[]',
    );
  }),
);

it('gives no rows for no addresses', async () => {
  expect(await readInSql([])).toEqual([]);
});

it('reads the places of tidy addresses, and not each address', () =>
  withSession(testResources, async (session) => {
    await readIn(
      session,
      Array.from({ length: 50 }, (_, number) => `${number}, Oxford Street, London, United Kingdom`),
    );
    const sizes = `select sum(estimated_size)::integer as rows from duckdb_tables() where table_name like 'lookup%'`;
    expect(await session.row(sizes)).toEqual({ rows: 1 });
  }));

it('gives a tidy address the same reading as any other', async () => {
  const parts = fc.tuple(
    fc.nat(999),
    fc.constantFrom(
      'High Street',
      'Piccadilly',
      'Tortola Road',
      'Tortola',
      'Main Street Road Town',
      'Rue de France',
      'Jersey Shore',
      'Acme (BVI) Ltd',
      'VG',
      'Mill Lane VG1110',
      'Britsh Virgin Islands',
      'Nassau',
      'Main StreetTortola',
      'SMALLVILLEJERSEY',
    ),
    fc.constantFrom(
      'Leeds',
      'Road Town',
      'Tehran',
      'Jersey',
      'Britische Jungferninseln',
      'Тортола',
      'Taipei',
      'LaxeyIsle of Man',
      'SMALLVILLEIRAN',
      'Smallville (via Panama)',
      'Virgin Islands',
    ),
    fc.constantFrom(
      'United Kingdom',
      'Canada',
      'CHINA',
      'United States of America',
      'British Virgin Islands',
      'Panama',
    ),
  );
  const addresses = fc.sample(parts, { seed, numRuns: 1500 }).map((four) => four.join(', '));
  const readings = await readInSql(addresses);
  const location = ({ countryCode, matchedText, reviews }: Reading) => ({
    countryCode,
    matchedText,
    reviews,
  });
  expect(readings.map(location)).toEqual(addresses.map(read).map(location));
  expect(readings.filter(({ reviews }) => reviews !== null).length).toBeGreaterThan(500);
});

it('finds the 28 BVI addresses of the public data, and a sure country for all 500', (context) => {
  const file = outsideData(context, 'customers/address_data.csv');
  return withSession(testResources, async (session) => {
    const rows = await session.rows<{ address: string }>(`select address from read_csv(${literal(file)})`);
    const addresses = rows.map(({ address }) => address);
    const readings = await readIn(session, addresses);
    expect(
      readings.filter(({ countryCode, reviews }) => countryCode !== null && reviews === null),
    ).toHaveLength(500);
    expect(readings.filter(({ countryCode }) => countryCode === 'VG')).toHaveLength(28);
    expect(readings.map((reading) => fields(reading).join(', '))).toEqual(addresses);
  });
});

it('keeps the four parts exactly, whatever the spacing, quotes and pattern characters', async () => {
  const noise = fc.constantFrom('', "'", '"', ';--', '*[?', '\\1', '%_', "'); drop table given_1;--", '$1');
  const part = (...names: string[]) =>
    fc.tuple(fc.constantFrom(...names), noise).map(([name, text]) => `${name}${text}x`);
  const parts = fc.tuple(
    fc.nat(2 ** 31 - 1),
    part('High Street', 'Flat 3', 'Rue de France', 'Tortola Road'),
    part('Leeds', 'Zürich', 'Road Town'),
    fc.constantFrom('Canada', 'united kingdom', 'Deutschland', 'Schweden', 'Ruritania', `Nar'nia";--*[?`),
  );
  const samples = fc.sample(fc.tuple(parts, fc.constantFrom(', ', ',', ' ,  ')), { seed, numRuns: 500 });

  const readings = await readInSql(samples.map(([four, comma]) => four.join(comma)));
  expect(readings.map(fields)).toEqual(samples.map(([four]) => four));
});

it('keeps quotes and pattern characters in the road of a free-form address', async () => {
  const roads = ["O'Neil Road", 'Main "Road"', 'Main *[? Road', 'A$ %_ Road'];
  const readings = await readInSql(roads.map((road) => `12 ${road}, Leeds LS1 4AB, UK`));
  expect(readings.map(fields)).toEqual(roads.map((road) => [12, road, 'Leeds', 'UK']));
});

const pieces = ['postal-formats', 'offshore', 'run-together']
  .flatMap(cases)
  .flatMap(([address]) => address.split(/(?<=[ ,])/));
const anyText = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 60 }),
  fc.string({ unit: 'binary-ascii', maxLength: 60 }),
  fc
    .array(fc.constantFrom(...pieces, '(', ')', '\n', '\0', '\u0301', '😀', '9'.repeat(30)))
    .map((some) => some.join('')),
);

it('reads any text, invents nothing, and gives the same through DuckDB, over several pages', async () => {
  const texts = fc.sample(anyText, { seed, numRuns: 8000 });
  const readings = await readInSql(texts);
  expect(readings).toEqual(texts.map(read));

  const invented = texts.filter((text, index) => {
    const { road, city, country, matchedText, reviews } = readings[index];
    const written = [road, city, country, matchedText, ...(reviews ?? []).map((review) => review.text)];
    return written.some((part) => part !== null && (part === '' || !text.includes(part)));
  });
  expect(invented).toEqual([]);
});

it('gives a very long address its country, and no other field', async () => {
  const units = [
    ',',
    ' ',
    '1 ',
    '(',
    'a.',
    'a',
    '😀',
    'Flat 1 ',
    'St ',
    'of the ',
    'Virgin Islands ',
    'Rep. ',
    'xOman',
    'IRANCUBA',
  ];
  const long = units.map((unit) => `${unit.repeat(Math.ceil(21_000 / unit.length))}, France`);
  const readings = await readInSql(long);
  expect(readings.map(({ number, road, city }) => [number, road, city])).toEqual(
    long.map(() => [null, null, null]),
  );
  expect(readings.map(({ countryCode }) => countryCode)).toEqual(long.map(() => 'FR'));
});
