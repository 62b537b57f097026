import { hasTable, TABLES, tableFolder } from '../src/iceberg/places.ts';
import { CALLED_FOLDERS, LOG } from '../src/lake/log/layout.ts';
import { ownerOf, type Stage, stagesBefore } from '../src/lake/stage.ts';
import { isShown } from '../src/lake/table/dataset.ts';
import { type Project, readersByFolder } from '../src/project/project.ts';
import { DEFINITION_KEY } from '../src/project/recorded.ts';
import { INPUT_NOTE_KEY } from '../src/project/strays.ts';
import { type Access, contains, type Folder } from './access.ts';
import type { BucketNames, Location } from './config.ts';

/** The stage that executions may call with parameters of their own. */
export function calledStage({ pipelines }: Project): Stage | undefined {
  return [...pipelines.values()].find(({ call }) => call)?.stages[0];
}

/** The folders of the stages' datasets. */
export function datasetFolders(stages: readonly Stage[], bucket: string): Folder[] {
  return stages
    .flatMap(({ datasets }) => datasets.filter(isShown))
    .map(({ name }) => ({ bucket, prefix: `${name}/` }));
}

function outermost(folders: readonly Folder[]): Folder[] {
  const distinct = [
    ...new Map(folders.map((folder) => [`${folder.bucket}/${folder.prefix}`, folder])).values(),
  ];
  return distinct.filter((inner) => !distinct.some((outer) => outer !== inner && contains(outer, inner)));
}

function ownAccess(stage: Stage, { input, lake }: BucketNames): Access {
  return {
    read: outermost([
      ...(stage.input ? [{ bucket: input, prefix: `${stage.input.folder}/` }] : []),
      ...datasetFolders(stagesBefore(stage), lake),
    ]),
    write: datasetFolders([stage], lake),
    deny: [],
  };
}

/**
 * Where a stage's rows may come from and go: its input folder, its upstream datasets and its own. `locations` add to
 * that, less the places of the other stages and the Iceberg tables.
 */
export function dataAccess(
  project: Project,
  stage: Stage,
  buckets: BucketNames,
  locations?: readonly Location[],
): Access {
  const own = ownAccess(stage, buckets);
  if (!locations) return own;
  const isOwn = (folder: Folder): boolean =>
    [...own.read, ...own.write].some((mine) => contains(mine, folder));
  const everyones = project.stages
    .map((other) => ownAccess(other, buckets))
    .flatMap(({ read, write }) => [...read, ...write]);
  return {
    read: outermost([...own.read, ...locations.filter(({ write }) => !write)]),
    write: outermost([...own.write, ...locations.filter(({ write }) => write)]),
    deny: [
      ...outermost(everyones).filter((folder) => !isOwn(folder)),
      { bucket: buckets.lake, prefix: TABLES },
    ],
  };
}

/** A stage's `dataAccess` with its own Iceberg tables, which its role may write although no request may name them. */
export function withOwnTables(access: Access, project: Project, stage: Stage, bucket: string): Access {
  const tablesOf = (stages: readonly Stage[]): Folder[] =>
    stages
      .flatMap(({ datasets }) => datasets.filter(isShown))
      .filter(({ name }) => hasTable(project.settings.iceberg, name))
      .map(({ name }) => ({ bucket, prefix: tableFolder(name) }));
  const own = tablesOf([stage]);
  // In IAM a denial beats any grant, so one that covers the stage's own tables must name the others instead.
  const deny = access.deny.flatMap((folder) =>
    own.some((table) => contains(folder, table))
      ? tablesOf(project.stages.filter((other) => other !== stage))
      : [folder],
  );
  return { read: access.read, write: [...access.write, ...own], deny };
}

/** The lake's notes and the other stages' logs that a stage uses. None of them holds rows. */
export function bookkeepingAccess(project: Project, stage: Stage, bucket: string): Access {
  // A withdrawal is noted by the folder's owner, which asks what each of its readers has taken in.
  const readers = (stage.input && readersByFolder(project).get(stage.input.folder)) ?? [];
  const isOwner = readers[0] === stage;
  const logs = (isOwner ? readers : [ownerOf(stage)])
    .filter((other) => other !== stage)
    .flatMap(({ name }) => Object.values(LOG).map((place) => `${name}/${place}`));
  const inLake = (prefix: string): Folder => ({ bucket, prefix });
  return {
    read: [...logs, ...(isOwner ? [INPUT_NOTE_KEY] : [])].map(inLake),
    write: [DEFINITION_KEY, ...(stage === calledStage(project) ? [CALLED_FOLDERS] : [])].map(inLake),
    deny: [],
  };
}
