import type { SQSRecord } from 'aws-lambda';
import { isNeverData } from '../src/intake/names.ts';
import { ignoring } from '../src/lake/input/ignoring.ts';
import { CALLED_FOLDERS, SIGNALS } from '../src/lake/log/layout.ts';
import type { BucketNames, Routes } from './config.ts';
import { keyOf, type ObjectEvent, partitionMarkedBy } from './object-event.ts';
import { CHORES, type Prompt } from './protocol.ts';

/** A message of our own: an execution with this input should start. */
export interface Hint {
  readonly prompt: Prompt;
  /** When the event behind it was first queued, in milliseconds. */
  readonly queuedAt: number;
}

const STRAYS: Prompt = { chore: 'strays' };

function promptsOf({ stages }: Routes, concerns: (stage: Routes['stages'][number]) => boolean): Prompt[] {
  return stages.filter(concerns).map(({ name }) => ({ stage: name }));
}

function afterUpload(key: string, routes: Routes): Prompt[] {
  if (isNeverData(key) || key.endsWith('/')) return [];
  const readers = promptsOf(routes, ({ input }) => input !== undefined && key.startsWith(`${input.folder}/`));
  return readers.length > 0 || ignoring(routes.ignore)(key) ? readers : [STRAYS];
}

/** A stage's own files prompt only the stages after it, and no stage writes a withdrawal, so there is no loop. */
function afterChange(key: string, routes: Routes): Prompt[] {
  if (key.startsWith(CALLED_FOLDERS)) return [STRAYS];
  const [home = ''] = key.split('/');
  if (key === `${home}/${SIGNALS.withdrawn}`) return promptsOf(routes, ({ input }) => input?.owner === home);
  // A stage's other datasets are marked before the one in its own folder.
  const isNews = key === `${home}/${SIGNALS.pending}` || partitionMarkedBy(key) !== undefined;
  return promptsOf(routes, ({ upstream }) => isNews && upstream.includes(home));
}

function promptsAfter(event: ObjectEvent, routes: Routes, buckets: BucketNames): Prompt[] {
  // Removing a broken file can mend a batch, but what merely expires never causes work.
  if (event.detail.reason === 'Lifecycle Expiration') return [];
  return (event.detail.bucket.name === buckets.input ? afterUpload : afterChange)(keyOf(event), routes);
}

/** The hints in a queue message. Throws if the message is neither an S3 event nor a known prompt. */
export function hintsIn(record: SQSRecord, routes: Routes, buckets: BucketNames): Hint[] {
  const sentAt = Number(record.attributes.SentTimestamp);
  const message = JSON.parse(record.body) as ObjectEvent | (Prompt & { queuedAt?: number });
  if ('detail' in message)
    return promptsAfter(message, routes, buckets).map((prompt) => ({ prompt, queuedAt: sentAt }));
  const { queuedAt = sentAt, ...prompt } = message;
  const isKnown =
    'chore' in prompt
      ? CHORES.includes(prompt.chore)
      : routes.stages.some(({ name }) => name === prompt.stage);
  if (!isKnown) throw new Error('The message names no stage or chore.');
  return [{ prompt, queuedAt }];
}
