import { literal } from '../../engine/sql.ts';
import type { IntakeSettings } from '../settings.ts';

type Zoned = Pick<IntakeSettings, 'timeZone'>;

/** SQL for what the clocks of `input.timeZone` show at an instant, given as a TIMESTAMP in UTC. */
export function localTime(utc: string, { timeZone }: Zoned): string {
  return timeZone === null ? utc : `timezone(${literal(timeZone)}, timezone('UTC', ${utc}))`;
}

/**
 * SQL for a timestamp's instant in UTC. `given` is that where the cell has a zone, and null where it has none. Such
 * a time is taken to be what the clocks of `input.timeZone` show.
 */
export function instantOf(value: string, given: string | undefined, { timeZone }: Zoned): string {
  if (timeZone === null) return value;
  const ofLocal = `timezone('UTC', timezone(${literal(timeZone)}, ${value}))`;
  return `if(${value} is null, null, coalesce(${given ?? 'null'}, ${ofLocal}))`;
}

/** What to do about dates that were taken from instants without the setting. */
export const ZONE_ADVICE =
  'Midnight in another time zone can fall on the day before, so name the right one, or "UTC", in input.timeZone.';
