import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { describeFault } from '../src/lake/execute/faults.ts';

/** CloudFormation takes an answer of 4 KB. */
const LONGEST_REASON = 1000;

/** Does `work` unless the resource is being deleted, and tells CloudFormation how it went. */
export async function onDeploy(
  event: CloudFormationCustomResourceEvent,
  work: () => Promise<void>,
): Promise<void> {
  const { StackId, RequestId, LogicalResourceId } = event;
  const outcome = await (event.RequestType === 'Delete' ? Promise.resolve() : work()).then(
    () => ({ Status: 'SUCCESS' }),
    (error: unknown) => ({ Status: 'FAILED', Reason: describeFault(error).slice(0, LONGEST_REASON) }),
  );
  const answer = { ...outcome, StackId, RequestId, LogicalResourceId, PhysicalResourceId: LogicalResourceId };
  // Text would be sent with a content type, which the URL's signature does not cover.
  const response = await fetch(event.ResponseURL, {
    method: 'PUT',
    body: Buffer.from(JSON.stringify(answer)),
  });
  if (!response.ok) throw new Error(`CloudFormation did not take the answer (${response.status}).`);
}
