import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { query, runAll, type SettingsInput } from '../../src/index.ts';
import { tempFolder, writeFiles } from '../support/files.ts';

/** A whole run: whether it succeeded, what it said, and a way to see the rows of a query as text. */
async function run(input: string, settings: SettingsInput = {}) {
  const lake = join(tempFolder(), 'lake');
  const { ok, stages } = await runAll(input, lake, { settings, threads: 1 });
  const batches = stages.flatMap(({ committed }) => committed);
  return {
    ok,
    failures: stages.flatMap(({ failed }) => failed.map(({ reason }) => reason)).join('\n'),
    warnings: batches.flatMap(({ warnings }) => warnings).join('\n'),
    rows: async (sql: string) =>
      (await query(lake, sql)).map((row) => Object.values(row).map(String).join(' ')),
  };
}

const VALUES = 'select company_id, attribute_value from company_attributes order by all';
const HEADER = ['company_id', 'source_id', 'attribute_type', 'attribute_prob', 'attribute_value'];

describe('a run', () => {
  const runOn = (files: Record<string, string>, settings: SettingsInput = {}) => {
    const entries = Object.entries(files).map(([name, content]) => [
      `attributes/batch_id=1/${name}`,
      content,
    ]);
    return run(writeFiles(tempFolder(), Object.fromEntries(entries)), settings);
  };

  it('finds the first part from any shard, and names what it passes over by content', async () => {
    const files = {
      'part-00000': '',
      'part-00001': `${HEADER}\n1,1,1,1,a\n`,
      'part-00002': '2,1,1,1,b\n',
      'notes.txt': 'Sent by Bo on Monday.',
      'README.md': '',
    };
    const result = await runOn(files, { shards: 2 });
    expect(await result.rows(VALUES)).toEqual(['1 a', '2 b']);
    expect(result.warnings.split('\n').map((warning) => /[\w.-]+(?=:| was)/.exec(warning)?.[0])).toEqual([
      'notes.txt',
      'part-00002',
    ]);
  });

  it('reads data under any name, and passes over a manifest and an empty part beside it', async () => {
    const files = {
      export: `${HEADER}\n1,1,1,1,a\n`,
      'more.dat': `${HEADER}\n2,1,1,1,b\n`,
      'part-00000.json': '',
      'manifest.json': '{"entries":[{"url":"s3://bucket/export"}]}',
    };
    const result = await runOn(files);
    expect(result).toMatchObject({ ok: true, warnings: '' });
    expect(await result.rows(VALUES)).toEqual(['1 a', '2 b']);
  });

  it.each([
    [/is a Delta table/, { 'a.csv': `${HEADER}\n1,1,1,1,a\n`, '_delta_log/00000000000000000000.json': '{}' }],
    [/input.header/, { 'part-00000.csv': '1,1,1,1,a\n' }],
  ])('is refused with %s', async (cause, files) => {
    expect(await runOn(files)).toMatchObject({ ok: false, failures: expect.stringMatching(cause) });
  });

  it('refuses a batch whose parts are all empty', async () => {
    expect(await runOn({ 'part-00000.json': '' })).toMatchObject({
      ok: false,
      failures: expect.stringMatching(/is empty/),
    });
  });
});
