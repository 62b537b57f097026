import { once } from 'node:events';
import { createServer, type IncomingMessage, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** One permission that a request needs. `resource` is an ARN. */
export interface Need {
  action: string;
  resource: string;
  prefix?: string;
}

interface Statement {
  Effect: string;
  Action: string | string[];
  Resource: string | string[];
  Condition?: Record<string, Record<string, string[]>>;
}

export const arnIn = (service: string, resource: string) =>
  `arn:aws:${service}:us-east-1:000000000000:${resource}`;
export const s3Arn = (path: string) => `arn:aws:s3:::${path}`;
export const queueArn = (url: string) => arnIn('sqs', url.slice(url.lastIndexOf('/') + 1));

function like(patterns: string | string[], text: string) {
  const expression = (pattern: string) => pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*');
  return [patterns].flat().some((pattern) => new RegExp(`^${expression(pattern)}$`, 's').test(text));
}

/** IAM's verdict for identity policies. It throws on any condition that it does not know. */
export function allows(statements: Statement[], { action, resource, prefix }: Need) {
  const matching = statements.filter(({ Action, Resource, Condition }) => {
    if (!like(Action, action) || !like(Resource, resource)) return false;
    if (!Condition) return true;
    const prefixes = Condition.StringLike?.['s3:prefix'];
    if (
      JSON.stringify(Condition) !== JSON.stringify({ StringLike: { 's3:prefix': prefixes } }) ||
      !prefixes
    ) {
      throw new Error(`Unknown condition ${JSON.stringify(Condition)}`);
    }
    return prefix !== undefined && like(prefixes, prefix);
  });
  return matching.length > 0 && matching.every(({ Effect }) => Effect === 'Allow');
}

/** What a path-style S3 request needs. One that is not known here needs an action that no policy has. */
function s3Needs({ method, url = '', headers }: IncomingMessage, body: Buffer): Need[] {
  const [path = '', search] = url.split('?');
  const query = new URLSearchParams(search);
  const resource = s3Arn(decodeURIComponent(path).replace(/^\/|\/$/g, ''));
  const parameters = [...query.keys()].filter((key) => key !== 'x-id').sort();
  const call = [method, ...parameters].join(' ');
  if (query.has('list-type'))
    return [{ action: 's3:ListBucket', resource, prefix: query.get('prefix') ?? undefined }];
  if (call === 'POST delete') {
    const keys = [...body.toString().matchAll(/<Key>(.*?)<\/Key>/gs)];
    return keys.map(([, key]) => ({ action: 's3:DeleteObject', resource: `${resource}/${key}` }));
  }
  if (call === 'GET' || call === 'HEAD') return [{ action: 's3:GetObject', resource }];
  if (call === 'DELETE uploadId') return [{ action: 's3:AbortMultipartUpload', resource }];
  if (!['PUT', 'POST uploads', 'PUT partNumber uploadId', 'POST uploadId'].includes(call))
    return [{ action: call, resource }];
  const sources = [headers['x-amz-copy-source'] ?? []].flat();
  // Unless it is told otherwise, a whole copy takes along whatever others have attached to its source.
  const copies = (what: string) =>
    call === 'PUT' && sources.length > 0 && (headers[`x-amz-${what}-directive`] ?? 'COPY') === 'COPY';
  return [
    { action: 's3:PutObject', resource },
    ...sources.map((source) => ({ action: 's3:GetObject', resource: s3Arn(decodeURIComponent(source)) })),
    ...(copies('tagging') ? [{ action: 's3:PutObjectTagging', resource }] : []),
    ...(copies('object-annotation') ? [{ action: 's3:PutObjectAnnotation', resource }] : []),
  ];
}

/** What a request to S3, SQS, Step Functions or Glue needs. */
function needsOf(incoming: IncomingMessage, body: Buffer): Need[] {
  const [service, operation] = String(incoming.headers['x-amz-target'] ?? '').split('.');
  if (!operation) return s3Needs(incoming, body);
  const { QueueUrl, stateMachineArn, DatabaseName, TableName, Name, TableInput } = JSON.parse(
    body.toString(),
  );
  if (service === 'AmazonSQS') return [{ action: `sqs:${operation}`, resource: queueArn(QueueUrl) }];
  if (service === 'AWSStepFunctions') return [{ action: `states:${operation}`, resource: stateMachineArn }];
  // A listing of tables names none, and gives those that the caller may see.
  const table = TableName ?? Name ?? TableInput?.Name ?? 'any_current';
  return ['catalog', `database/${DatabaseName}`, `table/${DatabaseName}/${table}`].map((resource) => ({
    action: `glue:${operation}`,
    resource: arnIn('glue', resource),
  }));
}

/** A loopback proxy in front of the emulator that notes what each request needs. It ends with the test. */
export async function recordingProxy(endpoint: string) {
  const needs: Need[] = [];
  const server = createServer(async (incoming, outgoing) => {
    const body = await buffer(incoming);
    needs.push(...needsOf(incoming, body));
    const { method, url: path, headers } = incoming;
    request(endpoint, { method, path, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
    )
      .on('error', () => outgoing.destroy())
      .end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, needs };
}
