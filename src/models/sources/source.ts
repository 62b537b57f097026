import type { Column } from '../../engine/columns.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { SourceSettings } from '../settings.ts';
import { expression } from '../stored.ts';
import type { Preset } from './cdc/preset.ts';
import { presetOf } from './cdc/presets.ts';
import { instantsOf, LOG_COLUMNS, sourceTable } from './table.ts';

/** What follows from a source's settings. */
export interface Source {
  readonly settings: SourceSettings;
  readonly preset: Preset | undefined;
  /** The user's own columns. */
  readonly table: TableSpec;
  /** The columns that its files have for ordering and deleting, and that its state does not show. */
  readonly hidden: readonly Column[];
  /** The user's columns, and then the hidden ones. */
  readonly values: readonly Column[];
  /** The columns of the key, with the instants of its timestamps. */
  readonly key: readonly string[];
  /** SQL for whether a stored row is a delete, if one can be. */
  readonly isDelete: string | undefined;
}

/** A source whose `input.timeZone` has the project's filled in. */
export function sourceOf(name: string, settings: SourceSettings): Source {
  const { cdc, key = [], deleteWhen } = settings;
  const table = sourceTable(name, settings);
  const instants = instantsOf(table);
  const hidden = [...instants.map(({ name, type }) => ({ name, type })), ...(cdc ? LOG_COLUMNS : [])];
  return {
    settings,
    preset: presetOf(settings),
    table,
    hidden,
    values: [...table.columns, ...hidden],
    key: [...key, ...instants.filter(({ of }) => of.isKey).map(({ name }) => name)],
    isDelete: cdc ? '_deleted' : deleteWhen && expression(deleteWhen, table.columns),
  };
}
