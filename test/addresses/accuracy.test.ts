import { describe, expect, it } from 'vitest';
import { read } from '../../src/addresses/read.ts';
import { withSession } from '../../src/engine/session.ts';
import { literal } from '../../src/engine/sql.ts';
import { testResources } from '../support/duckdb.ts';
import { outsideData } from '../support/files.ts';
import { cases, verdict } from './support.ts';

/** Cases with a field that the parser does not reach. Each still gets the right country. */
const KNOWN_MISSES = [
  'Building 247, Road 1704, Block 317, Manama, Kingdom of Bahrain',
  'B-14, Sector 62, Noida, Uttar Pradesh 201301, India',
  '26 July Street, Zamalek, Cairo, Arab Republic of Egypt',
  'PO Box 34, Kolonia, Pohnpei, Micronesia, Federated States of',
];

function line(address: string) {
  const reading = read(address);
  const fields = [reading.number, reading.road, reading.city, reading.country].map((field) =>
    String(field ?? ''),
  );
  return [address, ...fields, verdict(reading)];
}

describe('our own cases', () => {
  it.each(['postal-formats', 'virgin-islands', 'no-country'])('in %s.txt are read as labelled', (name) => {
    const labelled = cases(name);
    const missed = labelled.filter((columns) => line(columns[0]).join('|') !== columns.join('|'));
    expect(labelled.length).toBeGreaterThan(15);
    expect(missed.map(([address]) => address)).toEqual(
      KNOWN_MISSES.filter((miss) => labelled.some(([address]) => address === miss)),
    );
    expect(missed.map(([address]) => verdict(read(address)))).toEqual(missed.map((columns) => columns[5]));
  });

  it('in offshore.txt get their countries', () => {
    const labelled = cases('offshore');
    expect(labelled.length).toBeGreaterThan(200);
    expect(labelled.map(([address]) => [address, verdict(read(address))])).toEqual(labelled);
  });

  it('are read the same in lower case', () => {
    const addresses = ['postal-formats', 'virgin-islands', 'offshore']
      .flatMap(cases)
      .map(([address]) => address);
    const lowered = (address: string) => line(address).map((column) => column.toLowerCase());
    expect(addresses.map((address) => lowered(address.toLowerCase()))).toEqual(addresses.map(lowered));
  });
});

describe('outside data', () => {
  const rowsOf = (file: string) =>
    withSession(testResources, (session) =>
      session.rows<Record<string, string>>(
        `from read_csv(${literal(file)}, all_varchar = true, header = true, quote = '"', escape = '"')`,
      ),
    );

  /** The share of the labelled rows in which a field is right, in percent. */
  function share(rows: Record<string, string>[], field: string) {
    const labelled = rows.filter((row) => row[field] !== null);
    const right = labelled.filter(
      (row) => String(read(row.address)[field]).toLowerCase() === row[field].toLowerCase(),
    );
    return Math.round((1000 * right.length) / labelled.length) / 10;
  }

  async function figuresOf(file: string) {
    const rows = await rowsOf(file);
    const percent = (test) =>
      Math.round(
        (1000 * rows.filter((row) => test(read(row.address), row.countryCode)).length) / rows.length,
      ) / 10;
    return {
      addresses: rows.length,
      right: share(rows, 'countryCode'),
      wrong: percent(({ countryCode }, label) => countryCode !== null && countryCode !== label),
      rightInReview: percent(({ reviews }, label) => reviews?.some(({ code }) => code === label)),
      number: share(rows, 'number'),
      road: share(rows, 'road'),
      city: share(rows, 'city'),
    };
  }

  it('from OpenCage has 98% of its countries right, and 90% of its roads and cities', async (context) => {
    const figures = await figuresOf(outsideData(context, 'addresses/opencage.csv'));
    await context.annotate(JSON.stringify(figures));
    expect(figures.right).toBeGreaterThanOrEqual(98);
    expect(Math.min(figures.road, figures.city)).toBeGreaterThanOrEqual(90);
  });

  it('from Senzing has at most 0.5% of wrong matches, and 85% of its cities right', async (context) => {
    const figures = await figuresOf(outsideData(context, 'addresses/senzing.csv'));
    await context.annotate(JSON.stringify(figures));
    expect(figures.wrong).toBeLessThanOrEqual(0.5);
    expect(figures.city).toBeGreaterThanOrEqual(85);
  });

  const dropLast = (address: string) => address.replace(/^(.*), /, '$1');
  const dropAll = (address: string) => address.replaceAll(', ', '');
  const inCapitals = (drop) => (address: string) => drop(address).toUpperCase();

  function outcomeOf(address: string, label: string) {
    const { countryCode, reviews } = read(address);
    if (countryCode !== null) return countryCode === label ? 'right' : 'wrong';
    return reviews?.some(({ code }) => code === label) ? 'review' : 'missed';
  }

  it.for([
    ['its last line break', dropLast, { right: 420, missed: 3, wrong: 4 }],
    ['any line break', dropAll, { right: 418, missed: 3, wrong: 4 }],
    ['its last line break, in capitals', inCapitals(dropLast), { right: 407, missed: 4, wrong: 4 }],
    ['any line break, in capitals', inCapitals(dropAll), { right: 365, missed: 4, wrong: 5 }],
  ])('from OpenCage is seldom missed without %s', async ([, drop, limits], context) => {
    const counts = { right: 0, review: 0, missed: 0, wrong: 0 };
    for (const { address, countryCode } of await rowsOf(outsideData(context, 'addresses/opencage.csv'))) {
      counts[outcomeOf(drop(address), countryCode)] += 1;
    }
    await context.annotate(JSON.stringify(counts));
    expect(counts.right).toBeGreaterThanOrEqual(limits.right);
    expect(counts.missed).toBeLessThanOrEqual(limits.missed);
    expect(counts.wrong).toBeLessThanOrEqual(limits.wrong);
  });
});
