import { DataError, messageOf } from '../errors.ts';

const ABOUT_A_VALUE = /^(Conversion|Invalid Input|Out of Range|Constraint) Error/;

/** Runs a user's SQL. A value that it cannot take is bad data, not a passing fault, and is not quoted. */
export async function blamingValues<T>(what: string, run: () => Promise<T>): Promise<T> {
  try {
    return await run();
  } catch (error) {
    const [kind] = ABOUT_A_VALUE.exec(messageOf(error)) ?? [];
    // DuckDB says "Invalid Input" of a damaged file too, which the task can name.
    if (!kind || /parquet|thrift|magic bytes/i.test(messageOf(error))) throw error;
    throw new DataError(
      `${what} met a value that it cannot take (${kind}), such as text that is not a number or a sum that overflows. The same SQL in "batchlake query" shows the value.`,
    );
  }
}
