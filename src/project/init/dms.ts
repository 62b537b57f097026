import { basename } from 'node:path';

import type { Row } from './header.ts';
import type { ChangeLog, Field, Layout } from './layout.ts';

/** Only DMS's own names count here. The source takes more, once a person has said what the files are. */
const [LOAD_FILE, CHANGE_FILE] = [/^LOAD[\dA-F]{8}\./, /^\d{8}-\d{9}\./];
const TIMESTAMP = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$/;

const isOp = ([first = '']: Row): boolean => ['I', 'U', 'D'].includes(first);

/** The table's own columns, if a file is named and laid out as AWS DMS does it. `rows` are those of delimited text. */
export function dmsLog(
  file: string,
  { fields, input }: Layout,
  rows: readonly Row[] = [],
): ChangeLog | undefined {
  const [isLoad, isChange] = [LOAD_FILE.test(basename(file)), CHANGE_FILE.test(basename(file))];
  const [first = []] = rows;
  const hasOp = fields[0]?.path[0] === 'Op';
  const startsWithOp = isOp(first) && (isChange || rows.every(([op]) => op === 'I'));
  if (!isLoad && !(isChange && (hasOp || startsWithOp))) return undefined;
  if (!startsWithOp && !input.header) return { cdc: 'dms', fields: fields.slice(Number(hasOp)) };

  // Without a header, the source passes over the time of the commit, which comes before the table's own fields.
  const hasTime = TIMESTAMP.test(first[Number(startsWithOp)] ?? '');
  const own = first.slice(Number(startsWithOp) + Number(hasTime));
  return { cdc: 'dms', fields: own.map((_, at): Field => ({ path: [`column_${at + 1}`] })), isBare: true };
}
