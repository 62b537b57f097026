import { UsageError } from '../src/errors.ts';
import { TABLES } from '../src/iceberg/places.ts';
import { parseS3Url } from '../src/store/s3-url.ts';

/** A folder on S3. The prefix ends in `/`, or is empty for the whole bucket. In a policy it may be one file's key. */
export interface Folder {
  readonly bucket: string;
  readonly prefix: string;
}

/** Where one handler may go. Its IAM policy and its own check of a request are both made from this. */
export interface Access {
  readonly read: readonly Folder[];
  /** Writing includes reading and deleting. */
  readonly write: readonly Folder[];
  /** Folders that stay closed although they lie inside the ones above. */
  readonly deny: readonly Folder[];
}

/** Whether `inner` is `outer` or lies inside it. */
export function contains(outer: Folder, inner: Folder): boolean {
  return outer.bucket === inner.bucket && inner.prefix.startsWith(outer.prefix);
}

/** The folder that a path names, if it is an `s3://` URL. */
export function folderAt(path: string): Folder | undefined {
  const location = parseS3Url(path);
  return location && { bucket: location.bucket, prefix: location.prefix && `${location.prefix}/` };
}

function urlOf({ bucket, prefix }: Folder): string {
  return `s3://${bucket}/${prefix}`;
}

/** Refuses a path that the policy would refuse, in words that say why. `name` is the path's parameter. */
export function checkAccess(access: Access, need: 'read' | 'write', name: string, path: string): void {
  const allowed = need === 'write' ? access.write : [...access.read, ...access.write];
  const advice = `This stack may ${need} under ${allowed.map(urlOf).join(', ')}`;
  const folder = folderAt(path);
  if (!folder) throw new UsageError(`${name} must be an s3:// URL, but is ${path}. ${advice}`);
  if (!allowed.some((outer) => contains(outer, folder))) {
    throw new UsageError(
      `${name} ${path} is not allowed. ${advice} and in what the construct's attributeLocations add.`,
    );
  }
  const closed = access.deny.find((other) => contains(other, folder) || contains(folder, other));
  if (closed) {
    const use = closed.prefix === TABLES ? 'is kept for Iceberg tables' : 'belongs to another stage';
    throw new UsageError(`${name} ${path} overlaps ${urlOf(closed)}, which ${use}. Use another folder.`);
  }
}
