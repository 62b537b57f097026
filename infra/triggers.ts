import { Duration } from 'aws-cdk-lib';
import { Match, Rule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import { type IFunction, RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { type IQueue, Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import type { DispatcherConfig, Routes } from '../functions/config.ts';
import { CALLED_FOLDERS, SIGNALS } from '../src/lake/log/layout.ts';
import { ownerOf, stagesBefore } from '../src/lake/stage.ts';
import type { Project } from '../src/project/project.ts';
import { bundledCode } from './assets.ts';
import type { Deployment } from './deployment.ts';
import { nodeFunction } from './function.ts';

const DISPATCHER_SECONDS = 30;
const QUEUE = {
  encryption: QueueEncryption.SQS_MANAGED,
  enforceSSL: true,
  retentionPeriod: Duration.days(14),
};

/** The kinds of S3 event. */
export const [CREATED, DELETED] = ['Object Created', 'Object Deleted'];
/** Matches the key of any `_SUCCESS`. */
export const SUCCESS = Match.suffix('/_SUCCESS');

/** The queues between what happens and the dispatcher. */
export interface Queues {
  /** For events that wait out the quiet period. */
  readonly hints: IQueue;
  /** For those that need none. */
  readonly prompts: IQueue;
  /** For those that could not be handled. */
  readonly deadLetters: IQueue;
}

export function eventQueues(scope: Construct, quietSeconds: number): Queues {
  const deadLetters = new Queue(scope, 'DeadLetters', QUEUE);
  const toDispatcher = {
    ...QUEUE,
    // Lambda's guide asks for six times the function's timeout, so that a throttled batch is not given out twice.
    visibilityTimeout: Duration.seconds(6 * DISPATCHER_SECONDS + 1),
    deadLetterQueue: { queue: deadLetters, maxReceiveCount: 10 },
  };
  const hints = new Queue(scope, 'Hints', { ...toDispatcher, deliveryDelay: Duration.seconds(quietSeconds) });
  return { hints, prompts: new Queue(scope, 'Prompts', toDispatcher), deadLetters };
}

/** No pattern names a stage, since EventBridge caps a pattern's size and wildcards. The functions filter further. */
export function objectRule(
  scope: Construct,
  id: string,
  bucket: IBucket,
  detailType: string[],
  key?: string[],
): Rule {
  const detail = { bucket: { name: [bucket.bucketName] }, ...(key && { object: { key } }) };
  return new Rule(scope, id, { eventPattern: { source: ['aws.s3'], detailType, detail } });
}

function routesOf({ stages, settings }: Project): Routes {
  return {
    stages: stages.map((stage) => ({
      name: stage.name,
      input: stage.input && { folder: stage.input.folder, owner: ownerOf(stage).name },
      upstream: stagesBefore(stage).map(({ name }) => name),
    })),
    ignore: settings.input.ignore,
  };
}

/** Wires uploads and changes in the lake, through the queues and the dispatcher, to the state machine. Gives the dispatcher. */
export function addTriggers(
  parent: Construct,
  deployment: Deployment,
  stateMachine: IStateMachine,
): IFunction {
  const { project, buckets, hosting, config } = deployment;
  const { hints, prompts, deadLetters } = deployment.queues;
  const scope = new Construct(parent, 'Triggers');
  const signals = Match.anyOf(
    ...Object.values(SIGNALS).map((signal) => Match.suffix(`/${signal}`)),
    Match.prefix(CALLED_FOLDERS),
  );
  for (const [rule, queue] of [
    [objectRule(scope, 'Uploaded', buckets.input, [CREATED, DELETED]), hints],
    [objectRule(scope, 'Published', buckets.lake, [CREATED], SUCCESS), prompts],
    // A restatement takes the marker away for a moment. After the quiet period, its return has answered for that.
    [objectRule(scope, 'Unpublished', buckets.lake, [DELETED], SUCCESS), hints],
    [objectRule(scope, 'Signalled', buckets.lake, [CREATED, DELETED], signals), prompts],
  ] as const) {
    rule.addTarget(new SqsQueue(queue, { deadLetterQueue: deadLetters }));
  }

  const dispatcher = nodeFunction<DispatcherConfig>(
    scope,
    'Dispatcher',
    hosting,
    {
      buckets: config.buckets,
      stateMachineArn: stateMachine.stateMachineArn,
      queueUrl: prompts.queueUrl,
      deadLetterUrl: deadLetters.queueUrl,
    },
    {
      code: bundledCode(scope, 'dispatcher', routesOf(project)),
      memorySize: 256,
      timeout: Duration.seconds(DISPATCHER_SECONDS),
      // A waiting hint goes round through the queue, which Lambda would take for a runaway loop and stop.
      recursiveLoop: RecursiveLoop.ALLOW,
    },
  );
  const polling = { maxConcurrency: 2 };
  // Few, large batches keep a burst of uploads within the rate limit of ListExecutions.
  dispatcher.addEventSource(
    new SqsEventSource(hints, { ...polling, batchSize: 1000, maxBatchingWindow: Duration.seconds(1) }),
  );
  // With any batching window, Lambda may wait 20 s on a quiet queue.
  dispatcher.addEventSource(new SqsEventSource(prompts, polling));
  for (const queue of [prompts, deadLetters]) queue.grantSendMessages(dispatcher);
  stateMachine.grant(dispatcher, 'states:StartExecution', 'states:ListExecutions');
  return dispatcher;
}
