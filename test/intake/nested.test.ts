import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parsePath, pathText } from '../../src/intake/paths.ts';
import { recordsIn } from '../../src/intake/readers/json-records.ts';
import { csv, read } from './support.ts';

const at = (name, type, ...paths) => ({ name, type, mayBeAbsent: true, paths: paths.map(parsePath) });
const plain = (name, type) => ({ name, type, mayBeAbsent: true });
const table = (...columns) => ({ name: 't', columns });
const lines = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');

describe('a path', () => {
  it.each([
    ['a.b', ['a', 'b']],
    ['a[0][12].b c', ['a', 0, 12, 'b c']],
    ['"a.b"."say ""hi""".""', ['a.b', 'say "hi"', '']],
    ['_id.$oid', ['_id', '$oid']],
  ])('such as %s has its steps, and is written back the same', (text, steps) => {
    expect(parsePath(text)).toEqual(steps);
    expect(parsePath(`$.${text}`)).toEqual(steps);
    expect(pathText(steps)).toBe(text);
  });

  it.each(['', 'a.', 'a..b', '[0]', 'a[*]', 'a.*', 'a[-1]', 'a."b', 'a[0]b', 'a. b'])(
    'cannot be %j',
    (text) => expect(parsePath(text)).toBeUndefined(),
  );
});

