import { literal } from '../../engine/sql.ts';
import { select } from '../../engine/values.ts';
import { DataError, UsageError } from '../../errors.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { Explanation } from '../../lake/reading/presentation.ts';
import { sectionsOf } from '../../lake/table/definition.ts';
import { counted } from '../../words.ts';
import { AUDIT_FLAGS, documentAudit } from './datasets.ts';
import { Rules } from './rules.ts';
import { documentSettings } from './settings.ts';

/** A row of the register, and where it came from. */
interface EntryPlace {
  readonly document: string;
  readonly type: string | null;
  readonly date: string;
  readonly inputBatch: number;
  readonly file: string;
  readonly line: number;
}

interface ExplainedEntry extends EntryPlace {
  readonly outcome: 'kept' | 'removed' | 'rejected';
  readonly reason: string;
  readonly reference: string | null;
  /** The audit's flags that are set, in words. */
  readonly flags: readonly string[];
  readonly removedBy: readonly EntryPlace[];
  readonly removed: readonly EntryPlace[];
}

interface DocumentExplanation {
  readonly document: string;
  readonly batchId: number;
  /** A year and a number need not be unique. */
  readonly entries: readonly ExplainedEntry[];
}

/** SQL for the list of an audit row's flags, in words. */
export const FLAG_LIST = `list_filter([${Object.entries(AUDIT_FLAGS).map(([column, words]) => `if(${column}, ${literal(words)}, null)`)}], lambda flag: flag is not null)`;

const PLACE = `{'document': other.YearNumConcat, 'type': other.DocumentType, 'date': other.DocumentDate,
  'inputBatch': other.inputBatch, 'file': other.file, 'line': other.line}`;

function documentLines({ document, batchId, entries }: DocumentExplanation): string[] {
  const place = (entry: EntryPlace): string =>
    `${entry.type} ${entry.document} of ${entry.date} (${entry.file}, line ${entry.line})`;
  return [
    `Document ${document}: ${counted(entries.length, 'entry', 'entries')} as of batch ${batchId}`,
    ...entries.flatMap((entry) => [
      '',
      place(entry),
      `  ${entry.outcome}: ${entry.reason}`,
      ...(entry.reference ? [`  refers to ${entry.reference}`] : []),
      ...entry.removedBy.map((other) => `  removed by ${place(other)}`),
      ...entry.removed.map((other) => `  it removed ${place(other)}`),
      ...(entry.flags.length > 0 ? [`  flags: ${entry.flags.join(', ')}`] : []),
    ]),
  ];
}

/** What removed a document, or what it removed. */
export async function explainDocument(reader: LakeReader, id: string): Promise<Explanation> {
  const parts = /^(\d+)\.(-?\d+)$/.exec(id);
  if (!parts) throw new UsageError(`A document is named by its year and number, as in 1987.37, not "${id}".`);
  const document = `${Number(parts[1])}.${Number(parts[2])}`;
  const record = (await reader.records(documentAudit.name)).at(-1);
  if (!record) throw new DataError('The lake has no documents yet.');
  const rules = new Rules(documentSettings.parse(sectionsOf(record).documents));
  const strikes = (entry: string, target: string): string =>
    `${entry}.removed = ${target}.YearNumConcat and ${target}.outcome = 'removed'
     and ${rules.removes(rules.ruleOf(`${entry}.DocumentType`), `${target}.DocumentType`)}`;
  const others = (condition: string): string =>
    `(select coalesce(list(${PLACE} order by other.inputBatch, other.file, other.line), []) from related other where ${condition})`;

  const entries = await select<ExplainedEntry>(
    reader.session,
    `with audit as not materialized (${await reader.state(documentAudit.name)}),
     named as materialized (from audit where YearNumConcat = ${literal(document)}),
     related as materialized (from audit where removed = ${literal(document)} or YearNumConcat in (select removed from named))
     select YearNumConcat as document, DocumentType as type, DocumentDate as date, inputBatch, file, line, outcome, reason,
       nullif(RefYearNumConcat, '') as reference, ${FLAG_LIST} as flags,
       ${others(strikes('other', 'named'))} as removedBy, ${others(strikes('named', 'other'))} as removed
     from named order by inputBatch, file, line`,
  );
  if (entries.length === 0)
    throw new DataError(`The register has no document ${document} as of batch ${record.batchId}.`);
  const data = { document, batchId: record.batchId, entries };
  return { data, lines: documentLines(data) };
}
