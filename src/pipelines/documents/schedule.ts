// Each audit has every input row up to its batch, with its file's name. So a batch can be computed from audits and
// new files alone, and input that has expired stands in its way only if it must be read otherwise.

import { coveredBy, hasInput, type InputBatch } from '../../lake/input/input-batch.ts';
import { countUpTo } from '../../lake/log/batches.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { missingInput, type PlanContext, type Schedule } from '../../lake/plan/context.ts';
import { forScan, hasRowsOf, type JobInputs } from '../../lake/plan/job.ts';
import { wasReadOtherwise } from '../../lake/table/definition.ts';
import { filesOf } from '../../lake/table/table.ts';
import { auditScan, type ReusedRows } from './audit-scan.ts';
import { documentAudit } from './datasets.ts';

/** Some of the input batches as ranges of ids that take in none of the others. */
function runsOf(chosen: readonly InputBatch[], all: readonly InputBatch[]): [number, number][] {
  const runs: [number, number][] = [];
  for (const { batchId } of chosen) {
    const last = runs.at(-1);
    if (last && countUpTo(all, batchId) === countUpTo(all, last[1]) + 1) last[1] = batchId;
    else runs.push([batchId, batchId]);
  }
  return runs;
}

/** The records whose audits are in the lake. */
function audits({ table }: PlanContext): CommitRecord[] {
  return table.batches.flatMap(({ batchId, record }) =>
    record && !table.unavailable.has(batchId) ? [record] : [],
  );
}

/** Whether an audit has an input batch's rows as its files would give them now. */
function isExact({ stage }: PlanContext, record: CommitRecord, { batchId }: InputBatch): boolean {
  return !wasReadOtherwise(stage.definition, record) && !record.approximate?.includes(batchId);
}

/** Finds the audit that can stand in for an input batch whose files are gone. */
function standIns(context: PlanContext): (batch: InputBatch) => CommitRecord | undefined {
  const usable = audits(context).filter(
    (record) =>
      record.sequence < context.lossAcceptedBefore || !wasReadOtherwise(context.stage.definition, record),
  );
  return (batch) =>
    usable.findLast((record) => hasRowsOf(record, batch) && isExact(context, record, batch)) ??
    usable.findLast((record) => hasRowsOf(record, batch));
}

/** The audit of the batch before has every earlier row, and the batch's own audit, or a later one, has the rest. */
function inputsFor(context: PlanContext, batchId: number): JobInputs {
  const { table, input } = context;
  const covered = coveredBy(input, { from: 0, batchId }).filter(hasInput);
  const all = audits(context);
  const place = countUpTo(all, batchId - 1);
  const [fullest] = [...all.slice(Math.max(0, place - 1), place + 2), ...all.slice(-1)]
    .map((record) => ({
      record,
      batches: new Set(
        covered.filter((batch) => hasRowsOf(record, batch) && isExact(context, record, batch)),
      ),
    }))
    .sort((a, b) => b.batches.size - a.batches.size);

  const standIn = standIns(context);
  const reused = new Map<CommitRecord, InputBatch[]>();
  const read: InputBatch[] = [];
  for (const batch of covered) {
    const record = fullest?.batches.has(batch) ? fullest.record : batch.missing[0] && standIn(batch);
    if (!record) read.push(batch);
    else if (!reused.get(record)?.push(batch)) reused.set(record, [batch]);
  }
  const carried: ReusedRows = [...reused].map(([record, batches]) => ({
    audit: record.batchId,
    batches: runsOf(batches, input),
    without: batches.flatMap(({ dropped }) =>
      dropped.map(({ file }): [number, string] => [file.batchId, file.key]),
    ),
  }));
  const records = [...reused.keys()].map((record) => ({ record }));
  return {
    read,
    approximate: [...reused].flatMap(([record, batches]) =>
      batches.flatMap((batch) => (isExact(context, record, batch) ? [] : [batch.batchId])),
    ),
    files: forScan(auditScan.name, filesOf(table, records, documentAudit.name)),
    parameters: { carried },
  };
}

/** Each input batch has an output batch, which covers all input up to it. */
export const wholeRegister: Schedule = {
  accumulates: true,
  batches(context) {
    const standIn = standIns(context);
    const lost = context.input.filter((batch) => batch.missing.length > 0 && !standIn(batch));
    const all = audits(context);
    const canAcceptLoss = lost.every((batch) => all.findLast((record) => hasRowsOf(record, batch)));
    return context.input.filter(hasInput).map(({ batchId }) => ({
      batchId,
      from: 0,
      obstacle: missingInput(coveredBy(lost, { from: 0, batchId }), canAcceptLoss),
    }));
  },
  inputsOf: (context, { batchId }) => inputsFor(context, batchId),
};
