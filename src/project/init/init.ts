import type { Resources } from '../../engine/resources.ts';
import { withSession } from '../../engine/session.ts';
import { readSamples } from './samples.ts';
import { EXAMPLE, settingsText, sqlName } from './settings-text.ts';
import { type Content, checkFolder, firstBatch, sqlKeywords, type Written, writeProject } from './write.ts';

/** What `init` did. */
export interface NewProject extends Written {
  readonly sources: readonly { readonly name: string; readonly columns: number; readonly rows: number }[];
  readonly warnings: readonly string[];
}

/** Writes a project with a source for each sample, or with an example. It reads every sample before it writes. */
export async function initProject(
  folder: string,
  paths: readonly string[],
  resources: Resources,
): Promise<NewProject> {
  checkFolder(folder);
  const { samples, warnings } = await readSamples(paths, resources);
  const keywords = await withSession(resources, sqlKeywords);
  const [first] = samples;
  const files: [string, Content][] = first
    ? samples.flatMap(({ name, files }) =>
        files.map((file): [string, Content] => [firstBatch(name, file.name), { copyOf: file.path }]),
      )
    : [[firstBatch(EXAMPLE.source, EXAMPLE.file), EXAMPLE.rows]];
  const settings = first ? settingsText(samples, keywords) : EXAMPLE.settings;
  const shown = sqlName(first?.name ?? EXAMPLE.model, keywords);
  return {
    sources: samples.map(({ name, columns, rows }) => ({ name, columns: columns.length, rows })),
    ...(await writeProject(folder, { settings, files, shown })),
    warnings,
  };
}
