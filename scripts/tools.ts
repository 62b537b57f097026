import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The checkout. */
export const root = resolve(import.meta.dirname, '..');

const PYTHON_TOOLS = { ministack: '1.5.33', 'cfn-lint': '1.64.0' };
const LAMBDA_NODE = '24.21.0';

/** A folder under `.cache/`, filled once. One that an interrupted install left behind is filled again. */
export function installed(name: string, install: (folder: string) => void): string {
  const folder = join(root, '.cache', name);
  const marker = join(folder, '.installed');
  if (!existsSync(marker)) {
    console.error(`Installing ${name} into .cache/ ...`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    install(folder);
    writeFileSync(marker, '');
  }
  return folder;
}

/** Whether the machine has a Python that the tools run on. In CI it must. */
export function hasPython(): boolean {
  const check = 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))';
  if (spawnSync('python3', ['-c', check]).status === 0) return true;
  if (process.env.CI) throw new Error('The cloud tests need Python 3.10 or later, with venv.');
  return false;
}

/** The `bin` of a virtual environment that has these pinned packages. */
function environmentWith(packages: readonly string[], ...flags: string[]): string {
  const folder = installed(packages.join('-').replace(/==|[[\]]/g, '-'), (venv) => {
    execFileSync('python3', ['-m', 'venv', venv]);
    execFileSync(join(venv, 'bin/pip'), ['install', '--quiet', ...flags, ...packages]);
  });
  return join(folder, 'bin');
}

/** A `python` with these pinned packages. They are compiled, so that a timed run does not pay for that. */
export function pythonWith(...packages: string[]): string {
  return join(environmentWith(packages), 'python');
}

/** The command of a pinned Python tool, in a virtual environment of its own. */
export function pythonTool(name: keyof typeof PYTHON_TOOLS): string {
  return join(environmentWith([`${name}==${PYTHON_TOOLS[name]}`], '--no-compile'), name);
}

/** The Node that Lambda runs. As a dev dependency it would become the Node of every npm script. */
export function lambdaNode(): string {
  // The npm package `node` only picks one of these in an install script, which npm may block.
  const platform = `${process.platform}-${process.arch}`;
  const name = platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`;
  const folder = installed(`node-${LAMBDA_NODE}`, (prefix) => {
    execFileSync('npm', [
      'install',
      '--prefix',
      prefix,
      '--no-audit',
      '--ignore-scripts',
      `${name}@${LAMBDA_NODE}`,
    ]);
  });
  return join(folder, 'node_modules', name, 'bin/node');
}

/** What lets a handler load DuckDB outside Linux, where the layer's binding is of no use. */
export const hostBindingPath = process.platform === 'linux' ? [] : [join(root, 'node_modules')];
