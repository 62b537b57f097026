import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import manifest from '../../../package.json' with { type: 'json' };
import { shellWord } from '../../words.ts';

/** What the app needs beside batchlake. */
const CDK_PACKAGES = {
  'aws-cdk': manifest.devDependencies['aws-cdk'],
  'aws-cdk-lib': manifest.peerDependencies['aws-cdk-lib'],
  constructs: manifest.peerDependencies.constructs,
};

/** A git repository or a URL. A version or a tag would name whatever the registry has under our name. */
const REMOTE = /^(?:git(?:\+\w+)?|github|gitlab|bitbucket|https?):/;

interface Manifest {
  readonly name?: string;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
}

/** A folder's package.json. One that cannot be read is npm's to complain of. */
function manifestIn(folder: string): Manifest {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) ?? {};
  } catch {
    return {};
  }
}

function dependenciesOf(folder: string): Readonly<Record<string, string>> {
  const { dependencies, devDependencies } = manifestIn(folder);
  return { ...devDependencies, ...dependencies };
}

/** The folder of the package that is running. The build leaves a copy of its package.json in `dist`. */
function ownFolder(from = dirname(fileURLToPath(import.meta.url))): string | undefined {
  if (basename(from) !== 'dist' && manifestIn(from).name === manifest.name) return from;
  return dirname(from) === from ? undefined : ownFolder(dirname(from));
}

/** How a project in `folder` can install the running batchlake: from where it came, or from its checkout. */
function ownOrigin(folder: string): string | undefined {
  const own = ownFolder();
  if (own === undefined) return undefined;
  const local = (path: string): string | undefined =>
    existsSync(path) ? `file:${relative(folder, path).replaceAll(sep, '/') || '.'}` : undefined;
  if (basename(dirname(own)) !== 'node_modules') return local(own);
  const host = dirname(dirname(own));
  const origin = dependenciesOf(host)[manifest.name] ?? '';
  if (origin.startsWith('file:')) return local(resolve(host, origin.slice('file:'.length)));
  return REMOTE.test(origin) ? origin : undefined;
}

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** The files of the CDK app, by name. Git ignores all input but that of the `seeds`. */
export function appFiles(folder: string, seeds: readonly string[] = []): Record<string, string> {
  const words = basename(resolve(folder)).match(/[a-z\d]+/gi) ?? [];
  const title = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  const stack = /^[a-z]/i.test(title) ? title : `Batchlake${title}`;
  return {
    'package.json': json({
      private: true,
      type: 'module',
      dependencies: { ...CDK_PACKAGES, batchlake: ownOrigin(folder) },
    }),
    'cdk.json': json({ app: 'node app.mjs' }),
    'app.mjs': `import { batchlakeApp } from 'batchlake/cdk';

// The sources and models come from batchlake.config.yaml. For the flags, such as -c memorySize=4096, and the props,
// see node_modules/batchlake/docs/deploying.md.
batchlakeApp('${stack}');
`,
    '.gitignore': `node_modules/\ncdk.out/\n/input/*\n${seeds.map((name) => `!/input/${name}/\n`).join('')}/lake/\n/report.html\n`,
  };
}

/** The commands that install what the folder's package.json lacks or has not installed: to run, and to deploy. */
export function installCommands(folder: string): { toRun: string[]; toDeploy: string[] } {
  const declared = dependenciesOf(folder);
  const missing = Object.entries(CDK_PACKAGES).filter(([name]) => !(name in declared));
  const toDeploy =
    missing.length === 0 ? [] : [`npm install ${missing.map((each) => shellWord(each.join('@'))).join(' ')}`];
  if (!(manifest.name in declared)) {
    const origin = ownOrigin(folder);
    return {
      toRun: [`npm install ${origin ? shellWord(origin) : "<batchlake's tarball or git URL>"}`],
      toDeploy,
    };
  }
  const isInstalled = Object.keys(declared).every((name) => existsSync(join(folder, 'node_modules', name)));
  return { toRun: isInstalled ? [] : ['npm install'], toDeploy };
}
