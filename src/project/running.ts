import { UsageError } from '../errors.ts';
import { acceptLoss, type Progress, runStage } from '../lake/driver.ts';
import { describeFault } from '../lake/execute/faults.ts';
import { emptySummary, type StageSummary } from '../lake/execute/summary.ts';
import type { Unread } from '../lake/log/pending.ts';
import type { StageRun } from '../lake/stage.ts';
import { refusedChanges } from './dry-run.ts';
import type { OpenOptions } from './open.ts';
import { type Origin, parseSettings } from './parse-settings.ts';
import { projectOf } from './project.ts';
import type { Recorded } from './recorded.ts';
import type { Settings } from './settings.ts';

export const SAME_FOLDER = 'The input and the lake must be different folders.';

/** How a run is set up. */
export interface RunOptions extends OpenOptions {
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** Stages whose stored rows may stand in for deleted input that changed settings would have to read again. */
  readonly acceptLoss?: readonly string[] | undefined;
}

/** A run's options, with the flags that override settings for this run alone. */
export interface Invocation extends RunOptions {
  readonly origin?: Origin | undefined;
  readonly strict?: boolean | undefined;
  readonly shards?: number | undefined;
  readonly batchId?: number | undefined;
  /** Only these stages: `NAME`, `+NAME` with all that it reads, or `NAME+` with all that reads it. */
  readonly select?: readonly string[] | undefined;
}

/** What a run did. */
export interface RunSummary {
  /** False if any batch failed. The reasons are in `stages[].failed` and `stages[].error`. */
  readonly ok: boolean;
  readonly stages: readonly StageSummary[];
  /** Files that lie outside every stage's folder. They make a strict run fail. */
  readonly unread: readonly Unread[];
  /** What to know about the run as a whole. */
  readonly notes: readonly string[];
}

/** The settings, with what the flags override. */
export function overridden(settings: Settings, { strict, shards }: Invocation): Settings {
  const flags = parseSettings({
    shards: shards ?? settings.shards,
    badRows: { ...settings.badRows, strict: strict ?? settings.badRows.strict },
  });
  return { ...settings, shards: flags.shards, badRows: flags.badRows };
}

/** Runs the stages in turn. One that cannot even plan does not stop the others. */
export async function runEach(
  runs: readonly StageRun[],
  options: Invocation,
  notes: readonly string[],
): Promise<RunSummary> {
  const stages: StageSummary[] = [];
  for (const run of runs) {
    const failed = (error: unknown): StageSummary => {
      if (run.isCall) throw error;
      return { ...emptySummary(run.stage.name), error: describeFault(error) };
    };
    if (options.acceptLoss?.includes(run.stage.name)) await acceptLoss(run);
    stages.push(await runStage(run, options.onProgress).catch(failed));
  }
  return {
    ok: stages.every(({ failed, error }) => failed.length === 0 && !error),
    stages,
    unread: [],
    notes,
  };
}

/** Says so if a run takes its settings from the lake. */
export function settingsNotes(recorded: Recorded, options: Invocation): string[] {
  return options.settings || recorded.isDefault
    ? []
    : ['No settings were given, so this run used those that the lake recorded.'];
}

/**
 * The summary of a run that must not start, because its settings change a stage whose input is gone. A stage refuses
 * that by itself, but by then the lake would have the new settings, and other stages would have taken them.
 */
export async function refusal(
  runs: readonly StageRun[],
  recorded: Recorded,
  options: Invocation,
): Promise<RunSummary | undefined> {
  const accepted = options.acceptLoss ?? [];
  const unknown = accepted.find((name) => !runs.some(({ stage }) => stage.name === name && stage.input));
  if (unknown)
    throw new UsageError(`A loss cannot be accepted for ${unknown}: no stage of that name reads input.`);
  const known = projectOf(recorded.definition).stages;
  const stages: StageSummary[] = [];
  for (const run of runs) {
    const { name, input, definition } = run.stage;
    const isKnown = known.some(
      (other) => other.name === name && other.definition.fingerprint === definition.fingerprint,
    );
    // What keeps a stage from being planned at all is reported when it runs.
    const refused =
      input && !isKnown ? await refusedChanges(run, accepted.includes(name)).catch(() => []) : [];
    stages.push({
      ...emptySummary(name),
      failed: refused.map(({ batchId, reason }) => ({ batchId, reason })),
    });
  }
  const notes = [
    'The changed settings were refused, so no stage has run and the lake keeps its earlier settings.',
  ];
  return stages.some(({ failed }) => failed.length > 0)
    ? { ok: false, stages, unread: [], notes }
    : undefined;
}
