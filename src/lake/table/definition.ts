// A stage's definition is every setting that shapes its rows. Its fingerprint is a hash of that, and each commit and
// each plan records it, so "the definition has changed" means one thing everywhere.

import { canMean } from '../../intake/header.ts';
import { intakeSettingsSchema } from '../../intake/settings.ts';
import { hasDates } from '../../intake/values/kinds.ts';
import { digest } from '../../store/hash.ts';
import { findingSettings } from '../input/settings.ts';
import type { Input } from '../input/stage-input.ts';
import type { CommitRecord } from '../log/record.ts';

/** Settings by their dotted names, such as `customers.keepCents`. */
export type Dotted = Readonly<Record<string, unknown>>;

/** What shapes a stage's rows. */
export interface StageDefinition {
  readonly fingerprint: string;
  /** As a commit records them. */
  readonly settings: Dotted;
  /** The names of the settings in which a record differs. None if it was written under this definition. */
  changedSince(record: Pick<CommitRecord, 'fingerprint' | 'settings'>): readonly string[];
}

const READING = 'input.';

const dotted = (settings: object): Dotted =>
  Object.fromEntries(
    Object.entries(settings).flatMap(([key, value]) =>
      value === undefined || key in findingSettings ? [] : [[READING + key, value]],
    ),
  );

const READING_DEFAULTS = dotted(intakeSettingsSchema.parse({}));

/** The `input` settings that can affect these tables. */
function readingSettings({ settings, tables }: Input): Dotted {
  const columns = tables.flatMap((table) => table.columns);
  return dotted({
    ...settings,
    columns: Object.fromEntries(
      Object.entries(settings.columns).filter(([, ours]) => canMean(ours, columns)),
    ),
    dateOrder: columns.some(hasDates) ? settings.dateOrder : undefined,
  });
}

/** JSON in which the order of an object's keys makes no difference. */
const sortedJson = (value: unknown): string =>
  JSON.stringify(value, (_key, each) =>
    each?.constructor === Object ? Object.fromEntries(Object.entries(each).sort()) : each,
  );

/**
 * The definition of a stage with these settings of its own, and this input. `normalise` takes out of its settings, or
 * a record's, what shapes no row. A reading setting at its default is left out, so that a release can add one.
 */
export function defineStage(
  own: Dotted,
  input?: Input,
  normalise: (settings: Dotted) => Dotted = (settings) => settings,
): StageDefinition {
  const comparable = (settings: Dotted): Map<string, string> =>
    new Map(
      Object.entries(normalise(settings))
        .map(([name, value]): [string, string] => [name, sortedJson(value)])
        .filter(([name, json]) => json !== sortedJson(READING_DEFAULTS[name])),
    );
  const settings: Dotted = JSON.parse(JSON.stringify({ ...(input && readingSettings(input)), ...own }));
  const now = comparable(settings);
  const fingerprint = digest([...now].sort());
  const compared = new WeakMap<object, string[]>();
  return {
    fingerprint,
    settings,
    changedSince(record) {
      if (record.fingerprint === fingerprint) return [];
      // Before format 3 a record has its settings and no fingerprint.
      if (!compared.has(record)) {
        const then = comparable(record.settings);
        const names = new Set([...now.keys(), ...then.keys()]);
        compared.set(
          record,
          [...names].filter((name) => now.get(name) !== then.get(name)),
        );
      }
      return compared.get(record) ?? [];
    },
  };
}

/** Whether a record's rows were read from their files otherwise than they would be now. */
export function wasReadOtherwise(definition: StageDefinition, record: CommitRecord): boolean {
  return definition.changedSince(record).some((name) => name.startsWith(READING));
}

/** A record's settings as the sections of a settings file. */
export function sectionsOf({ settings }: Pick<CommitRecord, 'settings'>): Record<string, Dotted> {
  const sections: Record<string, Dotted> = {};
  for (const [name, value] of Object.entries(settings)) {
    const [section = '', ...path] = name.split('.');
    sections[section] = { ...sections[section], [path.join('.')]: value };
  }
  return sections;
}
