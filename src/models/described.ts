import type { Stage } from '../lake/stage.ts';
import type { ModelSettings, SourceSettings } from './settings.ts';

/** A stage whose dataset has the settings' descriptions. They are added last, so that none can reach a fingerprint. */
export function described(stage: Stage, settings: SourceSettings | ModelSettings): Stage {
  const [dataset, ...others] = stage.datasets;
  const given = new Map(
    Object.entries(settings.columns ?? {}).map(([name, column]) => [name.toLowerCase(), column.description]),
  );
  const columns = dataset.columns.map((column) => {
    const description = given.get(column.name.toLowerCase());
    return description ? { ...column, description } : column;
  });
  const description = settings.description || undefined;
  return { ...stage, datasets: [{ ...dataset, columns, description }, ...others] };
}
