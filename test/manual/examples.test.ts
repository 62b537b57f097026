import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { offlineEnvironment } from '../../scripts/cloud/environment.ts';
import { batchlake } from '../support/cli.ts';
import { projectRoot, tempFolder } from '../support/files.ts';

const blocksOf = (page: string) =>
  [...readFileSync(join(projectRoot, page), 'utf8').matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)].map(
    ([, language, text]) => ({ language, text }),
  );

/** Matches the whole output that the manual shows, in which a line of `...` stands for any text. */
function shownAs(text: string) {
  const parts = text.split(/\n?^\.\.\.\n/m).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${parts.join('[^]*')}$`);
}

/** Stand-ins that need no registry: the packages are this checkout's, and `npm install` is done already. */
const OFFLINE_NPM = `
npm() { test "$*" = install; }
npx() {
  case $1 in
    batchlake) node "$CHECKOUT/dist/cli/main.js" "\${@:2}" ;;
    cdk) "$CHECKOUT/node_modules/.bin/cdk" "\${@:2}" --no-notices ;;
    *) return 127 ;;
  esac
}`;

it("the tutorial's commands give the output that it shows, up to the template of its stack", () => {
  const home = tempFolder();
  const [clone, shop] = [join(home, 'batchlake'), join(home, 'shop')];
  const settings = join(shop, 'batchlake.config.yaml');
  const shell = (cwd: string, commands: string) =>
    spawnSync('bash', ['-ec', `exec 2>&1${OFFLINE_NPM}\n${commands}`], {
      cwd,
      encoding: 'utf8',
      env: { ...offlineEnvironment(), CDK_HOME: home, CHECKOUT: projectRoot },
    });
  const [start, ...blocks] = blocksOf('docs/tutorial.md');
  const onAws = blocks.findIndex(({ text }) => text.includes('cdk bootstrap'));
  const steps = blocks.slice(0, onAws);

  mkdirSync(clone);
  expect(shell(clone, start.text)).toMatchObject({ status: 0 });
  mkdirSync(join(shop, 'node_modules'));
  symlinkSync(projectRoot, join(shop, 'node_modules/batchlake'));

  for (const [index, { language, text }] of steps.entries()) {
    if (language === 'yaml') {
      const isOneLine = text.startsWith('    sql:');
      writeFileSync(settings, isOneLine ? readFileSync(settings, 'utf8').replace(/ +sql:.*\n/, text) : text);
    }
    if (language !== 'sh') continue;
    const { status, stdout } = shell(shop, text);
    const shown = steps[index + 1]?.language === 'text' ? steps[index + 1].text : '...\n';
    expect(stdout).toMatch(shownAs(shown));
    expect(status, stdout).toBe(shown.includes('error:') ? 1 : 0);
  }
  expect(readFileSync(join(shop, 'report.html'), 'utf8')).toContain('spend');
  expect(readFileSync(join(shop, 'cdk.out/Shop.template.json'), 'utf8')).toContain('spend');
});

it('the demo prints what the README shows', () => {
  const { stdout } = batchlake(tempFolder(), 'demo', 'out');
  const shown = blocksOf('README.md').filter(({ language }) => language === 'text');
  expect(shown).toHaveLength(3);
  for (const { text } of shown) expect(stdout).toContain(text.trimEnd());
});
