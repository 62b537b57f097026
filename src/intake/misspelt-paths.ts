import { FileError } from '../errors.ts';
import type { Reading } from './header.ts';
import { headerKey, looksLike } from './header-names.ts';
import { type Nesting, pathText } from './paths.ts';
import type { ColumnSpec } from './table.ts';

/** Refuses a file that lacks all of a column's paths, if it has an unused key that looks like a step of one. */
export function refuseMisspeltPath(
  { file, table, settings }: Reading,
  column: ColumnSpec,
  nesting: Nesting,
): void {
  const used = table.columns.flatMap(({ name, paths = [[name]] }) => paths);
  for (const path of column.paths ?? []) {
    const lostAt = path.findIndex((_, at) => !nesting.has(path.slice(0, at + 1)));
    const [parent, step] = [path.slice(0, lostAt), path[lostAt]];
    if (typeof step !== 'string') continue;
    const alike = nesting
      .keysAt(parent)
      .filter((key) => headerKey(key) === headerKey(step) || looksLike(key, step, false))
      .map((key) => [...parent, key])
      .filter((other) => !used.some((each) => other.every((key, at) => each[at] === key)))
      .map(pathText)
      .find((text) => settings.columns[text] !== '');
    if (alike === undefined) continue;
    throw new FileError(
      file.name,
      `lacks the path ${pathText(path)} of the column ${column.name}, and has ${alike}, which looks like it. ` +
        'Correct the path or, if that is something else, map it to "" in the input.columns setting.',
    );
  }
}
