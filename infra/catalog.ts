import { Aws, Duration, Stack } from 'aws-cdk-lib';
import { Match } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { CfnDatabase } from 'aws-cdk-lib/aws-glue';
import { type IRole, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import type { CatalogConfig } from '../functions/config.ts';
import { currentName, SWEPT_KEY } from '../functions/protocol.ts';
import { tableFolder, VERSION_HINT } from '../src/iceberg/places.ts';
import { LOG } from '../src/lake/log/layout.ts';
import { grantAccess, statementsFor } from './access.ts';
import { bundledCode } from './assets.ts';
import type { Deployment } from './deployment.ts';
import { nodeFunction } from './function.ts';
import { addTables } from './glue-tables.ts';
import { CREATED, DELETED, objectRule, SUCCESS } from './triggers.ts';

const PARTITION_ACTIONS = [
  'glue:GetTable',
  'glue:GetPartitions',
  'glue:CreatePartition',
  'glue:BatchCreatePartition',
  'glue:UpdatePartition',
  'glue:BatchUpdatePartition',
  'glue:DeletePartition',
];
const ICEBERG_ACTIONS = [
  'glue:GetTable',
  'glue:GetTables',
  'glue:CreateTable',
  'glue:UpdateTable',
  'glue:DeleteTable',
];

/** What the function may read. Manifests are not among it, since their bounds are row values. */
const READABLE = [
  ...['_SUCCESS', ...Object.values(LOG)].map((place) => `*/${place}`),
  ...[VERSION_HINT, 'metadata/v*.metadata.json'].map((file) => tableFolder('*') + file),
];

/**
 * The Glue tables, and a function that keeps them as the lake is. Gives that function's role. Batch ids are sparse
 * and have no upper bound, so partition projection would have Athena list empty folders.
 */
export function addCatalog(
  parent: Construct,
  deployment: Deployment,
  database: { readonly name: string; readonly exists: boolean },
): IRole | undefined {
  const { project, buckets, queues, hosting, duckdb, config } = deployment;
  const { lake } = buckets;
  const deadLetterQueue = queues.deadLetters;
  const scope = new Construct(parent, 'Catalog');
  const { name } = database;
  const reference = database.exists
    ? name
    : new CfnDatabase(scope, 'Database', { catalogId: Aws.ACCOUNT_ID, databaseInput: { name } }).ref;
  const tables = addTables(scope, deployment, reference);

  const registrar = nodeFunction<CatalogConfig>(
    scope,
    'Partitions',
    hosting,
    { ...config, database: name },
    {
      code: bundledCode(scope, 'catalog', project.definition),
      layers: [duckdb],
      memorySize: 512,
      timeout: Duration.minutes(15),
      deadLetterQueue,
    },
  );
  const arnsOf = (names: readonly string[]): string[] =>
    ['catalog', `database/${name}`, ...names.map((table) => `table/${name}/${table}`)].map((resource) =>
      Stack.of(scope).formatArn({ service: 'glue', resource }),
    );
  for (const statement of [
    ...statementsFor(PARTITION_ACTIONS, arnsOf(tables)),
    // A table that is to be removed is no longer in the settings, so it cannot be named here.
    ...statementsFor(ICEBERG_ACTIONS, arnsOf([currentName('*')])),
    new PolicyStatement({ actions: ['s3:ListBucket'], resources: [lake.bucketArn] }),
  ]) {
    registrar.addToRolePolicy(statement);
  }
  grantAccess(registrar, { read: READABLE.map((prefix) => ({ bucket: lake.bucketName, prefix })) }, [lake]);
  const keys = Match.anyOf(SUCCESS, Match.suffix(`/${VERSION_HINT}`), Match.prefix(SWEPT_KEY));
  objectRule(scope, 'Published', lake, [CREATED, DELETED], keys).addTarget(
    new LambdaFunction(registrar, { deadLetterQueue }),
  );
  return registrar.role;
}
