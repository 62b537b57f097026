// Stages that have a log in the lake and are no longer in the settings, because they were removed or renamed.

import { closest } from 'fastest-levenshtein';
import { UsageError } from '../errors.ts';
import { isHidden, Layout, REJECTS } from '../lake/log/layout.ts';
import { type Log, readEntry, readLog } from '../lake/log/log.ts';
import { inParallel } from '../parallel.ts';
import { listed, shellWord } from '../words.ts';
import type { Lake } from './lake.ts';
import type { Opened } from './open.ts';
import { projectOf } from './project.ts';

/** What `drop` deleted. */
export interface Dropped {
  readonly stage: string;
  readonly datasets: readonly string[];
  readonly files: number;
  readonly bytes: number;
}

/** The log of each removed stage, with a layout that has the datasets which its records name. */
export async function removedStages({ store, project }: Lake): Promise<Log[]> {
  const inUse = new Set(project.stages.flatMap(({ datasets }) => datasets.map(({ name }) => name)));
  const names = (await store.children('')).folders
    .map((folder) => folder.slice(0, -1))
    .filter((name) => !isHidden(name) && !project.stages.some((stage) => stage.name === name));
  const logs = await inParallel(names, async (name) => {
    const layout = new Layout(store, [name]);
    // The output folder of a call has a log too, under its stage's name.
    const first = await readEntry(layout, 1);
    if (first?.stage !== name) return [];
    const written = [...(first.kind ? [] : [first]), ...(await readLog(layout)).current].flatMap(
      ({ files }) => files,
    );
    const others = new Set(
      written
        .map(({ dataset }) => dataset)
        .filter((other) => other !== name && other !== REJECTS && !inUse.has(other)),
    );
    return [await readLog(new Layout(store, [name, ...others]))];
  });
  return logs.flat();
}

/** Says that a lake still has the data of these stages, and how to delete it. */
export function removedStagesNote({ store }: Lake, logs: readonly Log[]): string[] {
  const names = logs.map(({ layout }) => layout.stage);
  if (names.length === 0) return [];
  return [
    `These settings no longer have ${listed(names, 10)}. The files stay in the lake, and are not kept up to date. ` +
      `To delete them: batchlake drop ${shellWord(store.url)} ${names.length === 1 ? names[0] : 'NAME'}`,
  ];
}

/** Deletes a removed stage's datasets and then its log, so that a drop that is cut short can be repeated. */
export async function dropStage({ lake, recorded }: Opened, name: string): Promise<Dropped> {
  const { store, project } = lake;
  // The stack, or whoever ran last, would compute it again.
  const user = [...project.stages, ...projectOf(recorded.definition).stages].find(({ datasets }) =>
    datasets.some((dataset) => dataset.name === name),
  );
  if (user)
    throw new UsageError(
      `The settings still have ${user.name}. Remove it from them, and run or deploy, before you drop it.`,
    );
  const removed = await removedStages(lake);
  const { layout } = removed.find((log) => log.layout.stage === name) ?? {};
  if (!layout) {
    const names = removed.map((log) => log.layout.stage);
    const hint = names.length > 0 ? ` Did you mean ${closest(name, names)}?` : '';
    throw new UsageError(`The lake has no stage named ${name}.${hint}`);
  }
  const datasets = layout.datasets.filter((dataset) => !isHidden(dataset));
  const { removeTable } = await import('../iceberg/index.ts');
  for (const dataset of datasets) await removeTable(store, dataset);
  const objects = (await inParallel(datasets, (dataset) => store.list(layout.folder(dataset)))).flat();
  const keys = objects.map(({ key }) => key);
  const entries = keys.filter((key) => key.startsWith(layout.commits));
  // Without its marker nothing can publish a batch again, and without its `_SUCCESS` no reader takes it for whole.
  await store.delete(keys.filter((key) => key.startsWith(layout.markers)));
  await store.delete(keys.filter((key) => key.endsWith('/_SUCCESS')));
  await store.delete(keys.filter((key) => !key.startsWith(layout.commits)));
  // From the end, so that what is left is always a log.
  for (const key of entries.reverse()) await store.delete([key]);
  return {
    stage: name,
    datasets,
    files: keys.length,
    bytes: objects.reduce((sum, { size }) => sum + size, 0),
  };
}
