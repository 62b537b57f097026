// Measures what one odd row costs: the CPU time of the whole command on 3M rows with it, over that without it.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { literal } from '../src/engine/sql.ts';
import { BATCHLAKE } from './contenders.ts';
import { BENCH_FOLDER } from './data.ts';
import { measure, median } from './measure.ts';
import { markdownTable } from './tables.ts';

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '3000000' },
    runs: { type: 'string', default: '5' },
  },
});

/** For each format, the text that is put in before a row near the end, where a reader that gives up has lost most. */
const ODD_ROWS = {
  csv: {
    clean: '',
    'quoted line break': '1,1,1,0.5,"two\nlines"\n',
    'short row': '1,1,1\n',
    'blank line': '\n',
    'bad value': '1,1,x,0.5,a\n',
  },
  json: { clean: '', 'broken line': '{"company_id":1,\n', 'blank line': '\n' },
};

const folder = join(BENCH_FOLDER, 'odd-rows');
const [input, output] = [join(folder, 'input'), join(folder, 'output')];

async function cpuSeconds(): Promise<number> {
  rmSync(output, { recursive: true, force: true });
  const paths = ['--input-path', input, '--output-path', output];
  return (await measure([...BATCHLAKE, 'attributes', ...paths, '--batch-id', '1', '--create-full-batch']))
    .cpuSeconds;
}

async function cleanFile(format: string): Promise<Buffer> {
  const path = join(folder, `clean.${format}`);
  await withSession(machineResources(), (session) =>
    session.run(`
      copy (
        select (hash(range) % 1000000)::integer as company_id, (range % 20)::integer as source_id,
          (hash(range, 1) % 50)::integer as attribute_type, hash(range, 2) % 1000 / 1000 as attribute_prob,
          'value ' || hash(range, 3) % 100000 as attribute_value
        from range(${Number(values.rows)})
      ) to ${literal(path)} (format ${format})`),
  );
  return readFileSync(path);
}

const rows: string[][] = [];
mkdirSync(join(input, 'batch_id=1'), { recursive: true });
try {
  for (const [format, oddRows] of Object.entries(ODD_ROWS)) {
    const clean = await cleanFile(format);
    const at = clean.indexOf('\n', Math.floor(clean.length * 0.9)) + 1;
    const path = join(input, 'batch_id=1', `rows.${format}`);
    const cases = Object.entries(oddRows).map(([name, odd]) => ({
      name,
      odd,
      seconds: [] as number[],
    }));
    // The cases take turns, so that a busy spell of the machine falls on all of them.
    for (let run = 0; run < Number(values.runs); run++) {
      for (const { odd, seconds } of cases) {
        writeFileSync(path, Buffer.concat([clean.subarray(0, at), Buffer.from(odd), clean.subarray(at)]));
        seconds.push(await cpuSeconds());
      }
    }
    rmSync(path);
    for (const { name, seconds } of cases) {
      const ratio = median(seconds) / median(cases[0]?.seconds ?? []);
      rows.push([`${format}, ${name}`, median(seconds).toFixed(2), ratio.toFixed(2)]);
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
console.log(markdownTable(['File', 'CPU seconds', 'Over the clean file'], rows));
