import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { withSession } from '../../src/engine/session.ts';
import { literal } from '../../src/engine/sql.ts';
import { withdraw } from '../../src/index.ts';
import { readLake } from '../../src/inspect/read-lake.ts';
import { testResources } from '../support/duckdb.ts';
import { differences } from '../support/iceberg.ts';
import { committed, failures } from '../support/lake.ts';
import { binlog, change, event, item, jsonLines, packed, UNCHANGED, withSchema } from './change-logs.ts';
import { project, warnings } from './support.ts';

const NOTES = { id: 'integer', note: 'text' };
const STATE = 'select * exclude (_batch, _file, _line, batch_id) from t order by all';
const logOf = (cdc, columns: object = NOTES, source = {}, more = {}) =>
  project({ sources: { t: { cdc, key: 'id', columns, ...source } }, ...more });
const events = (batchId, ...all) => ({ [`t/batch_id=${batchId}/t+0+0.json`]: jsonLines(...all) });
const note = (op, id, text, position) => event(op, { id, note: text }, position);
const differencesIn = (lake) => readLake(lake, { threads: 1 }, (reader) => differences(reader, lake, 't'));

async function writeParquet(folder, name, query) {
  mkdirSync(folder, { recursive: true });
  await withSession(testResources, (session) =>
    session.run(`copy (${query}) to ${literal(join(folder, name))}`),
  );
}

