// How sources and models put their definitions into commit records, and get them back.

import type { CommitRecord } from '../lake/log/record.ts';
import { type Dotted, sectionsOf } from '../lake/table/definition.ts';
import { conditionsIn, type SourceSettings } from './settings.ts';
import { withoutLayout } from './sql/tokens.ts';

const HOLDS_SQL = /^(?:sources|models)\.[^.]+\.(?:sql|order|deleteWhen|checks)$/;

/** A source's or a model's settings under their dotted names. */
export function dottedUnder(section: 'sources' | 'models', name: string, settings: Dotted): Dotted {
  return Object.fromEntries(
    Object.entries(settings).map(([setting, value]) => [`${section}.${name}.${setting}`, value]),
  );
}

/** Settings without the comments and layout of their SQL. */
export function normalised(settings: Dotted): Dotted {
  const bare = (value: unknown): unknown =>
    JSON.parse(JSON.stringify(value), (_key, each) =>
      typeof each === 'string' ? withoutLayout(each) : each,
    );
  return Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [name, HOLDS_SQL.test(name) ? bare(value) : value]),
  );
}

/** What a record has under `<section>.<stage>.`, if that kind of stage wrote it. */
export function recordedUnder(section: 'sources' | 'models', record: CommitRecord): Dotted | undefined {
  const own = sectionsOf(record)[section];
  return (
    own &&
    Object.fromEntries(
      Object.entries(own).map(([name, value]) => [name.slice(record.stage.length + 1), value]),
    )
  );
}

const COLUMN = 'columns.';

/** The settings that a source records. Those for reading files are recorded as every stage's are. */
export function sourceDefinition(name: string, source: SourceSettings): Dotted {
  const { holds, cdc, key = null, order = null, deleteWhen = null, checks } = source;
  const columns = Object.entries(source.columns).map(([column, { description: _, ...spec }]) => [
    COLUMN + column,
    spec,
  ]);
  return dottedUnder('sources', name, {
    holds,
    cdc,
    // Its files may have no header, and then the columns are found by their order.
    columnOrder: cdc === 'dms' ? Object.keys(source.columns) : undefined,
    key,
    order,
    deleteWhen,
    checks: conditionsIn(checks),
    ...Object.fromEntries(columns),
  });
}

/** The source that wrote a record, if a source did. */
export function recordedSource(record: CommitRecord): SourceSettings | undefined {
  const own = recordedUnder('sources', record);
  if (!own) return undefined;
  const given = Object.entries(own).filter(([, value]) => value !== null);
  const columns = given.flatMap(([name, spec]) =>
    name.startsWith(COLUMN) ? [[name.slice(COLUMN.length), spec]] : [],
  );
  const others = given.filter(([name]) => !name.startsWith(COLUMN));
  const input = { timeZone: record.settings['input.timeZone'] };
  return { ...Object.fromEntries(others), columns: Object.fromEntries(columns), input } as SourceSettings;
}
