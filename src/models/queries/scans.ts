import { type Column, hasFloats, nameList } from '../../engine/columns.ts';
import type { Scan } from '../../lake/execute/computation.ts';
import { batchIds } from '../../lake/log/batches.ts';
import { type Dataset, mergeOf } from '../../lake/table/dataset.ts';
import type { KeyPart } from '../sql/analyse.ts';
import { columnsNamed, sameKey } from '../stored.ts';
import { columnsOfKey, positionOf } from './keys.ts';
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

/** Whether a later row can replace one that has another key of the model, as when an order passes to another customer. */
export function canChangeKey(dataset: Dataset, key: readonly KeyPart[]): boolean {
  const fixed = mergeOf(dataset).key?.columns.map((name) => name.toLowerCase());
  return fixed !== undefined && !columnsOfKey(key).every((name) => fixed.includes(name.toLowerCase()));
}

/** The columns that the model's key is made from, of the rows in new batches and of every row that these may have replaced. */
function touchedScan(dataset: Dataset, parts: readonly KeyPart[]): Scan {
  const merge = mergeOf(dataset);
  const key = canChangeKey(dataset, parts) ? merge.key : undefined;
  const columns = columnsNamed(dataset.columns, columnsOfKey(parts));
  // Floats that count as one can still give two keys, as 0.0 and -0.0 do as text.
  const distinct = columns.some(hasFloats) ? '' : 'distinct';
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
      return `select ${distinct} ${nameList(columns)} from ${rows}`;
    },
  };
}

/** All that a model may read from the lake. */
export function scansOf({ inputs, settings, dataset }: Model): Scan[] {
  const states = inputs.map((input) =>
    stateScan(input.dataset.name, input.dataset, input.columns, !input.key),
  );
  if (!settings.incremental) return states;
  return [
    ...states,
    stateScan(OWN_STATE, dataset, dataset.columns),
    ...inputs.flatMap(({ dataset: input, key, columns }) =>
      key ? [touchedScan(input, key), stateScan(before(input.name), input, columns)] : [],
    ),
  ];
}

/** SQL for the position of a scan's rows. It is over the input's own columns, so files that were keyed alike need no shuffle. */
export function positionIn(model: Model, scan: string): string {
  const input = model.inputs.find(({ dataset: { name } }) =>
    [name, touchedIn(name), before(name)].includes(scan),
  );
  return positionOf(model, input?.key);
}
