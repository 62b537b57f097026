import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import validateDefinition from 'asl-validator';
import type { Stack } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { SqsDestination } from 'aws-cdk-lib/aws-s3-notifications';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { AwsSolutionsChecks } from 'cdk-nag';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkAccess } from '../../functions/access.ts';
import { ROUNDS_PER_EXECUTION } from '../../functions/protocol.ts';
import { calledStage, dataAccess } from '../../functions/stage-access.ts';
import { allows, arnIn, queueArn, s3Arn } from '../support/emulator-iam.ts';
import { type Synthesized, useSynth } from '../support/emulator-synth.ts';
import { withExistingResources } from '../support/existing-resources.ts';
import { project, stages } from '../support/stages.ts';

const synth = useSynth();

/** As the first release named them. Another id would make CloudFormation replace the resource. */
const RELEASED_IDS = [
  'LakeInput8EB1E748',
  'Lake42DFAD75',
  'LakeDeadLettersA1F3E919',
  'LakeHints0283DD3A',
  'LakeStagesStateMachine388BC20C',
  'LakeCatalogDatabaseE32E4637',
  'LakeCatalogcustomeraccounts2A9FC085',
  'LakeCatalogcustomerdocumentsEFBB7044',
  'LakeCatalogcustomerscores950DEC01',
  'LakeCatalogcustomerriskBBD7D324',
  'LakeCatalogcompanyattributes9F3F7F84',
  'LakeCatalogdocuments0737F37B',
  'LakeCatalogdocumentaudit082F70A4',
  'LakeAlarms1930C746',
];

let created: Synthesized;
let existing: Synthesized;

beforeAll(() => {
  created = synth();
  existing = synth(withExistingResources, { recommendedFlags: true });
});

const definitionOf = (stack: Synthesized) =>
  JSON.parse(stack.ofType('AWS::StepFunctions::StateMachine')[0].Properties.DefinitionString);

/** What a stage's policy lets it do in a folder, such as `lake/documents`. */
function rights(stack: Synthesized, stage: string, folder: string) {
  const [bucket = '', ...parts] = `${folder}/`.split('/');
  const may = (action: string) =>
    allows(stack.handler(stage).statements, { action, resource: s3Arn(`${folder}/batch_id=1/file`) });
  const list = allows(stack.handler(stage).statements, {
    action: 's3:ListBucket',
    resource: s3Arn(bucket),
    prefix: parts.join('/'),
  });
  const found = { list, get: may('s3:GetObject'), put: may('s3:PutObject'), delete: may('s3:DeleteObject') };
  return Object.entries(found)
    .flatMap(([name, allowed]) => (allowed ? name : []))
    .join(' ');
}

const [NONE, READ, WRITE] = ['', 'list get', 'list get put delete'];

