import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { deflateSync, gzipSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { type Session, withSession } from '../../src/engine/session.ts';
import { literal } from '../../src/engine/sql.ts';
import { FileError } from '../../src/errors.ts';
import { identifyFile } from '../../src/intake/identify.ts';
import { viewNames } from '../../src/intake/part.ts';
import { readTable } from '../../src/intake/read-table.ts';
import { blameDamagedParquet } from '../../src/intake/readers/parquet-footers.ts';
import { intakeSettingsSchema } from '../../src/intake/settings.ts';
import type { LocalFile, TableSpec } from '../../src/intake/table.ts';
import { inputTable } from '../../src/models/sources/input-rows.ts';
import { sourceOf } from '../../src/models/sources/source.ts';
import { settingsSchema } from '../../src/project/settings.ts';
import { binlog, change, event, item, jsonLines, withSchema } from '../models/change-logs.ts';
import { testResources } from '../support/duckdb.ts';
import { EVENT_LOG, EVENTS, events } from './events.ts';
import { BZIP2, ZSTD } from './packed.ts';
import { workbook } from './workbook.ts';

const table: TableSpec = {
  name: 'accounts',
  columns: [
    { name: 'customerId', type: 'VARCHAR', required: true, isId: true },
    { name: 'accountId', type: 'VARCHAR', verbatim: true },
    { name: 'balance', type: 'DECIMAL(12,3)' },
    { name: 'count', type: 'BIGINT', mayBeAbsent: true },
    { name: 'seen', type: 'TIMESTAMP', mayBeAbsent: true },
    { name: 'open', type: 'BOOLEAN', mayBeAbsent: true },
  ],
};

const NAMES = table.columns.map(({ name }) => name);
const ROWS = [
  ['C1', 'plain', '1.5', '1', '2024-03-01 10:00:00', 'true'],
  ['007', 'a, "b"', '-20', '22', '2024-03-02T23:00:00Z', '0'],
  ['Zoë', 'two\nlines', '', '', '', ''],
  ['1001', 'x', '3', '4', '2024-03-04', 'no'],
];

const PIECES = [
  ...[
    '"',
    '""',
    '\\',
    '\\"',
    '\\N',
    '\n',
    '\r',
    '\r\n',
    '\n\n',
    ',',
    ';',
    '\t',
    '|',
    ' ',
    '\0',
    '\ufeff',
    'é',
    '\u00a0',
  ],
  ...[
    '{',
    '}',
    '[',
    ']',
    ':',
    'null',
    'NULL',
    'NA',
    '\\u0000',
    '\\ud800',
    '1e999',
    '.0',
    '.',
    '-',
    "'",
    '="',
    '9'.repeat(40),
  ],
  ...['null\n', '{"id":1}', '"after":', '"rows":[', '[[[[', '#', '=', '0000-00-00', '-0', '1.10'],
  ...['<', '>', '&', '</row>', '<row r="2">', ' r="XFD9"', ' t="s"', ' s="1"', '---', 'END'],
];

const SETTINGS = [
  ...[{}, {}, {}, { escape: 'backslash' }, { escape: 'backslash-in-quotes' }, { nullValues: ['NULL', '-'] }],
  ...[{ trailer: 'END|1001' }, { header: NAMES }, { timeZone: 'Asia/Tokyo', decimalMark: '.' }],
];

/** Gives a whole number below its argument. */
type Random = (below: number) => number;

function randomOf(seed: number): Random {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 0x85ebca6b);
    return ((mixed ^ (mixed >>> 13)) >>> 0) % Math.max(1, below);
  };
}

const pick = <T>(random: Random, items: readonly T[]) => items[random(items.length)] as T;

function mutated(random: Random, original: Uint8Array): Buffer {
  let bytes = Buffer.from(original);
  // A broken header ends a read at once, so most files keep theirs.
  const kept =
    bytes.includes(NAMES[0] ?? '') && bytes[0] !== 0x7b && random(5) > 0 ? bytes.indexOf('\n') + 1 : 0;
  for (let count = 1 + random(3); count > 0; count--) {
    const [at, length] = [kept + random(bytes.length + 1 - kept), 1 + random(12)];
    const splice = (removed: number, added: Uint8Array) =>
      Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    const piece = () => Buffer.from(pick(random, PIECES));
    bytes = pick(random, [
      () => splice(0, piece()),
      () => splice(0, piece()),
      () => splice(0, piece()),
      () => splice(1, piece()),
      () => splice(1, Buffer.from([random(256)])),
      () => splice(length, Buffer.alloc(0)),
      () => splice(length, Buffer.alloc(length, pick(random, [0, 255]))),
      () => splice(0, bytes.subarray(random(bytes.length)).subarray(0, length * 8)),
      () => bytes.subarray(0, at),
    ])();
  }
  return bytes;
}

