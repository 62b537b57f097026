import { CustomResource, Duration } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Construct } from 'constructs';
import type { SweeperConfig } from '../functions/config.ts';
import { type Chore, SWEPT_KEY } from '../functions/protocol.ts';
import { datasetFolders } from '../functions/stage-access.ts';
import { TABLES } from '../src/iceberg/places.ts';
import { CALLED_FOLDERS, SIGNALS } from '../src/lake/log/layout.ts';
import { DEFINITION_KEY } from '../src/project/recorded.ts';
import { INPUT_NOTE_KEY } from '../src/project/strays.ts';
import { RELEASE } from '../src/release.ts';
import { digest } from '../src/store/hash.ts';
import { grantAccess, locationOf } from './access.ts';
import { bundledCode } from './assets.ts';
import type { Deployment } from './deployment.ts';
import { nodeFunction } from './function.ts';
import type { BatchlakeProps } from './props.ts';

const SWEEPER_TIMEOUT = Duration.minutes(5);

function sweeperIn(scope: Construct, deployment: Deployment, props: BatchlakeProps): IFunction {
  const { project, buckets, queues, hosting, duckdb, config } = deployment;
  const calledFolders = (props.attributeLocations ?? [])
    .map(locationOf)
    .flatMap(({ bucket, prefix }) => (bucket === config.buckets.input && prefix ? [prefix] : []));
  const own: SweeperConfig = { ...config, queueUrl: queues.prompts.queueUrl, calledFolders };
  const sweeper = nodeFunction(scope, 'Sweeper', hosting, own, {
    code: bundledCode(scope, 'sweeper', project.definition),
    layers: [duckdb],
    memorySize: 512,
    timeout: SWEEPER_TIMEOUT,
  });
  const inLake = (prefix: string) => ({ bucket: config.buckets.lake, prefix });
  const write = [DEFINITION_KEY, INPUT_NOTE_KEY, CALLED_FOLDERS, SWEPT_KEY].map(inLake);
  grantAccess(sweeper, { read: [inLake(`*/${SIGNALS.pending}`)], write }, [buckets.lake]);
  // It sees the names of input files, never their rows.
  sweeper.addToRolePolicy(
    new PolicyStatement({ actions: ['s3:ListBucket'], resources: [buckets.input.bucketArn] }),
  );
  queues.prompts.grantSendMessages(sweeper);
  return sweeper;
}

function vacuumIn(scope: Construct, { project, buckets, hosting, duckdb, config }: Deployment): IFunction {
  const vacuum = nodeFunction(scope, 'Vacuum', hosting, config, {
    code: bundledCode(scope, 'vacuum', project.definition),
    layers: [duckdb],
    memorySize: 1024,
    timeout: Duration.minutes(15),
  });
  const bucket = config.buckets.lake;
  const write = [...datasetFolders(project.stages, bucket), { bucket, prefix: TABLES }];
  grantAccess(vacuum, { write }, [buckets.lake]);
  return vacuum;
}

/** The function of each chore, and the schedules that prompt them. */
export function addChores(
  parent: Construct,
  deployment: Deployment,
  props: BatchlakeProps,
): Record<Chore, IFunction> {
  const scope = new Construct(parent, 'Chores');
  const { prompts, deadLetters } = deployment.queues;
  const schedule = (id: string, chore: Chore, every: Duration): void =>
    new Rule(scope, id, { schedule: Schedule.rate(every) }).addTarget(
      new SqsQueue(prompts, { message: RuleTargetInput.fromObject({ chore }), deadLetterQueue: deadLetters }),
    );
  const { sweepMinutes, vacuum } = deployment.project.settings.cloud;
  if (sweepMinutes > 0) schedule('SweepSchedule', 'sweep', Duration.minutes(sweepMinutes));
  if (vacuum) schedule('VacuumSchedule', 'vacuum', Duration.days(1));
  const sweeper = sweeperIn(scope, deployment, props);
  return { sweep: sweeper, strays: sweeper, vacuum: vacuumIn(scope, deployment) };
}

/** Records the definition and starts a sweep, once all else in `scope` is deployed. */
export function sweepOnDeploy(
  scope: Construct,
  { project, config }: Deployment,
  sweeper: IFunction,
  { memorySize, stageMemory, attributeLocations = [] }: BatchlakeProps,
  database: string | undefined,
): void {
  const others = scope.node.children;
  const prefixes = attributeLocations.map(({ prefix }) => prefix);
  new CustomResource(scope, 'Deployed', {
    resourceType: 'Custom::BatchlakeDeployed',
    serviceToken: sweeper.functionArn,
    // A function that cannot reach CloudFormation would otherwise hold the deploy for an hour.
    serviceTimeout: SWEEPER_TIMEOUT,
    // CloudFormation calls again only when these change.
    properties: {
      ...config.buckets,
      database,
      digest: digest([RELEASE, project.definition, memorySize, stageMemory, prefixes]),
    },
  }).node.addDependency(...others);
}
