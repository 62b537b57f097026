// `--select`, in dbt's notation: NAME, +NAME with all that it reads, and NAME+ with all that reads it.

import { closest } from 'fastest-levenshtein';
import { UsageError } from '../errors.ts';
import type { StageSummary } from '../lake/execute/summary.ts';
import { type Stage, stagesBefore } from '../lake/stage.ts';
import { isShown } from '../lake/table/dataset.ts';
import { listed } from '../words.ts';

/** These stages, and all that read one of them, directly or not. Each of `stages` comes after those that it reads. */
function withReaders(stages: readonly Stage[], names: readonly string[]): Set<string> {
  const found = new Set(names);
  for (const { name, upstream = [] } of stages)
    if (upstream.some(({ stage }) => found.has(stage.name))) found.add(name);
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
    ...(selector.endsWith('+') ? withReaders(stages, [stage.name]) : []),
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

/** Names the stages that did not run, although what they read has changed. */
export function leftBehindNote(stages: readonly Stage[], summaries: readonly StageSummary[]): string[] {
  const changed = summaries.filter(({ totals, removed }) => totals.batches + removed.length > 0);
  const left = [
    ...withReaders(
      stages,
      changed.map(({ stage }) => stage),
    ),
  ].filter((name) => !summaries.some(({ stage }) => stage === name));
  return left.length > 0 ? [`Not selected, and now stale: ${listed(left, 10)}.`] : [];
}
