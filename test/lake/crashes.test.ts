import { spawnSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { BUNDLE_OPTIONS } from '../../scripts/bundle-options.ts';
import { query } from '../../src/index.ts';
import { runStage } from '../../src/lake/driver.ts';
import { copyOf, projectRoot, tempFolder, writeFiles } from '../support/files.ts';
import { cutAfter, runIn } from '../support/intercept.ts';
import { csv, rowsIn, snapshot } from '../support/lake.ts';
import { brokenPartitions } from '../support/partitions.ts';

const register = (...numbers) => ({
  'in/documents/batch_id=1/register.csv': csv(
    'documents',
    ...numbers.map((number) => `${number},1/1/1995,A,,,`),
    'bad,1/1/1995,A,,,',
  ),
});
const [OLD, NEW] = [
  [1, 2, 3, 4, 5, 6],
  [11, 12, 13, 14, 15, 16],
];
const settings = { shards: 2 };

/** A lake with one revision in two shards and two datasets, whose input has since been replaced. */
async function awaitingRestatement() {
  const folder = writeFiles(tempFolder(), register(...OLD));
  await runStage(runIn(folder, 'documents', { settings }));
  return writeFiles(folder, register(...NEW));
}

/** Checks what readers see after a crash, then that one run mends everything. Gives the revision that they saw. */
async function recover(folder) {
  const lake = join(folder, 'lake');
  expect(brokenPartitions(lake)).toEqual([]);
  const [{ kept, audited }] = await query(
    lake,
    `select (select list(DocumentNumber order by DocumentNumber) from documents) as kept,
       (select list(DocumentNumber order by DocumentNumber) from document_audit where outcome = 'kept') as audited`,
    { threads: 1 },
  );
  expect([OLD, NEW]).toContainEqual(kept);
  expect(audited).toEqual(kept);

  expect((await runStage(runIn(folder, 'documents'))).failed).toEqual([]);
  expect((await rowsIn(join(lake, 'documents'), 1)).map((row) => row.DocumentNumber)).toEqual(NEW);
  expect(brokenPartitions(lake)).toEqual([]);
  for (const dataset of ['documents', 'document_audit'])
    expect(existsSync(join(lake, dataset, 'batch_id=1/_SUCCESS'))).toBe(true);
  return kept[0] === OLD[0] ? 'old' : 'new';
}

it('recovers from a run that is cut short at each store operation in turn', {
  timeout: 900_000,
}, async () => {
  const start = await awaitingRestatement();
  const seen = [];
  for (let allowed = 0; ; allowed += 1) {
    const folder = copyOf(start);
    const cut = cutAfter(allowed);
    const { around } = cut;
    await runStage(runIn(folder, 'documents', { settings, around })).catch((error) =>
      expect(error.message).toBe('cut short'),
    );
    if (!cut.hasHappened) break;
    seen.push(await recover(folder));
  }
  expect(seen.length).toBeGreaterThan(25);
  expect(seen.join(' ')).toMatch(/^(old )+(new ?)+$/);
});

it('recovers from SIGKILL during the work, the commit and the publish', { timeout: 600_000 }, async () => {
  const start = await awaitingRestatement();
  // Each of these processes would otherwise spend most of its time loading the source.
  const outdir = tempFolder();
  symlinkSync(join(projectRoot, 'node_modules'), join(outdir, 'node_modules'));
  const outfile = join(outdir, 'run.mjs');
  await build({
    ...BUNDLE_OPTIONS,
    entryPoints: ['test/lake/killed-run.ts'],
    outfile,
    external: ['@duckdb/node-bindings', '@aws-sdk/*'],
  });
  const seen = [];
  for (let nth = 3; ; nth += 4) {
    const folder = copyOf(start);
    const env = { ...process.env, TMPDIR: folder };
    const child = spawnSync(process.execPath, [outfile, folder, `${nth}`], { env });
    if (child.status === 0) break;
    expect(child.signal, `${child.stderr}`).toBe('SIGKILL');
    seen.push(await recover(folder));
  }
  expect(seen.join(' ')).toMatch(/^(old )+(new ?){3,}$/);
});

it('says that the disk is full, and leaves the lake as it was', async () => {
  const folder = await awaitingRestatement();
  const before = snapshot(join(folder, 'lake'));
  const full = Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
  const around = (operation, _args, perform) => (operation === 'upload' ? Promise.reject(full) : perform());
  const summary = await runStage(runIn(folder, 'documents', { around }));
  expect(summary.failed).toEqual([
    { batchId: 1, reason: expect.stringMatching(/^The disk is full.*Free some space/) },
  ]);
  expect(snapshot(join(folder, 'lake'))).toEqual(before);
});
