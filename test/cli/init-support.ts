import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { initProject } from '../../src/project/init/init.ts';
import { batchlake } from '../support/cli.ts';
import { testResources } from '../support/duckdb.ts';
import { tempFolder, writeFiles } from '../support/files.ts';

/** The project that init makes of some samples. `rows` runs it, and gives the rows of each source that is named. */
export async function projectOf(files: Record<string, string | Uint8Array>, samples = tempFolder()) {
  const folder = tempFolder();
  const { warnings } = await initProject(folder, [writeFiles(samples, files)], testResources);
  const { sources } = parse(readFileSync(join(folder, 'batchlake.config.yaml'), 'utf8'));
  const rows = (...names: string[]) => {
    const { status, stderr } = batchlake(folder, 'run', 'input', 'lake', '--strict');
    expect(status, stderr).toBe(0);
    const own = (name: string) => Object.keys(sources[name].columns).map((column) => `"${column}"::varchar`);
    const lists = names.map(
      (name) => `(select list([${own(name)}] order by _line) from "${name}") as "${name}"`,
    );
    return JSON.parse(batchlake(folder, 'query', 'lake', `select ${lists}`, '--format', 'json').stdout)[0];
  };
  return { sources, warnings, rows };
}
