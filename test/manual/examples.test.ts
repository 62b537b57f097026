import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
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

/** Stand-ins that need no registry: batchlake is this checkout's, so there is nothing to install. */
const OFFLINE_NPM = `
npm() { test "$*" = install; }
npx() { test "$1" = batchlake && node "$CHECKOUT/dist/cli/main.js" "\${@:2}"; }`;

// The deploy step is left to test/package, which runs `cdk synth` on a project from `init`.
it("the tutorial's commands give the output that it shows", () => {
  const home = tempFolder();
  const [clone, shop] = [join(home, 'batchlake'), join(home, 'shop')];
  const settings = join(shop, 'batchlake.config.yaml');
  const shell = (cwd: string, commands: string) =>
    spawnSync('bash', ['-ec', `exec 2>&1${OFFLINE_NPM}\n${commands}`], {
      cwd,
      encoding: 'utf8',
      env: { ...process.env, CHECKOUT: projectRoot },
    });
  const [start, ...blocks] = blocksOf('docs/tutorial.md');
  const deploying = blocks.findIndex(({ text }) => text.includes('cdk synth'));
  const steps = blocks.slice(0, deploying);

  mkdirSync(clone);
  expect(shell(clone, start.text)).toMatchObject({ status: 0 });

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
});

it('the demo prints what the README shows', () => {
  const { stdout } = batchlake(tempFolder(), 'demo', 'out');
  const shown = blocksOf('README.md').filter(({ language }) => language === 'text');
  expect(shown).toHaveLength(3);
  for (const { text } of shown) expect(stdout).toContain(text.trimEnd());
});
