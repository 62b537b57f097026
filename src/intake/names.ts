import { posix } from 'node:path';

/** The kinds of content that we read rows from. `delimited` is CSV with any separator. */
export type Format = 'delimited' | 'json' | 'xlsx' | 'parquet';

const FORMAT_BY_EXTENSION = new Map<string, Format>([
  ['csv', 'delimited'],
  ['tsv', 'delimited'],
  ['tab', 'delimited'],
  ['psv', 'delimited'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
  ['json', 'json'],
  ['xlsx', 'xlsx'],
  ['xlsm', 'xlsx'],
  ['parquet', 'parquet'],
  ['parq', 'parquet'],
  ['pq', 'parquet'],
]);

const PACKED = /\.(?:gz|gzip|zst|zstd|bz2|bzip2|deflate)$/i;

/** How Spark and Hadoop, Hive, Redshift and DynamoDB name the parts of one export. */
const PART = /^part-(?:[mr]-)?\d{5}|^\d{6}_\d|\d{4}_part_\d\d|^[a-z2-7]{26}\.json\.gz$/;

const HIDDEN = /^(?:[_.]|~\$)/;
const UUID = String.raw`[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}`;

const NEVER_DATA = [
  /^(?:readme|license|licence|changelog)(?:\.(?:txt|text|rtf))?$/,
  /\.(?:md|markdown|rst|pdf|docx?|odt|pptx?|png|jpe?g|gif|svg|webp|bmp|tiff?|ico|heic)$/,
  /\.(?:crc|md5|sha1|sha256|sha512|checksum|sig)$|^(?:md5|sha\d+)sums?(?:\.txt)?$/,
  /^manifest(?:\.json)?$|\.(?:manifest|metadata)$/,
  // Athena lists the files that a query wrote under the query's id.
  new RegExp(String.raw`^${UUID}-manifest\.csv$`),
  /^(?:thumbs\.db|desktop\.ini)$|_\$folder\$$/,
];

/** Whether a key's name alone shows that it holds no rows: `_temporary/`, a checksum, a README, a picture. */
export function isNeverData(key: string): boolean {
  const name = posix.basename(key).toLowerCase();
  return key.split('/').some((part) => HIDDEN.test(part)) || NEVER_DATA.some((pattern) => pattern.test(name));
}

/** The format that a file's name promises, under any compression that we undo. */
export function formatOf(name: string): Format | undefined {
  return FORMAT_BY_EXTENSION.get(posix.extname(name.replace(PACKED, '')).slice(1).toLowerCase());
}

/** Whether a name ends like that of a compressed file. */
export function isNamedPacked(name: string): boolean {
  return PACKED.test(name);
}

/** Whether a file is named as one part of an export. Such a part is empty if its worker had no rows. */
export function isNamedPart(name: string): boolean {
  return PART.test(posix.basename(name));
}

/** Whether a name is one that notes about data often have, although data can have it too. */
export function mayBeNotes(name: string): boolean {
  return /manifest|metadata|schema|readme/i.test(posix.basename(name));
}

/** Whether two files of one folder differ only in their numbers and ids, or as `split` names its pieces. */
export function areNamedAlike(one: string, other: string): boolean {
  const counters = new RegExp(String.raw`${UUID}|part|\d|[^\p{L}]`, 'gu');
  const [first = '', second = ''] = [one, other].map((name) =>
    posix
      .basename(name)
      .toLowerCase()
      .replace(PACKED, '')
      .replace(/\.(?:[ctp]sv|txt|dat)\b/, '')
      .replace(counters, ''),
  );
  return first.length === second.length && first.slice(0, -2) === second.slice(0, -2);
}
