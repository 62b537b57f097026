import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { expect, it } from 'vitest';
import { builtIns } from '../../src/project/settings.ts';
import { projectRoot } from '../support/files.ts';

/** A folder may import those on later lines, and none on its own line. `src` stands for its top-level files. */
const LAYERS = [
  ['infra'],
  ['functions'],
  ['src/index.ts', 'src/cli'],
  ['src/report', 'src/diff', 'src/dbt'],
  ['src/inspect'],
  ['src/project'],
  ['src/pipelines/list.ts'],
  [...builtIns.keys()].map((name) => `src/pipelines/${name}`),
  ['src/pipelines'],
  ['src/models'],
  ['src/addresses', 'src/lake/reading', 'src/iceberg'],
  ['src/lake'],
  ['src/lake/execute'],
  ['src/lake/plan'],
  ['src/lake/table'],
  ['src/lake/input'],
  ['src/lake/log'],
  ['src/formats'],
  ['src/intake', 'src/store', 'src/display'],
  ['src/engine'],
  ['src'],
];
const CODE = ['src', 'functions', 'infra'];

function placeOf(path) {
  const holds = (part) =>
    ['src', 'src/lake', 'src/pipelines'].includes(part)
      ? dirname(path) === part
      : `${path}/`.startsWith(`${part}/`);
  const layer = LAYERS.findIndex((parts) => parts.some(holds));
  return { layer, part: LAYERS[layer]?.find(holds) };
}

const imports = new Map(
  CODE.flatMap((folder) =>
    readdirSync(join(projectRoot, folder), { recursive: true }).map((name) => join(folder, name)),
  )
    .filter((path) => path.endsWith('.ts'))
    .map((path) => {
      const found = [
        ...readFileSync(join(projectRoot, path), 'utf8').matchAll(
          /(import type [^;]*?)?(?:from |import\()'(\.[^']*\.ts)'/g,
        ),
      ];
      return [
        path,
        found.map(([, isType, target]) => ({ isType, target: normalize(join(dirname(path), target)) })),
      ];
    }),
);

it('has the import of dbt projects used by init alone', () => {
  const users = [...imports].filter(
    ([path, targets]) =>
      !path.startsWith('src/dbt/') && targets.some(({ target }) => target.startsWith('src/dbt/')),
  );
  expect(users.map(([path]) => path)).toEqual(['src/cli/commands/init.ts']);
});

it('has imports that run down the layers only', () => {
  const wrong = [...imports].flatMap(([path, targets]) => {
    const from = placeOf(path);
    if (from.layer < 0) return [`${path} is in no layer`];
    return targets
      .filter(({ target }) => placeOf(target).part !== from.part && placeOf(target).layer <= from.layer)
      .map(({ target }) => `${path} -> ${target}`);
  });
  expect([imports.size > 100, wrong]).toEqual([true, []]);
});

it('has no circle of imports that run', () => {
  const left = new Map(
    [...imports].map(([path, targets]) => [path, targets.filter(({ isType }) => !isType)]),
  );
  for (let size = -1; size !== left.size; ) {
    size = left.size;
    for (const [path, targets] of left)
      if (!targets.some(({ target }) => left.has(target))) left.delete(path);
  }
  expect([...left.keys()]).toEqual([]);
});
