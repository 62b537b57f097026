import type { Figures, Shard } from '../../lake/execute/computation.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import type { Stage } from '../../lake/stage.ts';
import { defineStage } from '../../lake/table/definition.ts';
import { auditScan } from './audit-scan.ts';
import { auditQuery } from './cancel.ts';
import { documentAudit, documents } from './datasets.ts';
import { createRegister, identities } from './register.ts';
import { documentsReporting } from './reporting.ts';
import { Rules } from './rules.ts';
import { wholeRegister } from './schedule.ts';
import type { DocumentSettings } from './settings.ts';
import { registerTable } from './table.ts';

/** The counts by type go into the commit record, so a register with endless types has the rarest summed. */
const COUNTED_TYPES = 50;

/** A cancelling entry goes where its target is. Adding the two hashes makes the order of the pair irrelevant. */
function position(rules: Rules, date: string): string {
  const either = (a: string, b: string): string =>
    `(hash(${a}::integer) >> 32) + (hash(${b}::integer) >> 32)`;
  const cancels = `${rules.ruleOf('DocumentType')} is not null and RefersToDocumentYear is not null and RefersToDocumentNumber is not null`;
  return `(if(${cancels}, ${either('RefersToDocumentYear', 'RefersToDocumentNumber')}, ${either(`year(${date})`, 'DocumentNumber')}) % 4294967296)::bigint`;
}

async function cancel(shard: Shard, rules: Rules): Promise<Figures> {
  const sources = await createRegister(shard);
  const audit = await shard.write(documentAudit, await auditQuery(shard, rules, sources));
  await shard.write(documents, `${audit.query} where outcome = 'kept'`);
  const counts = await shard.session.rows<{ outcome: string; type: string; rows: number }>(`
      with by_type as (
        select outcome, coalesce(DocumentType, '(no type)') as type, count(*) as rows from (${audit.query}) group by all
      ), ranked as (
        select *, dense_rank() over (order by total desc, type) as rank
        from (select *, sum(rows) over (partition by type) as total from by_type)
      )
      select outcome, if(rank <= ${COUNTED_TYPES}, left(type, 40), '(other types)') as type, sum(rows)::double as rows
      from ranked group by 1, 2`);
  const figures: Record<string, number> = {
    rowsFromLake: sources.reusedRows,
    kept: 0,
    removed: 0,
    rejected: 0,
  };
  for (const { outcome, type, rows } of counts) {
    figures[outcome] = (figures[outcome] ?? 0) + rows;
    figures[`${outcome}:${type}`] = rows;
  }
  return figures;
}

/** Removes the documents that other entries cancel, and audits every row. */
export function documentsStage(settings: DocumentSettings, inputSettings: InputSettings): Stage {
  const input = { folder: 'documents', tables: [registerTable], settings: inputSettings };
  const own = Object.fromEntries(Object.entries(settings).map(([key, value]) => [`documents.${key}`, value]));
  const rules = new Rules(settings);
  return {
    name: documents.name,
    input,
    scans: [auditScan],
    datasets: [documents, documentAudit],
    definition: defineStage(own, input),
    schedule: wholeRegister,
    sharding: {
      memoryPerByte: 12,
      position: (relation) =>
        position(rules, relation === auditScan.name ? 'FormattedDocumentDate' : 'DocumentDate'),
      // The documents whose number could be a year decide which way round an ambiguous reference is.
      shared: (loaded) =>
        `select distinct * from (${identities(loaded)}) where ${rules.canBeYear('number')} and ${rules.canBeYear('year')}`,
    },
    compute: (shard) => cancel(shard, rules),
    reporting: documentsReporting,
  };
}
