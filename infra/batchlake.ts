import { Aws, Stack } from 'aws-cdk-lib';
import type { IRole } from 'aws-cdk-lib/aws-iam';
import { type IFunction, LayerVersion } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { UsageError } from '../src/errors.ts';
import { defineNow } from '../src/project/define-now.ts';
import { loadSettings } from '../src/project/load-settings.ts';
import { parseSettings } from '../src/project/parse-settings.ts';
import { projectOf } from '../src/project/project.ts';
import { namesOf } from './access.ts';
import { duckdbLayerCode } from './assets.ts';
import { dataBucket } from './bucket.ts';
import { addCatalog } from './catalog.ts';
import { addChores, sweepOnDeploy } from './chores.ts';
import type { Deployment } from './deployment.ts';
import { hostingOf } from './function.ts';
import { addHandlers } from './handlers.ts';
import { addMonitoring } from './monitoring.ts';
import { type BatchlakeProps, checkProps } from './props.ts';
import { stageMachine } from './state-machine.ts';
import { addTriggers, eventQueues } from './triggers.ts';

/** The pipelines on AWS: files dropped in one bucket become datasets in another. */
export class Batchlake extends Construct {
  readonly inputBucket: IBucket;
  readonly lakeBucket: IBucket;
  /** Takes `{"stage": name}`, a withdrawal, a chore, or the attribute job's parameters. */
  readonly stateMachine: IStateMachine;
  /** Each stage's function, by the stage's name. */
  readonly handlers: Readonly<Record<string, IFunction>>;
  readonly deadLetterQueue: IQueue;
  /** Hears of every alarm. It has no subscribers until you add them. */
  readonly alarmTopic: ITopic;
  readonly dashboardName: string;
  /** The database of the Glue tables, if there are any. */
  readonly databaseName: string;
  /** The role that updates Glue's partitions and Iceberg tables, for grants in Lake Formation. */
  readonly catalogRole: IRole | undefined;

  constructor(scope: Construct, id: string, props: BatchlakeProps = {}) {
    super(scope, id);
    const settings = props.settings ? parseSettings(props.settings) : loadSettings();
    const project = projectOf(defineNow(settings));
    if (project.stages.length === 0) throw new UsageError('The settings have no pipeline, source or model.');
    checkProps(props, project);

    this.inputBucket = dataBucket(this, 'Input', settings.retentionDays, props.inputBucket);
    this.lakeBucket = dataBucket(this, 'Lake', settings.retentionDays, props.lakeBucket);
    const buckets = { input: this.inputBucket, lake: this.lakeBucket };
    const hosting = hostingOf(this, props);
    const deployment: Deployment = {
      project,
      buckets,
      hosting,
      queues: eventQueues(this, settings.cloud.quietSeconds),
      duckdb: new LayerVersion(this, 'DuckDB', {
        code: duckdbLayerCode(this, hosting.architecture),
        compatibleArchitectures: [hosting.architecture],
      }),
      config: {
        buckets: namesOf(buckets),
        stack: Aws.STACK_NAME + this.node.path.slice(Stack.of(this).node.path.length),
      },
    };
    this.deadLetterQueue = deployment.queues.deadLetters;
    this.handlers = addHandlers(this, deployment, props);
    const chores = addChores(this, deployment, props);
    this.stateMachine = stageMachine(this, deployment, this.handlers, chores);
    const dispatcher = addTriggers(this, deployment, this.stateMachine);

    this.databaseName =
      props.existingDatabase ?? props.databaseName ?? this.node.path.toLowerCase().replace(/[^a-z\d]+/g, '_');
    const database = { name: this.databaseName, exists: props.existingDatabase !== undefined };
    this.catalogRole = props.catalog === false ? undefined : addCatalog(this, deployment, database);
    const { topic, dashboard } = addMonitoring(this, deployment, this.stateMachine, dispatcher);
    this.alarmTopic = topic;
    this.dashboardName = dashboard.dashboardName;
    sweepOnDeploy(this, deployment, chores.sweep, props, this.catalogRole && this.databaseName);
  }
}
