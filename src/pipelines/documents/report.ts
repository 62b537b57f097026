import { badge, cutNote, html, type Section, type TableColumn, table } from '../../display/html.ts';
import { select } from '../../engine/values.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { figure } from '../../words.ts';
import { documentAudit } from './datasets.ts';
import { FLAG_LIST } from './explain.ts';
import { countsByType, type TypeCounts } from './reporting.ts';

/** Of each outcome, so that a large register's removed rows do not crowd out the rest. */
const LISTED_PER_OUTCOME = 400;
const TONES = { kept: 'good', removed: 'caution', rejected: 'alert' } as const;

interface Entry {
  readonly document: string | null;
  readonly type: string | null;
  readonly date: string | null;
  readonly outcome: keyof typeof TONES;
  readonly why: string;
  readonly flags: readonly string[];
  readonly file: string;
  readonly line: number;
}

/** The audit's filter. A row shows when it has the chosen outcome and every word that was typed. */
const SCRIPT = `
const text = document.getElementById('audit-text');
const outcome = document.getElementById('audit-outcome');
const rows = [...document.querySelectorAll('#audit tbody tr')].map((element) => ({
  element,
  outcome: element.querySelector('.badge').textContent,
  words: [...element.cells].map((cell) => cell.textContent).join(' ').toLowerCase(),
}));
function filter() {
  const wanted = text.value.toLowerCase().split(/\\s+/);
  for (const row of rows) {
    row.element.hidden = (outcome.value !== '' && row.outcome !== outcome.value) || !wanted.every((word) => row.words.includes(word));
  }
  const shown = rows.filter((row) => !row.element.hidden).length;
  document.getElementById('audit-count').textContent = shown + ' of ' + rows.length + ' listed rows';
}
if (text) {
  text.addEventListener('input', filter);
  outcome.addEventListener('input', filter);
  filter();
}
`;

/** The counts by type, and the audit with a filter. */
export async function documentsSections(reader: LakeReader): Promise<Section[]> {
  const record = (await reader.records(documentAudit.name)).at(-1);
  if (!record) return [];
  const audit = await reader.state(documentAudit.name);
  const listOf = (outcome: string): Promise<Entry[]> =>
    select<Entry>(
      reader.session,
      `select YearNumConcat as document, DocumentType as type, DocumentDate as date, outcome, ${FLAG_LIST} as flags, file, line,
         concat(reason, ': ' || removedBy || ' (' || removedByFile || ', line ' || removedByLine || ')', '; it removed ' || removed) as why
       from (${audit}) where outcome = '${outcome}'
       order by matchesNothing or ambiguous or repeatsReference or datedBeforeTarget desc, removedCount > 0 desc, inputBatch, file, line
       limit ${LISTED_PER_OUTCOME}`,
    );
  const entries = [...(await listOf('rejected')), ...(await listOf('removed')), ...(await listOf('kept'))];
  const number = (title: string, count: (row: TypeCounts) => number): TableColumn<TypeCounts> => ({
    title,
    kind: 'number',
    cell: (row) => figure(count(row)),
  });

  const body = html`<p>The register as of batch ${record.batchId}. For each type, read = kept + removed + rejected.</p>
${table<TypeCounts>(
  'Documents by type',
  [
    { title: 'Type', cell: (row) => row.type },
    number('Read', (row) => row.kept + row.removed + row.rejected),
    number('Kept', (row) => row.kept),
    number('Removed', (row) => row.removed),
    number('Rejected', (row) => row.rejected),
  ],
  countsByType(record),
)}
<h3>Audit</h3>
<div class="filter"><label>Filter <input id="audit-text" type="search" placeholder="1995.133, swapped, a file name"></label>
<label>Outcome <select id="audit-outcome"><option value="">all</option>${Object.keys(TONES).map((outcome) => html`<option>${outcome}</option>`)}</select></label>
<output id="audit-count" aria-live="polite"></output></div>
${table<Entry>(
  'Document audit',
  [
    { title: 'Document', cell: (entry) => entry.document },
    { title: 'Type', cell: (entry) => entry.type },
    { title: 'Date', cell: (entry) => entry.date },
    { title: 'Outcome', cell: ({ outcome }) => badge(outcome, TONES[outcome]) },
    { title: 'Why', kind: 'text', cell: (entry) => entry.why },
    { title: 'Flags', cell: (entry) => entry.flags.map((flag) => html`<div>${flag}</div>`) },
    { title: 'From', cell: (entry) => `${entry.file}, line ${entry.line}` },
  ],
  entries,
  'audit',
)}
${cutNote(entries.length, record.counts.read, 'batchlake query <lake> "from document_audit" --format csv')}`;
  return [
    {
      id: 'documents',
      title: 'Documents',
      body,
      script: SCRIPT,
      tile: { value: record.figures.removed ?? 0, label: 'documents removed by a cancelling entry' },
    },
  ];
}
