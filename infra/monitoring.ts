import { Aws, Duration } from 'aws-cdk-lib';
import {
  Alarm,
  type AlarmProps,
  AlarmStatusWidget,
  ComparisonOperator,
  Dashboard,
  GraphWidget,
  type IMetric,
  Metric,
  SearchExpression,
  Stats,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import { METRICS, type MetricName } from '../functions/protocol.ts';
import type { Deployment } from './deployment.ts';

/** A third of a dashboard's grid. */
const GRAPH_WIDTH = 8;
/** SQS leaves a message out of the age once it has been received three times, which can be after six minutes. */
const LONGEST_QUEUED_SECONDS = 300;

function alarmTopic(scope: Construct): Topic {
  const topic = new Topic(scope, 'Alarms', { enforceSSL: true });
  // Enforcing TLS replaces the default topic policy, which is what lets CloudWatch publish.
  topic.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID } },
    }),
  );
  return topic;
}

/** What the last sweep found. */
function backlog({ config }: Deployment, metricName: MetricName): Metric {
  const dimensionsMap = { service: METRICS.service, stack: config.stack };
  return new Metric({ namespace: METRICS.namespace, metricName, dimensionsMap, statistic: Stats.MAXIMUM });
}

/** A line for each stage that has committed anything. */
function byStage({ config }: Deployment, metricName: MetricName): IMetric {
  const query = `{${METRICS.namespace},service,stack,stage} stack="${config.stack}" MetricName="${metricName}"`;
  return new SearchExpression({
    expression: `SEARCH('${query}', 'Sum', 300)`,
    label: `\${PROP('Dim.stage')}`,
  });
}

function alarmsIn(
  scope: Construct,
  deployment: Deployment,
  machine: IStateMachine,
  dispatcher: IFunction,
): Alarm[] {
  const alarm = (
    id: string,
    metric: IMetric,
    alarmDescription: string,
    more: Partial<AlarmProps> = {},
  ): Alarm =>
    new Alarm(scope, id, {
      metric,
      alarmDescription,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      threshold: 0,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...more,
    });
  // Between two sweeps there is no data. An alarm that took that for health would go off again at each.
  const untilNextSweep = { treatMissingData: TreatMissingData.IGNORE };
  const { waitingAlarmHours, quietSeconds } = deployment.project.settings.cloud;
  // A dispatcher that Lambda throttles is never called, so it has no errors.
  const delayed = (id: string, queue: IQueue, delaySeconds: number): Alarm =>
    alarm(
      id,
      queue.metricApproximateAgeOfOldestMessage(),
      "Events wait for the batchlake dispatcher, so stages start late. Look at its throttles and the account's Lambda concurrency.",
      { threshold: delaySeconds + LONGEST_QUEUED_SECONDS },
    );
  const advice = '"batchlake status" on the lake says';
  return [
    alarm('ExecutionFailed', machine.metricFailed(), 'A batchlake execution failed. Its cause says why.'),
    alarm(
      'DeadLetter',
      deployment.queues.deadLetters.metricNumberOfMessagesSent(),
      'An S3 event could not be handled, so a batchlake stage or Glue table may be behind.',
    ),
    // What SQS itself moves to the dead letters does not count as sent. Half an hour of errors comes before that.
    alarm(
      'DispatcherFailing',
      dispatcher.metricErrors(),
      'The batchlake dispatcher keeps failing, so no stage starts. Its log says why.',
      { evaluationPeriods: 3 },
    ),
    delayed('UploadsDelayed', deployment.queues.hints, quietSeconds),
    delayed('PromptsDelayed', deployment.queues.prompts, 0),
    alarm(
      'BatchWaiting',
      backlog(deployment, 'LongestWaitSeconds'),
      `A batch has waited for more than ${waitingAlarmHours} hours. ${advice} what for.`,
      { ...untilNextSweep, threshold: waitingAlarmHours * Duration.hours(1).toSeconds() },
    ),
    alarm(
      'FilesUnread',
      backlog(deployment, 'UnreadFiles'),
      `Input files are in no result. ${advice} which.`,
      untilNextSweep,
    ),
  ];
}

/** The alarms, a topic that hears of them, and a dashboard. */
export function addMonitoring(
  scope: Construct,
  deployment: Deployment,
  machine: IStateMachine,
  dispatcher: IFunction,
): { topic: Topic; dashboard: Dashboard } {
  const topic = alarmTopic(scope);
  const alarms = alarmsIn(scope, deployment, machine, dispatcher);
  for (const alarm of alarms) alarm.addAlarmAction(new SnsAction(topic));

  const graph = (title: string, ...left: IMetric[]): GraphWidget =>
    new GraphWidget({ title, left, width: GRAPH_WIDTH });
  const { hints, prompts } = deployment.queues;
  const dashboard = new Dashboard(scope, 'Dashboard', {
    defaultInterval: Duration.days(1),
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms, width: 3 * GRAPH_WIDTH, height: 2 })],
      [
        graph('Failed batches', backlog(deployment, 'FailedBatches')),
        graph('Longest wait of a batch', backlog(deployment, 'LongestWaitSeconds')),
        graph('Unread files', backlog(deployment, 'UnreadFiles')),
      ],
      [
        graph('Rows read', byStage(deployment, 'RowsRead')),
        graph('Rows written', byStage(deployment, 'RowsWritten')),
        graph('Rows set aside', byStage(deployment, 'RowsSetAside')),
      ],
      [
        graph('Executions', machine.metricSucceeded(), machine.metricFailed()),
        graph('Longest execution', machine.metricTime({ statistic: Stats.MAXIMUM })),
        graph(
          'Oldest event in the queues',
          ...[hints, prompts].map((queue) => queue.metricApproximateAgeOfOldestMessage()),
        ),
      ],
    ],
  });
  return { topic, dashboard };
}
