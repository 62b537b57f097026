import { Logger } from '@aws-lambda-powertools/logger';
import { SFNClient } from '@aws-sdk/client-sfn';
import type { Context, SQSEvent } from 'aws-lambda';
import { type DispatcherConfig, type Routes, readConfig, readProjectFile } from './config.ts';
import { type Dispatcher, dispatch } from './dispatch.ts';
import { enqueueTo } from './queue.ts';

const { buckets, stateMachineArn, queueUrl, deadLetterUrl } = readConfig<DispatcherConfig>();
const dispatcher: Dispatcher = {
  buckets,
  stateMachineArn,
  routes: readProjectFile<Routes>(),
  // Each try takes from the account's quota, so a throttled call soon backs off through the queue instead.
  stepFunctions: new SFNClient({ maxAttempts: 2 }),
  enqueue: enqueueTo(queueUrl),
  deadLetter: enqueueTo(deadLetterUrl),
  logger: new Logger({ serviceName: 'batchlake' }),
};

/** Turns queued S3 events and prompts into executions. */
export function handler(event: SQSEvent, context: Context): Promise<void> {
  dispatcher.logger.addContext(context);
  return dispatch(dispatcher, event.Records);
}
