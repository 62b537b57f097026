import { BatchlakeError, codeOf, messageOf } from '../../errors.ts';

const FULL_DISK = /ENOSPC|EDQUOT|No space left on device|Disk quota exceeded|max_temp_directory_size/i;
/** Kinds of DuckDB error whose text can quote a value from a row. */
const QUOTES_ROWS = /^(Conversion|Invalid Input|Out of Range|Constraint) Error/;

/** Whether DuckDB needed more memory than it may use. A full spill folder comes under the same heading. */
export function isOutOfMemory(error: unknown): boolean {
  return messageOf(error).startsWith('Out of Memory Error') && !isOutOfSpace(error);
}

/** Whether a disk has filled up. */
export function isOutOfSpace(error: unknown): boolean {
  return FULL_DISK.test(messageOf(error));
}

/** Whether a local file that DuckDB was reading in place has gone, as it does when another run replaces it. */
export function isMovedFile(error: unknown): boolean {
  return /^IO Error: (No files found|Cannot open file)/.test(messageOf(error));
}

/** Any error as a sentence for the user, with what to do where that is known, and with no values from rows. */
export function describeFault(error: unknown): string {
  if (error instanceof BatchlakeError) return error.message;
  const message = messageOf(error).split('\n')[0] ?? '';
  const code = codeOf(error);
  if (isOutOfSpace(error)) {
    return `The disk is full (${message}). Free some space for the lake and the temporary folder (TMPDIR), then run again.`;
  }
  if (isOutOfMemory(error)) {
    return `DuckDB ran out of memory (${message}). Give it more memory, or raise the "shards" setting.`;
  }
  if (code === 'EACCES' || code === 'EPERM' || code === 'EROFS') return `Permission denied (${message}).`;
  if (code === 'ENOTDIR' || code === 'EEXIST') return `A file is where a folder must be (${message}).`;
  const quoting = QUOTES_ROWS.exec(message);
  return quoting
    ? `DuckDB could not process a value (${quoting[0]}).`
    : message || (code ?? 'Unknown error.');
}
