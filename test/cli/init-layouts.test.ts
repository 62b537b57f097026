import { join } from 'node:path';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { literal } from '../../src/engine/sql.ts';
import { workbook } from '../intake/support.ts';
import { jsonLines } from '../models/change-logs.ts';
import { sql } from '../support/duckdb.ts';
import { tempFolder } from '../support/files.ts';
import { projectOf } from './init-support.ts';

describe('nested samples', () => {
  it('gives each plain value a path, and keeps lists, maps and mixed values as JSON', async () => {
    const order = { id: 1, _id: 'x', buyer: { city: 'Ely', zip: 1234, 'a.b': 2.5 }, buyer_city: 'own' };
    const { sources, rows } = await projectOf({
      'orders.jsonl': jsonLines(
        { ...order, lines: [{ sku: 'A' }], stock: { 17: 1 }, note: 'a', ref: { id: '12' }, mass: 1e30 },
        ...Array.from({ length: 300 }, () => ({ id: 2 })),
        { id: 3, note: { text: 'b' }, buyer: { paid: 9.5, seen: 1709632800000 }, updated: 1709632800000 },
      ),
    });
    expect(sources.orders.columns).toEqual({
      id: { type: 'integer', path: 'id' },
      id_2: { type: 'text', path: '_id' },
      buyer_city_2: { type: 'text', path: 'buyer.city' },
      buyer_zip: { type: 'text', path: 'buyer.zip' },
      buyer_a_b: { type: 'double', path: 'buyer."a.b"' },
      buyer_paid: { type: 'decimal(18,2)', path: 'buyer.paid' },
      buyer_seen: { type: 'integer', path: 'buyer.seen' },
      buyer_city: 'text',
      lines: 'json',
      stock: 'json',
      note: 'json',
      ref_id: { type: 'text', path: 'ref.id' },
      mass: 'double',
      updated: { type: 'timestamp', format: 'epoch-millis' },
    });
    const { orders } = rows('orders');
    expect(orders[0].join('|')).toBe('1|x|Ely|1234|2.5|||own|[{"sku":"A"}]|{"17":1}|"a"|12|1e+30|');
    expect(orders.at(-1).join('|')).toBe('3|||||9.50|1709632800000||||{"text":"b"}|||2024-03-05 10:00:00');
  });

  it("flattens Parquet's structs, and names the bytes that it leaves out", async () => {
    const samples = tempFolder();
    await sql(`copy (select {city: 'Ely', seen: {day: date '2024-03-05'}} as buyer, [1, 2] as tags, map {'a': 1} as counts,
      '\\xFF'::blob as photo, '\\xFF'::blob as id, 'nan'::double as ratio) to ${literal(join(samples, 'a.parquet'))}`);
    const { sources, warnings, rows } = await projectOf({}, samples);
    expect(sources.a.columns).toEqual({
      buyer_city: { type: 'text', path: 'buyer.city' },
      buyer_seen_day: { type: 'date', path: 'buyer.seen.day' },
      tags: 'json',
      counts: 'json',
      id: 'text',
      ratio: 'json',
    });
    expect(warnings).toEqual([
      expect.stringContaining('left out "photo"'),
      expect.stringContaining('kept "ratio" as json'),
    ]);
    expect(rows('a').a).toEqual([['Ely', '2024-03-05', '[1,2]', '{"a":1}', 'ff', 'NaN']]);
  });

  it("reads Parquet's geometries as text, and its variants as JSON", async () => {
    const samples = tempFolder();
    await sql(`copy (select 'POINT (1 2)'::geometry as place, {a: 1}::variant as extra, 'nan'::double as ratio
      union all select null, null, 1)
      to ${literal(join(samples, 'a.parquet'))}`);
    const { sources, rows } = await projectOf({}, samples);
    expect(sources.a.columns).toEqual({ place: 'text', extra: 'json', ratio: 'json' });
    expect(rows('a').a).toEqual([
      ['POINT (1 2)', '{"a":1}', 'NaN'],
      [null, null, '1.0'],
    ]);
  });

  it("types yes and no and very large doubles, and names another tool's change log", async () => {
    const { sources, warnings } = await projectOf({
      'a.jsonl':
        '{"ok":"YES","land":"NO","size":2.5490810136017065e+18,"exact":"123456789012345670.0"}\n{"ok":"no","land":"NO","size":1}\n',
      'b.jsonl': jsonLines(
        ...['INSERT', 'DELETE'].map((type) => ({ data: [{ id: '1' }], isDdl: false, type })),
      ),
    });
    expect(sources.a.columns).toEqual({
      ok: 'boolean',
      land: 'text',
      size: 'double',
      exact: 'decimal(38,2)',
    });
    expect(warnings).toEqual([expect.stringContaining('b.jsonl: looks like a change log of Canal')]);
  });

  it('tells a document that wraps rows from a row that has a list', async () => {
    const items = [{ n: 1 }, { n: 2 }];
    const many = Array.from({ length: 5000 }, (_, n) => ({ n, text: '"]}'.repeat(200) }));
    const { sources, warnings } = await projectOf({
      'trail.json': jsonLines({ Records: items }, { Records: items }),
      'search.json': JSON.stringify(
        { took: 3, hits: { total: 2, hits: items }, shards: { all: 1 } },
        null,
        2,
      ),
      'graph.json': JSON.stringify({ nodes: items, links: items }),
      'large.json': JSON.stringify({ id: 1, things: many, next: null }),
      'order.json': JSON.stringify({ orderId: 1, items }),
      'orders.json': jsonLines({ day: 1, items }, { day: 2, items }),
      'sometimes.json': jsonLines({ items }, { other: 1 }),
    });
    expect(Object.entries(sources).map(([name, { input }]) => [name, input?.records])).toEqual([
      ['graph_nodes', 'nodes'],
      ['graph_links', 'links'],
      ['large', 'things'],
      ['order', undefined],
      ['orders', undefined],
      ['search', 'hits.hits'],
      ['sometimes', undefined],
      ['trail', 'Records'],
    ]);
    expect(sources.sometimes.columns).toEqual({ items: 'json', other: 'integer' });
    expect(warnings).toEqual([
      'large.json: left out what is beside the rows in "things": "id", "next".',
      expect.stringContaining('order.json: is one JSON object, and so one row'),
      'search.json: left out what is beside the rows in "hits.hits": "took", "hits.total", "shards".',
    ]);
  });

  it('refuses JSON that it cannot read, and names the file', async () => {
    const { sources, warnings } = await projectOf({
      'a.json': `${jsonLines({ n: 1 })}{"n": \n${jsonLines({ n: 2 })}`,
      'cut.json': '{"Records": [{"n": 1}, {"n"',
      'long.json': jsonLines({ n: 1 }, { text: 'x'.repeat(20_000_000) }),
      'numbers.json': '[1, 2]',
    });
    expect(sources).toEqual({ a: { columns: { n: 'integer' } } });
    expect(warnings).toEqual(
      expect.arrayContaining([
        expect.stringContaining('a.json: 1 row cannot be read'),
        ...['cut', 'long', 'numbers'].map((name) => expect.stringContaining(`Skipped ${name}.json: `)),
      ]),
    );
  });
});

