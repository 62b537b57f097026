import { TABLES } from '../src/iceberg/places.ts';
import { describeFault } from '../src/lake/execute/faults.ts';
import { readPending } from '../src/lake/log/pending.ts';
import { currentNotes } from '../src/lake/outcome.ts';
import { inParallel } from '../src/parallel.ts';
import type { Lake } from '../src/project/lake.ts';
import { recordDefinition } from '../src/project/recorded.ts';
import { noteStrays } from '../src/project/strays.ts';
import { removeUnwantedTables, vacuum } from '../src/project/vacuuming.ts';
import type { ObjectStore } from '../src/store/object-store.ts';
import { failure, type MetricName, type Prompt, type State, SWEPT_KEY } from './protocol.ts';
import type { Enqueue } from './queue.ts';

/** What a sweep found left over, under the names of its metrics. */
export type Backlog = Record<Exclude<MetricName, `Rows${string}`>, number>;

/** What vacuum has removed, and what it could not do. */
export interface Vacuumed {
  readonly files: number;
  readonly bytes: number;
  readonly errors: readonly string[];
}

/** The failure of a chore that was given options. It has none, and a `dryRun` must not be passed over. */
export function refusal<Summary>(state: State<Summary>): State<Summary> | undefined {
  const others = Object.keys(Object(state.request)).filter((key) => key !== 'chore');
  if (others.length === 0) return undefined;
  return {
    ...state,
    next: 'fail',
    failure: failure('UsageError', `"chore" cannot be combined with ${others.join(', ')}.`),
  };
}

/** Prompts every stage and the catalog, and takes stock of what is failed, waiting or unread. */
export async function sweep(lake: Lake, input: ObjectStore, enqueue: Enqueue): Promise<Backlog> {
  const { project, store } = lake;
  // The prompts go first, so that nothing else that fails here holds the stages up.
  await inParallel(project.stages, ({ name }) =>
    enqueue(JSON.stringify({ stage: name, sweep: true } satisfies Prompt)),
  );
  await store.write(SWEPT_KEY, '');
  await recordDefinition(store, project.definition);
  const strays = await noteStrays(project, input, store);
  const notes = await inParallel(project.stages, (stage) => readPending(lake.layoutOf(stage)));
  const now = Date.now();
  const waits = notes.flatMap(({ waiting }) =>
    waiting.map(({ since, isSuperseded }) => (since && !isSuperseded ? now - Date.parse(since) : 0)),
  );
  return {
    FailedBatches: notes.flatMap(({ failed }) => currentNotes(failed)).length,
    LongestWaitSeconds: Math.round(Math.max(0, ...waits) / 1000),
    UnreadFiles: strays.length + notes.flatMap(({ unread }) => unread).length,
  };
}

/** Vacuums one stage, so that each has a whole call's time. One that fails does not stop the others. */
export async function vacuumNext(lake: Lake, state: State<Vacuumed>): Promise<State<Vacuumed>> {
  const { rounds = 0, summary: before = { files: 0, bytes: 0, errors: [] } } = state;
  const stage = lake.project.stages[rounds];
  const summary = await (stage ? vacuum(lake, stage) : removeUnwantedTables(lake)).then(
    (removed) => ({
      ...before,
      files: before.files + removed.length,
      bytes: removed.reduce((sum, { size }) => sum + size, before.bytes),
    }),
    (error: unknown) => ({
      ...before,
      errors: [...before.errors, `${stage?.name ?? TABLES}: ${describeFault(error)}`],
    }),
  );
  if (stage) return { ...state, next: 'plan', rounds: rounds + 1, summary };
  if (summary.errors.length === 0) return { ...state, next: 'succeed', summary };
  return { ...state, next: 'fail', failure: failure('VacuumFailed', summary.errors.join('\n')) };
}
