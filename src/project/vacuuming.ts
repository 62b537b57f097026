import { TABLES } from '../iceberg/places.ts';
import { type Log, readLog } from '../lake/log/log.ts';
import { type Garbage, vacuumStage } from '../lake/log/vacuum.ts';
import { readTable, type Stage } from '../lake/stage.ts';
import { neededFrom } from '../lake/table/table.ts';
import type { Lake } from './lake.ts';

/** How to vacuum. */
export interface VacuumOptions {
  /** @default the `retentionDays` setting */
  readonly retentionDays?: number | undefined;
  readonly dryRun?: boolean | undefined;
}

/** Removes a stage's garbage, that of its Iceberg tables, and the batches that `keepBatches` does not keep. */
export async function vacuum(lake: Lake, stage: Stage, options: VacuumOptions = {}): Promise<Garbage[]> {
  const { settings } = lake.project;
  const { keepBatches } = settings;
  const retention = {
    dryRun: options.dryRun,
    retentionDays: options.retentionDays ?? settings.retentionDays,
  };
  const layout = lake.layoutOf(stage);
  const lowestNeeded = async (log: Log): Promise<number> =>
    keepBatches === 'all'
      ? 0
      : neededFrom(await readTable({ stage, dataset: stage.datasets[0] }, log, keepBatches));
  const removed = [await vacuumStage(layout, { ...retention, lowestNeeded })];
  for (const dataset of lake.icebergDatasets([stage])) {
    const { vacuumTable } = await import('../iceberg/index.ts');
    const table = await readTable({ stage, dataset }, await readLog(layout), keepBatches);
    removed.push(await vacuumTable(lake.store, table, lake.resources, retention));
  }
  return removed.flat();
}

/** Deletes the Iceberg tables that the settings no longer ask for. */
export async function removeUnwantedTables(lake: Lake, dryRun = false): Promise<Garbage[]> {
  if ((await lake.store.children(TABLES)).folders.length === 0) return [];
  const { removeOtherTables } = await import('../iceberg/index.ts');
  return removeOtherTables(
    lake.store,
    lake.icebergDatasets().map(({ name }) => name),
    dryRun,
  );
}
