// CPU time of tidy and free-form addresses. Build first, then run with `npx tsx bench/address-speed.ts [addresses]`.
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { read } from '../src/addresses/read.ts';
import { machineResources } from '../src/engine/resources.ts';
import { withSession } from '../src/engine/session.ts';
import { OURS } from './contenders.ts';
import { type Measurement, measure, median } from './measure.ts';
import { customersFreeForm, customersTidy, SIZES, type Workload } from './workloads.ts';

const addresses = Number(process.argv[2] ?? 100_000);
const ROUNDS = 7;

/** The workloads take turns, so that a busy spell of the machine falls on both. Gives their median CPU seconds. */
async function wholeCommands(workloads: readonly Workload[]): Promise<number[]> {
  const folder = mkdtempSync(join(tmpdir(), 'address-speed-'));
  try {
    const size = { ...SIZES.example, customers: addresses / 1.25 };
    for (const { name, generate } of workloads)
      await withSession(machineResources(), (session) => generate(session, join(folder, name), size));
    const measured = workloads.map((): Measurement[] => []);
    for (let round = 0; round < ROUNDS; round += 1) {
      for (const [index, workload] of workloads.entries()) {
        const input = join(folder, workload.name);
        const command = OURS.command(workload, input, `${input}-lake-${round}`);
        measured[index]?.push(await measure([...command, '--memory', '1GB']));
      }
    }
    return workloads.map(({ name }, index) => {
      const runs = measured[index] ?? [];
      const seconds = median(runs.map((run) => run.cpuSeconds));
      const megabytes = statSync(join(folder, name, 'addresses.csv')).size / 1e6;
      const peak = Math.max(...runs.map((run) => run.peakBytes / 1e6));
      console.log(
        `${name}: ${seconds.toFixed(2)} s, peak ${peak.toFixed(0)} MB, ${megabytes.toFixed(1)} MB of addresses`,
      );
      return seconds;
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const [tidy = 0, freeForm = 0] = await wholeCommands([customersTidy, customersFreeForm]);
console.log(`Free-form over tidy: ${(freeForm / tidy).toFixed(2)}`);

for (const length of [500, 50_000, 5_000_000]) {
  const noise = '1 a, (Virgin Islands St '.repeat(length).slice(0, length);
  const start = process.cpuUsage();
  for (let done = 0; done < 5_000_000; done += length) read(noise);
  const { user, system } = process.cpuUsage(start);
  console.log(`5 MB of noise in texts of ${length} characters: ${((user + system) / 1e6).toFixed(2)} s`);
}