describe('the template', () => {
  it("passes cdk-nag's AWS Solutions pack", () => {
    for (const { app } of [created, existing]) {
      expect(new AwsSolutionsChecks(app).validateScope(app).violations).toEqual([]);
    }
  });

  it('has only our own functions, on Node 24', () => {
    for (const { ofType } of [created, existing]) {
      const runtimes = ofType('AWS::Lambda::Function').map(({ Properties }) => Properties.Runtime);
      expect(runtimes).toEqual(Array(stages.length + 4).fill('nodejs24.x'));
    }
  });

  it('keeps two private, encrypted, versioned, TLS-only buckets', () => {
    const bucket = {
      DeletionPolicy: 'RetainExceptOnCreate',
      UpdateReplacePolicy: 'Retain',
      Properties: {
        BucketEncryption: { ServerSideEncryptionConfiguration: [expect.anything()] },
        PublicAccessBlockConfiguration: { BlockPublicPolicy: true, RestrictPublicBuckets: true },
        VersioningConfiguration: { Status: 'Enabled' },
        LifecycleConfiguration: { Rules: [{ NoncurrentVersionExpiration: { NoncurrentDays: 7 } }] },
      },
    };
    const Statement = [{ Effect: 'Deny', Condition: { Bool: { 'aws:SecureTransport': 'false' } } }];
    const policy = { DeletionPolicy: 'RetainExceptOnCreate', Properties: { PolicyDocument: { Statement } } };
    expect(created.ofType('AWS::S3::Bucket')).toMatchObject([bucket, bucket]);
    expect(created.ofType('AWS::S3::BucketPolicy')).toMatchObject([policy, policy]);
    expect(existing.ofType('AWS::S3::Bucket')).toEqual([]);
  });

  it('sends its alarms to a topic that CloudWatch may publish to', () => {
    const AlarmActions = [created.ofType('AWS::SNS::Topic')[0].name];
    expect(created.ofType('AWS::CloudWatch::Alarm').map(({ Properties }) => Properties)).toMatchObject([
      { MetricName: 'ExecutionsFailed', AlarmActions },
      // One old dead letter must not hide the next.
      { MetricName: 'NumberOfMessagesSent', AlarmActions },
      { MetricName: 'Errors', AlarmActions },
      { MetricName: 'ApproximateAgeOfOldestMessage', Threshold: 310, AlarmActions },
      { MetricName: 'ApproximateAgeOfOldestMessage', Threshold: 300, AlarmActions },
      { MetricName: 'LongestWaitSeconds', Threshold: 86_400, TreatMissingData: 'ignore', AlarmActions },
      { MetricName: 'UnreadFiles', Threshold: 0, TreatMissingData: 'ignore', AlarmActions },
    ]);
    expect(created.ofType('AWS::SNS::TopicPolicy')[0].Properties.PolicyDocument.Statement).toContainEqual(
      expect.objectContaining({ Effect: 'Allow', Principal: { Service: 'cloudwatch.amazonaws.com' } }),
    );
  });

  it('keeps the logical ids of what holds state', () => {
    const stateful = /::(Bucket|Queue|Database|Table|Topic|StateMachine)$/;
    expect(created.resources.filter(({ Type }) => stateful.test(Type)).map(({ id }) => id)).toEqual(
      expect.arrayContaining(RELEASED_IDS),
    );
  });

  it('logs executions under the prefix that needs no room in the Logs policy', () => {
    expect(created.at('Stages/Logs').Properties.LogGroupName).toMatch(
      /^\/aws\/vendedlogs\/states\/Test-\w+$/,
    );
  });

  it('has no batching window, and no delay, between one stage and the next', () => {
    const { Arn } = created.at('Triggers/Published').Properties.Targets[0];
    expect(Arn).toBe(queueArn(created.at('Prompts').name));
    expect(created.at('Prompts').Properties).not.toHaveProperty('DelaySeconds');
    const mapping = created
      .ofType('AWS::Lambda::EventSourceMapping')
      .find(({ Properties }) => Properties.EventSourceArn === Arn);
    expect(mapping.Properties).not.toHaveProperty('MaximumBatchingWindowInSeconds');
  });

  it('sweeps each hour and vacuums each day, unless the settings say not to', () => {
    const schedules = ({ ofType }: Synthesized) =>
      ofType('AWS::Events::Rule').flatMap(({ Properties: { ScheduleExpression, Targets } }) =>
        ScheduleExpression ? [[ScheduleExpression, Targets[0].Input]] : [],
      );
    expect(schedules(created)).toEqual([
      ['rate(1 hour)', '{"chore":"sweep"}'],
      ['rate(1 day)', '{"chore":"vacuum"}'],
    ]);
    expect(schedules(existing)).toEqual([]);
  });

  it('sweeps when all else is deployed, and again when the settings change', () => {
    const [deployed] = created.ofType('Custom::BatchlakeDeployed');
    const others = created.resources.filter((resource) => resource !== deployed);
    expect(new Set(deployed.DependsOn)).toEqual(new Set(others.map(({ id }) => id)));
    const [changed] = synth(() => ({ settings: { customers: { watchlists: { more: ['PA'] } } } })).ofType(
      deployed.Type,
    );
    expect(changed.Properties.digest).not.toBe(deployed.Properties.digest);
  });

  it("fits into another's VPC, database and rules for logs", () => {
    const values = (type: string, key: string) =>
      new Set(existing.ofType(type).map(({ Properties }) => JSON.stringify(Properties[key])));
    expect([...values('AWS::Lambda::Function', 'VpcConfig')]).toEqual([
      expect.stringContaining('subnet-12345678'),
    ]);
    expect([...values('AWS::Logs::LogGroup', 'RetentionInDays')]).toEqual(['7']);
    expect([...values('AWS::Glue::Table', 'DatabaseName')]).toEqual(['"ours"']);
    expect(existing.ofType('AWS::Glue::Database')).toEqual([]);
    const memory = ['documents', 'customer_scores'].map(
      (stage) => existing.handler(stage).properties.MemorySize,
    );
    expect(memory).toEqual([8192, 3008]);
  });

  it('has nothing for a catalog or a pipeline that is off', () => {
    const { resources, construct } = synth(() => ({
      catalog: false,
      settings: { pipelines: ['documents'] },
    }));
    expect(JSON.stringify(resources)).not.toMatch(/AWS::Glue|glue:|customer|company/);
    expect([Object.keys(construct.handlers), construct.catalogRole]).toEqual([['documents'], undefined]);
  });

  it('turns EventBridge on for buckets of the same app, beside their other notifications', () => {
    const { ofType, warnings } = synth((stack) => {
      const [inputBucket, lakeBucket] = [new Bucket(stack, 'Plain'), new Bucket(stack, 'Notifying')];
      lakeBucket.addObjectCreatedNotification(new SqsDestination(new Queue(stack, 'Theirs')));
      return { inputBucket, lakeBucket };
    });
    const configurations = (type: string) =>
      ofType(type).map(({ Properties }) => Properties?.NotificationConfiguration);
    expect(configurations('AWS::S3::Bucket')).toEqual([
      { EventBridgeConfiguration: { EventBridgeEnabled: true } },
      undefined,
    ]);
    expect(configurations('Custom::S3BucketNotifications')).toEqual([
      { EventBridgeConfiguration: {}, QueueConfigurations: [expect.anything()] },
    ]);
    expect(warnings).toEqual([]);
  });

  it('warns that it cannot do so for an imported bucket', () => {
    expect(existing.warnings).toEqual([
      expect.stringMatching(/input bucket is imported.*EventBridge/),
      expect.stringMatching(/lake bucket is imported.*EventBridge/),
    ]);
  });

  it('carries the settings to the queue, the Maps, the handlers and the tables', () => {
    expect(existing.ofType('AWS::SQS::Queue').map(({ Properties }) => Properties.DelaySeconds)).toContain(45);
    expect(definitionOf(existing).States['Work on the shards'].MaxConcurrency).toBe(3);
    const { settings } = JSON.parse(
      readFileSync(join(existing.handler('documents').code, 'project.json'), 'utf8'),
    );
    expect(settings.customers.keepCents).toBe(true);
    expect(
      existing.ofType('AWS::Glue::Table')[0].Properties.TableInput.StorageDescriptor.Columns,
    ).toContainEqual({
      Name: 'totalbalance',
      Type: 'decimal(18,2)',
    });
  });

  it.each([
    [Architecture.X86_64, 'x64', 62],
    [Architecture.ARM_64, 'arm64', 183],
  ])('has the Linux binding for %s in its layer', (architecture, processor, elfMachine) => {
    const { layer, properties } = synth(() => ({ architecture })).handler('documents');
    const library = readFileSync(
      join(layer, `nodejs/node_modules/@duckdb/node-bindings-linux-${processor}/libduckdb.so`),
    );
    expect([library.toString('latin1', 1, 4), library.readUInt16LE(18)]).toEqual(['ELF', elfMachine]);
    expect(properties.Architectures).toEqual([architecture.name]);
  });

  it.each([
    [() => ({ memorySize: 128 }), /memorySize/],
    [() => ({ stageMemory: { documents: 128 } }), /stageMemory.documents must be/],
    [() => ({ stageMemory: { document: 1024 } }), /Did you mean "documents"/],
    [() => ({ existingDatabase: 'ours', catalog: false }), /cannot be combined/],
    [() => ({ vpcSubnets: {} }), /need a vpc/],
    [() => ({ databaseName: 'My-Lake' }), /databaseName/],
    [() => ({ settings: { shard: 8 } as object }), /Did you mean "shards"/],
    [
      (stack: Stack) => ({ attributeLocations: [{ bucket: new Bucket(stack, 'B'), prefix: 'a*' }] }),
      /not patterns/,
    ],
    [
      (stack: Stack) => ({
        inputBucket: Bucket.fromBucketName(stack, 'A', 'one'),
        lakeBucket: Bucket.fromBucketName(stack, 'B', 'one'),
      }),
      /different buckets/,
    ],
  ])('is refused for wrong props: %#', (props, message) => {
    expect(() => synth(props)).toThrow(message);
  });
});

