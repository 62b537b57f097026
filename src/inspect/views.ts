import type { View } from '../lake/reading/presentation.ts';
import { isShown } from '../lake/table/dataset.ts';
import type { Project } from '../project/project.ts';
import { inputFiles } from './input-files.ts';

/** The views that a query can use, by name. */
export function viewsOf({ stages, presentations }: Project): Map<string, View> {
  const datasets = stages.flatMap((stage) => stage.datasets.filter(isShown).map(({ name }) => name));
  return new Map<string, View>([
    ...datasets.map((name): [string, View] => [name, (reader) => reader.state(name)]),
    ...presentations.flatMap(({ views = {} }) => Object.entries(views)),
    ['input_files', inputFiles],
    ['rejects', (reader) => reader.rejects()],
  ]);
}
