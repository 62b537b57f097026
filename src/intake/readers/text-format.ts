import type { Reading } from '../header.ts';
import { type Format, formatOf } from '../names.ts';
import { ownNames } from './delimited-header.ts';
import { startsAsJson } from './json-objects.ts';

/** Whether text is JSON or delimited. Its name decides, unless it has none or the text is plainly JSON. */
export function textFormatOf(reading: Reading, head: string): Extract<Format, 'json' | 'delimited'> {
  const promised = formatOf(reading.file.name);
  if (promised === 'json') return 'json';
  if (!startsAsJson(head)) return 'delimited';
  // Some exports put a line of JSON above their header.
  return promised === 'delimited' && ownNames(reading, head) ? 'delimited' : 'json';
}
