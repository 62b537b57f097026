import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { offlineEnvironment } from '../../scripts/cloud/environment.ts';
import { projectRoot, tempFolder, writeFiles } from '../support/files.ts';

const codeIn = (page: string, language: string) =>
  new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``).exec(
    readFileSync(join(projectRoot, 'docs', page), 'utf8'),
  )[1];

const MODEL = `
models:
  balances:
    by: [customerId]
    sql: select customerId, sum(balance) as total from accounts group by customerId
`;

it("installs from the tarball, and runs the demo, a new project and the manual's programs", {
  timeout: 900_000,
}, () => {
  const folder = writeFiles(tempFolder(), {
    'package.json': '{"type": "module"}',
    'samples/accounts.csv': 'customerId,balance\n007,5\n007,6\n8,1\n',
    'api.js': codeIn('commands.md', 'js'),
    'app.js': codeIn('deploying.md', 'ts'),
    'typed.ts': `${codeIn('commands.md', 'js')}\n${codeIn('deploying.md', 'ts')}\n// @ts-expect-error\nawait runAll(1, 2);`,
  });
  const run = (command: string, ...args: string[]) =>
    execFileSync(command, args, {
      cwd: folder,
      encoding: 'utf8',
      env: { ...process.env, CDK_OUTDIR: 'cdk.out' },
    });
  const install = (...packages: string[]) =>
    run('npm', 'install', '--prefer-offline', '--no-audit', '--loglevel=error', ...packages);
  const pinned = (name: string) =>
    `${name}@${JSON.parse(readFileSync(join(projectRoot, 'node_modules', name, 'package.json'), 'utf8')).version}`;

  // Other tests are using the build, so pack a copy that npm will not build again.
  const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  const source = writeFiles(tempFolder(), { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
  for (const name of ['dist', 'docs'])
    cpSync(join(projectRoot, name), join(source, name), { recursive: true });
  install(`./${run('npm', 'pack', '--silent', source).trim()}`);
  expect(existsSync(join(folder, 'node_modules/aws-cdk-lib'))).toBe(false);
  expect(run('npx', '--no-install', 'batchlake', 'demo', 'out')).toContain(
    'link to the British Virgin Islands',
  );
  expect(run(process.execPath, 'api.js')).toMatch(/^true \[ \{ documents: \d+ \} \]/);

  // A project of the user's own, in the folder that the tarball was installed in.
  const batchlake = (...args: string[]) => run('npx', '--no-install', 'batchlake', ...args);
  const next = batchlake('init', '.', 'samples');
  expect(next).toMatch(/Left as they were:\n {2}package.json/);
  expect(next).toMatch(/npm install 'aws-cdk@\S+' 'aws-cdk-lib@\S+' 'constructs@\S+'/);
  const [, schema] = /\$schema=(\S+)/.exec(readFileSync(join(folder, 'batchlake.config.yaml'), 'utf8'));
  expect(existsSync(join(folder, schema))).toBe(true);
  appendFileSync(join(folder, 'batchlake.config.yaml'), MODEL);
  batchlake('run', 'input', 'lake', '--strict');
  const totals = 'select customerId, total from balances order by all';
  expect(JSON.parse(batchlake('query', 'lake', totals, '--format', 'json'))).toEqual([
    { customerId: '007', total: 11 },
    { customerId: '8', total: 1 },
  ]);
  expect(batchlake('explain', 'lake', 'balances', '007')).toContain('accounts.csv');
  batchlake('report', 'lake');
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('balances');

  // A project in a new folder takes batchlake from the same tarball.
  batchlake('init', 'other');
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'other/package.json'), 'utf8'));
  expect(dependencies.batchlake).toBe(`file:../batchlake-${manifest.version}.tgz`);

  install(...['aws-cdk', 'aws-cdk-lib', 'constructs', '@types/node'].map(pinned));
  const template = execFileSync(
    join(folder, 'node_modules/.bin/cdk'),
    ['synth', '--no-notices', '-c', 'memorySize=1536'],
    {
      cwd: folder,
      encoding: 'utf8',
      env: { ...offlineEnvironment(), CDK_HOME: folder },
    },
  );
  for (const text of ['balances', 'MemorySize: 1536', 'DeadLetterQueueUrl:'])
    expect(template).toContain(text);
  run(process.execPath, 'app.js');
  expect(readdirSync(join(folder, 'cdk.out'))).toContain('Data.template.json');
  expect(readFileSync(join(folder, 'cdk.out/Data.template.json'), 'utf8')).toContain(
    'AWS::StepFunctions::StateMachine',
  );
  const tsc = join(projectRoot, 'node_modules/.bin/tsc');
  expect(
    run(tsc, '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node', 'typed.ts'),
  ).toBe('');
});
