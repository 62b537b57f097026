import type { Log } from '../lake/log/log.ts';
import { type Garbage, type VacuumOptions, vacuumStage } from '../lake/log/vacuum.ts';
import { readTable, type Stage } from '../lake/stage.ts';
import { neededFrom } from '../lake/table/table.ts';
import type { Lake } from './lake.ts';

/** Removes a stage's garbage, and the batches that `keepBatches` does not keep. */
export function vacuum(
  lake: Lake,
  stage: Stage,
  options: Partial<Omit<VacuumOptions, 'keptFrom'>> = {},
): Promise<Garbage[]> {
  const { keepBatches, retentionDays } = lake.project.settings;
  const keptFrom = async (log: Log): Promise<number> =>
    keepBatches === 'all'
      ? 0
      : neededFrom(await readTable({ stage, dataset: stage.datasets[0] }, log, keepBatches));
  return vacuumStage(lake.layoutOf(stage), {
    dryRun: options.dryRun,
    retentionDays: options.retentionDays ?? retentionDays,
    keptFrom,
  });
}