describe('cdc: debezium', () => {
  it('orders by the log, passes over tombstones, and shows nothing of the envelope', async () => {
    const columns = { id: 'integer', source: { type: 'text', required: true }, op: 'text' };
    const { run, rows } = logOf(
      'debezium',
      columns,
      {},
      { badRows: { strict: true }, models: { m: { sql: 'select distinct * from t' } } },
    );
    const summary = await run({
      ...events(1, { ...event('u', { id: 1, source: 'b', op: null }, 20), before: { id: 1, op: 'old' } }),
      ...events(2, event('d', { id: 2 }, 30), null),
      ...events(
        3,
        event('r', { id: 1, source: 'a', op: 'x' }, 20),
        event('c', { id: 2, source: 'a', op: 'x' }, 9),
      ),
    });
    expect([failures(summary), warnings(summary)]).toEqual(['', '']);
    expect(await rows(STATE)).toEqual(['1 b null']);
    expect(await rows('select * exclude (batch_id) from m')).toEqual(['1 b null']);
  });

  it('puts a change that was committed after a snapshot after it', async () => {
    const { run, rows } = logOf('debezium');
    await run(
      events(
        1,
        note('u', 1, 'new', { lsn: 90, sequence: '["110","90"]' }),
        note('r', 1, 'old', { lsn: 100, sequence: '[null,"100"]' }),
      ),
    );
    expect(await rows(STATE)).toEqual(['1 new']);
  });

  it("compares MySQL's files by number, then positions, then rows", async () => {
    const { run, rows } = logOf('debezium');
    await run(
      events(
        1,
        note('u', 1, 'new', binlog('1000000', 4)),
        note('u', 1, 'old', binlog('999999', 900)),
        note('u', 2, 'new', binlog('000002', 7, 1)),
        note('u', 2, 'old', binlog('000002', 7, 0)),
      ),
    );
    expect(await rows(STATE)).toEqual(['1 new', '2 new']);
  });

  it("reads each file's logical types, and shifts only the times that have a zone", async () => {
    const columns = { id: 'integer', day: 'date', seen: 'timestamp', sent: 'timestamp', fee: 'decimal(9,2)' };
    const { run, rows } = logOf('debezium', columns, {}, { input: { timeZone: 'Asia/Tokyo' } });
    const row = (id, seen) => ({ id, day: 19787, seen, sent: '2024-03-05T10:00:00Z', fee: 'BBo=' });
    const schema = (time) => [
      { field: 'day', name: 'io.debezium.time.Date' },
      { field: 'seen', name: `io.debezium.time.${time}` },
      { field: 'sent', name: 'io.debezium.time.ZonedTimestamp' },
      { field: 'fee', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } },
    ];
    const tombstone = { schema: null, payload: null };
    const summary = await run({
      't/a.json': jsonLines(withSchema(event('c', row(1, 1000), 1), ...schema('Timestamp')), tombstone),
      't/b.json': jsonLines(
        withSchema({ ...row(2, 1000000), __op: 'c', __lsn: 2 }, ...schema('MicroTimestamp')),
      ),
      't/c.json': jsonLines(event('c', { ...row(3, 1709632800000), day: '19787', fee: '10.50' }, 3)),
      't/d.json': jsonLines(tombstone),
    });
    expect([failures(summary), warnings(summary)]).toEqual(['', '']);
    expect(await rows(STATE)).toEqual([
      '1 2024-03-05 1970-01-01 00:00:01 2024-03-05 19:00:00 10.5',
      '2 2024-03-05 1970-01-01 00:00:01 2024-03-05 19:00:00 10.5',
      '3 2024-03-05 2024-03-05 10:00:00 2024-03-05 19:00:00 10.5',
    ]);
  });

  it('reads a number in a date as days since 1970 even where the file also has text there', async () => {
    const input = { nullValues: ['n/a'] };
    const { run, rows } = logOf('debezium', { id: 'integer', day: 'date' }, { input });
    const day = (id, value) => event('c', { id, day: value }, id);
    const summary = await run({
      't/a.json': jsonLines(day(1, 19787), day(2, 'n/a')),
      't/b.json': jsonLines(day(3, '2024-03-06')),
    });
    expect([failures(summary), warnings(summary)]).toEqual(['', '']);
    expect(await rows(STATE)).toEqual(['1 2024-03-05', '2 null', '3 2024-03-06']);
  });

  it('takes flattened events without a position in the order of their files', async () => {
    const { run, rows } = logOf('debezium');
    await run({
      't/t-9.json': jsonLines(
        { id: 1, note: 'old', __op: 'u', __deleted: 'false' },
        { id: 2, note: 'old', __deleted: 'false' },
      ),
      't/t-10.json': jsonLines(
        { id: 1, note: 'new', __op: 'r', __deleted: 'false' },
        { id: 2, __deleted: 'true' },
        null,
      ),
    });
    expect(await rows(STATE)).toEqual(['1 new']);
  });

  it.each([
    ['beside __deleted', { op: 'd', __deleted: 'false' }, { op: 'x', __deleted: 'false' }],
    ['beside prefixed fields', { op: 'd', lsn: 1, __ts_ms: 2 }, { op: 'x', lsn: 2, __ts_ms: 1 }],
  ])("leaves the table's undeclared op and lsn alone %s", async (_, newer, older) => {
    const { run, rows } = logOf('debezium');
    await run(events(1, { id: 1, note: 'old', ...older }, { id: 1, note: 'new', ...newer }));
    expect(await rows(STATE)).toEqual(['1 new']);
  });

  it('reads op and lsn without a prefix', async () => {
    const { run, rows } = logOf('debezium');
    const flat = (op, id, lsn) => ({ id, note: 'a', op, lsn });
    await run(events(1, flat('d', 1, 3), flat('c', 1, 1), flat('c', 2, 2)));
    await run(events(2, { id: 2, note: 'late', lsn: 1 }));
    expect(await rows(STATE)).toEqual(['2 a']);
  });

  it('warns of events without a position once others have one', async () => {
    const { run } = logOf('debezium');
    const flat = (text) => ({ id: 1, note: text, __op: 'u' });
    expect(warnings(await run(events(1, flat('a'))))).toBe('');
    const both = { ...events(2, event('t', null, 5)), 't/batch_id=2/flat.json': jsonLines(flat('b')) };
    expect(warnings(await run(both))).toMatch(/1 event has no log position/);
    expect(warnings(await run(events(3, flat('c'), flat('d'))))).toMatch(/2 events have no log position/);
  });

  it('reads the envelope from Parquet', async () => {
    const { run, rows, input } = logOf('debezium');
    await writeParquet(
      join(input, 't'),
      'a.parquet',
      `from (values ({id: 1, note: 'a'}, null, {lsn: 3}, 'd'), (null, {id: 1, note: 'a'}, {lsn: 1}, 'c'), (null, {id: 2, note: 'b'}, {lsn: 2}, 'c')) v(before, after, source, op)`,
    );
    await run();
    expect(await rows(STATE)).toEqual(['2 b']);
  });

  it.each([1, 3])(
    'fills in a placeholder from events that come early, late or not at all, on %i shards',
    async (shards) => {
      const { run, rows, remove, lake } = logOf(
        'debezium',
        NOTES,
        { checks: { short: 'length(note) < 9' } },
        { shards },
      );
      expect(warnings(await run(events(2, note('u', 1, UNCHANGED, 30))))).toMatch(
        /no earlier event has the value/,
      );
      expect(await rows(STATE)).toEqual(['1 null']);
      remove('t');
      await run(events(1, note('c', 1, 'first', 10)));
      expect(await rows(STATE)).toEqual(['1 first']);
      await run(events(3, note('u', 1, 'second', 20), note('u', 1, 'far too long', 25)));
      expect([await rows(STATE, 2), await rows(STATE)]).toEqual([['1 first'], ['1 second']]);
      remove('t');
      await withdraw(lake, 't', { batchId: 3 });
      await run();
      expect(await rows(STATE)).toEqual(['1 first']);
    },
  );

  it.each([1, 3])(
    'empties the state at a truncate, whenever older events come, on %i shards',
    async (shards) => {
      const { run, rows, remove, lake } = logOf('debezium', NOTES, {}, { shards });
      await run({
        ...events(2, note('c', 1, 'a', 1), note('c', 2, 'b', 20)),
        ...events(3, event('t', null, 10)),
        ...events(4, note('c', 3, 'c', 2)),
      });
      expect(await rows(STATE)).toEqual(['2 b']);
      remove('t');
      await run(events(1, note('c', 4, 'd', 3)));
      expect(await rows(STATE)).toEqual(['2 b']);
      await withdraw(lake, 't', { batchId: 3 });
      await run();
      expect(await rows(STATE)).toEqual(['1 a', '2 b', '3 c', '4 d']);
    },
  );

  it('takes no value from before a delete, in text or in JSON', async () => {
    const { run, rows } = logOf('debezium', { ...NOTES, tags: 'json' });
    const [full, unchanged] = [
      { note: 'a', tags: ['x'] },
      { note: UNCHANGED, tags: [UNCHANGED] },
    ];
    const summary = await run({
      ...events(
        1,
        event('c', { id: 1, ...full }, 1),
        event('c', { id: 2, ...full }, 2),
        event('d', { id: 2 }, 3),
      ),
      ...events(2, event('u', { id: 1, ...unchanged }, 4), event('c', { id: 2, ...unchanged }, 5)),
    });
    expect(await rows('select id, note, tags::varchar from t order by id')).toEqual([
      '1 a ["x"]',
      '2 null null',
    ]);
    expect(warnings(summary)).toMatch(/^1 row has/);
  });

  it.each([1, 3])(
    'gives its Iceberg table the same state, with null and instants in the key, on %i shards',
    async (shards) => {
      const columns = { seen: 'timestamp', part: { type: 'text', required: false }, note: 'text' };
      const more = { iceberg: true, shards, input: { timeZone: 'America/New_York' } };
      const { run, rows, lake } = logOf('debezium', columns, { key: ['seen', 'part'] }, more);
      // The clocks show 01:30 at both.
      const [early, late] = ['2024-11-03T05:30:00Z', '2024-11-03T06:30:00Z'];
      const row = (op, seen, part, note, lsn) => event(op, { seen, part, note }, lsn);
      const states = async () => ({
        query: await rows('select note from t order by all'),
        differences: await differencesIn(lake),
      });
      await run({
        ...events(
          1,
          row('c', early, null, 'a', 20),
          row('c', late, null, 'b', 21),
          row('c', late, 'x', 'c', 1),
        ),
        ...events(3, row('u', early, null, UNCHANGED, 30), row('c', early, 'x', 'd', 31)),
        ...events(4, row('d', late, null, null, 40), row('u', early, 'x', 'stale', 22)),
      });
      expect(await states()).toEqual({ query: ['a', 'c', 'd'], differences: [] });
      await run(events(2, event('t', null, 10), row('c', early, 'y', 'truncated', 2)));
      expect(await states()).toEqual({ query: ['a', 'd'], differences: [] });
    },
  );

  it('restates no other batch for a late one, where no event needs the earlier ones', async () => {
    const { run, lake } = logOf('debezium', NOTES, {}, { iceberg: true });
    await run({ ...events(2, note('c', 1, 'a', 2)), ...events(3, note('d', 1, null, 3)) });
    expect(committed(await run(events(1, note('c', 2, 'b', 1))))).toEqual(['t 1.1']);
    expect(await differencesIn(lake)).toEqual([]);
  });

  it('reads the files again for a new column', async () => {
    const { run, rows } = logOf('debezium', { id: 'integer' });
    await run(events(1, note('c', 1, 'a', 1)));
    await run({}, { sources: { t: { cdc: 'debezium', key: 'id', columns: NOTES } } });
    expect(await rows(STATE)).toEqual(['1 a']);
  });

  const fee = (name, scale?) =>
    withSchema(event('c', { id: 1, fee: 'BBo=' }, 1), { field: 'fee', name, parameters: { scale } });
  it.each([
    [/"sqlserver" connector/, [event('c', { id: 1 }, { connector: 'sqlserver' })]],
    [/no log position, as in an incremental snapshot/, [event('r', { id: 1 }, { lsn: null })]],
    [/no log position/, [event('c', { id: 1 }, binlog('999999999', 4))]],
    [/has no log position/, [{ id: 1, __op: 'r', __lsn: null }]],
    [/has no log position/, [{ id: 1, __op: 'r', __file: '', __pos: 0 }]],
    [/its op could be Debezium's or the table's/, [{ id: 1, op: 'd' }]],
    [/op is none of/, [event('x', { id: 1 }, 1)]],
    [/the event has no id/, [event('d', { other: 1 }, 1)]],
    [/VariableScaleDecimal/, [fee('io.debezium.data.VariableScaleDecimal')]],
    [/type decimal\(p,3\)/, [fee('org.apache.kafka.connect.data.Decimal', '3')]],
    [/type of fee changes within it/, [fee('org.apache.kafka.connect.data.Decimal', '2'), fee(undefined)]],
  ])('refuses with %s', async (reason, all) => {
    const { run } = logOf('debezium', { id: 'integer', fee: 'decimal(9,2)' });
    expect(failures(await run(events(1, ...all)))).toMatch(reason);
  });
});

