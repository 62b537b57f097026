// Times every contender on every workload, taking turns, and prints Markdown tables. `--chart` redraws the manual's chart.
import { execFileSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from '../scripts/tools.ts';
import { chart } from './chart.ts';
import { CONTENDERS, type Contender, OURS, PEER_ENVIRONMENT } from './contenders.ts';
import { digestOf, emptyFolder, inputOf } from './data.ts';
import { type Measurement, measure, median } from './measure.ts';
import { type Result, tables } from './tables.ts';
import { SIZES, type SizeName, WORKLOADS, type Workload } from './workloads.ts';

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '3' },
    chart: { type: 'boolean' },
    sizes: { type: 'string' },
    workloads: { type: 'string' },
    contenders: { type: 'string' },
  },
});
const isChosen = (name: string, list: string | undefined): boolean => list?.split(',').includes(name) ?? true;
const contenders = CONTENDERS.filter(({ name }) => isChosen(name, values.contenders));

async function race(workload: Workload, size: SizeName): Promise<Result[]> {
  const input = await inputOf(workload, size);
  const state = emptyFolder('state');
  if (workload.after) await measure(OURS.command(workload.after, await inputOf(workload.after, size), state));

  const entrants = contenders.filter(({ name }) => !workload.isOursOnly || name.startsWith(OURS.name));
  const measured = new Map<Contender, Measurement[]>(entrants.map((contender) => [contender, []]));
  let expected: string | undefined;
  for (let round = 1; round <= Number(values.rounds); round += 1) {
    for (const [contender, measurements] of measured) {
      if (round > 1 && (contender.runsOnce || (workload.isOursOnly && size === 'large'))) continue;
      const output = emptyFolder('output');
      cpSync(state, output, { recursive: true });
      // Nobody should pay for writing out what the one before left in the page cache.
      execFileSync('sync');
      const measurement = await measure(contender.command(workload, input, output), PEER_ENVIRONMENT);
      measurements.push(measurement);
      console.error(
        `${size} ${workload.name} ${contender.name}: ${measurement.seconds.toFixed(2)} s, ${measurement.cpuSeconds.toFixed(2)} CPU s`,
      );
      if (round > 1 || contender.isFloor) continue;
      const digest = await digestOf(output, workload.partitions);
      expected ??= digest;
      if (digest !== expected)
        throw new Error(`${contender.name} wrote other rows:\n${digest}\nand not\n${expected}`);
    }
  }
  return [...measured].map(([{ name }, measurements]) => ({
    size,
    workload: workload.name,
    contender: name,
    seconds: median(measurements.map(({ seconds }) => seconds)),
    cpuSeconds: median(measurements.map(({ cpuSeconds }) => cpuSeconds)),
    peakBytes: Math.max(...measurements.map(({ peakBytes }) => peakBytes)),
  }));
}

const results: Result[] = [];
for (const size of (Object.keys(SIZES) as SizeName[]).filter((name) => isChosen(name, values.sizes))) {
  for (const workload of WORKLOADS.filter(({ name }) => isChosen(name, values.workloads))) {
    results.push(...(await race(workload, size)));
  }
}
console.log(tables(results));
const svg = values.chart && chart(results);
if (svg) writeFileSync(join(root, 'docs/images/benchmark.svg'), svg);
