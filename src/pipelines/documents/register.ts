import { literal, oneOf } from '../../engine/sql.ts';
import type { Shard, TaskRows } from '../../lake/execute/computation.ts';
import { auditScan } from './audit-scan.ts';
import { registerTable } from './table.ts';

/** The documents, new and reused, as `year`, `number` and `type`. */
export function identities(loaded: TaskRows): string {
  return `
    select year(DocumentDate) as year, DocumentNumber as number, DocumentType as type from ${loaded.table(registerTable.name).rows}
    union all
    select year(FormattedDocumentDate), DocumentNumber, DocumentType from (${loaded.scan(auditScan.name)}) where outcome <> 'rejected'`;
}

/** The files that a shard's rows come from. A row's `source` is its file's place among them, from 1. */
export interface Sources {
  batchOf(source: string): string;
  nameOf(source: string): string;
  readonly reusedRows: number;
}

/**
 * Creates the views `entries` and `rejected`, of every usable and every unusable row of the register so far.
 * `j` is read as `J`; longer types stay as they were written.
 */
export async function createRegister(shard: Shard): Promise<Sources> {
  const { session, job } = shard;
  const { rows, badRows } = shard.table(registerTable.name);
  const reused = job.files.length > 0 ? await shard.scan(auditScan.name) : undefined;
  const old = reused
    ? await session.rows<{ batchId: number; key: string; rows: number }>(
        `select inputBatch::double as batchId, file as key, count(*)::double as rows from (${reused}) group by all`,
      )
    : [];
  const files = [...old, ...job.inputs].sort((a, b) => a.batchId - b.batchId || (a.key < b.key ? -1 : 1));
  const batches = files.map((file) => `${file.batchId}::bigint`);
  const names = files.map((file) => literal(file.key));
  const places = new Map(files.map((file, index) => [file, index + 1]));
  const sourceByFile = job.inputs.map((file) => String(places.get(file)));

  const fresh = (view: string, extra = ''): string => `
    select DocumentNumber, DocumentDate_text as DocumentDate,
      if(DocumentType >= 'a' and length(DocumentType) = 1, upper(DocumentType), DocumentType) as DocumentType,
      RefersToDocumentNumber, RefersToDocumentYear, coalesce(Remarks, '') as Remarks,
      ${view}.DocumentDate as FormattedDocumentDate,
      ${oneOf(sourceByFile, '_file + 1')} as source, _line as line ${extra}
    from ${view}`;
  const earlier = (condition: string, extra = ''): string =>
    reused
      ? `union all
         select DocumentNumber, DocumentDate, DocumentType, RefersToDocumentNumber, RefersToDocumentYear, Remarks,
           FormattedDocumentDate, source, line ${extra}
         from (${reused})
         join (select unnest([${batches.join()}]) as inputBatch, unnest([${names.join()}]) as file,
           unnest(range(1, ${files.length + 1}))::integer as source) using (inputBatch, file)
         where ${condition}`
      : '';
  await session.run(`
    create view entries as ${fresh(rows)} ${earlier(`outcome <> 'rejected'`)};
    create view rejected as ${fresh(badRows, ', _reason as reason, _text as rejectedText')}
      ${earlier(`outcome = 'rejected'`, ', reason, rejectedText')}`);
  return {
    batchOf: (source) => oneOf(batches, source),
    nameOf: (source) => oneOf(names, source),
    reusedRows: old.reduce((sum, file) => sum + file.rows, 0),
  };
}
