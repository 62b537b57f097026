import type { Reporting } from '../../lake/execute/computation.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { figure, listed } from '../../words.ts';

const HEADLINE_TYPES = 12;

/** What became of the rows of one type. */
export interface TypeCounts {
  readonly type: string;
  readonly kept: number;
  readonly removed: number;
  readonly rejected: number;
}

/** A record's counts for each type. Its figures are named `<outcome>:<type>`. */
export function countsByType({ figures }: CommitRecord): TypeCounts[] {
  const types = new Set(Object.keys(figures).flatMap((name) => /^\w+:(.*)$/s.exec(name)?.[1] ?? []));
  return [...types].sort().map((type) => ({
    type,
    kept: figures[`kept:${type}`] ?? 0,
    removed: figures[`removed:${type}`] ?? 0,
    rejected: figures[`rejected:${type}`] ?? 0,
  }));
}

function equation({ kept = 0, removed = 0, rejected = 0 }: Partial<TypeCounts>): string {
  return `${figure(kept + removed + rejected)} read = ${figure(kept)} kept + ${figure(removed)} removed + ${figure(rejected)} rejected`;
}

export const documentsReporting: Reporting = {
  headline(record) {
    const types = countsByType(record);
    const rest = types.slice(HEADLINE_TYPES).map((counts) => counts.type);
    return [
      `Documents: ${equation(record.figures)}.`,
      ...types.slice(0, HEADLINE_TYPES).map((counts) => `  ${counts.type}: ${equation(counts)}`),
      ...(rest.length > 0 ? [`  Other types: ${listed(rest)}`] : []),
    ].join('\n');
  },
  accounting: ({ counts, figures: { kept = 0, removed = 0, rejected = 0 } }) => ({
    kept,
    removed,
    'set aside in earlier batches': rejected - counts.setAside,
  }),
};
