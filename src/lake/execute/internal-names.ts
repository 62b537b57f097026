/** No column of a user's may start with this. */
export const INTERNAL_PREFIX = '_batchlake_';

/** The name of a column or a relation that stands beside users' columns in a query. It needs no quotes. */
export function internal(name: string): string {
  return INTERNAL_PREFIX + name;
}
