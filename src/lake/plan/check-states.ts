// The states of other datasets that a query check reads. The choice rests on what the lake holds and never on when
// a stage ran, so a lake that grew batch by batch passes exactly when a fresh one would.
//
// - The newest batch is checked against their current states.
// - An older batch is checked against their states at that batch.
// - Where later batches build on an older one, it may pass against any later state instead. Otherwise an order that
//   came a batch before its customer would hold back its source for ever.

import type { Column } from '../../engine/columns.ts';
import { digest } from '../../store/hash.ts';
import { batchIds, between } from '../log/batches.ts';
import { batchAt, datasetAt, isCurrent, type Table } from '../table/table.ts';
import type { Wait } from './actions.ts';
import type { UpstreamTable } from './context.ts';
import { type Lineage, lineageAt, waitForState, waitToCatchUp } from './upstream.ts';

/** A query that gives what is wrong with a stage's state. It shapes no row, so it is not in the stage's definition. */
export interface QueryCheck {
  readonly name: string;
  readonly sql: string;
  /** Whether the batch is committed although the query gives rows. */
  readonly warn: boolean;
  /** The columns that it may read, by dataset. */
  readonly reads: Readonly<Record<string, readonly Column[]>>;
  /** A hash of all that, less the query's comments and layout. */
  readonly fingerprint: string;
}

/** The batch whose state is checked. */
export interface CheckedBatch {
  readonly batchId: number;
  readonly isNewest: boolean;
  readonly lineage: Lineage;
}

/** The batches at which to read the other datasets, or why there is none. `gone` means that their states are no longer kept. */
export type StatesToTry = { readonly at: Iterable<number> } | { readonly wait: Wait } | 'gone';

/** Those of these datasets that a check reads. */
export function readBy(check: QueryCheck, others: readonly UpstreamTable[]): UpstreamTable[] {
  return others.filter(({ table }) => Object.hasOwn(check.reads, table.dataset.name));
}

function hasColumns({ reads }: QueryCheck, table: Table, batchId: number): boolean {
  const stored = datasetAt(table, batchId)?.columns;
  const isStored = ({ name, type }: Column): boolean =>
    !!stored?.some((column) => column.name === name && column.type === type);
  return !!stored && !!reads[table.dataset.name]?.every(isStored);
}

function waitAt(
  check: QueryCheck,
  others: readonly UpstreamTable[],
  own: Lineage,
  at: number,
): Wait | undefined {
  for (const other of others) {
    const { table } = other;
    const { name } = table.dataset;
    const wait = waitForState(other, at);
    if (wait) return wait;
    if (!batchAt(table, at) || at < table.keptFrom) return { kind: 'incomplete', datasets: [{ name }] };
    if (!hasColumns(check, table, at)) return { kind: 'upstream-outdated', dataset: name };
  }
  return waitToCatchUp([...own, ...lineageAt(others, at)]);
}

/** Whether a dataset's old state has expired, or keeps a definition that the check cannot read. */
function isGoneAt(check: QueryCheck, table: Table, batchId: number): boolean {
  const batch = batchAt(table, batchId);
  return (
    batchId < table.keptFrom ||
    (!!batch && !isCurrent(table, batch.batchId) && !hasColumns(check, table, batchId))
  );
}

/** The states that a check may pass against, in the order to try them. */
export function statesToTry(
  check: QueryCheck,
  all: readonly UpstreamTable[],
  { batchId, isNewest, lineage }: CheckedBatch,
  accumulates: boolean,
): StatesToTry {
  const others = readBy(check, all);
  if (!isNewest && others.some(({ table }) => isGoneAt(check, table, batchId))) return 'gone';
  const later = others.flatMap(({ table }) => between(table.batches, batchId + 1, Number.POSITIVE_INFINITY));
  const ids = [batchId, ...batchIds(later)];
  const waitFor = (at: number): Wait | undefined => waitAt(check, others, lineage, at);
  const first = isNewest ? ids.findLast((at) => !waitFor(at)) : ids.find((at) => !waitFor(at));
  if (first === undefined) return { wait: waitFor(ids.at(-1) ?? batchId) as Wait };
  if (isNewest || !accumulates || check.warn) return { at: [first] };
  function* usable(from: number): Generator<number> {
    for (const at of ids) if (at === from || (at > from && !waitFor(at))) yield at;
  }
  return { at: usable(first) };
}

/** Changes with all that a check's result depends on, but for the batch's own files. `builtOn` is the version of the state that they are merged with. */
export function checkDigest(
  check: QueryCheck,
  others: readonly UpstreamTable[],
  builtOn: string | undefined,
  at: number,
): string {
  const versions = readBy(check, others).map(({ table }) => batchAt(table, at)?.stateVersion);
  return digest([check.fingerprint, builtOn, versions]);
}