describe('cdc: dms', () => {
  const [LOAD, CHANGES] = ['t/batch_id=2/LOAD00000001.csv', 't/batch_id=1/20240305-101500123.csv'];
  const AT = '2024-03-05 10:00:00.000000';

  it.each([
    ['1,a\n2,b\n', 'U,1,c\nD,2,\n'],
    [`${AT},1,a\n${AT},2,b\n`, `U,${AT},1,c\nD,${AT},2,\n`],
    [`I,${AT},1,a\nI,${AT},2,b\n`, `U,${AT},1,x\nU,${AT},1,c\nD,${AT},2,b\n`],
    ['id,note\n1,a\n2,b\n', 'Op,id,note\nU,1,c\nD,2,\n'],
    [`Op,at,id,note\nI,${AT},1,a\nI,${AT},2,b\n`, `Op,at,id,note\nU,${AT},1,c\nD,${AT},2,\n`],
  ])('puts the load %j before the changes', async (load, changes) => {
    const { run, rows } = logOf('dms');
    const summary = await run({ [LOAD]: load, [CHANGES]: changes });
    expect([failures(summary), warnings(summary), await rows(STATE)]).toEqual(['', '', ['1 c']]);
  });

  it('reads Parquet', async () => {
    const { run, rows, input } = logOf('dms');
    await writeParquet(
      join(input, 't'),
      'LOAD0000000A.parquet',
      `from (values (1, 'a'), (2, 'b')) v(id, note)`,
    );
    await writeParquet(
      join(input, 't'),
      '20240305-101500123.parquet',
      `from (values ('U', 1, 'c'), ('D', 2, null)) v(Op, id, note)`,
    );
    await run();
    expect(await rows(STATE)).toEqual(['1 c']);
  });

  it.each([
    [/named neither like/, { 't/rows.csv': 'U,1,a\n' }],
    [/PreserveTransactions/, { 't/CDC_TXN-20240305101500.csv': 'U,t,s,1,a\n' }],
    [/3 fields of the table, which has 2 columns/, { [CHANGES]: 'U,1,a,b\n' }],
    [/lacks the column Op/, { [CHANGES]: 'id,note\n1,a\n' }],
    [/Op is none of/, { [CHANGES]: '1,2\n' }],
    [
      /of another full load/,
      { 't/batch_id=1/a/LOAD00000001.csv': '1,a\n', 't/batch_id=1/b/LOAD00000001.csv': '2,b\n' },
    ],
    [/another full load/, { [LOAD]: '1,a\n', 't/batch_id=3/LOAD00000001.csv': '2,b\n' }],
  ])('refuses with %s', async (reason, files) => {
    expect(failures(await logOf('dms').run(files))).toMatch(reason);
  });
});

