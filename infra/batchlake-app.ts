import { App, CfnOutput, Stack } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { messageOf, UsageError } from '../src/errors.ts';
import { loadSettings } from '../src/project/load-settings.ts';
import { Batchlake } from './batchlake.ts';
import type { BatchlakeProps } from './props.ts';

/** The props that the `-c` flags give. A flag that is left out gives none, so that the app's own prop counts. */
function propsOfFlags(app: App): BatchlakeProps {
  const flag = (key: string): string | undefined => app.node.tryGetContext(key)?.toString();
  const [config, processor, memorySize] = [flag('config'), flag('architecture'), flag('memorySize')];
  const [catalog, existingDatabase] = [flag('catalog'), flag('existingDatabase')];
  const architecture = [Architecture.X86_64, Architecture.ARM_64].find(({ name }) => name === processor);
  if (processor !== undefined && !architecture)
    throw new UsageError(`architecture must be x86_64 or arm64, but is ${processor}.`);
  if (catalog !== undefined && !['true', 'false'].includes(catalog))
    throw new UsageError(`catalog must be true or false, but is ${catalog}.`);
  return {
    ...(config !== undefined && { settings: loadSettings(config) }),
    ...(architecture && { architecture }),
    ...(memorySize !== undefined && { memorySize: Number(memorySize) }),
    ...(catalog !== undefined && { catalog: catalog === 'true' }),
    ...(existingDatabase && { existingDatabase, databaseName: undefined }),
  };
}

function addOutputs(lake: Batchlake): void {
  const outputs = {
    InputBucket: lake.inputBucket.bucketName,
    LakeBucket: lake.lakeBucket.bucketName,
    StateMachineArn: lake.stateMachine.stateMachineArn,
    AlarmTopicArn: lake.alarmTopic.topicArn,
    DeadLetterQueueUrl: lake.deadLetterQueue.queueUrl,
    Dashboard: lake.dashboardName,
    ...(lake.catalogRole && { GlueDatabase: lake.databaseName, CatalogRoleArn: lake.catalogRole.roleArn }),
  };
  for (const [name, value] of Object.entries(outputs)) new CfnOutput(Stack.of(lake), name, { value });
}

/**
 * Defines a whole CDK app: one stack with a `Batchlake` and its outputs. The `-c` flags override `stackName` and what
 * `propsOf` gives. Wrong flags or settings end the process with a message and the exit code 2.
 */
export function batchlakeApp(stackName: string, propsOf?: (stack: Stack) => BatchlakeProps): Batchlake {
  try {
    const app = new App();
    const stack = new Stack(app, app.node.tryGetContext('stackName') ?? stackName);
    const lake = new Batchlake(stack, 'Lake', { ...propsOf?.(stack), ...propsOfFlags(app) });
    addOutputs(lake);
    return lake;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    console.error(messageOf(error));
    process.exit(2);
  }
}
