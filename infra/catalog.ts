import { Annotations, Aws, Duration, Stack } from 'aws-cdk-lib';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { IRole } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import type { CatalogConfig } from '../functions/config.ts';
import { type Dataset, isShown } from '../src/lake/table/dataset.ts';
import { grantAccess, statementsFor } from './access.ts';
import { bundledCode } from './assets.ts';
import type { Deployment } from './deployment.ts';
import { nodeFunction } from './function.ts';
import { glueColumns } from './glue-columns.ts';
import { successRule } from './triggers.ts';

const PARQUET = {
  inputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
  outputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
  serdeInfo: { serializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
};

const ACTIONS = [
  'glue:GetTable',
  'glue:CreatePartition',
  'glue:UpdatePartition',
  'glue:BatchUpdatePartition',
  'glue:DeletePartition',
];

function addTable(scope: Construct, databaseName: string, bucket: string, dataset: Dataset): void {
  const { name, columns, storedAlso = [] } = dataset;
  const leftOut = (path: string): void =>
    Annotations.of(scope).addWarningV2(
      'batchlake:columnName',
      `The Glue table ${name} lacks "${path}", because Athena cannot take that name. Rename it, in letters, digits and underscores.`,
    );
  new CfnTable(scope, name, {
    catalogId: Aws.ACCOUNT_ID,
    databaseName,
    tableInput: {
      name,
      tableType: 'EXTERNAL_TABLE',
      parameters: { classification: 'parquet', EXTERNAL: 'TRUE' },
      partitionKeys: [{ name: 'batch_id', type: 'bigint' }],
      storageDescriptor: {
        ...PARQUET,
        location: `s3://${bucket}/${name}/`,
        columns: glueColumns([...columns, ...storedAlso], leftOut),
      },
    },
  });
}

/**
 * A Glue table for each dataset, and a function that keeps its partitions as the lake's are. Gives that function's
 * role. Batch ids are sparse and have no upper bound, so partition projection would have Athena list empty folders.
 */
export function addCatalog(
  parent: Construct,
  { project, buckets: { lake }, queues: { deadLetters }, hosting }: Deployment,
  database: { readonly name: string; readonly exists: boolean },
): IRole | undefined {
  const scope = new Construct(parent, 'Catalog');
  const { name } = database;
  const datasets = project.stages.flatMap((stage) => stage.datasets.filter(isShown));
  const reference = database.exists
    ? name
    : new CfnDatabase(scope, 'Database', { catalogId: Aws.ACCOUNT_ID, databaseInput: { name } }).ref;
  for (const dataset of datasets) addTable(scope, reference, lake.bucketName, dataset);

  const tables = datasets.map((dataset) => dataset.name);
  const registrar = nodeFunction<CatalogConfig>(
    scope,
    'Partitions',
    hosting,
    { database: name },
    {
      code: bundledCode(scope, 'catalog', tables),
      memorySize: 256,
      timeout: Duration.seconds(30),
      deadLetterQueue: deadLetters,
    },
  );
  const resources = ['catalog', `database/${name}`, ...tables.map((table) => `table/${name}/${table}`)].map(
    (resource) => Stack.of(scope).formatArn({ service: 'glue', resource }),
  );
  for (const statement of statementsFor(ACTIONS, resources)) registrar.addToRolePolicy(statement);
  // Asking whether an object is there needs no key to decrypt it.
  grantAccess(registrar, { read: [{ bucket: lake.bucketName, prefix: '*/_SUCCESS' }] }, []);
  successRule(scope, 'Published', lake).addTarget(
    new LambdaFunction(registrar, { deadLetterQueue: deadLetters }),
  );
  return registrar.role;
}
