import { describe, expect, it } from 'vitest';
import { COLUMNS, type ColumnKind, csv, read } from './support.ts';

/** Each text's value, or the reason why its row is bad. */
async function valuesOf(kind: ColumnKind, texts: string[], delimiter = ',', settings = {}) {
  const table = {
    name: 't',
    columns: [
      { name: 'id', ...COLUMNS.text, required: true },
      { name: 'x', ...COLUMNS[kind] },
    ],
  };
  const content = csv([['id', 'x'], ...texts.map((text) => ['a', text])], delimiter);
  const result = await read(table, { 't.csv': content }, settings);
  const byLine = new Map([...result.objects, ...result.bad].map((row) => [row._line, row._reason ?? row.x]));
  return { ...result, values: texts.map((_, index) => byLine.get(index + 2)) };
}

async function expectValues(
  kind: ColumnKind,
  cases: Record<string, unknown>,
  delimiter = ',',
  settings = {},
) {
  const { values } = await valuesOf(kind, Object.keys(cases), delimiter, settings);
  expect(Object.fromEntries(Object.keys(cases).map((text, index) => [text, values[index]]))).toEqual(cases);
}

const all = (texts: string[], value: unknown) => Object.fromEntries(texts.map((text) => [text, value]));

describe('numbers', () => {
  it('reads whole numbers in any usual form, and never rounds', () =>
    expectValues('integer', {
      ...all(['37', '37.0', '037', '+37', ' 37 ', '3.7e1', '3.700000E+01', '３７', '37.'], 37),
      ...all(['1,234', '1 234', '1\u00a0234', "1'234", '1,234.00'], 1234),
      ...all(['-20', '(20)', '20-', '−20'], -20),
      ...all(['1.6', '1e-1', '37.0000000000000000000001'], 'x is not a whole number'),
      ...all(
        [
          '1_000',
          '0x10',
          'inf',
          'NaN',
          'n/a',
          '#REF!',
          'ca. 5',
          '+-1',
          '(2',
          '-(2)',
          '1 2',
          '1,2,3',
          '-',
          '$5',
        ],
        'x is not a number',
      ),
      ...all(['2147483648', '1e999'], 'x is out of range'),
      '': null,
    }));

  it('reads money with currency signs, and cuts cents towards zero', () =>
    expectValues('wholeMoney', {
      ...all(['$500', '500 €', 'US$ 500', 'GBP 500', '£500.99', '500.5', '5e2'], '500'),
      ...all(['(20)', '($20.00)', '-$20', '$-20', '$(20)', '-20.99', '-20.999'], '-20'),
      ...all(['0.5', '-0.5', '.5', '-.5'], '0'),
      '12,34,567': '1234567',
      '9223372036854775807': '9223372036854775807',
      '9223372036854775808': 'x is out of range',
      ...all(['-', '.', '1.2.3', '$'], 'x is not a number'),
    }));

  it('counts the usable rows that lost cents', async () => {
    const { files } = await valuesOf('wholeMoney', ['1', '1.00', '1.50', '-0.01', '$2.25', '$2.00', 'x.5']);
    expect(files).toMatchObject([{ rows: 7, badRows: 1, rowsWithCentsCut: 3 }]);
  });

  it('keeps cents exactly, and refuses finer amounts', () =>
    expectValues('money', {
      ...all(['1234.5', '1234.50', '$1,234.50', '1234.5000', '1.2345e3'], '1234.50'),
      '-0.05': '-0.05',
      '9999999999999999.99': '9999999999999999.99',
      '0.005': 'x has more than 2 decimals',
      '10000000000000000': 'x is out of range',
      ...all(['-', '.'], 'x is not a number'),
    }));

  it('reads probabilities', () =>
    expectValues('double', {
      ...all(['0.125', '.125', '1.25e-1', '12.5%', ' 0.125'], 0.125),
      '1.000': 1,
      ' 0.30000000000000004': 0.30000000000000004,
      ...all(['NaN', 'inf', '-Infinity', '0_1', '+-1', '-+1', '--1'], 'x is not a number'),
      '1e999': 'x is out of range',
    }));

  it('applies a decimal comma that one value proves to the whole file', async () => {
    await expectValues(
      'money',
      { '1.234': '1234.00', '1.234,00': '1234.00', '7': '7.00', '1 234,5': '1234.50' },
      ';',
    );
    await expectValues('double', { '0,125': 0.125, '1,000': 1 });
  });

  it('lets a plain value prove the decimal point for the others', () =>
    expectValues('money', { '1,234': '1234.00', '2.50': '2.50' }, ';'));

  it.each(['1,234', '1.234'])(
    'refuses a lone %s between semicolons until the setting decides',
    async (text) => {
      await expect(valuesOf('wholeMoney', ['5', text], ';')).rejects.toThrow(/line 3 .*input.decimalMark/);
      const { values } = await valuesOf('wholeMoney', [text], ';', {
        decimalMark: text[1] === ',' ? '.' : ',',
      });
      expect(values).toEqual(['1234']);
    },
  );

  it('warns where only the separator speaks for reading 1.234 as a fraction', async () => {
    const { values, warnings } = await valuesOf('wholeMoney', ['5', '1.234']);
    expect(values).toEqual(['5', '1']);
    expect(warnings).toEqual([expect.stringMatching(/line 3 .*input.decimalMark/)]);
    expect((await valuesOf('wholeMoney', ['5.25', '1.234'])).warnings).toEqual([]);
  });

  it('refuses a file that proves both marks, and sets the odd row aside once the setting decides', async () => {
    await expect(valuesOf('money', ['2.50', '2,50'], ';')).rejects.toThrow(/line 2 .*point.*line 3 .*comma/);
    await expectValues('money', { '2.50': 'x is not a number', '2,50': '2.50' }, ';', { decimalMark: ',' });
  });

  it('does not let a fraction among whole numbers decide the mark', () =>
    expectValues('integer', { '1,5': 'x is not a number', '1,234': 1234 }));
});

