import { z } from 'zod';
import type { Layout } from './layout.ts';
import { FORMAT_VERSION, parseVersioned } from './record.ts';

/** Something to know about one batch. */
export interface Note {
  readonly batchId: number;
  readonly reason: string;
}

/** An input file whose rows are in no result. */
export interface Unread {
  readonly file: string;
  readonly reason: string;
}

const backOffSchema = z.object({
  batchId: z.number(),
  conditions: z.string(),
  tries: z.number(),
  until: z.string(),
});
type BackOff = z.infer<typeof backOffSchema>;

/** A batch that could not be computed. */
export interface Failure extends Note {
  /** The kind of the planner's refusal. */
  readonly cause?: string | undefined;
  /** Set if its data was bad: the batch that was tried, and a digest of all that it was computed from. `isCheck` says that a check stopped it. */
  readonly inputs?:
    | { readonly batchId: number; readonly digest: string; readonly isCheck?: boolean | undefined }
    | undefined;
  /** Set if it ran out of time or memory: the batch that was tried, how often under the same conditions, and when it is next. */
  readonly backOff?: BackOff | undefined;
  /** A later state is up to date, and is not built on it. */
  readonly isSuperseded?: boolean | undefined;
}

/** What the last run could not do, and why. */
export interface Pending {
  /** `since` is when a run first found the batch waiting. */
  readonly waiting: readonly (Pick<Failure, keyof Note | 'isSuperseded'> & {
    readonly since?: string | undefined;
  })[];
  readonly failed: readonly Failure[];
  readonly unread: readonly Unread[];
}

const note = z.object({ batchId: z.number(), reason: z.string(), isSuperseded: z.boolean().optional() });

const pendingSchema = z.object({
  waiting: z.array(note.extend({ since: z.string().optional() })),
  failed: z.array(
    note.extend({
      cause: z.string().optional(),
      backOff: backOffSchema.optional(),
      inputs: z
        .object({ batchId: z.number(), digest: z.string(), isCheck: z.boolean().optional() })
        .optional(),
    }),
  ),
  unread: z.array(z.object({ file: z.string(), reason: z.string() })).default([]),
});

export async function readPending(layout: Layout): Promise<Pending> {
  const text = await layout.store.read(layout.pending);
  if (text === undefined) return { waiting: [], failed: [], unread: [] };
  return parseVersioned(pendingSchema, text, layout.locate(layout.pending));
}

/** Replaces the notes on the batches in `scope`, or all of them. Says whether that changed anything. */
export async function savePending(
  layout: Layout,
  before: Pending,
  now: Pending,
  scope?: readonly [number, number],
): Promise<boolean> {
  const merge = <Kind extends Note>(old: readonly Kind[], fresh: readonly Kind[]): Kind[] =>
    [...old.filter(({ batchId }) => scope && (batchId < scope[0] || batchId > scope[1])), ...fresh].sort(
      (a, b) => a.batchId - b.batchId,
    );
  const waiting = now.waiting.map((wait) => {
    const earlier = before.waiting.find((other) => other.batchId === wait.batchId);
    return { ...wait, since: earlier ? earlier.since : new Date().toISOString() };
  });
  const after: Pending = pendingSchema.parse({
    waiting: merge(before.waiting, waiting),
    failed: merge(before.failed, now.failed),
    unread: now.unread,
  });
  if (JSON.stringify(after) === JSON.stringify(before)) return false;
  if (after.waiting.length + after.failed.length + after.unread.length === 0)
    await layout.store.delete([layout.pending]);
  else
    await layout.store.write(layout.pending, JSON.stringify({ format: FORMAT_VERSION, ...after }, null, 2));
  return true;
}

export function unreadSentence({ file, reason }: Unread): string {
  return `${file} was not read: ${reason}.`;
}