describe('flat samples', () => {
  it('makes a source of each sheet, and names a hidden one', async () => {
    const parts = unzipSync(
      workbook({
        Sold: [
          ['Made', '', 'today'],
          ['item', 'by', 'n'],
          ['a', 'b', 1],
          ['c', 'd', 2],
        ],
        'Sent back': [
          ['item', 'by', 'n'],
          ['e', 'f', 3],
        ],
        Lookups: [['x'], [1]],
      }),
    );
    const listing = strFromU8(parts['xl/workbook.xml']).replace('name="Lookups"', '$& state="hidden"');
    const { sources, warnings, rows } = await projectOf({
      'shop.xlsx': zipSync({ ...parts, 'xl/workbook.xml': strToU8(listing) }),
    });
    expect(Object.keys(sources)).toEqual(['shop_sold', 'shop_sent_back']);
    expect(warnings[0]).toContain('left out the hidden sheets "Lookups"');
    expect(rows('shop_sold', 'shop_sent_back')).toEqual({
      shop_sold: [
        ['a', 'b', '1'],
        ['c', 'd', '2'],
      ],
      shop_sent_back: [['e', 'f', '3']],
    });
  });

  it('reads the rows of each layout, with none lost to a header or a comment', async () => {
    const cases = {
      unnamed: [',n\nNorth,1\n', [['North', '1']]],
      twins: ['Sales $,Sales %,sales\n1,2,3\n', [['1', '2', '3']]],
      bare: [
        '5.5,a\n6,b\n',
        [
          ['5.5', 'a'],
          ['6.0', 'b'],
        ],
      ],
      years: ['land,2023,2024\na,1500,1600\n', [['a', '1500', '1600']]],
      log: [
        '#Version: 1\n#Fields: c-ip n ms\n10.0.0.1 2 3\n#Stop\n10.0.0.2 4 5\n',
        [
          ['10.0.0.1', '2', '3'],
          ['10.0.0.2', '4', '5'],
        ],
      ],
      described: ['# Of lands\n#code\tlong name\nAD\tAndorra\n', [['AD', 'Andorra']]],
      colours: [
        '#,name\n#f00,red\n1,one\n',
        [
          ['#f00', 'red'],
          ['1', 'one'],
        ],
      ],
      titled: [
        '# Export\ntag,n\n#a,1\nb,2\n',
        [
          ['#a', '1'],
          ['b', '2'],
        ],
      ],
      tildes: [
        'name~n\na, b~1\nc~2\n',
        [
          ['a, b', '1'],
          ['c', '2'],
        ],
      ],
      people: ['Full Name\nAda King\nBen Lee\n', [['Ada King'], ['Ben Lee']]],
      german: [
        'am;bis;Betrag;n\n13.02.2024;01.03.2024;1.234,50;1.234\n',
        [['2024-02-13', '2024-03-01', '1234.50', '1234']],
      ],
      orders: ['a,b\n13/2/2024,2/13/2024\n', [['13/2/2024', '2/13/2024']]],
      lists: ['floors,n\n"1,2",1\n', [['1,2', '1']]],
      marks: ['a;b;c\n1.5;2,5;1.234\n', [['1.5', '2,5', '1.234']]],
      zones: ['sent\n2024-03-05T10:00:00+01:00\n', [['2024-03-05 09:00:00']]],
      namibia: [
        'land,n\nN/A,N/A\nb,1\n',
        [
          ['N/A', 'N/A'],
          ['b', '1'],
        ],
      ],
    };
    const entries = Object.entries(cases);
    const { rows } = await projectOf(
      Object.fromEntries(entries.map(([name, [text]]) => [`${name}.csv`, text])),
    );
    expect(rows(...Object.keys(cases))).toEqual(
      Object.fromEntries(entries.map(([name, [, all]]) => [name, all])),
    );
  });

  it('names the columns that it leaves out, and those that it keeps as text in doubt', async () => {
    const { warnings } = await projectOf({ 'a.csv': 'due,,,n,weight\n1/2/2024,a,b,1,"1,234"\n' });
    expect(warnings).toEqual([
      'a.csv: left out column 2, 3, because the header there is empty.',
      expect.stringMatching(/kept "due" as text.*input.dateOrder/),
      expect.stringMatching(/kept "weight" as text.*input.decimalMark/),
    ]);
  });
});
