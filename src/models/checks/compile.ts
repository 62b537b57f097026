// Checks the query checks, once every source and model is known.

import type { Findings } from '../problems.ts';
import type { Compiled } from '../queries/model.ts';
import { type Checks, queriesIn } from '../settings.ts';
import { analyseRows, type Catalog, tablesIn } from '../sql/analyse.ts';

/** What loading the settings finds out about a query check, as plain data. */
export interface CompiledCheck {
  /** The source or model that has it. */
  readonly stage: string;
  readonly name: string;
  readonly sql: string;
  readonly warn: boolean;
  /** The names of the columns that it may read, by dataset. */
  readonly reads: Readonly<Record<string, readonly string[]>>;
}

/** A source or a model whose columns are known. */
export interface Checked {
  readonly stage: string;
  readonly checks: Checks;
  readonly findings: Findings;
}

/** A chain of stages from one to another, in which each must run after the next. */
function chain(
  needs: ReadonlyMap<string, readonly string[]>,
  from: string,
  to: string,
  seen = new Set<string>(),
): string[] | undefined {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of needs.get(from) ?? []) {
    const rest = chain(needs, next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/**
 * The query checks of these stages.
 *
 * @param unusable names that cannot be read, and why. An empty reason has been reported already.
 */
export async function compileChecks(
  stages: readonly Checked[],
  models: readonly Compiled[],
  catalog: Catalog,
  unusable: ReadonlyMap<string, string>,
): Promise<CompiledCheck[]> {
  const needs = new Map(models.map(({ name, keyed, lookups }) => [name, [...keyed, ...lookups]]));
  const compiled: CompiledCheck[] = [];
  for (const { stage, checks, findings } of stages) {
    for (const [name, { rows, warn }] of Object.entries(queriesIn(checks))) {
      const at = ['checks', name];
      const tables = await findings.attempt(() => tablesIn(findings.session, rows), ...at);
      const reasons = (tables ?? []).flatMap((table) =>
        catalog.has(table) ? [] : (unusable.get(table) ?? []),
      );
      for (const reason of reasons.filter(Boolean)) findings.add(reason, ...at);
      if (!tables || reasons.length > 0) continue;
      const others = tables.filter((table) => table !== stage);
      const cycle = others.map((other) => chain(needs, other, stage)).find(Boolean);
      if (cycle) {
        findings.add(
          `It reads ${cycle[0]}, which itself waits for ${stage}, through a query or a check: ${cycle.join(' -> ')}. Give the check to ${cycle[0]}.`,
          ...at,
        );
        continue;
      }
      needs.set(stage, [...(needs.get(stage) ?? []), ...others]);
      const analysis = await findings.attempt(() => analyseRows(findings.session, rows, catalog), ...at);
      if (analysis) compiled.push({ stage, name, warn, ...analysis });
    }
  }
  return compiled;
}
