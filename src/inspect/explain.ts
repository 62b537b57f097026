import { UsageError } from '../errors.ts';
import type { Explanation } from '../lake/reading/presentation.ts';
import { type ReadOptions, readLake } from './read-lake.ts';

/** Why one thing of a kind is as it is. */
export function explain(
  location: string,
  kind: string,
  key: string,
  options: ReadOptions & { readonly input?: string | undefined },
): Promise<Explanation> {
  return readLake(location, options, (reader, { project }) => {
    const explainers = new Map(
      project.presentations.flatMap((presentation) => Object.entries(presentation.explainers ?? {})),
    );
    const explainer = explainers.get(kind);
    if (!explainer)
      throw new UsageError(
        `This lake cannot explain ${kind}. Give one of ${[...explainers.keys()].join(', ')}.`,
      );
    return explainer(reader, key);
  });
}
