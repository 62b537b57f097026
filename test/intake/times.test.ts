import { describe, expect, it } from 'vitest';
import { instantName } from '../../src/intake/part.ts';
import { csv, read, workbook } from './support.ts';

const tableOf = (column) => ({
  name: 't',
  reportsInferences: true,
  columns: [
    { name: 'id', type: 'BIGINT' },
    { name: 'x', ...column },
  ],
});

/** Each text's value or reason. An id with a sign sends its row the thorough way, which must give the same. */
async function valuesOf(column, texts, settings = {}) {
  const [fast, thorough] = await Promise.all(
    ['1', '+1'].map(async (id) => {
      const content = csv([['id', 'x'], ...texts.map((text) => [id, text])]);
      const { objects, bad, warnings, files } = await read(tableOf(column), { 't.csv': content }, settings);
      const rows = [...objects, ...bad].sort((a, b) => a._line - b._line);
      return {
        values: rows.map((row) => row._reason ?? row.x),
        instants: rows.map((row) => row._utc_x),
        warnings,
        inferences: files[0]?.inferences,
      };
    }),
  );
  expect(fast).toEqual(thorough);
  return fast;
}

describe('a format', () => {
  const misfit = (format) => `x does not have the format ${format}`;

  it.each([
    [
      'DATE',
      'epoch-days',
      {
        19787: '2024-03-05',
        0: '1970-01-01',
        '-719162': '0001-01-01',
        9999999: 'x is out of range as epoch-days',
        '2024-03-05': misfit('epoch-days'),
        '1_0': misfit('epoch-days'),
        NULL: null,
      },
    ],
    ['DATE', 'epoch-seconds', { '-1': '1969-12-31' }],
    [
      'TIMESTAMP',
      'epoch-seconds',
      {
        86400: '1970-01-02 00:00:00',
        '1709632800.25': '2024-03-05 10:00:00.25',
        '1.7096328E9': '2024-03-05 10:00:00',
        '9223372036854775807': 'x is out of range as epoch-seconds',
      },
    ],
    ['TIMESTAMP', 'epoch-millis', { 2678400000: '1970-02-01 00:00:00', '-1': '1969-12-31 23:59:59.999' }],
    ['TIMESTAMP', 'epoch-micros', { 1: '1970-01-01 00:00:00.000001' }],
    [
      'TIMESTAMP',
      'epoch-nanos',
      { '1709632800123456789': '2024-03-05 10:00:00.123456', '-1': '1969-12-31 23:59:59.999999' },
    ],
    [
      'TIMESTAMP',
      'excel',
      {
        '45356.75': '2024-03-05 18:00:00',
        1: '1900-01-01 00:00:00',
        61: '1900-03-01 00:00:00',
        60: 'x is out of range as excel',
      },
    ],
    [
      'DATE',
      '%d.%m.%Y',
      {
        '01.02.2024': '2024-02-01',
        ' 1.2.0001 ': '0001-02-01',
        '1.2.24': misfit('%d.%m.%Y'),
        epoch: misfit('%d.%m.%Y'),
        '0000-00-00': null,
      },
    ],
    ['DATE', '%y%m%d', { 490102: '2049-01-02', 500102: '1950-01-02' }],
    ['TIMESTAMP', '%d/%b/%Y:%H:%M:%S %z', { '05/Mar/2024:11:00:00 +0100': '2024-03-05 10:00:00' }],
    [
      'DECIMAL(6,2)',
      'base64',
      {
        'BBo=': '10.50',
        '/Ss=': '-7.25',
        'AIA=': '1.28',
        'gA==': '-1.28',
        'f///': 'x is out of range',
        '10.5': 'x is not base64',
        NULL: null,
      },
    ],
    ['DECIMAL(38,0)', 'base64', { 'SztMqFqGxHoJiiI//////w==': '9'.repeat(38) }],
  ])('reads a %s as %s, and guesses nothing', async (type, format, cases) => {
    expect(await valuesOf({ type, format }, Object.keys(cases))).toMatchObject({
      values: Object.values(cases),
      warnings: [],
      inferences: undefined,
    });
  });

  it('leaves alone a date or a number that the file stores as one', async () => {
    const dates = await read(tableOf({ type: 'DATE', format: '%Y-%d-%m' }), {
      'a.parquet': { parquet: `select unnest(['1', '+1']) as id, date '2024-01-02' as x` },
      'b.xlsx': workbook({
        S: [
          ['id', 'x'],
          [1, { xml: 's="1"><v>45293</v>' }],
          [1, '2024-02-01'],
        ],
      }),
    });
    expect(dates.rows.map(([, x]) => x)).toEqual(Array(4).fill('2024-01-02'));
    const amounts = await read(tableOf({ type: 'DECIMAL(12,2)', format: 'base64' }), {
      'a.json': '{"id":1,"x":1234}\n{"id":1,"x":"NULL"}\n',
      'b.parquet': { parquet: `select 1 as id, unhex('041A') as x` },
    });
    expect(amounts.rows.map(([, x]) => x)).toEqual(['1234.00', '34905.07', '10.50']);
  });

  it("reads Parquet's whole numbers as counts", async () => {
    const files = { 'a.parquet': { parquet: 'select 1 as id, unnest([19787, 9999999]) as x' } };
    expect(await read(tableOf({ type: 'DATE', format: 'epoch-days' }), files)).toMatchObject({
      rows: [['1', '2024-03-05']],
      reasons: [[2, 'x is out of range as epoch-days']],
    });
  });
});

