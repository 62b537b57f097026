import type { Session } from '../../engine/session.ts';
import { readParquet, unionAll } from '../../engine/sql.ts';
import { FileError } from '../../errors.ts';
import { readTable } from '../../intake/read-table.ts';
import type { IntakeSettings } from '../../intake/settings.ts';
import { byBatch } from '../../lake/log/batches.ts';
import type { Dataset, Fetched, LakeFile } from '../../lake/table/dataset.ts';
import { integerPosition } from '../../lake/table/positions.ts';
import { ATTRIBUTE_ALIAS, ATTRIBUTES, attributesTable } from './table.ts';

/** The five columns, for a select list. */
export const COLUMNS = attributesTable.columns.map((column) => column.name).join(', ');

/** SQL for a row's position. */
export const POSITION = integerPosition('company_id');

const NO_STATE = `
  select 0 as company_id, 0 as source_id, 0 as attribute_type, 0::double as attribute_prob, '' as attribute_value,
    0::bigint as batch_id, null::boolean as uses_alias
  where false`;

/** Another tool's files can have other types and orders of columns, so they are read as input is. */
async function readForeign(
  session: Session,
  files: readonly Fetched<LakeFile>[],
  settings: IntakeSettings,
): Promise<string> {
  const local = files.map(({ key, path, rowsBefore }, id) => ({
    id,
    path,
    rowsBefore,
    name: /\.parquet$/i.test(key) ? key : `${key}.parquet`,
  }));
  const intake = await readTable(session, attributesTable, local, settings);
  if (intake.files.some((report) => report.badRows > 0)) {
    const bad = await session.row<{ _file: number; _line: bigint; _reason: string }>(
      `select _file, _line, _reason from ${intake.badRows} order by all limit 1`,
    );
    throw new FileError(
      files[bad._file]?.key ?? '',
      `it cannot be used as earlier state (row ${bad._line}: ${bad._reason}).`,
    );
  }
  const usesAlias = intake.files.every((report) => report.aliasesUsed.includes(ATTRIBUTE_ALIAS));
  return `select ${COLUMNS}, ${files[0]?.batchId}::bigint as batch_id, ${usesAlias} as uses_alias from ${intake.rows}`;
}

/** A query of output batches' rows: the five columns, `batch_id`, and for foreign files `uses_alias`. */
export async function readOutputs(
  session: Session,
  files: readonly Fetched<LakeFile>[],
  settings: IntakeSettings,
): Promise<string> {
  const queries: string[] = [];
  for (const [batchId, batch] of byBatch(files)) {
    queries.push(
      batch[0]?.fingerprint === undefined
        ? `select ${COLUMNS}, ${batchId}::bigint as batch_id, null::boolean as uses_alias
           from ${readParquet(batch.map((file) => file.path))} output(${COLUMNS})`
        : await readForeign(session, batch, settings),
    );
  }
  return queries.length > 0 ? unionAll(queries) : NO_STATE;
}

/** The state that output rows add up to: each company's rows from the newest batch that has the company. */
export function overlay(outputs: string, fullBatchId: number): string {
  return `
    with newest as (
      select company_id, max(batch_id) as batch_id from (${outputs}) where batch_id > ${fullBatchId} group by company_id
    )
    from (from (${outputs}) where batch_id = ${fullBatchId}) anti join newest using (company_id)
    union all
    from (from (${outputs}) where batch_id > ${fullBatchId}) semi join newest using (company_id, batch_id)`;
}

/** One row per company and attribute. */
export function companyAttributes(settings: IntakeSettings): Dataset {
  return {
    name: ATTRIBUTES,
    columns: attributesTable.columns.map(({ name, type, aliases }) => ({ name, type, aliases })),
    foreignBase: ({ parameters: { lastFullBatchId } }) =>
      typeof lastFullBatchId === 'number' ? lastFullBatchId : undefined,
    merge: {
      key: { columns: ['company_id'], position: POSITION },
      stored: async (session, files) =>
        `select ${COLUMNS}, batch_id from (${await readOutputs(session, files, settings)})`,
      resolve: (stored, [first = 0, ...later]) => (later.length > 0 ? overlay(stored, first) : stored),
    },
  };
}
