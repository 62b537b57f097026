import { grouped } from '../../intake/source.ts';
import { locationFrom } from '../../store/locations.ts';
import { REJECTS } from '../log/layout.ts';
import { entryHead } from '../log/log.ts';
import type { CommitRecord, InputFile } from '../log/record.ts';
import type { Attempt, TaskResult } from './attempt.ts';
import type { Worker } from './computation.ts';
import { fewWarnings } from './summary.ts';

/** JSON can have a key for each row. */
const MOST_HEADERS = 500;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Each inference once, with the first file that it was made of. */
export function distinctInferences(all: NonNullable<CommitRecord['inferences']>): typeof all {
  return grouped(all, ({ file: _, ...inference }) => inference).map(([first]) => first);
}

/** The job's input files, with what reading them showed. */
function inputsAsRead({ job }: Attempt, results: readonly TaskResult[]): InputFile[] {
  const inputs = job.inputs.map((file) => ({ ...file, rows: 0 }));
  for (const { reports, hashes = {} } of results) {
    // A divided file has a report from each slice, and its hash comes with the first.
    for (const { id, rows } of reports) {
      const file = inputs[id];
      if (file) Object.assign(file, { rows: file.rows + rows, hash: file.hash ?? hashes[id] });
    }
  }
  return inputs;
}

/** The record that an attempt's results would be committed with. */
export function newRecord(
  { stage, layout, location }: Worker,
  attempt: Attempt,
  results: readonly TaskResult[],
): CommitRecord {
  const { job } = attempt;
  const reports = results.flatMap((result) => result.reports);
  const files = results.flatMap((result) => result.files);
  const rowsIn = (dataset: string): number =>
    sum(files.filter((file) => file.dataset === dataset).map((file) => file.rows));
  const rowsWithCentsCut = sum(reports.map((report) => report.rowsWithCentsCut));
  const figures: Record<string, number> = rowsWithCentsCut > 0 ? { rowsWithCentsCut } : {};
  for (const [name, value] of results.flatMap((result) => Object.entries(result.figures))) {
    figures[name] = (figures[name] ?? 0) + value;
  }
  const otherHeaders =
    job.inputs.length > 0
      ? [...new Set(reports.flatMap((report) => report.otherHeaders ?? []))]
      : job.otherHeaders;
  const inferred = reports.flatMap(({ id, inferences = [] }) =>
    inferences.map((inference) => ({ ...inference, file: job.inputs[id]?.key ?? '' })),
  );
  const inferences = distinctInferences([...(job.inferences ?? []), ...inferred]);
  const record: CommitRecord = {
    ...entryHead(layout, attempt.name),
    batchId: job.batchId,
    revision: attempt.revision,
    mode: job.mode,
    restated: job.restated,
    source: location && locationFrom(layout.locate(layout.home), location.store.url),
    inputs: inputsAsRead(attempt, results),
    carried: [...job.reused],
    otherHeaders: otherHeaders && otherHeaders.length <= MOST_HEADERS ? [...otherHeaders] : undefined,
    ...(inferences.length > 0 && { inferences }),
    passedOver: [...job.passedOver],
    changedInput: [...job.changedInput],
    basis: [...job.dependencies],
    ...(job.approximate.length > 0 && { approximate: [...job.approximate] }),
    settings: stage.definition.settings,
    fingerprint: attempt.fingerprint,
    columns: Object.assign({}, ...results.map((result) => result.columns)),
    parameters: { ...job.parameters },
    shards: attempt.shards,
    keyedBy: stage.sharding?.written,
    files,
    counts: {
      read: sum(reports.map((report) => report.rows)) + (figures.rowsFromLake ?? job.rowsFromLake ?? 0),
      written: rowsIn(stage.name),
      setAside: rowsIn(REJECTS),
    },
    figures,
    warnings: [],
  };
  const warnings = [
    ...job.warnings,
    ...(stage.reporting.warnings?.(record) ?? []),
    ...reports.flatMap((report) => report.warnings),
  ];
  return { ...record, warnings: fewWarnings(warnings) };
}