describe('without a format', () => {
  const unit = (value, isProved) => [{ column: 'x', setting: 'format', value, isProved }];
  const order = (value, isProved) => [{ column: 'x', setting: 'dateOrder', value, isProved }];

  it.each([
    ['1709317800', 'epoch-seconds'],
    ['1709317800000', 'epoch-millis'],
    ['1709317800000000', 'epoch-micros'],
    ['1709317800000000000', 'epoch-nanos'],
  ])('the digits of %s prove the unit', async (text, name) => {
    expect(
      await valuesOf({ type: 'TIMESTAMP' }, [text, '2024-03-01 18:30:00', '20240301183000']),
    ).toMatchObject({
      values: Array(3).fill('2024-03-01 18:30:00'),
      warnings: [],
      inferences: unit(name, true),
    });
  });

  it('a column has one unit, with a warning where its numbers differ in length', async () => {
    expect(
      await valuesOf({ type: 'TIMESTAMP' }, ['5097600000', '1709317800000', '-86400000', '0', '86400']),
    ).toMatchObject({
      values: [
        '1970-03-01 00:00:00',
        '2024-03-01 18:30:00',
        '1969-12-31 00:00:00',
        '1970-01-01 00:00:00',
        '1970-01-01 00:01:26.4',
      ],
      warnings: [expect.stringMatching(/numbers in x .* epoch-millis. Give the column a format/)],
      inferences: unit('epoch-millis', false),
    });
  });

  it("five digits are Excel's days, which only a workbook proves", async () => {
    expect(await valuesOf({ type: 'DATE' }, ['45356'])).toMatchObject({
      values: ['2024-03-05'],
      warnings: [expect.stringContaining('format excel or epoch-days')],
      inferences: unit('excel', false),
    });
    const sheet = await read(tableOf({ type: 'DATE' }), {
      'a.xlsx': workbook({
        S: [
          ['id', 'x'],
          [1, 45356],
        ],
      }),
    });
    expect(sheet).toMatchObject({ warnings: [], files: [{ inferences: unit('excel', true) }] });
  });

  it.each([
    [['1/3/2024', '2/3/2024'], order('month-first', false)],
    [['1/3/2024', '2/13/2024'], order('month-first', true)],
    [['1/3/2024', '29/2/2024'], order('day-first', true)],
    [['13/3/2024'], order('day-first', true)],
    [['3/3/2024', '2024-01-13', '1 March 2024'], undefined],
  ])('the report says what %j show of the order', async (texts, inferences) => {
    const warnings = inferences?.[0]?.isProved === false ? [expect.stringContaining('input.dateOrder')] : [];
    for (const type of ['DATE', 'TIMESTAMP'])
      expect(await valuesOf({ type }, texts)).toMatchObject({ inferences, warnings });
    const parquet = `select 1 as id, unnest(${JSON.stringify(texts).replaceAll('"', "'")}) as x`;
    const { files } = await read(tableOf({ type: 'DATE' }), { 'a.parquet': { parquet } });
    expect(files[0]?.inferences).toEqual(inferences);
  });

  it('an order that the setting gives is not inferred', async () => {
    const result = await valuesOf({ type: 'DATE' }, ['1/3/2024'], { dateOrder: 'day-first' });
    expect(result).toMatchObject({ values: ['2024-03-01'], warnings: [], inferences: undefined });
  });

  it('years below 1000 stay, and zero dates are null', async () => {
    const texts = [
      '0001-01-01',
      '0001-02-03T00:00:00',
      '12/31/0999',
      '0000-00-00',
      '0000-00-00 00:00:00.000',
      '0000-01-01',
    ];
    const days = ['0001-01-01', '0001-02-03', '0999-12-31'];
    expect((await valuesOf({ type: 'DATE' }, texts)).values).toEqual([
      ...days,
      null,
      null,
      'x is not a date',
    ]);
    expect((await valuesOf({ type: 'TIMESTAMP' }, texts)).values.slice(0, 5)).toEqual([
      ...days.map((day) => `${day} 00:00:00`),
      null,
      null,
    ]);
    const stored = await read(tableOf({ type: 'DATE' }), {
      'a.parquet': { parquet: `select 1 as id, date '0001-01-01' as x` },
    });
    expect(stored.rows).toEqual([['1', '0001-01-01']]);
  });
});

