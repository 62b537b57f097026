import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { isNeverData } from '../intake/identify.ts';
import { ignoring } from '../lake/input/ignoring.ts';
import { belongsToProject } from '../lake/input/listing.ts';
import { CALLED_FOLDERS } from '../lake/log/layout.ts';
import type { Unread } from '../lake/log/pending.ts';
import { FORMAT_VERSION, parseVersioned } from '../lake/log/record.ts';
import { inParallel } from '../parallel.ts';
import { locationFrom, resolveFrom } from '../store/locations.ts';
import type { ObjectStore, StoredObject } from '../store/object-store.ts';
import { figure } from '../words.ts';
import { type Project, readersByFolder } from './project.ts';
import { builtIns } from './settings.ts';

/** Where a lake notes its input's location, and the files there that no stage reads. */
export const INPUT_NOTE_KEY = '_batchlake/input.json';

const CALLED_MARK = '_called';

const LISTED_PER_FOLDER = 10;
const LISTED_IN_ALL = 200;
/** A folder of other people's data is not listed to its end once it has given this many files. */
const ENOUGH = 1000;

/** A file outside every stage's folder. */
export interface Stray extends Unread {
  /** The input folder that it was most likely meant for. */
  readonly nearest: string;
}

/** What the last run saw of the input as a whole. */
export interface InputNote {
  readonly location: string;
  readonly strays: readonly Stray[];
}

const noteSchema = z.object({
  location: z.string(),
  strays: z.array(z.object({ file: z.string(), reason: z.string(), nearest: z.string() })),
});

/** The folder whose name, or one of whose tables' names, is most like a word of the path. */
function nearestFolder(project: Project, key: string): string {
  const path = key.toLowerCase();
  const words = [...path.split('/'), ...path.split(/[^a-z\d]+/)].filter(Boolean);
  const scored = [...readersByFolder(project)].flatMap(([folder, stages]) =>
    [folder, ...stages.flatMap((stage) => stage.input?.tables.map(({ name }) => name) ?? [])].flatMap(
      (name) =>
        // Of two words that fit equally well, the one nearer the root counts.
        words.map((word, place) => ({
          folder,
          score: distance(word, name) / Math.max(word.length, name.length) + place / 1000,
        })),
    ),
  );
  return scored.sort((a, b) => a.score - b.score)[0]?.folder ?? '';
}

/** Notes that a folder of the input, such as `exports/run_1/`, is read by calls, so that its files are no strays. */
export async function noteCalledFolder(lake: ObjectStore, folder: string): Promise<void> {
  await lake.create(`${CALLED_FOLDERS}${folder}${CALLED_MARK}`, '');
}

/** Tells the keys that lie in a folder that calls read. */
async function readByCalls(lake: ObjectStore): Promise<(key: string) => boolean> {
  const marks = await lake.list(CALLED_FOLDERS);
  const folders = new Set(marks.map(({ key }) => key.slice(CALLED_FOLDERS.length, -CALLED_MARK.length)));
  return (key) => [...key.matchAll(/\//g)].some(({ index }) => folders.has(key.slice(0, index + 1)));
}

function adviceFor(key: string, nearest: string): string {
  const pipeline = [...builtIns.keys()].find((name) => key.startsWith(`${name}/`));
  return pipeline ? `Add ${pipeline} to "pipelines"` : `Move it to ${nearest}/, which is the nearest`;
}

/** The files under the input's root that no stage will read. It lists none of the stages' own folders. */
export async function findStrays(project: Project, input: ObjectStore, lake: ObjectStore): Promise<Stray[]> {
  const [isOurs, isIgnored] = [belongsToProject(input, lake), ignoring(project.settings.input.ignore)];
  const isCalled = await readByCalls(lake);
  const isAccountedFor = (key: string): boolean =>
    isOurs(key) || isIgnored(key) || isNeverData(key) || isCalled(key);
  const strays = (objects: readonly StoredObject[]): string[] =>
    objects.flatMap(({ key, size }) => (size > 0 && !isAccountedFor(key) ? [key] : []));
  const read = readersByFolder(project);
  const { folders, objects } = await input.children('');
  const others = folders.filter(
    (folder) =>
      !read.has(folder.slice(0, -1)) &&
      !isOurs(folder) &&
      !isIgnored(folder) &&
      !isCalled(folder) &&
      !isNeverData(`${folder}rows.csv`),
  );
  const groups = await inParallel(others, async (folder) => {
    const first = await input.list(folder, { most: ENOUGH });
    return strays(first.length >= ENOUGH && strays(first).length === 0 ? await input.list(folder) : first);
  });
  return [strays(objects), ...groups]
    .flatMap((keys) =>
      keys.slice(0, LISTED_PER_FOLDER).map((file, index) => {
        const nearest = nearestFolder(project, file);
        const rest = keys.length - LISTED_PER_FOLDER;
        const more =
          index === LISTED_PER_FOLDER - 1 && rest > 0
            ? `, as are ${keys.length >= ENOUGH ? 'over ' : ''}${figure(rest)} more there`
            : '';
        return {
          file,
          nearest,
          reason: `it is outside every stage's folder${more}. ${adviceFor(file, nearest)}, or add it to input.ignore`,
        };
      }),
    )
    .slice(0, LISTED_IN_ALL);
}

/** What the last run noted about the input, if it did. */
export async function readInputNote(lake: ObjectStore): Promise<InputNote | undefined> {
  const text = await lake.read(INPUT_NOTE_KEY);
  if (text === undefined) return undefined;
  const { location, strays } = parseVersioned(noteSchema, text, `${lake.url}/${INPUT_NOTE_KEY}`);
  return { location: resolveFrom(lake.url, location), strays };
}

/** Looks for stray files, and notes them in the lake for `status` and the report. */
export async function noteStrays(project: Project, input: ObjectStore, lake: ObjectStore): Promise<Stray[]> {
  const strays = await findStrays(project, input, lake);
  const text = JSON.stringify(
    { format: FORMAT_VERSION, location: locationFrom(lake.url, input.url), strays },
    null,
    2,
  );
  if ((await lake.read(INPUT_NOTE_KEY)) !== text) await lake.write(INPUT_NOTE_KEY, text);
  return strays;
}
