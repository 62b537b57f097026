import { nameList } from '../../engine/columns.ts';
import { literal, unionAll } from '../../engine/sql.ts';
import type { Figures, Shard } from '../../lake/execute/computation.ts';
import { failedRowsDataset } from '../../lake/execute/rejects.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { counted } from '../../words.ts';
import { conditionsIn } from '../settings.ts';
import { expression } from '../stored.ts';
import type { Model } from './model.ts';

const FAILED = 'failed:';

/** Whether rows that could break `unique` always have the same `by`, so that each key can be checked alone. */
export function isUniqueByKey({ settings: { unique }, by }: Model): boolean {
  return !unique || by.every((name) => unique.some((each) => each.toLowerCase() === name.toLowerCase()));
}

/** Saves the rows that fail a check, and counts them. `fresh` has the rows that were computed, `all` those that `unique` must hold for. */
export async function runChecks(
  shard: Shard,
  { settings, columns }: Model,
  fresh: string,
  all: string,
): Promise<Figures> {
  const { unique, checks } = settings;
  const row = `to_json(struct_pack(${nameList(columns)})) as row`;
  const failing = Object.entries(conditionsIn(checks)).map(
    ([name, condition]) =>
      `select ${literal(name)} as "check", ${row} from (${fresh}) where ${expression(condition, columns)} is false`,
  );
  if (unique) {
    const repeated = `select ${nameList(unique)} from (${all}) group by all having count(*) > 1`;
    const name = literal(`unique (${unique.join(', ')})`);
    failing.push(
      `select ${name} as "check", ${row} from (${all}) semi join (${repeated}) using (${nameList(unique)})`,
    );
  }
  if (failing.length === 0) return {};
  const { rows, query } = await shard.write(failedRowsDataset, unionAll(failing));
  if (rows === 0) return {};
  const counts = await shard.session.rows<{ check: string; rows: number }>(
    `select "check", count(*)::double as rows from (${query}) group by all`,
  );
  return Object.fromEntries(counts.map((count) => [FAILED + count.check, count.rows]));
}

/** The checks that a batch fails, in words. */
export function failedChecks({ figures, batchId }: CommitRecord): string | undefined {
  const failures = Object.entries(figures)
    .filter(([name]) => name.startsWith(FAILED))
    .map(
      ([name, rows]) =>
        `${counted(rows, 'row fails', 'rows fail')} the check "${name.slice(FAILED.length)}".`,
    )
    .sort();
  return failures.length > 0
    ? `${failures.join(' ')} Correct or withdraw the input behind batch ${batchId}, or change the check.`
    : undefined;
}
