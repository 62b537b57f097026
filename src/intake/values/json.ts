import { literal } from '../../engine/sql.ts';
import { LIMITS } from '../limits.ts';
import type { Cell, Conversion } from './conversion.ts';
import { matches } from './patterns.ts';

const ALL_BUT_BRACKETS = String.raw`"(?:[^"\\]|\\.)*"|[^"{}[\]]+`;
const SHALLOW_BRACKETS = '(?:[{[]'.repeat(LIMITS.nesting) + String.raw`[}\]])*`.repeat(LIMITS.nesting);

/** SQL for the JSON in a text, without its spacing. Null if it is not JSON, is nested too deep, or is `null`. */
export function jsonOf(text: string): string {
  const openings = `strlen(${text}) - strlen(replace(replace(${text}, '[', ''), '{', ''))`;
  const isShallow = matches(
    `regexp_replace(${text}, ${literal(ALL_BUT_BRACKETS)}, '', 'g')`,
    SHALLOW_BRACKETS,
  );
  return `case
    when not json_valid(${text}) then null
    when if(${openings} <= ${LIMITS.nesting}, true, ${isShallow}) then nullif(json(${text})::varchar, 'null')
  end::json`;
}

/** Reads a cell that holds JSON. */
export function jsonConversion({ name }: Cell): Conversion {
  const problem = `if(json_valid(${name}), 'is nested deeper than ${LIMITS.nesting} levels', 'is not JSON')`;
  return { parse: [], clues: {}, resolve: () => ({ steps: [], value: jsonOf(name), problem }) };
}
