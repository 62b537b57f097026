// Reads one JSON document of 1 GB, and documents past the limits, with `--memory 1GB`. It fails if one takes more.
import { spawnSync } from 'node:child_process';
import { createWriteStream, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { query } from '../src/index.ts';
import { BATCHLAKE } from './contenders.ts';
import { emptyFolder } from './data.ts';
import { measure } from './measure.ts';
import { markdownTable } from './tables.ts';

const { values } = parseArgs({ options: { megabytes: { type: 'string', default: '1000' } } });

const MOST_BYTES = 1e9;
const MOST_SECONDS_TO_REFUSE = 5;
const RECORDS_PER_MEGABYTE = 4000;
const RECORDS = Number(values.megabytes) * RECORDS_PER_MEGABYTE;

function* records(): Generator<string> {
  for (let from = 0; from < RECORDS; from += RECORDS_PER_MEGABYTE) {
    const some = Array.from({ length: RECORDS_PER_MEGABYTE }, (_, at) =>
      JSON.stringify({ id: from + at, user: { name: `user ${at}`, agent: 'x'.repeat(196) }, tags: [at] }),
    );
    yield (from === 0 ? '{"Records":[' : ',') + some.join();
  }
  yield ']}';
}

/** A record whose tags are 100 MB of one text. */
function* recordOf(start: string, piece: string): Generator<string> {
  yield `{"Records":[{"id":1,"user":{"name":"a"},"tags":${start}`;
  for (let megabyte = 0; megabyte < 100; megabyte += 1) yield piece.repeat(1e6 / piece.length);
}

const CASES: readonly [name: string, content: Iterable<string>, refusal?: RegExp][] = [
  ['Arrays in arrays', recordOf('', '['), /200 levels/],
  ['Objects in objects', recordOf('', '{"a":'), /200 levels/],
  ['One long text', recordOf('"', 'x'), /1,000,000 characters/],
  ['One long list', recordOf('[', '1,'), /1,000,000 characters/],
  [`${values.megabytes} MB of records`, records()],
];

const columns = { id: 'integer', name: { type: 'text', path: 'user.name' }, tags: 'json' };
const rows: string[][] = [];
for (const [name, content, refusal] of CASES) {
  const folder = emptyFolder('json-limits');
  const [input, lake, config] = [join(folder, 'in'), join(folder, 'lake'), join(folder, 'settings.json')];
  mkdirSync(join(input, 'calls'), { recursive: true });
  await pipeline(content, createWriteStream(join(input, 'calls/calls.json')));
  writeFileSync(
    config,
    JSON.stringify({ pipelines: [], sources: { calls: { input: { records: 'Records' }, columns } } }),
  );
  const command = [...BATCHLAKE, 'run', input, lake, '--config', config, '--memory', '1GB'];
  const { cpuSeconds, peakBytes } = await measure(command, {}, refusal ? 1 : 0);
  if (refusal) {
    const { stdout, stderr } = spawnSync(process.execPath, command.slice(1), { encoding: 'utf8' });
    if (!refusal.test(stdout + stderr)) throw new Error(`${name}: ${stdout}${stderr}`);
  } else {
    const [found] = await query(lake, 'select count(distinct id) as ids from calls');
    if (Number(found?.ids) !== RECORDS) throw new Error(`${name}: there are ${found?.ids} rows.`);
  }
  if (peakBytes > MOST_BYTES || (refusal && cpuSeconds > MOST_SECONDS_TO_REFUSE)) process.exitCode = 1;
  rows.push([name, refusal ? 'Refused' : 'Read', cpuSeconds.toFixed(1), (peakBytes / 1e9).toFixed(2)]);
  rmSync(folder, { recursive: true });
}
console.log(markdownTable(['File', 'Result', 'CPU seconds', 'Peak GB'], rows));
