import { columnsOf } from '../../engine/columns.ts';
import type { Dataset } from '../../lake/table/dataset.ts';

const documentColumns = columnsOf({
  DocumentNumber: 'INTEGER',
  DocumentDate: 'VARCHAR',
  DocumentType: 'VARCHAR',
  RefersToDocumentNumber: 'INTEGER',
  RefersToDocumentYear: 'INTEGER',
  Remarks: 'VARCHAR',
  FormattedDocumentDate: 'DATE',
  RefYearNumConcat: 'VARCHAR',
  YearNumConcat: 'VARCHAR',
});

/** One row per document that stays. */
export const documents: Dataset = { name: 'documents', columns: documentColumns };

/** The audit's flag columns, and what each says. */
export const AUDIT_FLAGS = {
  columnsSwapped: 'columns swapped',
  ambiguous: 'ambiguous',
  matchesNothing: 'matches nothing',
  repeatsReference: 'repeats another reference',
  datedBeforeTarget: 'dated before its target',
};

/** One row per input row, with what became of it and why. */
export const documentAudit: Dataset = {
  name: 'document_audit',
  columns: [
    ...documentColumns,
    ...columnsOf({
      inputBatch: 'BIGINT',
      file: 'VARCHAR',
      line: 'BIGINT',
      outcome: 'VARCHAR',
      reason: 'VARCHAR',
      removedBy: 'VARCHAR',
      removedByFile: 'VARCHAR',
      removedByLine: 'BIGINT',
      removed: 'VARCHAR',
      removedCount: 'INTEGER',
      ...Object.fromEntries(Object.keys(AUDIT_FLAGS).map((flag) => [flag, 'BOOLEAN'])),
      rejectedText: 'VARCHAR',
    }),
  ],
};
