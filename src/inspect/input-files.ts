import { literal } from '../engine/sql.ts';
import type { LoggedInput } from '../lake/log/log-state.ts';
import type { InputFile } from '../lake/log/record.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';

const TYPES = {
  stage: 'VARCHAR',
  batch_id: 'BIGINT',
  file: 'VARCHAR',
  size: 'BIGINT',
  rows: 'BIGINT',
  sha256: 'VARCHAR',
  withdrawn: 'TIMESTAMP',
};

/** A query of the files that each stage has taken in, and of those that are withdrawn. */
export async function inputFiles(reader: LakeReader): Promise<string> {
  const rows: object[] = [];
  for (const { name: stage } of reader.lake.stages) {
    const log = await reader.log(stage);
    const batches = log.state.inputs.filter(({ batchId }) => batchId <= reader.asOf);
    const isRetracted = ({ batchId, changedAt }: LoggedInput): boolean => {
      const head = log.output(batchId)?.head;
      return head?.kind === 'retraction' && head.sequence === changedAt;
    };
    const files: (InputFile & { withdrawnAt?: string })[] = batches.flatMap((batch) => [
      ...(isRetracted(batch) ? [] : batch.read),
      ...batch.withdrawn,
    ]);
    for (const { batchId, key, size, rows: count, hash, withdrawnAt } of files)
      rows.push({
        stage,
        batch_id: batchId,
        file: key,
        size,
        rows: count,
        sha256: hash,
        withdrawn: withdrawnAt,
      });
  }
  return `select unnest(from_json(${literal(JSON.stringify(rows))}, ${literal(JSON.stringify([TYPES]))}), recursive := true)`;
}
