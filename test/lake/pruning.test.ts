import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { expect, it, onTestFinished, vi } from 'vitest';
import { FolderStore } from '../../src/store/folder-store.ts';
import { tempFolder } from '../support/files.ts';

it('writes into a folder that is being pruned', async () => {
  const store = new FolderStore(tempFolder());
  for (let round = 0; round < 60; round += 1) {
    const target = (name) => `${round}/a/b/${name}`;
    const vain = Array.from({ length: 15 }, async (_, each) => {
      for (let wait = 0; wait < each % 4; wait += 1) await store.read('none');
      return store.copy('gone', target(each));
    });
    for (let wait = 0; wait < round % 12; wait += 1) await store.read('none');
    await Promise.all([store.write(target('kept'), 'x'), ...vain]);
    expect(await store.read(target('kept'))).toBe('x');
  }
});

it('makes the folder only once for a copy whose source has gone, and leaves none', async () => {
  const folder = tempFolder();
  const mkdir = vi.spyOn(fs, 'mkdir');
  syncBuiltinESMExports();
  onTestFinished(() => {
    mkdir.mockRestore();
    syncBuiltinESMExports();
  });
  expect(await new FolderStore(folder).copy('gone', 'a/b/target')).toBe(false);
  expect([mkdir.mock.calls.length, await fs.readdir(folder)]).toEqual([1, []]);
});
