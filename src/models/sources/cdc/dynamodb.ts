// DynamoDB's exports to S3, full and incremental, in DynamoDB JSON.

import { FileError } from '../../../errors.ts';
import type { Path } from '../../../intake/paths.ts';
import type { ColumnSpec, Preview, TableSpec } from '../../../intake/table.ts';
import { internal } from '../../../lake/execute/internal-names.ts';
import { listed } from '../../../words.ts';
import { asObject, firstObjects, type Preset, pathsInRow } from './preset.ts';

/** Those from M on are no plain values. They are asked for all the same, so that they make a bad row and not a null. */
const TAGS = ['S', 'N', 'BOOL', 'B', 'M', 'L', 'SS', 'NS', 'BS'];
const FULL_EXPORT = /(?:^|\/)(\d{14}-[\da-f]{8})\/data\/[^/]+$/;

const [WRITTEN, NEW_KEY, IS_CHANGE] = [internal('written'), internal('new_key'), internal('is_change')];
const written: ColumnSpec = { name: WRITTEN, type: 'BIGINT', fallback: null };
const newKey: ColumnSpec = { name: NEW_KEY, type: 'VARCHAR', verbatim: true, fallback: null };
const isChange: ColumnSpec = { name: IS_CHANGE, type: 'BOOLEAN', fallback: null };

/** A path with the tag of each map and list that it enters. */
const tagged = (path: Path): Path =>
  path.flatMap((step, at) => (at === 0 ? [step] : [typeof step === 'number' ? 'L' : 'M', step]));

/** Where these images of an item may say that a column is null, or that a map or list around it is. */
function nullPaths(column: ColumnSpec, images: readonly string[]): Path[] {
  const inner = pathsInRow(column).flatMap((path) => path.map((_, at) => tagged(path.slice(0, at + 1))));
  return images.flatMap((image) => inner.map((path) => [image, ...path, 'NULL']));
}

/** The paths of a column in these images of an item, where each value is inside an object that names its type. */
function typedPaths(column: ColumnSpec, images: readonly string[]): Path[] {
  const inner = pathsInRow(column).map(tagged);
  const tags = column.isKey ? ['S', 'N', 'B'] : TAGS;
  return images.flatMap((image) => inner.flatMap((path) => tags.map((tag) => [image, ...path, tag])));
}

function forFile(own: TableSpec, preview: Preview): Pick<TableSpec, 'columns'> {
  if (preview.format !== 'json' || /\.ion\b/.test(preview.name))
    throw new FileError(
      preview.name,
      'is not DynamoDB JSON, and "cdc: dynamodb" reads neither Amazon Ion nor any other form.',
    );
  const [first = {}] = firstObjects(preview.objects(), 1);
  const keys = own.columns.filter(({ isKey }) => isKey);
  const attributes = Object.keys(asObject(first.Keys));
  const isDeclared = (name: string): boolean =>
    keys.some((key) => pathsInRow(key).some(([step]) => step === name));
  if (attributes.length > 0 && (attributes.length !== keys.length || !attributes.every(isDeclared)))
    throw new FileError(
      preview.name,
      `the table's key is ${listed(attributes)}. Give that as the key of ${own.name}.`,
    );
  if (!('Item' in first || 'Keys' in first) && Object.keys(first).length > 0)
    throw new FileError(
      preview.name,
      'has neither Item nor Keys, so it is not an export. "cdc: dynamodb" does not read the records of a stream.',
    );

  // Exports have the time as a typed number, but a plain one is taken too.
  const isPlain = ['string', 'number'].includes(typeof asObject(first.Metadata).WriteTimestampMicros);
  const time = ['Metadata', 'WriteTimestampMicros', ...(isPlain ? [] : ['N'])];
  const images = ['Item', 'NewImage'];
  return {
    columns: [
      ...own.columns.map((column) => ({
        ...column,
        paths: typedPaths(column, column.isKey ? ['Item', 'Keys'] : images),
        nullPaths: column.isKey ? [] : nullPaths(column, images),
      })),
      { ...written, name: 'Metadata.WriteTimestampMicros', paths: [time] },
      { ...newKey, paths: keys.slice(0, 1).flatMap((key) => typedPaths(key, ['NewImage'])) },
      { ...isChange, fallback: 'Keys' in first ? 'true' : null },
    ],
  };
}

/** `cdc: dynamodb`. An item of a full export has no time, so it comes before every change. */
export const dynamodb: Preset = {
  envelope: [written, newKey, isChange],
  forFile,
  position: () => `coalesce(${WRITTEN}, 0)`,
  offset: '0',
  isDelete: `(${WRITTEN} is not null and ${NEW_KEY} is null)`,
  faults: { 'the change has no WriteTimestampMicros': `${IS_CHANGE} and ${WRITTEN} is null` },
  ignore: ['manifest-summary.*', 'manifest-files.*'],
  loadOf: ({ key }) => FULL_EXPORT.exec(key)?.[1],
};
