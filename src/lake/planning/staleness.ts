import { listed } from '../../words.ts';
import type { Basis, CommitRecord, InputFile } from '../log/record.ts';
import { stateOf } from '../running/dataset.ts';
import { coveredBy, type Dropped, type InputView, isChanged, nameOf } from './input-view.ts';
import { changedSettings } from './settings-changes.ts';
import { type Due, isInScope, type Survey } from './stage.ts';
import { canExpire, liveRecords } from './timeline.ts';

/** A batch that has to be computed. */
export interface Outstanding {
  readonly due: Due;
  /** Its current revision, if it has one. */
  readonly record: CommitRecord | undefined;
  readonly reason: string;
}

/** How a stage's lake differs from a run from scratch. */
export interface Assessment {
  readonly dues: readonly Due[];
  /** Lowest first. Batches that `keepBatches` would remove are not among them. */
  readonly outstanding: readonly Outstanding[];
  /** Batches that cannot exist yet. */
  readonly incomplete: readonly Due[];
  /** Committed batches that should not be there. */
  readonly surplus: readonly CommitRecord[];
  /** Batches that are committed and up to date. */
  readonly sound: ReadonlySet<number>;
  /** The lowest batch that `keepBatches` keeps. */
  readonly keptFrom: number;
}

const WAYS_TO_GO: readonly Dropped['why'][] = ['replaced', 'withdrawn', 'moved', 'deleted', 'ignored'];

/** What has happened to input batches that the lake has not taken in yet. */
export function inputChanges(views: readonly InputView[]): string[] {
  if (views.length === 0) return [];
  const dropped = views.flatMap((view) => view.dropped);
  const replaced = new Set(dropped.flatMap(({ file, why }) => (why === 'replaced' ? [nameOf(file)] : [])));
  const phrase = (kind: string, files: readonly InputFile[]): string[] =>
    files.length > 0 ? [`${kind} input (${listed(files.map(nameOf), 3)})`] : [];
  return [
    ...phrase(
      'new',
      views.flatMap((view) => view.added).filter(({ key }) => !replaced.has(key)),
    ),
    ...WAYS_TO_GO.flatMap((way) =>
      phrase(
        way,
        dropped.flatMap(({ file, why }) => (why === way ? [file] : [])),
      ),
    ),
  ];
}

/** Whether a failure stands in a batch's way. */
export function isBlocked({ run, failed }: Survey, batchId: number): boolean {
  return failed.some((id) => id === batchId || (run.stage.schedule.accumulates && id < batchId));
}

/** The lake batch that a record was built on and that has changed since, or is about to. */
function changedBasis(
  { ledger }: Survey,
  due: Due,
  record: CommitRecord,
  shaky: ReadonlySet<number>,
): Basis | undefined {
  const isOwn = ({ dataset, batchId }: Basis): boolean => dataset === undefined && batchId !== record.batchId;
  return (
    due.builtOn?.find(({ version }) => !record.basis.some((basis) => basis.version === version)) ??
    // Format 1 names the batch before as the basis of documents, where the input says all that matters.
    (due.builtOn ? record.basis : []).find(
      (basis) => isOwn(basis) && (shaky.has(basis.batchId) || ledger.output(basis.batchId)?.head.kind),
    )
  );
}

/** The one place that decides what is out of date, for every kind of stage. */
export async function assess(survey: Survey): Promise<Assessment> {
  const { run, ledger, input } = survey;
  const { stage, scope } = run;
  const { accumulates } = stage.schedule;
  // What adds up cannot skip the batches below those that the caller named, nor leave stale ones above.
  const dues = (await stage.schedule.due(survey)).filter(
    ({ batchId }) =>
      isInScope(run, batchId) || (accumulates && (batchId < (scope?.[0] ?? 0) || ledger.latest(batchId))),
  );
  const possible = dues.filter((due) => due.lacks === undefined);
  const ids = new Set(possible.map(({ batchId }) => batchId));
  const surplus = ledger.current.filter(
    ({ batchId }) => !ids.has(batchId) && isInScope(run, batchId) && !run.isCall,
  );

  // The batches that the lake will have once this run is over.
  const expected = possible.filter(
    (due) => ledger.latest(due.batchId) || !(due.awaits || due.isFixed || isBlocked(survey, due.batchId)),
  );
  const { keepBatches } = run.settings;
  const keptFrom = (keepBatches !== 'all' && canExpire(stage) && expected.at(-keepBatches)?.batchId) || 0;
  const committed = expected.flatMap(({ batchId }) => ledger.latest(batchId) ?? []);
  // Taking a batch out brings an older one back among those to keep, after vacuum may have removed it.
  const hasShrunk =
    keepBatches !== 'all' && canExpire(stage) && ledger.current.length < ledger.state.outputs.length;
  const regained = committed.filter(
    (record) =>
      hasShrunk &&
      record.batchId >= keptFrom &&
      !coveredBy(input, record).some((view) => view.missing.length > 0),
  );
  const live = [...new Set([...liveRecords(stage, committed), ...regained])];
  const partitions = await survey.look(
    ledger,
    live.map(({ batchId }) => batchId),
  );
  const deleted = new Set(live.filter((record) => partitions.isDeleted(record)));
  const { kind } = stateOf(stage.datasets[0]);

  const changed = input.filter(isChanged);
  const shaky = new Set(surplus.map(({ batchId }) => batchId));
  const sound = new Set<number>();
  const outstanding: Outstanding[] = [];
  for (const due of possible) {
    const record = ledger.latest(due.batchId);
    const isWanted = due.batchId >= keptFrom && !due.isFixed;
    if (!record) {
      const [reason = 'a new upstream batch'] = isWanted ? inputChanges(coveredBy(changed, due)) : [];
      if (isWanted) outstanding.push({ due, record, reason });
      continue;
    }
    const isNewest = due === expected.at(-1);
    const settings =
      (isNewest || kind === 'accumulated') && !due.keepsSettings ? changedSettings(stage, record) : [];
    const late = coveredBy(input, due).find((view) => view.changedAt > record.sequence);
    const basis = changedBasis(survey, due, record, shaky);
    const reasons = [
      ...inputChanges(coveredBy(changed, due)),
      ...(settings.length > 0 ? [`changed settings (${settings.join(', ')})`] : []),
      ...(basis ? [`a change in ${basis.dataset ? `${basis.dataset} ` : ''}batch ${basis.batchId}`] : []),
      ...(late && !basis ? [`a change in input batch ${late.batchId}`] : []),
      ...(deleted.has(record) && (isNewest || kind !== 'whole' || hasShrunk)
        ? ['the deletion of its output']
        : []),
    ];
    const reason = due.because ?? reasons.join('; ');
    (reason ? shaky : sound).add(due.batchId);
    if (reason && isWanted) outstanding.push({ due, record, reason });
  }
  const incomplete = dues.filter((due) => due.lacks !== undefined && due.batchId >= keptFrom && !due.isFixed);
  return { dues, outstanding, incomplete, surplus, sound, keptFrom };
}
