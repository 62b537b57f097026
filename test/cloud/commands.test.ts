import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { openStore } from '../../src/store/open-store.ts';
import { batchlake as command } from '../support/cli.ts';
import { describeOnEmulator, newBucket } from '../support/emulator.ts';
import {
  attributeFiles,
  customerFiles,
  documentFiles,
  laptopLake,
  partitionRows,
} from '../support/emulator-data.ts';
import { projectRoot, tempFolder, writeFiles } from '../support/files.ts';

const files = { ...customerFiles(1), ...documentFiles(1), ...attributeFiles('attributes', [1], 1) };

const batchlake = (...words: string[]) => command(projectRoot, ...words);

function outputOf(...words: string[]) {
  const { status, stdout, stderr } = batchlake(...words);
  expect(status, stderr).toBe(0);
  return stdout;
}

describeOnEmulator('the command line on s3:// paths', () => {
  let bucket: string;
  let lake: string;

  beforeAll(async () => {
    bucket = `s3://${await newBucket()}`;
    lake = `${bucket}/my lake`;
    const input = await openStore(`${bucket}/in`);
    for (const [key, text] of Object.entries(files)) await input.write(key, text);
    outputOf('run', `${bucket}/in`, lake);
  });

  it("writes the laptop's rows, with run and with each pipeline's own command", async () => {
    const other = `${bucket}/other`;
    outputOf('customers', `${bucket}/in/customers/batch_id=1`, other, '--batch-id', '1');
    outputOf('documents', `${bucket}/in/documents/batch_id=1/register.csv`, other, '--batch-id', '1');
    const paths = ['--input-path', `${bucket}/in/attributes`, '--output-path', `${other}/company_attributes`];
    outputOf('attributes', ...paths, '--batch-id', '1', '--create-full-batch');
    const laptop = await laptopLake(files);
    for (const dataset of ['customer_scores', 'documents', 'company_attributes']) {
      const expected = await partitionRows(`${laptop}/${dataset}`, 1);
      for (const root of [lake, other])
        expect(await partitionRows(`${root}/${dataset}`, 1)).toEqual(expected);
    }
  });

  it('reads the lake with status, query, explain and report, and leaves its rows after a vacuum', () => {
    const report = join(tempFolder(), 'report.html');
    outputOf('vacuum', lake);
    expect(outputOf('status', lake)).toContain('customer_scores');
    expect(
      JSON.parse(outputOf('query', lake, 'select count(*) as n from documents', '--format', 'json')),
    ).toEqual([{ n: 40 }]);
    expect(outputOf('explain', lake, 'customer', 'C7')).toContain('British Virgin Islands');
    outputOf('report', lake, '--out', report);
    expect(readFileSync(report, 'utf8')).toContain('British Virgin Islands');
  });

  it('shows what changed settings would do, and changes no object', async () => {
    const store = await openStore(lake);
    const before = await store.list('');
    const settings = {
      customers: { keepCents: true },
      models: { kinds: { sql: 'select distinct DocumentType from documents' } },
    };
    const config = join(writeFiles(tempFolder(), { 'next.json': JSON.stringify(settings) }), 'next.json');
    const { ok, datasets } = JSON.parse(outputOf('diff', `${bucket}/in`, lake, '--config', config, '--json'));
    expect([ok, await store.list('')]).toEqual([true, before]);
    const retyped = ({ columns }) => columns.retyped.map(({ name }) => name).join();
    expect(datasets.map((dataset) => `${dataset.name} ${retyped(dataset)}`)).toEqual([
      'customer_accounts accounts,totalBalance,averageBalance',
      'customer_documents accounts',
      'customer_scores accounts',
      'kinds ',
    ]);
    expect(datasets[3].examples.added).toEqual([{ DocumentType: 'J' }, { DocumentType: 'T' }]);
  });

  it('names a bucket that does not exist, without a stack trace', () => {
    const { status, stderr } = batchlake('status', 's3://no-such-bucket/lake');
    expect(status).toBe(1);
    expect(stderr).toMatch(/^[^\n]*s3:\/\/no-such-bucket\/lake[^\n]*the bucket does not exist[^\n]*\n$/);
  });
});
