import { ArnFormat, Aws, Stack } from 'aws-cdk-lib';
import { Policy, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { DefinitionBody, LogLevel, StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { CHORES, type Chore } from '../functions/protocol.ts';
import { calledStage } from '../functions/stage-access.ts';
import { type Project, readersByFolder } from '../src/project/project.ts';
import { statementsFor } from './access.ts';
import { definition, type Route } from './definition.ts';
import type { Deployment } from './deployment.ts';
import { logGroupIn } from './function.ts';
import { exempt } from './nag.ts';

/** Any other name adds a line to the account's one policy for log delivery, which in time has no room left. */
const LOG_PREFIX = '/aws/vendedlogs/states/';

function routesOf(project: Project): Route[] {
  return [
    ...[...readersByFolder(project)].map(([folder, [owner]]) => ({
      key: 'withdraw',
      value: folder,
      to: owner.name,
    })),
    ...project.stages.map(({ name }) => ({ key: 'stage', value: name, to: name })),
    ...CHORES.map((chore) => ({ key: 'chore', value: chore, to: `Chore ${chore}` })),
  ];
}

/** The one state machine that runs every stage and chore. */
export function stageMachine(
  parent: Construct,
  { project, queues, hosting }: Deployment,
  stages: Readonly<Record<string, IFunction>>,
  chores: Readonly<Record<Chore, IFunction>>,
): StateMachine {
  const scope = new Construct(parent, 'Stages');
  const stack = Stack.of(scope);
  const handlers = new Map([
    ...Object.entries(stages).map(([stage, { functionArn }]) => [stage, functionArn] as const),
    ...CHORES.map((chore) => [`Chore ${chore}`, chores[chore].functionArn] as const),
  ]);
  const body = definition({
    handlers,
    routes: routesOf(project),
    fallback: (calledStage(project) ?? project.stages[0])?.name ?? '',
    maxConcurrency: project.settings.cloud.maxConcurrency,
    queueUrl: queues.prompts.queueUrl,
  });
  const logGroupName = `${LOG_PREFIX}${Aws.STACK_NAME}-${scope.node.addr.slice(-8)}`;
  const machine = new StateMachine(scope, 'StateMachine', {
    definitionBody: DefinitionBody.fromString(JSON.stringify(body)),
    logs: { destination: logGroupIn(scope, hosting, logGroupName), level: LogLevel.ALL },
  });
  for (const statement of statementsFor(['lambda:InvokeFunction'], [...new Set(handlers.values())]))
    machine.addToRolePolicy(statement);
  queues.prompts.grantSendMessages(machine);

  // A Distributed Map starts executions of its own machine. In the role's default policy, on which the
  // machine depends, that would be a cycle.
  const executions = stack.formatArn({
    service: 'states',
    resource: 'execution',
    resourceName: machine.stateMachineName,
    arnFormat: ArnFormat.COLON_RESOURCE_NAME,
  });
  new Policy(scope, 'MapPolicy', {
    roles: [machine.role],
    statements: [
      new PolicyStatement({ actions: ['states:StartExecution'], resources: [machine.stateMachineArn] }),
      new PolicyStatement({
        actions: ['states:DescribeExecution', 'states:StopExecution'],
        resources: [`${executions}:*`, `${executions}/*`],
      }),
    ],
  });
  exempt(
    scope,
    'IAM5',
    'Child executions have generated names, and log delivery cannot be limited to a resource.',
  );
  exempt(machine, 'SF2', 'The history already times every step, so X-Ray would add cost and nothing else.');
  return machine;
}