function delimited(delimiter: string, lineEnd: string) {
  const quoted = (cell: string) => (/[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return Buffer.from([NAMES, ...ROWS].map((row) => row.map(quoted).join(delimiter) + lineEnd).join(''));
}

const zipOf = (members: Record<string, Uint8Array>) => zipSync(members, { mtime: '2020-01-01' });

/** A file's name, a way to make a mutated one, and its own table and settings, if it has any. */
type Kind = [name: string, make: (random: Random) => Uint8Array, table?: TableSpec, settings?: object];

function eventKinds(parquet: Buffer): Kind[] {
  const kind = (name: string, content: string | Buffer, settings = {}): Kind => [
    name,
    (random) => mutated(random, Buffer.from(content)),
    events,
    settings,
  ];
  const lines = [...EVENTS, null, ...EVENTS].map((event) => `${JSON.stringify(event)}\n`).join('');
  const [page, records] = [{ skip: [{ rows: 1 }], data: { rows: EVENTS }, n: 1 }, { records: 'data.rows' }];
  return [
    ...Array(3).fill(kind('e.json', lines)),
    kind('e.json', JSON.stringify(page).repeat(2), records),
    kind('e.json', JSON.stringify([page], null, 1), records),
    ...Array(2).fill(kind('e.log', EVENT_LOG, { separator: ' ', comment: '#' })),
    kind('e.parquet', parquet, records),
  ];
}

function changeLogKinds(): Kind[] {
  const kind = (cdc: string, name: string, content: string): Kind => {
    const columns = { id: 'integer', note: 'text', fee: 'decimal(9,2)', due: 'date', tags: 'json' };
    const { sources } = settingsSchema.parse({ sources: { t: { cdc, key: 'id', columns } } });
    const own = inputTable(sourceOf('t', sources.t), intakeSettingsSchema.parse({}));
    return [name, (random) => mutated(random, Buffer.from(content)), own];
  };
  const row = { id: 1, note: 'a, "b"', fee: 10.5, due: 19787, tags: ['x'] };
  const fields = [
    { field: 'due', name: 'io.debezium.time.Date' },
    { field: 'fee', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } },
  ];
  const typed = withSchema(event('c', { ...row, fee: 'BBo=' }, binlog('000001', 4)), ...fields);
  const loaded = { Item: item({ ...row, due: '2024-03-05' }) };
  return [
    kind('debezium', 'd.json', jsonLines(event('c', row, 1), event('d', row, 2), null, event('t', null, 3))),
    kind('debezium', 'd.json', jsonLines(typed, { schema: null, payload: null }, typed)),
    kind('debezium', 'd.json', jsonLines({ ...row, __op: 'u', __lsn: 1 }, { id: 2, __deleted: 'true' })),
    kind('dms', 'LOAD00000001.csv', '1,a,10.5,2024-03-05,[1]\n2,"b, c",,,\n'),
    kind('dms', '20240305-101500123.csv', 'U,2024-03-05 10:00:00,1,a,1,,\nD,2024-03-05 10:00:01,2,,,,\n'),
    kind('dynamodb', 'x.json', jsonLines(loaded, loaded)),
    kind('dynamodb', 'x.json', jsonLines(change(1, { id: 1 }, { note: 'a' }), change(2, { id: 1 }))),
  ];
}

/** The kinds of file, each with a way to make a mutated one. Packed ones are mutated inside and outside. */
function kindsOf(parquet: Buffer): Kind[] {
  const csv = delimited(',', '\n');
  const objects = ROWS.map((row) => ({
    ...Object.fromEntries(
      NAMES.map((name, at) => [
        name,
        /^-?[1-9][\d.]*$/.test(row[at] ?? '') ? Number(row[at]) : row[at] || null,
      ]),
    ),
    more: { list: [1, '}'] },
  }));
  const lines = Buffer.from(objects.map((object) => `${JSON.stringify(object)}\n`).join(''));
  const sheet = workbook(
    { S: [NAMES, ...ROWS, [null, 5, 0.1, 2, { xml: 's="1"><v>45000.5</v>' }]] },
    { merged: ['A5:A6'] },
  );
  const whole = (name: string, bytes: Uint8Array): [string, (random: Random) => Uint8Array] => [
    name,
    (random) => mutated(random, bytes),
  ];
  return [
    whole('a.csv', csv),
    whole('a.csv', csv),
    whole('a.csv', delimited(';', '\r\n')),
    whole('part-00000', delimited('\t', '\n')),
    whole('a.txt', Buffer.from(`\ufeff${csv}`, 'utf16le')),
    whole('a.jsonl', lines),
    whole('a.jsonl', lines),
    whole('a.json', Buffer.from(JSON.stringify(objects, null, 1))),
    whole('firehose-1', Buffer.from(objects.map((object) => JSON.stringify(object)).join(''))),
    whole('a.xlsx', sheet),
    [
      'a.xlsx',
      (random) => {
        const parts = unzipSync(sheet);
        const name = pick(random, [...Object.keys(parts), ...Array(6).fill('xl/sheet0.xml')]);
        return zipOf({ ...parts, [name]: mutated(random, parts[name] as Uint8Array) });
      },
    ],
    whole('a.gz', gzipSync(csv)),
    whole('a.deflate', deflateSync(lines)),
    whole('a.csv.zst', ZSTD),
    whole('a.csv.bz2', BZIP2),
    whole('a.zip', zipOf({ 'a.csv': csv, 'b/count=1/b.json': lines })),
    ['a.zip', (random) => zipOf({ 'a.csv': csv, 'b.gz': gzipSync(mutated(random, csv)) })],
    whole('a.parquet', parquet),
  ];
}

/** A refusal's message, or the rows. Anything else that is thrown is a fault. */
async function outcomeOf(session: Session, table: TableSpec, files: LocalFile[], settings: object) {
  try {
    const intake = await readTable(session, table, files, intakeSettingsSchema.parse(settings));
    const all = async (view: string) =>
      (await session.connection.runAndReadAll(`from ${view} order by _file, _line`)).getRowsJson();
    const [rows, bad, report] = [await all(intake.rows), await all(intake.badRows), intake.files.at(-1)];
    assert.deepEqual(
      [report?.rows, report?.badRows],
      [rows.length + bad.length, bad.length],
      'Every row is counted.',
    );
    const lines = [...rows, ...bad].map((row) => row[viewNames(table).length + 1]);
    assert.equal(new Set(lines).size, lines.length, 'No two rows share a line.');
    return { rows, bad, warnings: report?.warnings, inferences: report?.inferences };
  } catch (thrown) {
    // As a task does, since Parquet is read in place.
    const error = await blameDamagedParquet(session, files, thrown).then(
      () => thrown,
      (blame) => blame,
    );
    if (!(error instanceof FileError)) throw error;
    assert.equal(error.file, files.at(-1)?.name);
    return error.message;
  }
}

/** Among this many other files, a small one is taken apart without DuckDB's readers. */
const CROWD = 8;

const FILES_PER_SESSION = 50;

function written(session: Session, content: string | Uint8Array) {
  const path = session.scratchPath();
  writeFileSync(path, content);
  return path;
}

/** Whether the file gave rows. */
async function check(
  session: Session,
  table: TableSpec,
  name: string,
  bytes: Buffer,
  settings: object,
  isCompared: boolean,
) {
  const file = { id: 0, name, path: written(session, bytes) };
  const stored = {
    name,
    size: bytes.length,
    head: async (most: number) => bytes.subarray(0, most),
    fetch: async () => file.path,
  };
  const parsed = intakeSettingsSchema.parse(settings);
  await identifyFile(stored, [table], parsed, testResources).catch((error) => {
    if (!(error instanceof FileError)) throw error;
  });
  const alone = await outcomeOf(session, table, [file], settings);
  if (isCompared) {
    const path = written(session, `${table.columns.map(({ name }) => name).join(parsed.separator ?? ',')}\n`);
    const crowd = Array.from({ length: CROWD }, (_, at) => ({ id: at + 1, name: `other/${at}.csv`, path }));
    assert.deepEqual(await outcomeOf(session, table, [...crowd, file], settings), alone);
  }
  return typeof alone !== 'string';
}

async function parquetFile(session: Session, query: string) {
  const path = session.scratchPath();
  await session.run(`copy (${query}) to ${literal(path)} (format parquet, compression uncompressed)`);
  return readFileSync(path);
}

async function allKinds(session: Session) {
  const flat = `from (values ${ROWS.map((row) => `(${row.map(literal)})`)}) t (${NAMES})`;
  const nested = `select {rows: list(e)} as data from read_json(${literal(written(session, JSON.stringify(EVENTS)))}) e`;
  return [
    ...kindsOf(await parquetFile(session, flat)),
    ...eventKinds(await parquetFile(session, nested)),
    ...changeLogKinds(),
  ];
}

/**
 * Reads the mutated files with these seeds. Each must give rows that add up or a refusal that names it. Every
 * third that is no change log is also read among other files, and must give the same.
 */
export async function fuzz(firstSeed: number, count: number, onSeed = (_seed: number) => {}) {
  const kinds = await withSession(testResources, allKinds);
  const totals = { read: 0, refused: 0, longestCpuSeconds: 0 };
  const end = firstSeed + count;
  for (let first = firstSeed; first < end; first += FILES_PER_SESSION) {
    await withSession(testResources, async (session) => {
      for (let seed = first; seed < Math.min(end, first + FILES_PER_SESSION); seed++) {
        onSeed(seed);
        const random = randomOf(seed);
        const [name, make, own = table, ownSettings] = pick(random, kinds);
        const settings = { ...pick(random, SETTINGS), ...ownSettings };
        const bytes = Buffer.from(make(random));
        const before = process.cpuUsage();
        const gaveRows = await check(
          session,
          own,
          name,
          bytes,
          settings,
          seed % 3 === 0 && !own.forFile,
        ).catch((cause) => {
          throw new Error(`Seed ${seed}: ${JSON.stringify([name, settings, bytes.toString('latin1')])}`, {
            cause,
          });
        });
        const { user, system } = process.cpuUsage(before);
        totals[gaveRows ? 'read' : 'refused']++;
        totals.longestCpuSeconds = Math.max(totals.longestCpuSeconds, (user + system) / 1e6);
      }
    });
  }
  return totals;
}