describe('the state machine', () => {
  it('passes the ASL validator', () => {
    // The stand-ins for physical names are not ARNs.
    expect(validateDefinition(definitionOf(created), { checkPaths: true, checkArn: false }).errors).toEqual(
      [],
    );
  });

  it('may do all that its definition does', () => {
    const { Properties, name } = created.at('Stages/StateMachine');
    const { States } = definitionOf(created);
    const tasks = JSON.stringify(States).match(/(?<="Resource":"arn:aws:states:::)[^"]+/g);
    expect(new Set(tasks)).toEqual(new Set(['lambda:invoke', 'sqs:sendMessage']));
    const handlers = Object.values(States).filter(({ ResultPath }) => ResultPath === '$.handler');
    expect(handlers).toHaveLength(stages.length + 3);
    const needs = [
      ...handlers.map(({ Result }) => ({ action: 'lambda:InvokeFunction', resource: Result })),
      { action: 'sqs:SendMessage', resource: queueArn(States['Queue the rest'].Parameters.QueueUrl) },
      { action: 'states:StartExecution', resource: arnIn('states', `stateMachine:${name}`) },
      ...['Describe', 'Stop'].map((verb) => ({
        action: `states:${verb}Execution`,
        resource: arnIn('states', `execution:${name}/Shard:child`),
      })),
    ];
    expect(needs.filter((need) => !allows(created.statementsOf(Properties.RoleArn), need))).toEqual([]);
  });

  it('stays within 25,000 history entries even if every retry is used', () => {
    const states: { Type: string; Retry?: { MaxAttempts: number }[] }[] = Object.values(
      definitionOf(created).States,
    );
    const retries = Math.max(
      ...states.map(({ Retry = [] }) => Retry.reduce((sum, { MaxAttempts }) => sum + MaxAttempts, 0)),
    );
    // A round has at most three tasks, each entered and left, with three entries a try, and two choices.
    expect((ROUNDS_PER_EXECUTION + 1) * (3 * (2 + 3 * (retries + 1)) + 4)).toBeLessThan(25_000);
  });
});

