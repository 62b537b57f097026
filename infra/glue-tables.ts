import { Annotations, Aws } from 'aws-cdk-lib';
import { CfnTable } from 'aws-cdk-lib/aws-glue';
import type { Construct } from 'constructs';
import { columnComment, glueColumns, tableDescription } from '../functions/glue-columns.ts';
import { currentName } from '../functions/protocol.ts';
import { identifier } from '../src/engine/sql.ts';
import { UsageError } from '../src/errors.ts';
import { hasTable } from '../src/iceberg/places.ts';
import { type Dataset, isShown } from '../src/lake/table/dataset.ts';
import type { Project } from '../src/project/project.ts';
import type { Settings } from '../src/project/settings.ts';
import type { Deployment } from './deployment.ts';

const PARQUET = {
  inputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
  outputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
  serdeInfo: { serializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
};

/** How a table's partitions make the dataset's current state. */
function meaningOf({ name, merge, storedAlso = [] }: Dataset, { sources }: Settings): string {
  if (merge?.key && (storedAlso.length > 0 || !merge.hasFullBatches))
    return 'Holds old rows beside new ones, so "select *" is not the current state. That takes a query: see "Reading the lake" in the batchlake manual.';
  return sources[name]?.holds === 'additions'
    ? 'Each partition holds the rows that one batch added. All together are the current state.'
    : 'Each partition is a whole state, so "select *" repeats rows. The current state is the one with the highest batch_id.';
}

function descriptionOf(dataset: Dataset, settings: Settings): string {
  const { name } = dataset;
  const pointer = hasTable(settings.iceberg, name)
    ? ` The Iceberg table ${currentName(name)} holds just the current state.`
    : '';
  return tableDescription(dataset.description, meaningOf(dataset, settings) + pointer);
}

function columnsOf(scope: Construct, { name, columns, storedAlso = [] }: Dataset): CfnTable.ColumnProperty[] {
  const warn = (problem: string): void =>
    Annotations.of(scope).addWarningV2(
      'batchlake:columnName',
      `The Glue table ${name} ${problem} Rename it, in letters, digits and underscores.`,
    );
  const described = glueColumns([...columns, ...storedAlso], (path) =>
    warn(`lacks "${path}", because Athena cannot take that name.`),
  );
  for (const column of described.filter((each) => /\W/.test(each.name)))
    warn(`has a column "${column.name}", which Athena needs in quotes and may refuse.`);
  return described.map(({ name, type, description }) => ({
    name,
    type,
    comment: columnComment(description),
  }));
}

/**
 * Refuses a name that DuckDB made up from an expression, such as `count_star()`. Athena finds a column in the files by
 * its name, so under a better one it would be all null.
 */
function refuseUnnamedColumns({ stages, definition }: Project): void {
  for (const { name: model, sql, columns } of definition.models) {
    const inputs = stages.find(({ name }) => name === model)?.upstream ?? [];
    const given = [
      sql,
      ...inputs.flatMap(({ dataset }) => dataset.columns.map(({ name }) => identifier(name))),
    ];
    const unnamed = columns.find(
      ({ name }) => name.includes('(') && !given.some((text) => text.includes(identifier(name))),
    );
    if (unnamed) {
      throw new UsageError(
        `The model ${model} has a column without an alias, which Glue would call "${unnamed.name}". Name it with "as", or turn the catalog off.`,
      );
    }
  }
}

/** A Glue table for each dataset, partitioned by batch. Gives their names. */
export function addTables(scope: Construct, { project, config }: Deployment, databaseName: string): string[] {
  const { stages, settings } = project;
  refuseUnnamedColumns(project);
  const datasets = stages.flatMap((stage) => stage.datasets.filter(isShown));
  const names = datasets.map(({ name }) => name);
  for (const dataset of datasets) {
    const { name } = dataset;
    if (hasTable(settings.iceberg, name) && names.includes(currentName(name))) {
      throw new UsageError(
        `The dataset ${currentName(name)} has the name that Glue needs for the Iceberg table of ${name}. Rename it, or leave ${name} out of the "iceberg" setting.`,
      );
    }
    new CfnTable(scope, name, {
      catalogId: Aws.ACCOUNT_ID,
      databaseName,
      tableInput: {
        name,
        description: descriptionOf(dataset, settings),
        tableType: 'EXTERNAL_TABLE',
        parameters: { classification: 'parquet', EXTERNAL: 'TRUE' },
        partitionKeys: [{ name: 'batch_id', type: 'bigint' }],
        storageDescriptor: {
          ...PARQUET,
          location: `s3://${config.buckets.lake}/${name}/`,
          columns: columnsOf(scope, dataset),
        },
      },
    });
  }
  return names;
}
