import type { Session } from '../../engine/session.ts';
import { FileError } from '../../errors.ts';
import { type Path, pathText } from '../../intake/paths.ts';
import { objectsOf } from '../../intake/readers/json.ts';
import { isOneObjectALine, keysInHead, objectsIn } from '../../intake/readers/json-objects.ts';
import type { LocalFile } from '../../intake/table.ts';
import { afterLastAscii, cutChunks, ROW_BYTES } from '../../intake/text/bytes.ts';
import { type TextFile, withCopy } from '../../intake/text/text-file.ts';
import { firstObjects } from '../../models/sources/cdc/preset.ts';
import { debeziumLog } from './debezium.ts';
import { dynamodbLog } from './dynamodb.ts';
import { flattened, type Shape, shapeOf } from './json-shape.ts';
import { DEFAULTS, type Layout, quoted, UNKNOWN_TABLE, type Warn } from './layout.ts';
import { wrappingOf } from './wrapped-records.ts';

const EVENT_KEYS = ['payload', 'after', '__op', 'Item', 'Keys'];

/** Change logs that `cdc` has no preset for, by the keys that each of their events has. */
const OTHER_LOGS = {
  Canal: ['data', 'isDdl', 'type'],
  Maxwell: ['database', 'table', 'type', 'data'],
  GoldenGate: ['op_type', 'op_ts'],
};

function* chunksOf({ path, start, size }: TextFile): Generator<string> {
  for (const bytes of cutChunks(path, ROW_BYTES, afterLastAscii, { start, end: size }))
    yield bytes.toString();
}

function shapeOfRows(session: Session, file: LocalFile, text: TextFile, records?: Path): Promise<Shape> {
  function* lines(): Generator<string> {
    for (const object of objectsIn(file, chunksOf(text), records)) yield `${object}\n`;
  }
  const hasLines = records === undefined && isOneObjectALine(text.head);
  // DuckDB fails on a line that is too long, where the intake says what to do about it.
  const content = hasLines && /[\r\n]/.test(text.head.trim()) ? chunksOf(text) : lines();
  return withCopy(session, content, (path) => shapeOf(session, path));
}

/** A table for each array that the documents wrap. Undefined if they wrap none. */
async function wrappedLayouts(
  session: Session,
  file: LocalFile,
  text: TextFile,
  warn: Warn,
): Promise<Layout[] | undefined> {
  const { records = [], others = [] } = wrappingOf(chunksOf(text)) ?? {};
  const layouts: Layout[] = [];
  for (const path of records) {
    try {
      const fields = flattened(await shapeOfRows(session, file, text, path));
      const part = records.length > 1 ? path.join('_') : undefined;
      layouts.push({ format: 'json', part, input: { records: pathText(path) }, fields });
    } catch (error) {
      // Later documents lack the array, or it holds more than objects. A row that is not too long can keep it as JSON.
      if (error instanceof FileError && (text.size < ROW_BYTES || isOneObjectALine(text.head)))
        return undefined;
      throw error;
    }
  }
  if (others.length > 0)
    warn(
      `left out what is beside the rows in ${quoted(records.map(pathText))}: ${quoted(others.map(pathText))}.`,
    );
  return layouts.length > 0 ? layouts : undefined;
}

/** The tables of a JSON file, with the keys of all their rows. */
export async function jsonLayouts(
  session: Session,
  file: LocalFile,
  text: TextFile,
  warn: Warn,
): Promise<Layout[]> {
  // An event's schema, or an item's list, would pass for wrapped rows.
  const keys = keysInHead(text.head);
  const [tool] = Object.entries(OTHER_LOGS).find(([, own]) => own.every((key) => keys.includes(key))) ?? [];
  if (tool)
    warn(
      `looks like a change log of ${tool}, which "cdc" does not read: each event is a row, and none is applied.`,
    );
  const mayBeEvents = tool !== undefined || keys.some((key) => EVENT_KEYS.includes(key));
  const wrapped = mayBeEvents ? undefined : await wrappedLayouts(session, file, text, warn);
  if (wrapped) return wrapped;
  const shape = await shapeOfRows(session, file, text);
  const fields = flattened(shape);
  const [first] = firstObjects(objectsOf({ file, table: UNKNOWN_TABLE, settings: DEFAULTS }, text), 1);
  const log = dynamodbLog(shape) ?? debeziumLog(fields, first);
  if (shape.objects === 1 && !log)
    warn(
      'is one JSON object, and so one row. If its rows are in an array inside it, give that in input.records. ' +
        'If each is under a key of its own, a model can take them out with json_each.',
    );
  return [{ format: 'json', input: {}, fields, log }];
}
