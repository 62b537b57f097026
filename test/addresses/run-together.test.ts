import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { commonNames } from '../../src/addresses/countries.ts';
import { locate, read } from '../../src/addresses/read.ts';
import { cases, verdict } from './support.ts';

const seed = 21;

describe('an address that has lost line breaks', () => {
  const labelled = cases('run-together');

  it('is read as labelled', () => {
    expect(labelled.length).toBeGreaterThan(50);
    const verdicts = labelled.map(([address]) => [address, verdict(locate(address))]);
    expect(verdicts).toEqual(labelled.map(([address, asGiven]) => [address, asGiven]));
  });

  it.each(['toUpperCase', 'toLowerCase'])('is read as labelled after %s', (change) => {
    const verdicts = labelled.map(([address]) => [address, verdict(locate(address[change]()))]);
    expect(verdicts).toEqual(labelled.map(([address, , inOneCase]) => [address, inOneCase]));
  });

  it.each([
    ['4 QUAY ROAD LAXEYISLE OF MAN', 4, 'QUAY ROAD', 'LAXEY', 'ISLE OF MAN'],
    ['PO Box 12 Spanish WellsBahamas', null, null, 'Spanish Wells', 'Bahamas'],
    ['3 chemin vert 67370 oberwillerfrance', 3, 'chemin vert', 'oberwiller', 'france'],
    ['Hauptstraße 9 GroßweißbachÖsterreich', 9, 'Hauptstraße', 'Großweißbach', 'Österreich'],
    ['Rue Haute 9, Gene\u0300veSuisse', 9, 'Rue Haute', 'Gene\u0300ve', 'Suisse'],
    ['12 OTTOMAN ROAD, 67370 OBERWILLERFRANCE', 12, 'OTTOMAN ROAD', 'OBERWILLER', 'FRANCE'],
  ])('has its fields cut apart in %j', (address, number, road, city, country) => {
    expect(read(address)).toMatchObject({ number, road, city, country, matchedText: country, reviews: null });
  });

  it('keeps a word whole if the break is only a guess', () => {
    expect(read('9 MILL LANE, SMALLVILLEIRAN')).toMatchObject({
      city: 'SMALLVILLEIRAN',
      country: null,
      countryCode: null,
      reviews: [{ code: 'IR', text: 'IRAN' }],
    });
  });

  it('never hides a country that is found with the breaks in place', () => {
    const names = commonNames().filter(({ name }) => /^[A-Za-z]{4}[A-Za-z ]*$/.test(name));
    const samples = fc.sample(
      fc.record({
        town: fc.constantFrom(
          'Smallville',
          'Oberwiller',
          'Long Look',
          'Navan',
          'Kleinau',
          'Pueblito',
          '48210',
        ),
        country: fc.constantFrom(...names),
        after: fc.constantFrom('', '48210', 'Attn Mr Smith', 'West Indies'),
        style: fc.constantFrom(
          String,
          (text) => text.toUpperCase(),
          (text) => text.toLowerCase(),
        ),
      }),
      { seed, numRuns: 1500 },
    );
    const found = samples
      .map(({ town, country: { name, code }, after, style }) => ({
        lines: ['9 Mill Lane', town, name, after].map((line) => style(line)),
        code,
      }))
      .filter(({ lines, code }) => locate(lines.join('\n')).countryCode === code);
    const hidden = found.filter(({ lines, code }) => !verdict(locate(lines.join(''))).includes(code));
    expect(found.length).toBeGreaterThan(1300);
    expect(hidden.map(({ lines }) => lines.join(''))).toEqual([]);
  });
});