describe('nested JSON', () => {
  const changes = table(
    {
      ...at('id', 'BIGINT', 'payload.after.id', 'after.id', 'before.id'),
      required: true,
      mayBeAbsent: false,
    },
    at('total', 'DECIMAL(20,2)', 'after.total'),
    at('first', 'VARCHAR', 'after.items[0]."s.k/u"'),
    at('items', 'JSON', 'after.items'),
    plain('op', 'VARCHAR'),
  );

  it('gives the first path that is not null, with exact digits, true lines and bad rows', async () => {
    const content = [
      'null',
      '{"id":99,"before":null,"after":{"id":1,"total":1.5,"items":[ {"s.k/u": "A"}, 2 ]},"op":"c"}',
      '{"before":{"id":9007199254740993},"after":null,"op":"d"}',
      'null',
      '',
      '{"op":"u","after":{"total":12345678901234567.89,"i\\u0064":3,"items":"none"}}',
      '{"after":{"id":{"n":4}}}',
      '{"after":{"id":5,"total":"much"}}',
      '{"after":{"id":6,"items":[1,,2]}}',
      '{"after":7}',
    ];
    const result = await read(changes, { 'a.json': content.join('\n') });
    expect(result.rows).toEqual([
      ['1', '1.50', 'A', '[{"s.k/u":"A"},2]', 'c'],
      ['9007199254740993', null, null, null, 'd'],
      ['3', '12345678901234567.89', null, '"none"', 'u'],
    ]);
    expect(result).toMatchObject({ lines: [2, 3, 6], warnings: [], files: [{ rows: 7, badRows: 4 }] });
    expect(result.reasons).toEqual([
      [7, 'id is a list or an object'],
      [8, 'total is not a number'],
      [9, 'the line is not a JSON object'],
      [10, 'id is empty'],
    ]);
  });

  it('tells keys apart by their case, as a path does', async () => {
    const twins = table(
      at('kind', 'VARCHAR', 'e'),
      at('time', 'BIGINT', 'E'),
      at('low', 'BIGINT', 'k.l'),
      at('last', 'BIGINT', 'k.L'),
    );
    const { rows } = await read(twins, { 'a.json': lines({ e: 'x', E: 1, k: { l: 2, L: 3 } }) });
    expect(rows).toEqual([['x', '1', '2', '3']]);
  });

  it('treats a path that no line has as a missing column, and finds one that only a late line has', async () => {
    const early = lines(...Array(300).fill({ after: { id: 1 }, op: 'c' }));
    const result = await read(changes, { 'a.json': early + lines({ after: { id: 2, total: 5 } }) });
    expect(result.rows.at(-1)).toEqual(['2', '5.00', null, null, null]);
    expect(result.files[0]?.missingColumns).toEqual(['first', 'items']);
    expect(result.warnings[1]).toBe('a.json: no line has items (at after.items), so it was read as empty.');
    await expect(read(changes, { 'a.json': lines({ id: 1, op: 'c' }) })).rejects.toThrow(
      'lacks the column id (at payload.after.id or after.id or before.id)',
    );
  });

  it('refuses a key that looks like a step of a missing path, until it is mapped away', async () => {
    const files = { 'a.json': lines({ after: { id: 1, Total: 5 } }) };
    await expect(read(changes, files)).rejects.toThrow(/lacks the path after.total .* has after.Total/);
    expect((await read(changes, files, { columns: { 'after.Total': '' } })).rows).toHaveLength(1);
  });

  it.each([
    ['a.json', 'null\nnull\n', []],
    ['events', 'null\nnull\n', []],
    ['events', 'null\n{"op":"c"}\n', [2]],
    ['a.json', '[null, {"op":"c"}, null, {"op":"c"}]', [2, 4]],
    ['a.json', '{"op":"c"}null{"op":"c"}', [1, 3]],
  ])('passes over the tombstones in %s: %j', async (name, content, expected) => {
    expect(await read(table(plain('op', 'VARCHAR')), { [name]: content })).toMatchObject({
      lines: expected,
      bad: [],
    });
  });

  it('refuses a row past the limits on nesting and length', async () => {
    const deep = (levels) =>
      `{"op":"c"}\n{"op":"c","x":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}\n`;
    const ops = table(plain('op', 'VARCHAR'));
    expect((await read(ops, { 'a.json': deep(200) })).rows).toHaveLength(2);
    for (const levels of [201, 400_000])
      await expect(read(ops, { 'a.json': deep(levels) })).rejects.toThrow(/line 2 is nested deeper .* 200/);
    await expect(read(ops, { 'a.json': lines({ op: 'c' }, { op: 'c'.repeat(1_000_000) }) })).rejects.toThrow(
      /line 2 is longer than the limit.*input.records/,
    );
    await expect(read(ops, { 'a.json': `{"x":${'['.repeat(1e6)}` }, { records: 'r' })).rejects.toThrow(
      'nested deeper',
    );
  });

  it('gives what JSON.parse finds at each path, in any mix of shapes', async () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, 1, 'x', 'é"}', true),
        fc.array(tie('value'), { maxLength: 4 }),
        fc.dictionary(fc.constantFrom('a', 'b', 'A', '0'), tie('value')),
        fc.dictionary(fc.constantFrom('a', 'b'), tie('value')),
      ),
    }));
    const objects = fc.sample(fc.record({ a: value, b: value }), { seed: 1, numRuns: 1500 });
    for (const paths of [
      ['a.a', 'a.b.a', 'b.b'],
      ['a[1]', 'a[3]', 'b[0].a'],
      ['a', 'a.A', 'a.a', 'b.0', 'b[0]'],
    ]) {
      const columns = paths.map((path, index) => at(`c${index}`, 'JSON', path));
      const follow = (object, step) =>
        typeof object === 'object' && Array.isArray(object) === (typeof step === 'number')
          ? object?.[step]
          : null;
      const { rows } = await read(table(...columns), { 'a.json': lines(...objects) });
      expect(rows.map((row) => row.map((cell) => JSON.parse(cell)))).toEqual(
        objects.map((object) => paths.map((path) => parsePath(path).reduce(follow, object) ?? null)),
      );
    }
  });
});

