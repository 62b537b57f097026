import { readLog } from '../lake/log/log.ts';
import type { CommitRecord } from '../lake/log/record.ts';
import type { Stage } from '../lake/stage.ts';
import { below, exists, resolveFrom } from '../store/locations.ts';
import { openStore } from '../store/open-store.ts';
import { define } from './define.ts';
import { Lake, type MachineOptions, resourcesOf } from './lake.ts';
import { type Origin, parseLeniently } from './parse-settings.ts';
import { projectOf } from './project.ts';
import { isSame, type Recorded, readRecorded } from './recorded.ts';
import type { SettingsInput } from './settings.ts';
import { readInputNote } from './strays.ts';

/** The settings to open a lake with. */
export interface OpenOptions extends MachineOptions {
  /**
   * The content of a settings file. No settings file is read.
   * @default the settings that the lake was last run with
   */
  readonly settings?: SettingsInput | undefined;
}

/** A lake that is open, and what it says about itself. */
export interface Opened {
  readonly lake: Lake;
  readonly recorded: Recorded;
}

/** A lake with the given settings or else its own. With `toRun`, models that another release compiled are compiled anew. */
export async function openLake(
  location: string,
  options: OpenOptions & { readonly origin?: Origin | undefined },
  { toRun = false } = {},
): Promise<Opened> {
  const given = options.settings && parseLeniently(options.settings, options.origin);
  // Mistakes in the settings are reported before the lake is touched.
  if (given?.problems.length) await define(options.settings, options.origin);
  const store = await openStore(location);
  const recorded = await readRecorded(store);
  const { settings } = recorded.definition;
  const isKnown = recorded.isCurrent ? !given || isSame(given.settings, settings) : !given && !toRun;
  const definition = isKnown
    ? recorded.definition
    : await define(options.settings ?? settings, options.origin);
  return { recorded, lake: new Lake(store, projectOf(definition), resourcesOf(options), recorded.rooted) };
}

/** The places where a stage's input may be, likeliest first: below `input`, or where the lake last saw it. */
export async function inputLocations(
  lake: Lake,
  stage: Stage,
  input?: string,
  record?: CommitRecord,
): Promise<string[]> {
  const layout = lake.layoutOf(stage);
  const folder = stage.input?.folder ?? '';
  const { source } = record ?? (await readLog(layout)).current.at(-1) ?? {};
  const noted = (await readInputNote(lake.store))?.location;
  const last = [
    ...(noted ? [below(noted, folder)] : []),
    ...(source === undefined ? [] : [resolveFrom(layout.locate(layout.home), source)]),
  ];
  return [
    ...new Set([
      ...(input === undefined ? [] : [below(input, folder), input]),
      ...(record ? last.reverse() : last),
    ]),
  ].filter(exists);
}
