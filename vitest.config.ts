import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { PROPERTY_RUNS } from './test/support/properties.ts';

const onEmulator = ['test/{cloud,store}/**/*.test.ts'];
const packaging = ['test/package/**/*.test.ts'];

const SLOW = /cloud\/|simulation|properties|crashes|shuffle/;

/** Vitest starts the longest files first, but some short ones take the most time, and would run alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files) {
    const rank = ({ moduleId }) => (SLOW.test(moduleId.slice(import.meta.dirname.length)) ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    testTimeout: 120_000 * PROPERTY_RUNS,
    hookTimeout: 120_000,
    // The cloud tests mostly wait, so there is a worker more than there are cores.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: SlowFirst },
    projects: [
      {
        extends: true,
        // Files share a worker's loaded modules, so a test must put back whatever it changes in the process.
        test: {
          name: 'local',
          include: ['test/**/*.test.ts'],
          exclude: [...onEmulator, ...packaging],
          isolate: false,
        },
      },
      {
        extends: true,
        test: {
          name: 'cloud',
          include: onEmulator,
          globalSetup: 'test/support/emulator-setup.ts',
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
      { extends: true, test: { name: 'package', include: packaging } },
    ],
  },
});
