import { statSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { allows, s3Arn } from '../support/emulator-iam.ts';
import { type Synthesized, useSynth } from '../support/emulator-synth.ts';

const synth = useSynth();

const longName = (stem: string, index: number) => `${stem}_${index}_`.padEnd(48, 'x');
const sources = [0, 1, 2, 3].map((index) => longName('source', index));
const models = Array.from({ length: 40 }, (_, index) => longName('model', index));
const last = models.at(-1) ?? '';
const size = (value: unknown) => JSON.stringify(value).length;

let stack: Synthesized;

describe('a stack of forty models, with the longest names', () => {
  beforeAll(() => {
    const inputsOf = (name: string, index: number) =>
      name === last ? models.slice(0, -1) : [sources[index % 4]];
    const queryOf = (name: string, index: number) =>
      inputsOf(name, index)
        .map((input) => `select id from ${input}`)
        .join(' union all ');
    const settings = {
      iceberg: true,
      sources: Object.fromEntries(sources.map((name) => [name, { columns: { id: 'text' } }])),
      models: Object.fromEntries(models.map((name, index) => [name, { sql: queryOf(name, index) }])),
    };
    // The suffix makes every physical name as long as a bucket's can be.
    stack = synth(() => ({ settings }), { suffix: '-'.padEnd(48, 'y') });
  });

  it('has a handler, a role and a table for each', () => {
    const names = [...sources, ...models];
    expect(new Set(names.map((name) => stack.handler(name).properties.Role)).size).toBe(names.length);
    const tables = stack.ofType('AWS::Glue::Table').map(({ Properties }) => Properties.TableInput.Name);
    expect(tables).toEqual(expect.arrayContaining(names));
  });

  it("stays within CloudFormation's, Lambda's and EventBridge's limits", () => {
    expect(stack.resources.length).toBeLessThanOrEqual(500);
    expect(statSync(stack.templateFullPath).size).toBeLessThan(1_000_000);
    for (const { Properties } of stack.ofType('AWS::Lambda::Function'))
      expect(size(Properties.Environment)).toBeLessThan(4096);
    const patterns = stack
      .ofType('AWS::Events::Rule')
      .flatMap(({ Properties }) => Properties.EventPattern ?? []);
    expect(Math.max(...patterns.map(size))).toBeLessThan(2048);
    expect(JSON.stringify(patterns)).not.toContain('wildcard');
  });

  it("stays within IAM's limits", () => {
    for (const { name } of stack.ofType('AWS::IAM::Role')) {
      const sizes = (type: string) =>
        stack
          .policiesOf(name)
          .flatMap(({ Type, Properties }) => (Type === type ? size(Properties.PolicyDocument) : []));
      expect(
        sizes('AWS::IAM::Policy').reduce((sum, each) => sum + each, 0),
        name,
      ).toBeLessThan(10_240);
      expect(Math.max(...sizes('AWS::IAM::ManagedPolicy')), name).toBeLessThan(6144);
      expect(sizes('AWS::IAM::ManagedPolicy').length, name).toBeLessThanOrEqual(10);
    }
  });

  it('loses no grant and no denial where a policy is split', () => {
    const readable = (stage: string, folder = '') =>
      models.filter((model) =>
        allows(stack.handler(stage).statements, {
          action: 's3:GetObject',
          resource: s3Arn(`${stack.lake}/${folder}${model}/file`),
        }),
      );
    expect(readable(last)).toEqual(models);
    expect(readable('Chores/Vacuum')).toEqual(models);
    expect(readable(models[0])).toEqual([models[0]]);
    expect(readable('company_attributes')).toEqual([]);
    expect(readable('company_attributes', '_tables/')).toEqual([]);
    expect(readable(last, '_tables/')).toEqual([last]);
  });
});
