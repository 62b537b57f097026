import { literal, unionAll } from '../../engine/sql.ts';
import type { Shard } from '../../lake/execute/computation.ts';
import { documentAudit } from './datasets.ts';
import type { Sources } from './register.ts';
import type { Rules } from './rules.ts';

/** SQL for a year and a number as one BIGINT, which joins faster than the pair. */
const pair = (year: string, number: string): string => `(${year}::bigint * 4294967296 + ${number})`;

const IDENTITY = pair('year(FormattedDocumentDate)', 'DocumentNumber');
const LABEL = `year(FormattedDocumentDate) || '.' || DocumentNumber`;
const HAS_REFERENCE = '(RefersToDocumentYear is not null and RefersToDocumentNumber is not null)';

/** Creates `referring`: the entries that cancel or have a reference, with its year and number the right way round. */
async function resolveReferences(shard: Shard, rules: Rules): Promise<void> {
  const [numberIsYear, yearIsYear] = ['RefersToDocumentNumber', 'RefersToDocumentYear'].map((name) =>
    rules.canBeYear(name),
  );
  await shard.session.run(`
    create table referring as
    -- Where both values can be years: the references that match a document as written, for each rule.
    -- Rule 0 stands for the types that cancel nothing, whose references may point at any document.
    with as_written as (
      select distinct rule::integer as written_rule, ${pair('year', 'number')} as written_pair
      from (${shard.shared}), range(${rules.types.length + 1}) rules(rule)
      where rule = 0 or ${rules.removes('rule', 'type')}
    ), judged as (
      select *, ${HAS_REFERENCE} and ${numberIsYear} and ${yearIsYear} and RefersToDocumentYear <> RefersToDocumentNumber as ambiguous
      from (select *, ${rules.ruleOf('DocumentType')} as rule from entries)
      where rule is not null or ${HAS_REFERENCE}
    ), oriented as (
      select judged.*, if(ambiguous, written_rule is null, ${HAS_REFERENCE} and ${numberIsYear} and not ${yearIsYear}) as columnsSwapped
      from judged left join as_written
        on coalesce(rule, 0) = written_rule and ${pair('RefersToDocumentYear', 'RefersToDocumentNumber')} = written_pair
    )
    select *,
      if(columnsSwapped, RefersToDocumentNumber, RefersToDocumentYear) as ref_year,
      if(columnsSwapped, RefersToDocumentYear, RefersToDocumentNumber) as ref_number,
      ${pair('ref_year', 'ref_number')} as target
    from oriented`);
}

/** Creates `claims` and `hits`: what the cancelling entries ask for, and the documents that they strike. */
async function matchReferences(shard: Shard, rules: Rules): Promise<void> {
  await shard.session.run(`
    -- One row per rule and reference: the earliest entry that makes it.
    create table claims as
    select rowid as claim, rule, target, FormattedDocumentDate as by_date, DocumentNumber as by_number, source as by_source, line as by_line
    from referring where rule is not null and target is not null
    qualify row_number() over (partition by target, rule order by FormattedDocumentDate, source, line) = 1;

    -- One row per claim and document that it removes.
    create table hits as
    select claims.*, source, line, FormattedDocumentDate as dated
    from entries join claims on ${IDENTITY} = target
    where ${rules.removes('rule', 'DocumentType')}`);
}

/** The audit's columns for one kind of row. Those that are not given have the value that means "does not apply". */
function auditColumns(sources: Sources, given: Readonly<Record<string, string>>): string {
  const values: Record<string, string> = {
    RefYearNumConcat: `''`,
    YearNumConcat: LABEL,
    inputBatch: sources.batchOf('entry.source'),
    file: sources.nameOf('entry.source'),
    line: 'entry.line',
    ...Object.fromEntries(
      ['removedBy', 'removedByFile', 'removedByLine', 'removed', 'rejectedText'].map((name) => [
        name,
        'null',
      ]),
    ),
    removedCount: '0',
    ...given,
  };
  return documentAudit.columns
    .map(({ name, type }) => `${values[name] ?? (type === 'BOOLEAN' ? 'false' : `entry.${name}`)} as ${name}`)
    .join(', ');
}

/** Applies the rules, and gives a query of the audit's rows. Each kind of row has a branch that does only its own work. */
export async function auditQuery(shard: Shard, rules: Rules, sources: Sources): Promise<string> {
  await resolveReferences(shard, rules);
  await matchReferences(shard, rules);
  const select = (given: Record<string, string>): string => `select ${auditColumns(sources, given)}`;
  const reference = {
    RefYearNumConcat: `coalesce(ref_year || '.' || ref_number, '')`,
    columnsSwapped: 'columnsSwapped',
    ambiguous: 'ambiguous',
  };
  const cancelledBy = rules.types.map((type) => literal(`cancelled by an entry of type ${type}`));
  const verdict = {
    outcome: `if(claim is null, 'kept', 'removed')`,
    reason: `if(claim is null, 'no entry cancels it', ([${cancelledBy.join()}]::varchar[])[removal.rule])`,
    removedBy: `year(by_date) || '.' || by_number`,
    removedByFile: `if(claim is null, null, ${sources.nameOf('by_source')})`,
    removedByLine: 'by_line',
  };
  const earliest = rules.canOverlap
    ? 'qualify row_number() over (partition by source, line order by by_date, by_source, by_line) = 1'
    : '';
  const withRemoval = `left join (from hits ${earliest}) removal on entry.line = removal.line and entry.source = removal.source`;

  const cancelling = `
    ${select({
      ...reference,
      outcome: `'kept'`,
      reason: `'a cancelling entry always stays'`,
      removed: `if(documents is null, null, ref_year || '.' || ref_number)`,
      removedCount: 'coalesce(documents, 0)',
      matchesNothing: 'documents is null',
      repeatsReference: 'coalesce(claim <> entry.rowid, false)',
      datedBeforeTarget: 'coalesce(FormattedDocumentDate < latest, false)',
    })}
    from referring entry left join (
      select rule, target, claim, documents, latest
      from claims left join (select claim, count(*) as documents, max(dated) as latest from hits group by claim) using (claim)
    ) using (target, rule)
    where rule is not null`;
  return unionAll([
    `${select(verdict)} from (from entries where ${rules.ruleOf('DocumentType')} is null and not ${HAS_REFERENCE}) entry ${withRemoval}`,
    `${select({ ...verdict, ...reference })} from (from referring where rule is null) entry ${withRemoval}`,
    cancelling,
    `${select({ RefYearNumConcat: 'null', outcome: `'rejected'`, reason: 'reason', rejectedText: 'rejectedText' })} from rejected entry`,
  ]);
}
