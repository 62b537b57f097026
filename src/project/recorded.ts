import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { Layout } from '../lake/log/layout.ts';
import { readEntry, readLog } from '../lake/log/log.ts';
import { FORMAT_VERSION, parseVersioned } from '../lake/log/record.ts';
import { sectionsOf } from '../lake/table/definition.ts';
import { RELEASE } from '../release.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { define } from './define.ts';
import { parseSettings } from './parse-settings.ts';
import { type Definition, projectOf } from './project.ts';
import type { Settings } from './settings.ts';

/** Where a lake keeps the definition that it was last run with. */
export const DEFINITION_KEY = '_batchlake/project.json';

const fileSchema = z.object({
  format: z.number(),
  release: z.string(),
  settings: z.unknown(),
  models: z.custom<Definition['models']>(Array.isArray),
  checks: z.custom<Definition['checks']>(Array.isArray).optional(),
  /** Each stage's fingerprint when the lake was upgraded to format 3. */
  upgradedWith: z.record(z.string(), z.string()).optional(),
});

/** What a lake says about itself. */
export interface Recorded {
  readonly definition: Definition;
  /** Whether this release made the definition. */
  readonly isCurrent: boolean;
  /** Whether there is nothing to tell it from a lake with default settings. */
  readonly isDefault: boolean;
  /** The stage whose own folder this is, if it is the output of a call and not a whole lake. */
  readonly rooted: string | undefined;
}

const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

/** Whether two sets of settings say the same. */
export function isSame(a: Settings, b: Settings): boolean {
  return isDeepStrictEqual(plain(a), plain(b));
}

/** Without a definition, the newest record of each built-in stage has the settings that shaped it. */
async function recover(store: ObjectStore): Promise<{ settings: Settings; rooted: string | undefined }> {
  const { pipelines, stages } = projectOf(await define({}));
  const first = await readEntry(new Layout(store, [], true), 1);
  const rooted = [...pipelines.values()].find(({ call, stages: [{ name }] }) => call && name === first?.stage)
    ?.stages[0].name;
  // A log that cannot be read fails its own stage, later, and no other.
  const logs = await Promise.all(
    stages.map(({ name }) => readLog(new Layout(store, [name], name === rooted)).catch(() => undefined)),
  );
  const records = logs
    .flatMap((log) => log?.current.at(-1) ?? [])
    .sort((a, b) => a.committedAt.localeCompare(b.committedAt));
  const sections: Record<string, Record<string, unknown>> = {};
  for (const [name, section] of records.flatMap((record) => Object.entries(sectionsOf(record)))) {
    // Each stage records only the mappings to its own columns.
    const columns = name === 'input' && {
      columns: { ...Object(sections.input?.columns), ...Object(section.columns) },
    };
    sections[name] = { ...sections[name], ...section, ...columns };
  }
  return {
    settings: parseSettings(sections, { name: `the settings in the records of ${store.url}` }),
    rooted,
  };
}

/** The definition that a lake was last run with. */
export async function readRecorded(store: ObjectStore): Promise<Recorded> {
  const location = `${store.url}/${DEFINITION_KEY}`;
  const text = await store.read(DEFINITION_KEY);
  const file = text === undefined ? undefined : parseVersioned(fileSchema, text, location);
  const { settings, rooted } = file
    ? { settings: parseSettings(file.settings, { name: location }), rooted: undefined }
    : await recover(store);
  // The models are kept as they were compiled, so that reading a lake does not depend on what a later release accepts.
  return {
    definition: { settings, models: file?.models ?? [], ...(file?.checks && { checks: file.checks }) },
    isCurrent: (file?.release ?? RELEASE) === RELEASE,
    rooted,
    isDefault: isSame(settings, parseSettings({})),
  };
}

function upgradedWith(text: string | undefined, location: string): Record<string, string> | undefined {
  try {
    const file = parseVersioned(fileSchema, text ?? '', location);
    if (file.format >= 3) return file.upgradedWith;
    const { stages } = projectOf({ settings: parseSettings(file.settings), models: file.models });
    return Object.fromEntries(
      stages.flatMap(({ name, input, definition }) => (input ? [[name, definition.fingerprint]] : [])),
    );
  } catch {
    // The lake has no definition, or one that is damaged and is about to be replaced.
    return undefined;
  }
}

/** The fingerprints of the stages that read input, as of the lake's last run before format 3, if it had one. */
export async function fingerprintsAtUpgrade(store: ObjectStore): Promise<Record<string, string> | undefined> {
  return upgradedWith(await store.read(DEFINITION_KEY), store.url);
}

/** Makes a definition the lake's own, unless it is that already. */
export async function recordDefinition(store: ObjectStore, definition: Definition): Promise<void> {
  const before = await store.read(DEFINITION_KEY);
  const file = {
    format: FORMAT_VERSION,
    release: RELEASE,
    ...definition,
    upgradedWith: upgradedWith(before, store.url),
  };
  const text = JSON.stringify(file, null, 2);
  if (before !== text) await store.write(DEFINITION_KEY, text);
}