describe('dates', () => {
  it('reads the usual forms, month first', () =>
    expectValues('date', {
      ...all(
        [
          ...[
            '7/2/1997',
            '07/02/1997',
            '7-2-1997',
            '7/2/97',
            ' 7/2/1997 ',
            '1997-07-02',
            '1997/7/2',
            '19970702',
          ],
          ...[
            '2 July 1997',
            '02-Jul-97',
            'Jul. 2, 1997',
            'Wednesday, July 2nd, 1997',
            '02JUL1997',
            '2nd of July 1997',
          ],
          ...[
            '7/2/1997 0:00',
            '7/2/1997 11:59:59 PM',
            '1997-07-02T23:30:00.000-05:00',
            '1997-07-02 00:00:00 UTC',
          ],
          ...['35613', '35613.75'],
        ],
        '1997-07-02',
      ),
      '1/1/49': '2049-01-01',
      '1/1/50': '1950-01-01',
      '1/1/1900': '1900-01-01',
      '3 Sept 2001': '2001-09-03',
      ...all(
        [
          '2/30/1997',
          '13/13/1997',
          '1997',
          '7/2',
          '7/2/997',
          '7/2/1997 25:00',
          'epoch',
          'infinity',
          '2 Juk 1997',
        ],
        'x is not a date',
      ),
    }));

  it('keeps the trimmed text beside the date', async () => {
    const { objects } = await valuesOf('date', ['07/02/1997', ' 2 July 1997 ']);
    expect(objects.map((row) => row.x_text)).toEqual(['07/02/1997', '2 July 1997']);
  });

  it.each([0, 500])('reads the whole file day first when a date after %i others proves it', async (count) => {
    const { values } = await valuesOf('date', [
      ...Array(count).fill('7/2/1997'),
      '13/2/1997',
      '7/2/1997',
      '7/2/97',
    ]);
    expect(values).toEqual([...Array(count).fill('1997-02-07'), '1997-02-13', '1997-02-07', '1997-02-07']);
  });

  it.each([[['2/13/1997', '13/2/1997']], [['13/2/1997', '2/13/1997']]])(
    'refuses %j, which proves both orders',
    (texts) =>
      expect(valuesOf('date', texts)).rejects.toThrow(/only be month first.*only day first.*input.dateOrder/),
  );

  it('obeys the settings', () =>
    expectValues(
      'date',
      { '7/2/1997': '1997-02-07', '2/13/1997': 'x is not a day-first date', '1/1/30': '1930-01-01' },
      ',',
      {
        dateOrder: 'day-first',
        twoDigitYearsFrom: 1930,
      },
    ));

  it('does not guess the order of dates with dots', async () => {
    await expect(valuesOf('date', ['02.07.1997'])).rejects.toThrow(/line 2 .*input.dateOrder/);
    await expectValues('date', { '02.07.1997': '1997-07-02', '31.07.1997': '1997-07-31' });
  });
});

