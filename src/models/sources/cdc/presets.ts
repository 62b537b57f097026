import type { SourceSettings } from '../../settings.ts';
import { debezium } from './debezium.ts';
import { dms } from './dms.ts';
import { dynamodb } from './dynamodb.ts';
import type { Preset } from './preset.ts';

const PRESETS = { debezium, dms, dynamodb };

/** The preset that a source's `cdc` names. */
export function presetOf({ cdc }: SourceSettings): Preset | undefined {
  return cdc && PRESETS[cdc];
}
