// Runs the documents stage and kills its own process at the nth write to the lake.
import { runStage } from '../../src/lake/driver.ts';
import { runIn, WRITES } from '../support/intercept.ts';

const [folder, nth] = process.argv.slice(2);
let writes = 0;

await runStage(
  runIn(folder, 'documents', {
    settings: { shards: 2 },
    around: (operation, _args, perform) => {
      const pending = perform();
      if (WRITES.includes(operation) && ++writes === Number(nth)) {
        process.kill(process.pid, 'SIGKILL');
      }
      return pending;
    },
  }),
);
