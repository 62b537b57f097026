import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const projectRoot = resolve(import.meta.dirname, '../..');

/** A folder that is removed when the current test ends. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'batchlake-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A path in the public data that `BATCHLAKE_TEST_DATA` names. Without that variable the test skips. */
export function outsideData(context: { skip: (note: string) => void }, path: string) {
  const beside = resolve(projectRoot, '../shared');
  const folder = process.env.BATCHLAKE_TEST_DATA || (existsSync(beside) && join(beside, 'data'));
  if (!folder) context.skip('BATCHLAKE_TEST_DATA does not name a folder of public test data');
  if (!existsSync(join(folder, path))) throw new Error(`The public test data lacks ${join(folder, path)}.`);
  return join(folder, path);
}

/** A copy of a folder that is removed when the current test ends. */
export function copyOf(folder: string) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}
