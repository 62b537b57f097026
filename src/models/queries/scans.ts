import { type Column, nameList } from '../../engine/columns.ts';
import type { Scan } from '../../lake/execute/computation.ts';
import { batchIds } from '../../lake/log/batches.ts';
import { type Dataset, mergeOf } from '../../lake/table/dataset.ts';
import { sameKey } from '../stored.ts';
import type { Model } from './model.ts';

/** The scan of an incremental model's own state before the batch. */
export const OWN_STATE = 'own state';
/** The scan of the keys that an input's new batches concern. */
export const touchedIn = (input: string): string => `${input} touched`;
/** The scan of an input's state at the model's batch before, where the input has started afresh since. */
export const before = (input: string): string => `${input} before`;

/** A dataset's state, with just these columns. A query that reads none still needs its rows. */
function stateScan(name: string, dataset: Dataset, columns: readonly Column[], isLookup = false): Scan {
  const merge = mergeOf(dataset);
  return {
    name,
    isLookup,
    meetBy: merge.key?.position,
    async read(files, { session, narrow }) {
      const stored = narrow(await merge.stored(session, files));
      return `select ${nameList(columns) || 'null as _nothing'} from (${merge.resolve?.(stored, batchIds(files)) ?? stored})`;
    },
  };
}

/** Whether a later row can replace one that has other `by` values, as when an order passes to another customer. */
export function canChangeKey(dataset: Dataset, by: readonly string[]): boolean {
  const key = mergeOf(dataset).key?.columns.map((name) => name.toLowerCase());
  return key !== undefined && !by.every((name) => key.includes(name.toLowerCase()));
}

/** The `by` values of the rows in new batches, and of every row that these may have replaced. */
function touchedScan(dataset: Dataset, by: readonly string[]): Scan {
  const merge = mergeOf(dataset);
  const key = canChangeKey(dataset, by) ? merge.key : undefined;
  return {
    name: touchedIn(dataset.name),
    meetBy: key?.position,
    async read(files, { session, job, narrow }) {
      const stored = narrow(await merge.stored(session, files));
      const news = `(from (${stored}) where batch_id > ${Number(job.parameters.previous)})`;
      const equals = key?.isNeverNull ? '=' : undefined;
      const rows = key
        ? `(${stored}) _any semi join ${news} _new on ${sameKey('_any', '_new', key.columns, equals)}`
        : news;
      return `select distinct ${nameList(by)} from ${rows}`;
    },
  };
}

/** All that a model may read from the lake. */
export function scansOf({ inputs, settings, by, dataset }: Model): Scan[] {
  const states = inputs.map((input) =>
    stateScan(input.dataset.name, input.dataset, input.columns, !input.isKeyed),
  );
  if (!settings.incremental) return states;
  const keyed = inputs.filter((input) => input.isKeyed);
  return [
    ...states,
    stateScan(OWN_STATE, dataset, dataset.columns),
    ...keyed.flatMap((input) => [
      touchedScan(input.dataset, by),
      stateScan(before(input.dataset.name), input.dataset, input.columns),
    ]),
  ];
}
