import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { literal } from '../../src/engine/sql.ts';
import { change, event, item, jsonLines, packed, withSchema } from '../models/change-logs.ts';
import { sql } from '../support/duckdb.ts';
import { tempFolder } from '../support/files.ts';
import { projectOf } from './init-support.ts';

function folderNamed(...names: string[]) {
  const folder = join(tempFolder(), ...names);
  mkdirSync(folder, { recursive: true });
  return folder;
}

describe('init of a change log', () => {
  it("gives the state of Debezium's table, in each form of its events", async () => {
    const line = (order_id, line, sku) => ({
      order_id,
      line,
      sku,
      due_date: 19787,
      'made at': 1709632800000000,
    });
    const typed = (payload) =>
      withSchema(
        payload,
        { field: 'id', type: 'int32' },
        {
          field: 'net',
          type: 'bytes',
          name: 'org.apache.kafka.connect.data.Decimal',
          parameters: { scale: '2' },
        },
        { field: 'due', type: 'int32', name: 'io.debezium.time.Date' },
      );
    const { sources, warnings, rows } = await projectOf({
      'lines+0+0000000000.json': jsonLines(
        event('r', line(1, 1, '7'), 1),
        event('r', line(1, 2, '8'), 1),
        event('r', line(1, 3, '8'), 1),
      ),
      'lines+0+0000000003.json': jsonLines(
        event('u', line(1, 1, '9'), 2),
        event('d', { order_id: 1, line: 2 }, 3),
        null,
      ),
      'typed.json': jsonLines(typed(event('c', { id: 1, net: 'BBo=', due: 19787 }, 1))),
      'flat.json': jsonLines(
        { id: 1, __deleted: 'false' },
        { id: 2, __deleted: 'false' },
        { id: 1, __deleted: 'true' },
      ),
    });
    expect(sources.lines).toMatchObject({
      cdc: 'debezium',
      key: ['order_id', 'line'],
      columns: { sku: 'text' },
    });
    expect(warnings).toContainEqual(expect.stringContaining('took "order_id", "line" for the key'));
    const { lines, ...others } = rows('lines', 'typed', 'flat');
    expect(lines.sort()).toEqual([
      ['1', '1', '9', '2024-03-05', '2024-03-05 10:00:00'],
      ['1', '3', '8', '2024-03-05', '2024-03-05 10:00:00'],
    ]);
    expect(others).toEqual({ typed: [['1', '10.50', '2024-03-05']], flat: [['2']] });
  });

  it.each([
    ['with headers', 'id,state\n1,open\n2,open\n', 'Op,id,state\nU,1,paid\nD,2,\n'],
    ['without them', '1,open\n2,open\n', 'U,1,paid\nD,2,\n'],
    [
      'with times',
      'I,2024-03-05 10:00:00.1,1,open\nI,2024-03-05 10:00:00.1,2,open\n',
      'U,2024-03-05 10:15:00.1,1,paid\nD,2024-03-05 10:15:00.1,2,\n',
    ],
  ])("makes one source of DMS's files %s, named for their folder", async (_, load, changes) => {
    const files = { 'LOAD00000001.csv': load, '20240305-101500123.csv': changes };
    const { sources, rows } = await projectOf(files, folderNamed('orders'));
    expect(Object.keys(sources)).toEqual(['orders']);
    expect(rows('orders').orders).toEqual([['1', 'paid']]);
  });

  it("recognises DMS's and Debezium's Parquet", async () => {
    const folder = folderNamed('orders');
    await sql(
      `copy (from (values ('I', 1), ('I', 2), ('D', 1)) changes(Op, id)) to ${literal(join(folder, '20240305-101500123.parquet'))}`,
    );
    await sql(
      `copy (select null::struct(id int) as before, {id: 1} as after, {lsn: 1} as source, 'c' as op) to ${literal(join(folder, 'events.parquet'))}`,
    );
    const { rows } = await projectOf({}, folder);
    expect(rows('orders', 'events')).toEqual({ orders: [['2']], events: [['1']] });
  });

  it("reads DynamoDB's typed values, and takes the key from an incremental export", async () => {
    const full = {
      note: null,
      SK: 'a',
      PK: '1',
      price: 2.5,
      home: { city: 'Ely' },
      tags: [{ a: 1 }, { a: 2 }],
    };
    const { sources, warnings, rows } = await projectOf({
      'full.json.gz': packed({ Item: item(full) }, { Item: item({ ...full, PK: '2', note: 'late' }) }),
      'later.json.gz': packed(
        change(1, { user: 'a' }, { id: 1 }),
        change(2, { user: 'b' }, { id: 2 }),
        change(3, { user: 'a' }),
      ),
    });
    expect(sources.full).toEqual({
      cdc: 'dynamodb',
      key: ['SK', 'PK'],
      columns: {
        note: 'text',
        SK: 'text',
        PK: 'text',
        price: 'decimal(18,2)',
        home_city: { type: 'text', path: 'home.city' },
        tags: 'json',
      },
    });
    expect(sources.later.key).toEqual(['user']);
    expect(warnings.filter((warning) => warning.startsWith('later'))).toEqual([]);
    const { full: items, later } = rows('full', 'later');
    expect(items[0].slice(0, 5)).toEqual([null, 'a', '1', '2.50', 'Ely']);
    expect(later).toEqual([['b', '2']]);
  });

  it('keeps each event as a row, and says so, where no state can be built', async () => {
    const { sources, warnings } = await projectOf({
      'oracle.json': jsonLines(event('c', { id: 1 }, { connector: 'oracle' })),
      'keyless.json': jsonLines(event('c', { n: 1 }, 1), event('c', { n: 1 }, 2)),
      '20240305-101500123.csv': 'id,n\n1,2\n',
    });
    expect(Object.values(sources).map(({ cdc }) => cdc)).toEqual([undefined, undefined, undefined]);
    expect(warnings.filter((warning) => warning.includes('not given "cdc: debezium"'))).toHaveLength(2);
  });
});
