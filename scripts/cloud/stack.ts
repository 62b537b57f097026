import { setTimeout as sleep } from 'node:timers/promises';
import { GetPartitionsCommand, GetTablesCommand, GlueClient } from '@aws-sdk/client-glue';
import {
  DescribeExecutionCommand,
  DescribeStateMachineCommand,
  ListExecutionsCommand,
  SFNClient,
  StartExecutionCommand,
} from '@aws-sdk/client-sfn';
import { openStore } from '../../src/store/open-store.ts';
import type { StackOutputs } from './deploy.ts';

const PATIENCE_SECONDS = 150;

/** Repeats a check until it passes. */
export async function eventually<T>(check: () => Promise<T>, interval = 500): Promise<T> {
  const deadline = Date.now() + PATIENCE_SECONDS * 1000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(interval);
    }
  }
}

/** Changes a state machine's definition, so that its work tasks can never start and soon give up. */
export function withoutWorkers(definition: string): string {
  return definition
    .replaceAll(
      '"FunctionName.$":"$.handler","Payload":{"step":"work"',
      '"FunctionName":"gone","Payload":{"step":"work"',
    )
    .replaceAll('"MaxAttempts":4,"IntervalSeconds":2', '"MaxAttempts":1,"IntervalSeconds":1');
}

/** What a user can do with a deployed stack. */
export async function driverOf(outputs: StackOutputs, quietSeconds: number) {
  const stateMachineArn = outputs.StateMachineArn;
  const stepFunctions = new SFNClient();
  const input = await openStore(`s3://${outputs.InputBucket}`);
  const describe = (executionArn?: string) =>
    stepFunctions.send(new DescribeExecutionCommand({ executionArn }));

  async function listed(since: Date) {
    const page = await stepFunctions.send(new ListExecutionsCommand({ stateMachineArn, maxResults: 1000 }));
    return (page.executions ?? []).filter(({ startDate = since }) => startDate >= since);
  }
  const executions = async (since: Date) =>
    Promise.all((await listed(since)).map(({ executionArn }) => describe(executionArn)));

  return {
    outputs,
    stepFunctions,
    input,
    lake: `s3://${outputs.LakeBucket}`,
    executions,

    async upload(files: Record<string, string>): Promise<void> {
      await Promise.all(Object.entries(files).map(([key, text]) => input.write(key, text)));
    },

    /** Runs an execution to its end. */
    async execute(request: unknown, machine = stateMachineArn) {
      const started = await stepFunctions.send(
        new StartExecutionCommand({ stateMachineArn: machine, input: JSON.stringify(request) }),
      );
      return eventually(async () => {
        const execution = await describe(started.executionArn);
        if (execution.status === 'RUNNING') throw new Error('The execution is still running.');
        return execution;
      }, 100);
    },

    /** The state machine, with its definition on one line. */
    async machine(): Promise<{ definition: string; roleArn: string | undefined }> {
      const { definition = '', roleArn } = await stepFunctions.send(
        new DescribeStateMachineCommand({ stateMachineArn }),
      );
      return { definition: JSON.stringify(JSON.parse(definition)), roleArn };
    },

    /** A Glue table's partitions. */
    async partitions(TableName: string) {
      const table = { DatabaseName: outputs.GlueDatabase, TableName };
      return (await new GlueClient().send(new GetPartitionsCommand(table))).Partitions ?? [];
    },

    /** The `metadata_location` of each Iceberg table in Glue, by the table's name. */
    async pointers(): Promise<Record<string, string>> {
      const tables = new GetTablesCommand({ DatabaseName: outputs.GlueDatabase });
      const { TableList = [] } = await new GlueClient().send(tables);
      return Object.fromEntries(
        TableList.flatMap(({ Name, Parameters: { metadata_location: location } = {} }) =>
          location ? [[Name, location]] : [],
        ),
      );
    },

    /** The executions since a time, once they have ended and none has followed for longer than a hint waits. */
    settled(since: Date) {
      return eventually(async () => {
        const before = await listed(since);
        if (before.some(({ status }) => status === 'RUNNING')) throw new Error('An execution is running.');
        await sleep((quietSeconds + 3) * 1000);
        if ((await listed(since)).length > before.length) throw new Error('Executions are still starting.');
        return executions(since);
      });
    },
  };
}

export type Driver = Awaited<ReturnType<typeof driverOf>>;
