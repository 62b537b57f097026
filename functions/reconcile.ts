import { tableFolder, VERSION_HINT } from '../src/iceberg/places.ts';
import { describeFault } from '../src/lake/execute/faults.ts';
import type { Upstream } from '../src/lake/stage.ts';
import { isShown } from '../src/lake/table/dataset.ts';
import { inParallel } from '../src/parallel.ts';
import { dropIcebergExcept, reconcileIceberg } from './iceberg-tables.ts';
import { partitionMarkedBy } from './object-event.ts';
import { type Catalog, reconcilePartitions } from './partitions.ts';
import { SWEPT_KEY } from './protocol.ts';

const TABLES_AT_ONCE = 4;

/** Brings Glue up to date with the part of the lake that a changed key stands for. After a sweep, that is all of it. */
export async function reconcile(catalog: Catalog, key: string): Promise<void> {
  const { stages } = catalog.lake.project;
  const sources = stages.flatMap((stage): Upstream[] =>
    stage.datasets.filter(isShown).map((dataset) => ({ stage, dataset })),
  );
  const iceberg = catalog.lake.icebergDatasets().map(({ name }) => name);
  const isSweep = key === SWEPT_KEY;
  const marked = partitionMarkedBy(key);
  const tasks = [
    ...iceberg
      .filter((name) => isSweep || key === tableFolder(name) + VERSION_HINT)
      .map((name) => ({ name, run: () => reconcileIceberg(catalog, name) })),
    ...(isSweep ? [{ name: catalog.database, run: () => dropIcebergExcept(catalog, iceberg) }] : []),
    ...sources
      .filter(({ dataset }) => isSweep || dataset.name === marked?.dataset)
      .map((source) => ({
        name: source.dataset.name,
        run: () => reconcilePartitions(catalog, source, marked?.batchId),
      })),
  ];
  // A table that fails does not hold the others up.
  const outcomes = await inParallel(
    tasks,
    ({ name, run }) =>
      run().then(
        () => [],
        (error: unknown) => [`${name}: ${describeFault(error)}`],
      ),
    TABLES_AT_ONCE,
  );
  const faults = outcomes.flat();
  if (faults.length > 0) throw new Error(`Glue is behind the lake.\n${faults.join('\n')}`);
}
