import { withSession } from '../../engine/session.ts';
import { select } from '../../engine/values.ts';
import { readTable } from '../../intake/read-table.ts';
import { intakeSettingsSchema } from '../../intake/settings.ts';
import type { CommitRecord } from '../../lake/log/record.ts';
import { InputFinder } from '../../lake/reading/input-finder.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { sectionsOf } from '../../lake/table/definition.ts';
import { stateAt } from '../../lake/table/table.ts';
import { ATTRIBUTES, attributesTable } from './table.ts';

/** The records that the state is built on, and the foreign batches among its ancestors. */
async function lineage(reader: LakeReader): Promise<{ records: CommitRecord[]; foreign: number[] }> {
  const [table, log] = [await reader.table(ATTRIBUTES), await reader.log(ATTRIBUTES)];
  const ids = new Set(stateAt(table, reader.asOf).map(({ batchId }) => batchId));
  for (const id of ids) for (const basis of log.latest(id)?.basis ?? []) ids.add(basis.batchId);
  const sorted = [...ids].sort((a, b) => a - b);
  return {
    records: sorted.flatMap((id) => log.latest(id) ?? []),
    foreign: sorted.filter((id) => !log.output(id)),
  };
}

/** Every input row of a company that is behind the state, as JSON, and what could not be read. */
export async function readCandidates(
  reader: LakeReader,
  companyId: number,
): Promise<{ rows: unknown[]; goneInputs: string[]; foreign: number[] }> {
  const { records, foreign } = await lineage(reader);
  const finder = new InputFinder(reader.lake, reader.find(ATTRIBUTES).stage);
  const [rows, goneInputs]: [unknown[], string[]] = [[], []];
  for (const record of records) {
    // A session for each batch frees its downloads before the next is fetched.
    await withSession(reader.resources, async (session) => {
      const { files, gone } = await finder.fetch(session, record);
      const intake = await readTable(
        session,
        attributesTable,
        files,
        intakeSettingsSchema.parse(sectionsOf(record).input ?? {}),
      );
      for (const row of await select<{ _file: number }>(
        session,
        `from ${intake.rows} where company_id = ${companyId}`,
      )) {
        rows.push({
          ...row,
          batch_id: record.inputs[row._file]?.batchId,
          file: record.inputs[row._file]?.key,
        });
      }
      for (const key of gone) goneInputs.push(key);
    });
  }
  return { rows, goneInputs, foreign };
}
