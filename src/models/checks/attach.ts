import type { QueryCheck } from '../../lake/plan/check-states.ts';
import type { Stage, Upstream } from '../../lake/stage.ts';
import { digest } from '../../store/hash.ts';
import { withoutLayout } from '../sql/tokens.ts';
import { columnsNamed } from '../stored.ts';
import type { CompiledCheck } from './compile.ts';

/** A stage with its query checks. `upstreamOf` finds another dataset by its name. */
export function withQueryChecks(
  stage: Stage,
  compiled: readonly CompiledCheck[],
  upstreamOf: (name: string) => Upstream[],
): Stage {
  const own = compiled.filter((check) => check.stage === stage.name);
  if (own.length === 0) return stage;
  const names = new Set(own.flatMap(({ reads }) => Object.keys(reads)));
  const checkedAgainst = [...names].filter((name) => name !== stage.name).flatMap(upstreamOf);
  const datasets = [stage.datasets[0], ...checkedAgainst.map(({ dataset }) => dataset)];
  const checks = own.map(({ name, sql, warn, reads: named }): QueryCheck => {
    const reads = Object.entries(named).map(([read, columnNames]) => {
      const columns = columnsNamed(
        datasets.find((dataset) => dataset.name === read)?.columns ?? [],
        columnNames,
      );
      return [read, columns.map(({ name, type, queryType }) => ({ name, type, queryType }))] as const;
    });
    const fingerprint = digest([name, withoutLayout(sql), warn, reads]);
    return { name, sql, warn, reads: Object.fromEntries(reads), fingerprint };
  });
  return { ...stage, checks, checkedAgainst };
}
