import { z } from 'zod';
import { literal, unionAll } from '../../engine/sql.ts';
import type { Scan } from '../../lake/execute/computation.ts';
import { byBatch } from '../../lake/log/batches.ts';
import { readFiles } from '../../lake/table/dataset.ts';
import { documentAudit } from './datasets.ts';

/** The rows to take from each audit: those of some runs of input batches, less those of some files. */
const reusedSchema = z.array(
  z.object({
    audit: z.number(),
    batches: z.array(z.tuple([z.number(), z.number()])),
    without: z.array(z.tuple([z.number(), z.string()])),
  }),
);

export type ReusedRows = z.infer<typeof reusedSchema>;

/** The rows that a batch takes over from audits in the lake. */
export const auditScan: Scan = {
  name: 'audit',
  async read(files, { job }) {
    const audits = byBatch(files);
    const queries = reusedSchema.parse(job.parameters.carried).flatMap(({ audit, batches, without }) => {
      const own = audits.get(audit);
      const wanted = batches.map(([low, high]) => `inputBatch between ${low} and ${high}`).join(' or ');
      const unwanted = without.map(([batchId, key]) => literal(`${batchId}/${key}`));
      const condition =
        unwanted.length > 0
          ? `(${wanted}) and inputBatch || '/' || file not in (${unwanted.join()})`
          : wanted;
      return own ? [`${readFiles(own, [])} where ${condition}`] : [];
    });
    return queries.length > 0 ? unionAll(queries) : readFiles([], documentAudit.columns);
  },
};
