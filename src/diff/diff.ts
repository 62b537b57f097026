// What a run would do to the rows of a lake. The stages run as ever, on a store that reads the lake and writes to
// scratch space. The planner then finds work only where a change reaches, and the two current states are compared.

import { type Session, withSession } from '../engine/session.ts';
import { type Row, select } from '../engine/values.ts';
import { DataError } from '../errors.ts';
import { isIdle, type StageSummary } from '../lake/execute/summary.ts';
import { readLog } from '../lake/log/log.ts';
import { type Note, type Unread, unreadSentence } from '../lake/log/pending.ts';
import { checkWarnings, warningSentence } from '../lake/plan/checks.ts';
import { LakeReader } from '../lake/reading/lake-reader.ts';
import { type Stage, stagesBefore } from '../lake/stage.ts';
import { isShown } from '../lake/table/dataset.ts';
import { failedRows } from '../models/failed-rows.ts';
import { inParallel } from '../parallel.ts';
import { Lake } from '../project/lake.ts';
import { projectOf } from '../project/project.ts';
import { type Everything, openEverything, runsOf, withStrays } from '../project/run-all.ts';
import { type Invocation, type RunSummary, refusal, runEach, settingsNotes } from '../project/running.ts';
import { selected } from '../project/selection.ts';
import { findStrays } from '../project/strays.ts';
import { FolderStore } from '../store/folder-store.ts';
import { mustExist } from '../store/locations.ts';
import { OverlayStore } from '../store/overlay-store.ts';
import { listed } from '../words.ts';
import { type DatasetDiff, diffDataset, hasState, type Version } from './datasets.ts';

const TRIES = 3;
const ROWS_PER_CHECK = 5;
const NO_STATE_NOW =
  'An earlier run restated only some of its batches, so the lake has no state to compare with.';
const NO_STATE_AFTER = 'Only some of its batches would be restated, so it would have no state to compare.';

/** Something to know about one stage, or one of its batches. */
export type StageNote = Pick<Note, 'reason'> & { readonly stage: string; readonly batchId?: number };

/** What a run would change. */
export interface Diff {
  /** False if the run would fail. `datasets` then lacks what the failed batches would have changed. */
  readonly ok: boolean;
  /** Those that differ. */
  readonly datasets: readonly DatasetDiff[];
  /** The datasets that have no state, now or after the run, and so are not among `datasets`. */
  readonly uncompared: readonly StageNote[];
  /** The stages that had to be computed. */
  readonly computed: readonly string[];
  readonly failed: readonly StageNote[];
  readonly waiting: readonly StageNote[];
  /** For each stage that would set rows aside, how many, in the batches that were computed. */
  readonly setAside: Readonly<Record<string, number>>;
  /** Files that lie outside every stage's folder. They make a strict run fail. */
  readonly unread: readonly Unread[];
  /** The checks with `warn` that would give rows. */
  readonly warnings: readonly StageNote[];
  /** A few of the rows that would fail each check, as the view `failed_rows` has them. */
  readonly failedRows: readonly Row[];
  /** The run's other warnings, and what to know about the comparison. */
  readonly notes: readonly string[];
}

/** The lake as a run would leave it, but for older states and Iceberg tables, which no comparison needs. */
function scratchLake({ store, project, resources }: Lake, session: Session): Lake {
  const settings = { ...project.settings, keepBatches: 1, iceberg: false };
  const overlay = new OverlayStore(store, new FolderStore(session.scratchPath()));
  return new Lake(overlay, projectOf({ ...project.definition, settings }), resources);
}

const versionOf = (lake: Lake, session: Session): Version => ({
  reader: new LakeReader(session, lake.resources, lake.readable()),
  settings: lake.project.settings,
});

const datasetsOf = (stages: readonly Stage[]): string[] =>
  stages.flatMap(({ datasets }) => datasets.filter(isShown).map(({ name }) => name));

function notesOf(summaries: readonly StageSummary[]): Pick<Diff, 'failed' | 'waiting' | 'setAside'> {
  return {
    failed: summaries.flatMap(({ stage, failed, error }) => [
      ...failed.map(({ batchId, reason }) => ({ stage, batchId, reason })),
      ...(error ? [{ stage, reason: error }] : []),
    ]),
    waiting: summaries.flatMap(({ stage, waiting }) => waiting.map((note) => ({ stage, ...note }))),
    setAside: Object.fromEntries(
      summaries.flatMap(({ stage, totals }) => (totals.setAside > 0 ? [[stage, totals.setAside]] : [])),
    ),
  };
}

/** What the run warned of, less the checks in `known`. */
function otherWarnings({ stages, unread }: RunSummary, known: readonly StageNote[]): string[] {
  const all = new Set([
    ...stages.flatMap(({ warnings, committed }) => [
      ...warnings,
      ...committed.flatMap((batch) => batch.warnings),
    ]),
    ...[...stages.flatMap((stage) => stage.unread), ...unread].map(unreadSentence),
  ]);
  for (const { stage, batchId = 0, reason } of known) all.delete(warningSentence(stage, { batchId, reason }));
  return [...all];
}

