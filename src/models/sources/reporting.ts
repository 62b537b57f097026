import { z } from 'zod';
import type { Reporting } from '../../lake/execute/computation.ts';
import { type CommitRecord, inferenceSchema } from '../../lake/log/record.ts';
import { counted, listed } from '../../words.ts';
import { PLACEHOLDER } from './cdc/debezium.ts';
import { isLoadFile } from './cdc/dms.ts';
import type { Source } from './source.ts';

const parametersSchema = z.object({
  /** For a snapshot: whether the batch before it has rows. */
  followsRows: z.boolean().optional(),
  /** For Debezium: whether an earlier batch has events with a log position. */
  followsPositions: z.boolean().optional(),
  /** What was inferred of the dates in the source's other batches. */
  otherInferences: z.array(inferenceSchema).optional(),
});

/** The parameters of a job that say what its batch is judged against. */
export type Surroundings = z.infer<typeof parametersSchema>;

type Inferred = z.infer<typeof inferenceSchema>;

/** Two files may each prove another order of day and month. But a column has one unit, which only a workbook's days prove. */
function areAtOdds(one: Inferred, other: Inferred): boolean {
  if (one.setting !== other.setting || one.value === other.value) return false;
  if (one.setting === 'dateOrder') return !(one.isProved && other.isProved);
  return (
    one.column === other.column && ![one, other].some(({ value, isProved }) => value === 'excel' && isProved)
  );
}

/** Reading a file by what another shows would make its rows depend on which came first, so such a pair is refused. */
function disagreement({ inferences = [], parameters }: CommitRecord): string | undefined {
  const all = [...inferences, ...(parametersSchema.parse(parameters).otherInferences ?? [])];
  const [pair] = inferences.flatMap((one) =>
    all.filter((other) => areAtOdds(one, other)).map((other) => [one, other] as const),
  );
  if (!pair) return undefined;
  const [one, other] = pair.map(
    ({ column, file, value, isProved }) =>
      `${column} in ${file} ${isProved ? 'is' : 'would be read as'} ${value}`,
  );
  const advice = pair[0].setting === 'dateOrder' ? 'Set input.dateOrder, or give' : 'Give';
  return `The dates are not written alike, or do not show it: ${one}, and ${other}. ${advice} the column a format.`;
}

function emptied({ stage, batchId, counts, parameters }: CommitRecord): string | undefined {
  return counts.written === 0 && parametersSchema.parse(parameters).followsRows
    ? `The snapshot of ${stage} in batch ${batchId} has no rows, unlike the one before it, so the table becomes empty.`
    : undefined;
}

/** Whether any of a batch's events has a position in the log. */
export function hasPositions({ counts, figures }: CommitRecord): boolean {
  const { superseded = 0, truncates = 0, withoutPosition = 0 } = figures;
  return counts.written + superseded + truncates > withoutPosition;
}

function warningsOf({ settings }: Source, record: CommitRecord): string[] {
  const { setAside } = record.counts;
  const { unknownValues, undeclaredPlaceholders, withoutPosition } = record.figures;
  return [
    emptied(record),
    settings.holds === 'changes' &&
      setAside > 0 &&
      `${counted(setAside, 'change was', 'changes were')} set aside, which leaves ${setAside === 1 ? 'its key' : 'their keys'} out of date in ${record.stage} until a newer change comes.`,
    settings.holds === 'changes' &&
      !settings.cdc &&
      !settings.order &&
      record.inputs.some(({ key }) => isLoadFile(key)) &&
      `Batch ${record.batchId} has the LOAD files of AWS DMS, which sort after its change files and would beat them. Declare "cdc: dms".`,
    withoutPosition &&
      (hasPositions(record) || parametersSchema.parse(record.parameters).followsPositions) &&
      `${counted(withoutPosition, 'event has', 'events have')} no log position, unlike others of ${record.stage}. Such an event counts as older than every change or truncate that has one. Check add.fields.`,
    unknownValues &&
      `${counted(unknownValues, 'row has', 'rows have')} ${PLACEHOLDER} where no earlier event has the value, so it is null until one arrives.`,
    undeclaredPlaceholders &&
      `${counted(undeclaredPlaceholders, 'row has', 'rows have')} ${PLACEHOLDER}, which Debezium writes for a large value that did not change. Declare "cdc: debezium" to keep the earlier value.`,
  ].flatMap((warning) => warning || []);
}

/** What a source says of its batches. */
export function reportingOf(source: Source): Reporting {
  const { holds } = source.settings;
  return {
    headline({ counts: { written }, figures: { deletes = 0 } }) {
      if (holds === 'snapshot') return `A snapshot of ${counted(written, 'row')}.`;
      if (holds === 'additions') return `${counted(written, 'row')} added.`;
      return `Changes to ${counted(written, 'key')}${deletes > 0 ? `, of which ${counted(deletes, 'is a delete', 'are deletes')}` : ''}.`;
    },
    accounting: ({
      counts,
      figures: { repeats = 0, superseded = 0, truncatedKeys = 0, truncates, tombstones },
    }) => ({
      stored: counts.written - truncatedKeys,
      'exact repeats': repeats,
      superseded,
      ...(truncates && { truncates }),
      ...(tombstones && { tombstones }),
    }),
    warnings: (record) => warningsOf(source, record),
    objection: disagreement,
    strictObjection(record, reports) {
      const { id = 0, missingColumns } = reports.find((report) => report.missingColumns) ?? {};
      const fault = missingColumns
        ? `${record.inputs[id]?.key} lacks ${listed(missingColumns)}, which would be read as empty.`
        : emptied(record);
      return fault && `${fault} A strict run does not allow that.`;
    },
  };
}
