import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { builtIns } from '../../src/project/settings.ts';
import { projectRoot, tempFolder } from '../support/files.ts';

it.each([...builtIns.keys()])(
  "builds without the folder and the line of %s, and the others' demo runs",
  (name) => {
    const folder = tempFolder();
    for (const path of ['src', 'functions', 'infra', 'package.json', 'tsconfig.json'])
      cpSync(join(projectRoot, path), join(folder, path), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));
    rmSync(join(folder, 'src/pipelines', name), { recursive: true });
    const list = join(folder, 'src/pipelines/list.ts');
    writeFileSync(list, readFileSync(list, 'utf8').replace(new RegExp(`^export . ${name} .*\n`, 'm'), ''));
    const run = (...command) => spawnSync(process.execPath, command, { cwd: folder, encoding: 'utf8' });

    expect(run('node_modules/.bin/tsc', '-p', '.')).toMatchObject({ status: 0, stdout: '' });
    const { status, stdout } = run('dist/src/cli/main.js', 'demo', 'out', '--scale', '0.05', '--json');
    expect([status, readdirSync(join(folder, 'out/input'))]).toEqual([
      0,
      [...builtIns.keys()].filter((other) => other !== name).sort(),
    ]);
    expect(JSON.parse(stdout).ok).toBe(true);
  },
);