/** Says so if the difference comes in part from input that the lake has yet to take in. */
async function newInputNote({ reader }: Version, old: Version, stages: readonly Stage[]): Promise<string[]> {
  const behind: string[] = [];
  for (const { name } of stages.filter(
    ({ name, input }) => input && datasetsOf(old.reader.lake.stages).includes(name),
  )) {
    const { sequence } = await old.reader.log(name);
    if ((await reader.log(name)).state.inputs.some(({ changedAt }) => changedAt > sequence))
      behind.push(name);
  }
  return behind.length > 0
    ? [`The input of ${listed(behind, 10)} has changed since the last run, and that is included.`]
    : [];
}

async function checkFindings(
  { reader }: Version,
  stages: readonly Stage[],
): Promise<Pick<Diff, 'warnings' | 'failedRows'>> {
  const warnings = await inParallel(stages, async (stage) =>
    checkWarnings(stage, (await reader.log(stage.name)).state).map((note) => ({
      stage: stage.name,
      ...note,
    })),
  );
  const rows = `
    from (${await failedRows(reader, stages)})
    qualify row_number() over (partition by stage, "check" order by batch_id desc, row) <= ${ROWS_PER_CHECK} order by all`;
  return { warnings: warnings.flat(), failedRows: await select(reader.session, rows) };
}

/** Builds and compares once. `touched` gets the stages whose logs the result rests on. */
async function diffOnce(
  session: Session,
  opened: Everything,
  input: string,
  options: Invocation,
  touched: Set<string>,
): Promise<Diff> {
  const { lake, recorded, inputStore } = opened;
  const scratch = scratchLake(lake, session);
  const all = (await runsOf(scratch, input, options)).map((run) => ({ ...run, isScratch: true }));
  const runs = selected(all, options.select);
  const refused = await refusal(all, recorded, options);
  const strays = await findStrays(lake.project, inputStore, lake.store);
  const summary =
    refused ?? (await withStrays({ ...opened, runs: all }, await runEach(runs, options, []), strays));
  const { ok, stages: summaries, unread } = summary;
  const stages = runs.map(({ stage }) => stage);
  const busy = stages.filter(({ name }) => summaries.some((each) => each.stage === name && !isIdle(each)));
  for (const stage of busy) for (const { name } of [stage, ...stagesBefore(stage)]) touched.add(name);

  const old = versionOf(new Lake(lake.store, projectOf(recorded.definition), lake.resources), session);
  const next = versionOf(scratch, session);
  const names = new Set([
    ...datasetsOf(stages),
    ...(options.select ? [] : datasetsOf(old.reader.lake.stages)),
  ]);
  const [datasets, uncompared]: [DatasetDiff[], StageNote[]] = [[], []];
  for (const name of refused ? [] : names) {
    if (!(await hasState(next, name))) uncompared.push({ stage: name, reason: NO_STATE_AFTER });
    else if (!(await hasState(old, name))) uncompared.push({ stage: name, reason: NO_STATE_NOW });
    else datasets.push(...[await diffDataset(name, old, next)].filter((diff) => diff !== undefined));
  }
  const findings = await checkFindings(next, busy);
  return {
    ok,
    datasets,
    uncompared,
    computed: summaries.filter(({ totals }) => totals.batches > 0).map(({ stage }) => stage),
    ...notesOf(summaries),
    unread,
    ...findings,
    notes: [
      ...settingsNotes(recorded, options),
      ...(await newInputNote(next, old, busy)),
      ...otherWarnings(summary, findings.warnings),
    ],
  };
}

/** Says how a run with these settings would change the current state of each dataset. It only reads the lake. */
export async function diff(input: string, location: string, options: Invocation): Promise<Diff> {
  mustExist(location, 'lake');
  for (let tries = 0; tries < TRIES; tries += 1) {
    const opened = await openEverything(input, location, options);
    const { runs, lake } = opened;
    const logs = await inParallel(runs, ({ layout }) => readLog(layout));
    const touched = new Set<string>();
    const outcome = await withSession(lake.resources, (session) =>
      diffOnce(session, opened, input, options, touched),
    ).then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );
    // What another run has committed meanwhile would be mixed with what was built here.
    const used = logs.filter(({ layout }) => 'error' in outcome || touched.has(layout.stage));
    const later = await inParallel(used, ({ layout, sequence }) =>
      layout.store.stat(layout.commitKey(sequence + 1)),
    );
    if (later.some(Boolean)) continue;
    if ('error' in outcome) throw outcome.error;
    return outcome.result;
  }
  throw new DataError(
    `${location} kept changing while it was compared. Try again when no run is writing to it.`,
  );
}
