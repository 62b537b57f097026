import { columnsOf } from '../../engine/columns.ts';
import { literal, textList, unionAll } from '../../engine/sql.ts';
import { FAILED_ROWS, REJECTS } from '../log/layout.ts';
import type { Job } from '../plan/job.ts';
import type { Dataset } from '../table/dataset.ts';
import { internal } from './internal-names.ts';

/** One row for each input row that was set aside. `kind` is `bad`, `unmatched` or `conflict`. */
export const rejectsDataset: Dataset = {
  name: REJECTS,
  columns: columnsOf({
    table: 'VARCHAR',
    file: 'VARCHAR',
    line: 'BIGINT',
    kind: 'VARCHAR',
    reason: 'VARCHAR',
    text: 'VARCHAR',
  }),
};

/** One row for each check and each row, as JSON, that fails it. A stage that writes any must also object to the batch. */
export const failedRowsDataset: Dataset = {
  name: FAILED_ROWS,
  columns: columnsOf({ check: 'VARCHAR', row: 'VARCHAR' }),
};

/** The column that `withFileNames` adds. */
export const FILE_NAME = internal('file_name');

/** DuckDB builds a list anew for each 2,048 rows. For more files than this, a join costs less. */
const MOST_FILES_LISTED = 200;

/** A query's rows, with the name of each one's `_file` as `FILE_NAME`. */
export function withFileNames(job: Job, query: string): string {
  const keys = [...job.inputs, ...job.reused].map((file) => file.key);
  if (keys.length <= MOST_FILES_LISTED)
    return `select *, (${textList(keys)})[_file + 1] as ${FILE_NAME} from (${query})`;
  const names = `select unnest(${textList(keys)}) as ${FILE_NAME}, unnest(range(${keys.length}))::integer as _file`;
  return `from (${query}) left join (${names}) using (_file)`;
}

/** The rejects dataset's rows, from queries of `_file`, `_line`, `_kind`, `_reason` and `_text` by table. */
export function rejectsQuery(job: Job, parts: readonly (readonly [string, string])[]): string {
  const rows = parts.map(
    ([table, query]) =>
      `select ${literal(table)} as "table", _file, _line, _kind, _reason, _text from (${query})`,
  );
  return `
    select "table", ${FILE_NAME} as file, _line as line, _kind as kind, _reason as reason, _text as text
    from (${withFileNames(job, unionAll(rows))})
    order by _file, _line`;
}