describe('input.records', () => {
  const events = table(plain('id', 'BIGINT'), at('who', 'VARCHAR', 'user.name'));
  const event = (id) => ({ id, user: { name: `]}"${id}` } });
  const page = (...ids) => ({
    rows: [event(0)],
    data: { note: 'rows', skip: [{ rows: 1 }], rows: ids.map(event) },
    n: 1.5,
  });
  const settings = { records: 'data.rows' };

  it.each([
    ['one document', JSON.stringify(page(1, 2, 3))],
    ['an indented document', JSON.stringify(page(1, 2, 3), null, 2)],
    ['a document on each line', lines(page(1), page(), null, { data: { rows: null } }, page(2, 3))],
    ['an array of documents', JSON.stringify([page(1, 2), page(3)])],
    ['documents with one object there', lines(...[1, 2, 3].map((id) => ({ data: { rows: event(id) } })))],
  ])('finds the rows of %s, with positions for lines', async (_, content) => {
    expect(await read(events, { export: content }, settings)).toMatchObject({
      rows: [1, 2, 3].map((id) => [String(id), `]}"${id}`]),
      lines: [1, 2, 3],
      warnings: [],
    });
  });

  it('finds the same text wherever the pieces of a file end', () => {
    const text = `${JSON.stringify({ x: [0, page(1, 2)], y: 12 })} null`;
    const found = (pieces) => [...recordsIn({ name: 'a' }, pieces, ['x', 1, 'data', 'rows'])].join('');
    expect(found([...text])).toBe(JSON.stringify([event(1), event(2)]));
    for (const cut of [...text].keys())
      expect(found([text.slice(0, cut), text.slice(cut)])).toBe(found([text]));
  });

  it.each([
    [lines(page(1), { error: 'throttled' }), /document 2 has no array at data.rows/],
    [lines({ data: { rows: 5 } }), /document 1 has no array/],
    [JSON.stringify(page(1)).slice(0, -1), /document 1 is damaged or cut short/],
    [JSON.stringify(page(1, 2)).slice(0, -30), /cut short/],
    [lines({ data: { rows: [event(1), 2] } }), /something other than a JSON object after object 1/],
  ])('refuses %s', (content, message) =>
    expect(read(events, { 'a.json': content }, settings)).rejects.toThrow(message),
  );

  it('is named when it is needed', () =>
    expect(read(events, { 'a.json': JSON.stringify(page(1)) })).rejects.toThrow('input.records'));

  it('finds the structs of a list in Parquet', async () => {
    const parquet = `select {rows: list} as data from (values
      ([{id: '1', user: {name: 'a'}}, {id: 'x', user: null}]), ([]), (null), ([{id: '3', user: {name: 'c'}}])) t (list)`;
    expect(await read(events, { 'a.parquet': { parquet } }, settings)).toMatchObject({
      rows: [
        ['1', 'a'],
        ['3', 'c'],
      ],
      lines: [1, 3],
      reasons: [[2, 'id is not a number']],
    });
    await expect(read(events, { 'a.parquet': { parquet: 'select 1 as id' } }, settings)).rejects.toThrow(
      'input.records',
    );
  });
});

describe('nested Parquet', () => {
  const orders = table(
    at('id', 'BIGINT', 'after.id', 'before.id'),
    at('second', 'VARCHAR', 'tags[1]'),
    at('colour', 'VARCHAR', 'labels.colour'),
    plain('tags', 'JSON'),
  );

  it("follows structs, lists and maps, by each file's own schema", async () => {
    const result = await read(orders, {
      'a.parquet': {
        parquet: `from (values
          ({id: 1.0::double}, {id: '9'}, ['a', 'b'], map {'colour': 'red'}),
          (null, {id: ' 2'}, ['a'], map {}),
          (null, {id: '3'}, null, null),
          ({id: 1.5}, null, null, null)) t (after, before, tags, labels)`,
      },
      'b.parquet': { parquet: `select {other: 0, id: 4} as after, {id: 0} as before, '[1, 2]' as tags` },
    });
    expect(result.rows).toEqual([
      ['1', 'b', 'red', '["a","b"]'],
      ['2', null, null, '["a"]'],
      ['3', null, null, null],
      ['4', null, null, '[1,2]'],
    ]);
    expect(result.reasons).toEqual([[4, 'id is not a whole number']]);
    expect(result.files.map(({ missingColumns }) => missingColumns)).toEqual([
      undefined,
      ['second', 'colour'],
    ]);
  });

  it('refuses a struct where a plain value is declared', () =>
    expect(read(orders, { 'a.parquet': { parquet: 'select {id: {n: 1}} as after' } })).rejects.toThrow(
      /id is a list, a map or a struct. Give it the type json/,
    ));
});

it('reads JSON from a cell of text, where a column with a path goes by its name', async () => {
  const nest = (levels) => '['.repeat(levels) + ']'.repeat(levels);
  const wide = JSON.stringify(Array(300).fill(['[']));
  const cells = [' {"a": [1, "b c"]} ', '7', 'null', '', wide, nest(200), '{a}', nest(201)];
  const result = await read(table(plain('id', 'BIGINT'), at('body', 'JSON', 'x.y')), {
    'a.csv': csv([['id', 'body'], ...cells.map((cell) => ['1', cell])]),
  });
  expect(result.rows.map(([, body]) => body)).toEqual(['{"a":[1,"b c"]}', '7', null, null, wide, nest(200)]);
  expect(result.reasons).toEqual([
    [8, 'body is not JSON'],
    [9, 'body is nested deeper than 200 levels'],
  ]);
});
