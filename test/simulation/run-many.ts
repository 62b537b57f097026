import { parseArgs } from 'node:util';
import { simulate } from './simulate.ts';

const { values } = parseArgs({
  options: {
    count: { type: 'string', default: '2000' },
    from: { type: 'string', default: '0' },
    step: { type: 'string', default: '1' },
    careless: { type: 'boolean' },
    'no-fingerprints': { type: 'boolean' },
  },
});
const totals = { schedules: 0, failed: 0 };
for (let seed = Number(values.from); totals.schedules < Number(values.count); seed += Number(values.step)) {
  totals.schedules += 1;
  try {
    const tally = await simulate(seed, {
      conditionalWrites: !values.careless,
      fingerprints: !values['no-fingerprints'],
    });
    for (const [name, count] of Object.entries(tally)) totals[name] = (totals[name] ?? 0) + count;
  } catch (error) {
    totals.failed += 1;
    console.error(`Seed ${seed}: ${error.message.slice(0, 1500)}`);
  }
  if (totals.schedules % 100 === 0) console.error(JSON.stringify(totals));
}
console.log(JSON.stringify(totals));
process.exitCode = totals.failed > 0 ? 1 : 0;
