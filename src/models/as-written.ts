import { columnsOf } from '../engine/columns.ts';
import type { CommitRecord } from '../lake/log/record.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { recordedSource, recordedUnder } from './definition.ts';
import { modelDataset } from './queries/model.ts';
import { sourceDataset } from './sources/dataset.ts';

const remembered = new WeakMap<CommitRecord, Dataset>();

function datasetOf(record: CommitRecord): Dataset {
  const { stage: name } = record;
  const source = recordedSource(record);
  if (source) return sourceDataset(name, source);
  const { by = [], incremental = false, columns = {} } = recordedUnder('models', record) ?? {};
  return modelDataset(name, record.columns?.[name] ?? columnsOf(columns as Record<string, string>), {
    by: by as string[],
    incremental: incremental as boolean,
  });
}

/** A source's or a model's dataset that reads each old batch under the definition in its record, which may be the other kind's. */
export function withHistory(dataset: Dataset): Dataset {
  return {
    ...dataset,
    asWritten(record) {
      if (!remembered.has(record)) remembered.set(record, withHistory(datasetOf(record)));
      return remembered.get(record) as Dataset;
    },
  };
}