describe('the instant of a timestamp', () => {
  const [column, berlin] = [{ type: 'TIMESTAMP', keepsInstant: true }, { timeZone: 'Europe/Berlin' }];
  // Berlin's clocks showed 02:30 twice on that day.
  const instants = ['2024-10-27 00:30:00', '2024-10-27 01:30:00'];
  const values = Array(2).fill('2024-10-27 02:30:00');

  it.each([
    [undefined, ['2024-10-27T02:30:00+02:00', '2024-10-27T02:30:00+01:00']],
    [undefined, ['2024-10-27T00:30:00Z', '2024-10-27T01:30:00Z']],
    [undefined, ['1729989000', '1729992600']],
    ['epoch-seconds', ['1729989000', '1729992600']],
    ['%Y%m%d %H%M%z', ['20241027 0230+02', '20241027 0230+01']],
  ])('is kept beside it with the format %s, for %j', async (format, texts) => {
    expect(await valuesOf({ ...column, format }, texts, berlin)).toMatchObject({ values, instants });
  });

  it("is kept of Parquet's, whichever way the row goes", async () => {
    for (const id of ['1', '+1']) {
      const parquet = `select '${id}' as id, unnest(['${instants.join("Z', '")}Z'])::timestamptz as x`;
      const { objects } = await read(tableOf(column), { 'a.parquet': { parquet } }, berlin);
      expect(objects.map((row) => [row.x, row._utc_x])).toEqual(
        instants.map((instant) => [values[0], instant]),
      );
    }
  });

  it('is that of the local time where the text has no zone', async () => {
    const texts = ['2024-07-01 12:00:00', ''];
    expect((await valuesOf(column, texts, berlin)).instants).toEqual(['2024-07-01 10:00:00', null]);
    expect((await valuesOf(column, texts)).instants).toEqual(['2024-07-01 12:00:00', null]);
  });

  it("has a name that is none of the table's", () =>
    expect(instantName({ name: 't', columns: [{ name: '_UTC_x', type: 'DATE' }] }, 'x')).toBe('__utc_x'));
});
