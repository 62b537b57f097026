import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readLake } from '../../src/inspect/read-lake.ts';
import { differences } from '../support/iceberg.ts';
import { failures } from '../support/lake.ts';
import { binlog, change, event, item, jsonLines, packed, UNCHANGED } from './change-logs.ts';
import { project } from './support.ts';

const steps = fc.array(
  fc.record({
    kind: fc.constantFrom(...'write write write write touch touch touch delete delete truncate'.split(' ')),
    id: fc.integer({ min: 1, max: 5 }),
    body: fc.constantFrom('a', 'b, "c"', 'é', 'd', null),
    /** The file that the event lands in, and its place there. */
    file: fc.nat(5),
    place: fc.nat(99),
  }),
  { minLength: 12, maxLength: 30 },
);
const batchOfFile = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 31, maxLength: 31 });

const LOADED = [1, 2, 3].map((id) => ({ id, body: `loaded ${id}`, step: 0 }));

/** The events of a table that starts as LOADED, and the rows that it ends with. */
function play(all, canTruncate) {
  const table = new Map<number, object>(LOADED.map((row) => [row.id, row]));
  const events = all.flatMap(({ kind, id, body, ...where }, index) => {
    const [old, step] = [table.get(id), index + 1];
    if (kind === 'truncate' && canTruncate) {
      table.clear();
      return [{ ...where, step, op: 't' }];
    }
    if (kind === 'delete') return table.delete(id) ? [{ ...where, step, op: 'd', row: { id } }] : [];
    const isTouch = kind === 'touch' && old;
    const row = isTouch ? { ...old, step } : { id, body, step };
    table.set(id, row);
    return [{ ...where, step, op: old ? 'u' : 'c', row, isTouch }];
  });
  return { events, rows: [...table.values()].map((row) => Object.values(row).map(String).join(' ')).sort() };
}

/** The lines of each file, shuffled. */
const scattered = (events, lineOf) =>
  [0, 1, 2, 3, 4, 5]
    .map((file) =>
      events
        .filter((each) => each.file === file)
        .sort((a, b) => a.place - b.place)
        .map(lineOf),
    )
    .filter((lines) => lines.length > 0);

const debezium = (positionOf) => (events) => [
  ['load.json', jsonLines(...LOADED.map((row) => event('r', row, positionOf(0))))],
  ...scattered(events, ({ op, row, step, isTouch }) =>
    event(op, isTouch ? { ...row, body: UNCHANGED } : row, positionOf(step)),
  ).map((lines, file) => [`${file}.json`, jsonLines(...lines)]),
];

const csv = ({ id, body, step }) => [id, body ? `"${body.replaceAll('"', '""')}"` : '', step].join();

const WRITERS = {
  'debezium for PostgreSQL': debezium((step) => 95 + step),
  'debezium for MySQL': debezium((step) => binlog(8 + (step >> 3), 4 + ((step >> 1) % 4) * 40, step % 2)),
  // DMS writes its files in order, so only their cuts and their batches are free.
  dms(events) {
    const files = new Map([['LOAD00000001.csv', LOADED.map(csv)]]);
    let name = '';
    for (const { op, row, file, step } of events) {
      if (name === '' || file === 0) name = `20240305-1015${String(step).padStart(5, '0')}.csv`;
      files.set(name, [...(files.get(name) ?? []), `${{ c: 'I', u: 'U', d: 'D' }[op]},${csv(row)}`]);
    }
    return [...files].map(([file, lines]) => [file, `${lines.join('\n')}\n`]);
  },
  dynamodb: (events) => [
    ['load.json.gz', packed(...LOADED.map((row) => ({ Item: item(row) })))],
    ...scattered(events, ({ op, row, step }) =>
      change(95 + step, { id: row.id }, op === 'd' ? undefined : row),
    ).map((lines, file) => [`${file}.json.gz`, packed(...lines)]),
  ],
};

const RUNS = 2 * Number(process.env.PROPERTY_RUNS ?? 1);

it.each(Object.keys(WRITERS).flatMap((log) => [1, 3].map((shards) => [log, shards] as const)))(
  'gets the final state from %s, however the events are split and shuffled, on %i shards',
  { timeout: RUNS * 30_000 },
  (log, shards) =>
    fc.assert(
      fc.asyncProperty(steps, batchOfFile, async (all, batchIds) => {
        const [cdc] = log.split(' ');
        const { events, rows: expected } = play(all, cdc === 'debezium');
        const columns = { id: 'integer', body: 'text', step: 'integer' };
        const sources = { t: { cdc, key: 'id', columns } };
        const { run, rows, remove, lake } = project({ sources, shards, iceberg: true });
        const files = WRITERS[log](events).map(([name, content], index) => [
          `t/batch_id=${batchIds[index]}/${name}`,
          content,
        ]);
        // The lowest batch comes last, once the input of the others has expired.
        const isLate = ([key]) => key.includes('batch_id=1/');
        for (const some of [files.filter((file) => !isLate(file)), files.filter(isLate)].filter(
          (each) => each.length > 0,
        )) {
          expect(failures(await run(Object.fromEntries(some)))).toBe('');
          remove('t');
        }
        expect(await rows('select id, body, step from t order by id')).toEqual(expected);
        expect(await readLake(lake, { threads: 1 }, (reader) => differences(reader, lake, 't'))).toEqual([]);
      }),
      { seed: 21 + shards, numRuns: RUNS, endOnFailure: true },
    ),
);
