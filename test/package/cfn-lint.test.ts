import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { hasPython, pythonTool } from '../../scripts/tools.ts';
import { useSynth } from '../support/emulator-synth.ts';
import { withExistingResources } from '../support/existing-resources.ts';

const synth = useSynth();

it.skipIf(!hasPython())('has templates that pass cfn-lint', { timeout: 600_000 }, () => {
  const stacks = [synth(), synth(withExistingResources, { recommendedFlags: true })];
  // W3005 is about the CDK's habit of naming a role in DependsOn as well.
  const words = [...stacks.map(({ templateFullPath }) => templateFullPath), '--ignore-checks', 'W3005'];
  expect(spawnSync(pythonTool('cfn-lint'), words, { encoding: 'utf8' })).toMatchObject({
    stdout: '',
    status: 0,
  });
});