describe('cdc: dynamodb', () => {
  const FULL = 't/batch_id=2/AWSDynamoDB/01709632800000-0a1b2c3d';

  it('reads typed values from both kinds of export, and passes over manifests and empty parts', async () => {
    const columns = {
      id: 'text',
      fee: 'decimal(9,2)',
      paid: 'boolean',
      city: { type: 'text', path: 'stops[0].city' },
      stops: 'json',
    };
    const { run, rows } = logOf('dynamodb', columns);
    const row = { fee: 1.5, paid: true, stops: [{ city: 'York' }] };
    const summary = await run({
      [`${FULL}/manifest-summary.json`]: '{"itemCount":3}',
      [`${FULL}/manifest-files.json`]: jsonLines({ itemCount: 3 }, { itemCount: 0 }),
      [`${FULL}/data/${'a'.repeat(26)}.json.gz`]: packed(
        ...['A', 'B', 'C'].map((id) => ({ Item: item({ id, ...row }) })),
      ),
      [`${FULL}/data/${'b'.repeat(26)}.json.gz`]: packed(),
      't/batch_id=1/AWSDynamoDB/data/c.json.gz': packed(change(5, { id: 'B' })),
      't/batch_id=1/AWSDynamoDB/data/d.json.gz': packed(
        change(6, { id: 'C' }, { ...row, fee: null, paid: false }),
        change(4, { id: 'B' }, row),
      ),
    });
    expect([failures(summary), warnings(summary)]).toEqual(['', '']);
    expect(await rows('select id, fee, paid, city, stops::varchar from t order by id')).toEqual([
      'A 1.5 true York [{"M":{"city":{"S":"York"}}}]',
      'C null false York [{"M":{"city":{"S":"York"}}}]',
    ]);
  });

  it('does not take an attribute that is NULL in every item for a missing column', async () => {
    const columns = { id: 'integer', note: 'text', city: { type: 'text', path: 'home.city' } };
    const { run, rows } = logOf('dynamodb', columns, {}, { badRows: { strict: true } });
    const nulls = { note: null, home: null };
    const summary = await run({
      ...events(1, { Item: item({ id: 1, ...nulls }) }),
      ...events(2, change(1, { id: 2 }, nulls)),
    });
    expect([failures(summary), warnings(summary)]).toEqual(['', '']);
    expect(await rows(STATE)).toEqual(['1 null null', '2 null null']);
    expect(failures(await run(events(3, change(2, { id: 3 }, { home: null }))))).toMatch(/lacks note,/);
  });

  it.each([
    [/Amazon Ion/, { 't/a.ion': '$ion_1_0 {Item:{id:1.,note:"a"}}\n$ion_1_0 {Item:{id:2.,note:"b"}}\n' }],
    [/key is id, part/, events(1, change(1, { id: 1, part: 2 }, {}))],
    [/records of a stream/, events(1, { eventName: 'INSERT', dynamodb: {} })],
    [/note is a list or an object/, events(1, { Item: item({ id: 1, note: ['a'] }) })],
    [
      /another full load/,
      Object.fromEntries(
        [FULL, `${FULL.slice(0, -1)}e`].map((folder) => [
          `${folder}/data/a.json`,
          jsonLines({ Item: item({ id: 1 }) }),
        ]),
      ),
    ],
  ])('refuses with %s', async (reason, files) => {
    expect(failures(await logOf('dynamodb').run(files))).toMatch(reason);
  });
});
