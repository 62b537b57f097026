import { keyOf } from './scenario.ts';

const ADDS_UP = new Set(['attributes', 'documents', 'orders', 'visits']);

/** How one file comes to its final place and text: at once, after a draft, by a rename, or from another batch. */
function arrival(file, random, isChanging) {
  const { folder, final } = file;
  const key = keyOf(file);
  const detour = (from) => [
    { folder, write: { [from]: final } },
    { folder, rename: [from, key] },
  ];
  // A file does not move between snapshots, which changed settings may make of any source.
  const way = random.below(10);
  if (way < 3) return [file.draft(random), final].map((text) => ({ folder, write: { [key]: text } }));
  if (way < 5) return detour(keyOf({ ...file, name: `${file.name}.old` }));
  if (way < 7 && ADDS_UP.has(folder) && !isChanging)
    return detour(
      keyOf({ ...file, name: `${file.name}.of${file.batchId}`, batchId: random.pick([0, 1, 2, 50]) }),
    );
  return [{ folder, write: { [key]: final } }];
}

/** What people do to the input, as lists of steps. The steps of one list happen in order. */
export function scriptsFor({ files, mistyped, isChanging }, random) {
  const scripts = files.map((file) => {
    const { folder, batchId } = file;
    const withdraw = { folder, withdrawal: { batchId, files: [`${file.name}.csv`] } };
    const regret =
      random.chance(0.15) && file.canBeWithdrawn
        ? [withdraw, { folder, withdrawal: { ...withdraw.withdrawal, undo: true } }]
        : [];
    const removal = random.chance(0.5) ? [{ folder, remove: [keyOf(file)] }] : [];
    const expiry = isChanging && random.chance(0.4) ? [{ folder, expire: file }] : [];
    return [
      ...arrival(file, random, isChanging),
      ...regret,
      ...(file.isWithdrawn ? [withdraw, ...removal] : expiry),
    ];
  });
  if (random.chance(0.6)) return scripts;
  const [{ folder, batchId }] = mistyped;
  const write = Object.fromEntries(mistyped.map((file) => [keyOf(file), file.final]));
  const removal = random.chance(0.5) ? [{ folder, remove: Object.keys(write) }] : [];
  return [...scripts, [{ folder, write }, { folder, withdrawal: { batchId } }, ...removal]];
}
