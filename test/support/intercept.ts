import { machineResources } from '../../src/engine/resources.ts';
import { defineNow } from '../../src/project/define-now.ts';
import { Lake } from '../../src/project/lake.ts';
import { parseSettings } from '../../src/project/parse-settings.ts';
import { projectOf } from '../../src/project/project.ts';
import { FolderStore } from '../../src/store/folder-store.ts';

/** A real folder store whose every call goes through `around(operation, args, perform)`. */
export function intercepted(root: string, around) {
  const store = new FolderStore(root);
  return new Proxy(store, {
    get: (_, name) =>
      typeof store[name] === 'function'
        ? (...args) => around(name, args, () => store[name](...args), store)
        : store[name],
  });
}

const untouched = (_operation, _args, perform) => perform();

/** The lake in `<folder>/lake`, intercepted. Settings with models must come already compiled, in `definition`. */
export function lakeIn(
  folder: string,
  { around = untouched, settings = {}, resources = {}, definition = undefined } = {},
) {
  const parsed = parseSettings({ ...definition?.settings, ...settings });
  const project = projectOf(definition ? { ...definition, settings: parsed } : defineNow(parsed));
  return new Lake(intercepted(`${folder}/lake`, around), project, {
    ...machineResources(),
    threads: 1,
    ...resources,
  });
}

/** A stage's run over `<folder>/in` and `<folder>/lake`, with both stores intercepted. */
export function runIn(folder: string, stageName: string, options = {}) {
  const lake = lakeIn(folder, options);
  const stage = lake.project.stages.find(({ name }) => name === stageName);
  const store = intercepted(`${folder}/in/${stage.input?.folder}`, options.around ?? untouched);
  // Without fingerprints, every definition seems the same.
  const blind = options.fingerprints === false && { fingerprint: '', changedSince: () => [] };
  return lake.bind(blind ? { ...stage, definition: { ...stage.definition, ...blind } } : stage, {
    store,
    looseBatchId: 0,
  });
}

export const WRITES = ['write', 'create', 'upload', 'copy', 'delete'];

/**
 * Lets this many writes through, and fails every call from the next one on. Reads change nothing, so trying each number in turn
 * leaves every lake that a crash at any operation could.
 */
export function cutAfter(writes: number) {
  let left = writes;
  const cut = {
    hasHappened: false,
    around(operation, _args, perform) {
      cut.hasHappened ||= WRITES.includes(operation) && left-- === 0;
      return cut.hasHappened ? Promise.reject(new Error('cut short')) : perform();
    },
  };
  return cut;
}
