// A checkpoint is what a log's entries add up to, so that a reader need not fetch them all.

import { z } from 'zod';
import { digest } from '../../store/hash.ts';
import type { Layout } from './layout.ts';
import { EMPTY_LOG, type LogState } from './log-state.ts';
import { FORMAT_VERSION, parseVersioned } from './record.ts';

/** A state whose records lack the fields that most of them have alike. Formats 1 and 2 have whole records. */
interface Packed extends LogState {
  readonly common?: readonly object[];
  /** For each output, its index in `common`. */
  readonly commonOf?: readonly number[];
}

const COMMON_FIELDS = [
  'format',
  'stage',
  'release',
  'source',
  'settings',
  'fingerprint',
  'columns',
  'keyedBy',
  'otherHeaders',
];
const checkpointSchema = z.object({ digest: z.string(), state: z.custom<Packed>() });
const STATE = ',"state":';

function packed(state: LogState): object {
  const indexes = new Map<string, number>();
  const commonOf: number[] = [];
  const outputs = state.outputs.map((output) => {
    const fields = Object.entries(output.head);
    const text = JSON.stringify(Object.fromEntries(fields.filter(([name]) => COMMON_FIELDS.includes(name))));
    if (!indexes.has(text)) indexes.set(text, indexes.size);
    commonOf.push(indexes.get(text) as number);
    return { ...output, head: Object.fromEntries(fields.filter(([name]) => !COMMON_FIELDS.includes(name))) };
  });
  return { ...state, outputs, commonOf, common: [...indexes.keys()].map((text) => JSON.parse(text)) };
}

function unpacked({ common = [], commonOf = [], ...state }: Packed): LogState {
  for (const [place, { head }] of state.outputs.entries()) Object.assign(head, common[commonOf[place] ?? -1]);
  return state;
}

/** The state in a stage's checkpoint. The log holds all that a checkpoint does, so a damaged one is passed over. */
export async function readCheckpoint(layout: Layout): Promise<LogState> {
  const text = await layout.store.read(layout.checkpoint);
  if (text === undefined) return EMPTY_LOG;
  try {
    const checkpoint = parseVersioned(checkpointSchema, text, '');
    // The digest vouches for the state, since checking thousands of records would cost what the checkpoint saves.
    const written = text.slice(text.indexOf(STATE) + STATE.length, -1);
    return checkpoint.digest === digest(written) ? unpacked(checkpoint.state) : EMPTY_LOG;
  } catch {
    return EMPTY_LOG;
  }
}

/** Saves what the log adds up to. Any checkpoint is right, so writers need not agree. */
export function saveCheckpoint({ layout, state }: { layout: Layout; state: LogState }): Promise<void> {
  const written = JSON.stringify(packed(state));
  return layout.store.write(
    layout.checkpoint,
    `{"format":${FORMAT_VERSION},"digest":"${digest(written)}"${STATE}${written}}`,
  );
}