describe('the other types of a declared source', () => {
  it('reads a double that is no probability like any amount', async () => {
    await expectValues('measure', { '1,234': 1234, '$2.5': 2.5, '1.234': 1.234, '12%': 0.12 });
    await expect(valuesOf('measure', ['5', '1.234'], ';')).rejects.toThrow('input.decimalMark');
    await expect(valuesOf('fine', ['5', '1.234'], ';')).rejects.toThrow('input.decimalMark');
  });

  it('keeps every digit of a wide decimal, and of a long id', async () => {
    const digits = '123456789012345678901234567890.1234';
    await expectValues('fine', { [digits]: digits, '0.00001': 'x has more than 4 decimals' });
    await expectValues('bigId', {
      '9007199254740993': '9007199254740993',
      '1e+05': '100000',
      '1.5': 'x is not a whole number',
      '4.00123E+15': 'x is in scientific notation, which loses the digits of an id',
    });
  });

  it('reads booleans', () =>
    expectValues('flag', {
      ...all(['true', 'TRUE', 't', 'Yes', ' y', '1', '1.0', 'WAHR'], true),
      ...all(['False', 'f', 'no', 'N', '0'], false),
      ...all(['2', 'maybe'], 'x is not true or false'),
      NULL: null,
    }));

  it('reads timestamps, and puts those with a zone in UTC', () =>
    expectValues('moment', {
      ...all(
        [
          ...[
            '2024-03-01 18:30:00',
            '2024-03-01T18:30:00Z',
            '2024-03-01T20:30:00+02:00',
            '2024-03-01 13:00:00-0530',
          ],
          ...[
            '3/1/2024 6:30 PM',
            '1 March 2024 at 18:30',
            '01-MAR-24 06.30.00.000000 PM',
            '20240301T183000Z',
          ],
          '45352.7708333333',
        ],
        '2024-03-01 18:30:00',
      ),
      ...all(['2024-03-01', '3/1/2024 12:00 am'], '2024-03-01 00:00:00'),
      '2024-03-01 18:30:00.1234567': '2024-03-01 18:30:00.123456',
      ...all(
        ['2024-03-01 24:00:00', '2024-02-30 10:00:00', '2024030118', 'infinity', '18:30'],
        'x is not a timestamp',
      ),
    }));

  it('puts instants in input.timeZone, and leaves other times as written', async () => {
    const berlin = { timeZone: 'Europe/Berlin' };
    const summer = ['2024-07-01T22:00:00Z', '2024-07-01 18:00:00-04', '1719871200', '2024-07-02 00:00:00'];
    await expectValues('moment', all(summer, '2024-07-02 00:00:00'), ',', berlin);
    await expectValues(
      'date',
      { '2024-07-01T22:00:00.000Z': '2024-07-02', '2024-07-01 23:00': '2024-07-01' },
      ',',
      berlin,
    );
    const unset = await valuesOf('date', ['2024-07-01T22:00:00.000Z']);
    expect(unset).toMatchObject({
      values: ['2024-07-01'],
      warnings: [expect.stringContaining('input.timeZone')],
    });
    await expect(valuesOf('date', [], ',', { timeZone: 'Europe/Atlantis' })).rejects.toThrow('time zone');
  });
});

it.each([1, 300])('reads a file day first whose %i proofs come late', async (count) => {
  const { values } = await valuesOf('date', [
    ...Array(300).fill('1/2/2024'),
    ...Array(count).fill('13/2/2024'),
  ]);
  expect(new Set(values)).toEqual(new Set(['2024-02-01', '2024-02-13']));
});
