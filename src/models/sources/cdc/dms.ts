// What AWS DMS writes to S3: LOAD files, and then change files that are named for their time.

import { posix } from 'node:path';
import { FileError } from '../../../errors.ts';
import { unusedName } from '../../../intake/part.ts';
import type { IntakeSettings } from '../../../intake/settings.ts';
import type { ColumnSpec, Preview, TableSpec } from '../../../intake/table.ts';
import { internal } from '../../../lake/execute/internal-names.ts';
import { columnNamed } from '../../stored.ts';
import type { Preset } from './preset.ts';

const OP = internal('op');
const LOAD_FILE = /^LOAD[\dA-F]+\b/;
const FIRST_LOAD_FILE = /^LOAD0*1\./;
const CHANGE_FILE = /^(\d{8})-(\d{6,10})\./;
/** How the column that `TimestampColumnName` adds is written. */
const TIMESTAMP = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$/;

/** Whether a file is named as those of a full load are. */
export function isLoadFile(file: string): boolean {
  return LOAD_FILE.test(posix.basename(file));
}

/** The time in a change file's name, as digits. Undefined for a LOAD file. */
function timeOf(file: string): string | undefined {
  const name = posix.basename(file);
  if (isLoadFile(file)) return undefined;
  const [, day, time] = CHANGE_FILE.exec(name) ?? [];
  if (day && time) return day + time.padEnd(10, '0');
  throw new FileError(
    file,
    name.startsWith('CDC_TXN')
      ? 'was written with PreserveTransactions, which mixes tables in one file, and "cdc: dms" does not read that.'
      : 'is named neither like LOAD00000001.csv nor like 20240305-101500123.csv, and "cdc: dms" orders changes by those names.',
  );
}

/** The names of the fields of a file without a header: `Op` and the timestamp where it has them, then the table's. */
function headerOf(
  own: TableSpec,
  { name: file, firstRows }: Extract<Preview, { format: 'delimited' }>,
  { header }: IntakeSettings,
  op: string | undefined,
): string[] {
  const names = (Array.isArray(header) ? header : header?.[own.name]) ?? own.columns.map(({ name }) => name);
  const width = firstRows[0]?.length ?? 0;
  const type = columnNamed(own.columns, names[0] ?? '')?.type ?? 'VARCHAR';
  const refusal = (problem: string): FileError =>
    new FileError(
      file,
      `has no header, and ${problem}. Declare all the table's columns in their order, or list them in input.header, ` +
        "or set AddColumnName on the task's endpoint.",
    );
  const hasOp = op !== undefined || firstRows.every(([first]) => first === 'I');
  if (hasOp && op === undefined && width <= names.length && type === 'VARCHAR')
    throw refusal(`its first field could be Op or ${names[0]}`);
  const at = Number(hasOp);
  const hasTimestamp =
    firstRows.some((cells) => TIMESTAMP.test(cells[at] ?? '')) &&
    (type !== 'TIMESTAMP' || width - at > names.length);
  const added = [...(hasOp ? [op ?? ''] : []), ...(hasTimestamp ? [''] : [])];
  if (width - added.length > names.length)
    throw refusal(
      `its rows have ${width - added.length} fields of the table, which has ${names.length} columns`,
    );
  // A file from before a column was added to the table is narrower.
  return [...added, ...names].slice(0, width);
}

function forFile(
  own: TableSpec,
  preview: Preview,
  settings: IntakeSettings,
): Pick<TableSpec, 'columns' | 'header'> {
  const isLoad = timeOf(preview.name) === undefined;
  const name = own.columns.some((column) => column.name === 'Op') ? unusedName('Op', ['Op']) : 'Op';
  const op: ColumnSpec = isLoad
    ? { name: OP, type: 'VARCHAR', fallback: 'I' }
    : { name, type: 'VARCHAR', required: true };
  const isBare = preview.format === 'delimited' && !preview.hasHeader && preview.firstRows.length > 0;
  return {
    columns: [...own.columns, op],
    header: isBare ? headerOf(own, preview, settings, isLoad ? undefined : name) : undefined,
  };
}

/** `cdc: dms`. The commit's timestamp is of no use as the order: it can be absent, and a load's is later than changes. */
export const dms: Preset = {
  envelope: [{ name: OP, type: 'VARCHAR', fallback: null }],
  forFile,
  position: (ofFile) => ofFile((name) => timeOf(name) ?? '0'),
  offset: '_line',
  isDelete: `${OP} = 'D'`,
  faults: { 'Op is none of I, U and D': `${OP} not in ('I', 'U', 'D')` },
  loadOf: ({ key, batchId }) => (FIRST_LOAD_FILE.test(posix.basename(key)) ? `${batchId} ${key}` : undefined),
};
