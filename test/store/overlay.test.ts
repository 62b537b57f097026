import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FolderStore } from '../../src/store/folder-store.ts';
import { OverlayStore } from '../../src/store/overlay-store.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { intercepted, WRITES } from '../support/intercept.ts';

const FILES = { 'a/1': 'one', 'a/b/2': 'two', 3: 'three' };
const KEYS = [...Object.keys(FILES), 'a/4', 'c/5'];

async function seenIn(store) {
  const named = (objects) => objects.map(({ key, size }) => `${key} ${size}`);
  const fetched = (key) =>
    store.fetch(key, '').then(
      (path) => readFileSync(path, 'utf8'),
      ({ name }) => name,
    );
  return [
    named(await store.list('')),
    named(await store.list('a/', { after: 'a/1' })),
    named((await store.children('a/')).objects),
    ...(await Promise.all(
      KEYS.map(async (key) => [await store.read(key), (await store.stat(key))?.key, await fetched(key)]),
    )),
  ];
}

it('behaves as a copy of the store below it would, and never writes to that', async () => {
  const [key, text] = [fc.constantFrom(...KEYS), fc.constantFrom('one', 'longer')];
  const call = fc.oneof(
    fc.tuple(fc.constantFrom('write', 'create', 'upload'), key, text),
    fc.tuple(fc.constant('copy'), key, key).filter(([, from, to]) => from !== to),
    fc.tuple(fc.constant('delete'), fc.array(key, { maxLength: 2 })),
  );
  const perform = (store, [name, first, second]) =>
    name === 'upload'
      ? store.upload(join(writeFiles(tempFolder(), { file: second }), 'file'), first)
      : store[name](first, second);
  const property = fc.asyncProperty(fc.array(call, { minLength: 6 }), async (calls) => {
    const base = intercepted(writeFiles(tempFolder(), FILES), (name, _given, pass) =>
      WRITES.includes(name) ? Promise.reject(new Error('It wrote.')) : pass(),
    );
    const overlay = new OverlayStore(base, new FolderStore(tempFolder()));
    const copy = new FolderStore(writeFiles(tempFolder(), FILES));
    for (const each of calls) expect(await perform(overlay, each)).toBe(await perform(copy, each));
    expect(await seenIn(overlay)).toEqual(await seenIn(copy));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});
