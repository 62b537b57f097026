import { describe, expect, it } from 'vitest';
import { read } from './support.ts';

const text = (name, more = {}) => ({ name, type: 'VARCHAR', ...more });
const whole = (name) => ({ name, type: 'BIGINT' });
const table = (...columns) => ({ name: 't', columns });

describe('text that stays exactly as given', () => {
  const exact = table(text('code', { verbatim: 'exactly', required: true }), whole('n'));

  it.each([
    ['a.csv', 'code,n\na,1\n"a ",2\n  b, 3\n"",4\n" ",5\n,6\n'],
    [
      'a.json',
      ['a', 'a ', '  b', '', ' ', null].map((code, at) => JSON.stringify({ code, n: at + 1 })).join('\n'),
    ],
    [
      'a.parquet',
      {
        parquet: `select unnest(['a', 'a ', '  b', '', ' ', null]) as code, unnest(['1', '2', '+3', '+4', '5', '6']) as n`,
      },
    ],
  ])('keeps its spaces, and the empty text, in %s', async (name, content) => {
    const { rows, bad } = await read(exact, { [name]: content });
    expect(rows.map(([code]) => code)).toEqual(['a', 'a ', '  b', '', ' ']);
    expect(bad).toMatchObject([{ n: '6', _reason: 'code is empty' }]);
  });
});

describe('a key that is trimmed', () => {
  const keyed = table(text('code', { isKey: true }), { ...whole('part'), isKey: true });

  it.each([
    [{ 'a.csv': 'code,part\na,1\n"a ",1\n' }, ['a.csv: the key on line 3']],
    [{ 'a.csv': 'code,part\n" a",1\n"a ",1\n' }, ['a.csv: the key on line 2']],
    [{ 'a.csv': 'code,part\na,1\n', 'b.json': '{"code":"a ","part":1}' }, ['b.json: the key on line 1']],
    [{ 'a.csv': 'code,part\n"a ",1\n"a ",1\na,2\nb,1\n' }, []],
  ])('in %j gets a warning only if it meets another', async (files, starts) => {
    expect((await read(keyed, files)).warnings).toEqual(
      starts.map((start) => expect.stringMatching(`^${start} .*"trim: false" on code`)),
    );
  });
});

describe('input.separator and input.comment', () => {
  const hits = table(text('path'), text('agent'), whole('status'));

  it('read fields between spaces, with quotes and empty ones', async () => {
    const content = '/a "Agent (one, two)" 200\n/b  404\n "x" 500\n/c too many 1\n';
    const settings = { separator: ' ', header: ['path', 'agent', 'status'] };
    expect(await read(hits, { 'a.log': content }, settings)).toMatchObject({
      rows: [
        ['/a', 'Agent (one, two)', '200'],
        ['/b', null, '404'],
        [null, 'x', '500'],
      ],
      reasons: [[4, 'the row has 4 fields and the header has 3']],
    });
    await expect(read(hits, { 'a.csv': content }, { header: settings.header })).rejects.toThrow(
      'input.separator',
    );
  });

  it.each(['~', '¦', 'x'])('read fields between %s', async (separator) => {
    const content = `path;agent;status\n/a,b;c;200\n`.replaceAll(';', separator);
    expect((await read(hits, { 'a.txt': content }, { separator })).rows).toEqual([['/a,b', 'c', '200']]);
  });

  it.each(['#', '//', '§'])('pass over lines that start with %s, but not inside quotes', async (comment) => {
    const above = '# a "note\n'.repeat(120);
    const content = `${above}path,agent,status\n/a,b,1\n#/b,c,2\n/c,"d\n#e",3\n# "\n/d,#,4\n# end`;
    expect(await read(hits, { 'a.csv': content.replaceAll('#', comment) }, { comment })).toMatchObject({
      rows: [
        ['/a', 'b', '1'],
        ['/c', `d\n${comment}e`, '3'],
        ['/d', comment, '4'],
      ],
      lines: [122, 124, 127],
      bad: [],
      warnings: [],
    });
  });

  it('take a file of comments alone for one without rows', async () => {
    const settings = { comment: '#', header: ['path', 'agent', 'status'] };
    expect((await read(hits, { 'a.log': '#Version: 1\n' }, settings)).files).toMatchObject([{ rows: 0 }]);
  });
});

describe('headers that differ only in punctuation', () => {
  const files = { 'a.csv': 'Cost $,Cost %\n30,7\n', 'b.json': '{"Cost $":30}\n{"Cost %":7,"Cost $":30}\n' };

  it.each([
    [['money', 'share'], { 'Cost $': 'money', 'Cost %': 'share' }, ['30', '7']],
    [['money', 'share'], { cost$: 'money', 'cost%': 'share' }, ['30', '7']],
    [['cost'], { 'Cost %': '' }, ['30']],
    [['money'], { 'Cost $': 'money' }, ['30']],
    [['cost_$', 'cost_%'], {}, ['30', '7']],
  ])('give %j with %j', async (names, columns, row) => {
    const { rows } = await read(table(...names.map(whole)), files, { columns });
    expect([rows[0], rows[2]]).toEqual([row, row]);
  });

  it('are refused where a late key shows that an earlier one was misread', () => {
    const content = `${'{"Cost %":7}\n'.repeat(300)}{"Cost $":30}\n`;
    return expect(
      read(table(whole('money')), { 'a.json': content }, { columns: { 'Cost $': 'money' } }),
    ).rejects.toThrow('input.columns');
  });
});

it('reads columns whose names are like those in our own SQL', async () => {
  const names = ['_id', 'id', '_text', '_reason', '_state', '_fault', '_utc_x', 'value0', 'rowid'];
  const row = names.map((_, at) => String(at));
  const result = await read(table(...names.map(whole)), { 'a.csv': `${names}\n${row}\n+${row}\nx${row}\n` });
  expect(result.rows).toEqual([row, row]);
  expect(result.bad).toMatchObject([{ _text: `x${row}`, _reason: '_id is not a number', __text: '2' }]);
});

it('gives the bytes of an id as text, a UUID or hexadecimal digits', async () => {
  const ids = ['C3A931', '00000000000000000000000000000001', '9F1C2AB4000040008000000000000001', 'FF01'];
  const parquet = `select unhex(unnest(['${ids.join("', '")}'])) as id`;
  const { rows } = await read(table(text('id', { isId: true, mayBeBinary: true })), {
    'a.parquet': { parquet },
  });
  expect(rows.flat()).toEqual([
    'é1',
    '00000000-0000-0000-0000-000000000001',
    '9f1c2ab4-0000-4000-8000-000000000001',
    'ff01',
  ]);
});

it('applies input.nullValues to JSON', async () => {
  const content = '{"a":"-","n":-999}\n{"a":"x","n":"-"}\n{"a":"-","n":"+1"}\n{"a":"\\\\N","n":2}\n';
  const { rows } = await read(
    table(text('a'), whole('n')),
    { 'a.json': content },
    { nullValues: ['-', '-999'] },
  );
  expect(rows).toEqual([
    [null, null],
    ['x', null],
    [null, '1'],
    ['\\N', '2'],
  ]);
});