describe("a handler's policy", () => {
  it.each([
    ['customer_accounts', { 'input/customers': READ, 'lake/customer_accounts': WRITE }],
    [
      'customer_documents',
      { 'input/customers': READ, 'lake/customer_accounts': READ, 'lake/customer_documents': WRITE },
    ],
    [
      'customer_scores',
      { 'lake/customer_documents': READ, 'lake/customer_scores': WRITE, 'lake/customer_risk': WRITE },
    ],
    ['company_attributes', { 'input/attributes': READ, 'lake/company_attributes': WRITE }],
    ['documents', { 'input/documents': READ, 'lake/documents': WRITE, 'lake/document_audit': WRITE }],
  ])('lets %s read only its inputs and write only its datasets', (stage, expected) => {
    const datasets = stages.flatMap((each) => each.datasets.map(({ name }) => `lake/${name}`));
    const folders = [
      ...datasets,
      'input',
      'lake',
      'lake/documents2',
      'input/customers',
      'input/attributes',
      'input/documents',
    ];
    const found = folders.map((folder) => [folder, rights(existing, stage, folder)]);
    expect(Object.fromEntries(found.filter(([, allowed]) => allowed !== NONE))).toEqual(expected);
  });

  it("covers an existing bucket's key", () => {
    expect(existing.handler('documents').statements).toContainEqual(
      expect.objectContaining({ Action: ['kms:Decrypt', 'kms:GenerateDataKey'] }),
    );
  });

  it.each([
    ['new', 'input/anywhere', READ],
    ['new', 'input/customers', NONE],
    ['new', 'input/documents/deep', NONE],
    ['new', 'lake/anywhere', WRITE],
    ['new', 'lake/company_attributes', WRITE],
    ['new', 'lake/documents2', WRITE],
    ['new', 'lake/document_audit', NONE],
    ['new', 'lake/_tables', NONE],
    ['new', 'lake/_tables/company_attributes', NONE],
    ['new', 'archive/in', NONE],
    ['existing', 'input/anywhere', NONE],
    ['existing', 'lake/anywhere', NONE],
    ['existing', 'archive/in/run_1', READ],
    ['existing', 'archive/inner', NONE],
    ['existing', 'archive/out', WRITE],
  ])("agrees with the attribute handler's own check, in %s buckets, on %s", (kind, place, expected) => {
    const stack = kind === 'new' ? created : existing;
    const folder = place.replace(/^(input|lake)\b/, (bucket) => stack[bucket as 'input' | 'lake']);
    const { buckets, locations } = JSON.parse(
      stack.handler('company_attributes').properties.Environment.Variables.BATCHLAKE_CONFIG,
    );
    const access = dataAccess(project, calledStage(project), buckets, locations);
    const passes = (need: 'read' | 'write') => {
      try {
        checkAccess(access, need, 'path', `s3://${folder}`);
        return true;
      } catch {
        return false;
      }
    };
    expect(rights(stack, 'company_attributes', folder)).toBe(expected);
    expect([passes('read'), passes('write')]).toEqual([expected !== NONE, expected === WRITE]);
  });
});
