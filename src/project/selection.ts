// `--select`, in dbt's notation: NAME, +NAME with all that it reads, and NAME+ with all that reads it.

import { closest } from 'fastest-levenshtein';
import { UsageError } from '../errors.ts';
import type { StageSummary } from '../lake/execute/summary.ts';
import { type Stage, stagesBefore } from '../lake/stage.ts';
import { isShown } from '../lake/table/dataset.ts';
import { listed } from '../words.ts';

const rowSources = ({ upstream = [] }: Stage): Stage[] => upstream.map(({ stage }) => stage);

/** These stages, and all that read one of them, directly or not. Each of `stages` comes after those that it reads. */
function withReaders(
  stages: readonly Stage[],
  names: readonly string[],
  reads: (stage: Stage) => Stage[],
): Set<string> {
  const found = new Set(names);
  for (const stage of stages) if (reads(stage).some(({ name }) => found.has(name))) found.add(stage.name);
  return found;
}

/** A stage, and all that must run before it. */
function withEarlier(stage: Stage): string[] {
  const found = new Set([stage]);
  for (const each of found) for (const before of stagesBefore(each)) found.add(before);
  return [...found].map(({ name }) => name);
}

function namedBy(stages: readonly Stage[], selector: string): string[] {
  const name = selector.replace(/^\+|\+$/g, '').toLowerCase();
  const namesOf = ({ datasets }: Stage): string[] => datasets.filter(isShown).map((dataset) => dataset.name);
  const stage = stages.find((each) => namesOf(each).includes(name));
  if (!stage) {
    throw new UsageError(
      `There is no stage "${name}" to select. Did you mean "${closest(name, stages.flatMap(namesOf))}"?`,
    );
  }
  return [
    stage.name,
    ...(selector.startsWith('+') ? withEarlier(stage) : []),
    ...(selector.endsWith('+') ? withReaders(stages, [stage.name], stagesBefore) : []),
  ];
}

/** Those of a project's runs that the selectors name, in their order. Without selectors, all. */
export function selected<Run extends { readonly stage: Stage }>(
  runs: readonly Run[],
  selectors: readonly string[] | undefined,
): Run[] {
  if (!selectors) return [...runs];
  const stages = runs.map(({ stage }) => stage);
  const words = [selectors].flat().flatMap((selector) => selector.split(/\s+/).filter(Boolean));
  if (words.length === 0)
    throw new UsageError('The selection is empty. Name a stage, or leave it out to run all.');
  const names = new Set(words.flatMap((selector) => namedBy(stages, selector)));
  return runs.filter(({ stage }) => names.has(stage.name));
}

/** Names the stages that did not run, although what they or their checks read has changed. */
export function leftBehindNote(stages: readonly Stage[], summaries: readonly StageSummary[]): string[] {
  const changed = summaries.filter(({ totals, removed }) => totals.batches + removed.length > 0);
  const changing = withReaders(
    stages,
    changed.map(({ stage }) => stage),
    rowSources,
  );
  // A check changes no rows, so the readers of a stage that is only to be checked again are not stale.
  const left = stages
    .filter((stage) => stagesBefore(stage).some(({ name }) => changing.has(name)))
    .map(({ name }) => name)
    .filter((name) => !summaries.some(({ stage }) => stage === name));
  return left.length > 0 ? [`Not selected, and now stale: ${listed(left, 10)}.`] : [];
}
