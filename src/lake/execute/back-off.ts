// A batch that ran out of time or memory may pass on another try, but each try costs as much as the last.

import { digest } from '../../store/hash.ts';
import { type Failure, readPending } from '../log/pending.ts';
import type { Attempt } from './attempt.ts';
import type { Worker } from './computation.ts';

const HOUR = 60 * 60 * 1000;
const LONGEST_WAIT_HOURS = 7 * 24;

/** A digest of a batch's input and of the means that it is given. A change to either is worth a try at once. */
function conditionsOf({ resources, settings }: Worker, inputsDigest: string): string {
  return digest([inputsDigest, resources.memoryBytes, resources.scratchBytes, settings.shards]);
}

/** The failure with the time of its next try: two hours on, and twice as long after each further one. */
export async function backingOff(
  run: Worker,
  { job, inputsDigest }: Attempt,
  failure: Failure,
): Promise<Failure> {
  // Only Lambda, which limits a task's time, has sweeps.
  if (run.resources.coreSeconds === undefined) return failure;
  const conditions = conditionsOf(run, inputsDigest);
  const { failed } = await readPending(run.layout);
  const tries =
    (failed.find(({ backOff }) => backOff?.conditions === conditions && backOff.batchId === job.batchId)
      ?.backOff?.tries ?? 0) + 1;
  const until = new Date(Date.now() + Math.min(2 ** tries, LONGEST_WAIT_HOURS) * HOUR).toISOString();
  const reason = `${failure.reason} Sweeps leave it until ${until.slice(0, 16).replace('T', ' ')} UTC, unless its input, the settings or the memory change.`;
  return { ...failure, reason, backOff: { batchId: job.batchId, conditions, tries, until } };
}

/** Whether a failure's next try is still to be waited for. */
export function isBackingOff(
  run: Worker,
  { backOff }: Failure,
  inputsDigest: (batchId: number) => string,
): boolean {
  return (
    !!backOff &&
    Date.now() < Date.parse(backOff.until) &&
    backOff.conditions === conditionsOf(run, inputsDigest(backOff.batchId))
  );
}
