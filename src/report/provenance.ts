import { type Content, cutNote, html, type Section, table } from '../display/html.ts';
import type { CommitRecord, InputFile } from '../lake/log/record.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import type { Stage } from '../lake/stage.ts';
import { counted, figure } from '../words.ts';

const LISTED_FILES = 100;
const LISTED_SETTINGS = 10;

function filesTable(stage: string, files: readonly InputFile[]): Content {
  const shown = files.slice(-LISTED_FILES).reverse();
  return [
    table<InputFile>(
      `Input files of ${stage}`,
      [
        { title: 'Input batch', kind: 'number', cell: (file) => file.batchId },
        { title: 'File', cell: (file) => file.key + (file.renamedTo ? ` (now ${file.renamedTo})` : '') },
        { title: 'Bytes', kind: 'number', cell: (file) => figure(file.size) },
        { title: 'Rows', kind: 'number', cell: (file) => file.rows !== undefined && figure(file.rows) },
        {
          title: 'SHA-256',
          cell: (file) =>
            html`<span class="hash">${file.hash ?? `not recorded; fingerprint ${file.fingerprint}`}</span>`,
        },
      ],
      shown,
    ),
    cutNote(shown.length, files.length, 'batchlake query <lake> "from input_files" --format csv'),
  ];
}

/** The batches in runs that have the same settings and release, newest first. */
function settingsBehind(records: readonly CommitRecord[]): Content {
  const runs: { key: string; first: CommitRecord; last: CommitRecord }[] = [];
  for (const record of records) {
    const key = JSON.stringify([record.release, record.settings]);
    const run = runs.at(-1);
    if (run?.key === key) run.last = record;
    else runs.push({ key, first: record, last: record });
  }
  const shown = runs.slice(-LISTED_SETTINGS).reverse();
  const blocks = shown.map(({ first, last }) => {
    const batches = first === last ? `Batch ${first.batchId}` : `Batches ${first.batchId} to ${last.batchId}`;
    const lines = Object.entries(first.settings).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
    // Only 0.1.0 wrote records that do not name their release.
    return html`<p>${batches}: batchlake ${first.release ?? '0.1.0'}, with these settings.</p><pre tabindex="0"><code>${lines.join('\n') || 'None shape this stage.'}</code></pre>`;
  });
  return [blocks, cutNote(shown.length, runs.length, '<lake>/<stage>/_batchlake/commits/')];
}

/** For each stage: the files that it has taken in, and the settings and release behind each batch. */
export async function provenanceSection(reader: LakeReader, stages: readonly Stage[]): Promise<Section> {
  const parts: Content[] = [];
  for (const { name } of stages) {
    const { current, state } = await reader.log(name);
    const files = state.inputs.flatMap(({ read }) => read);
    if (current.length === 0) continue;
    const size = `${counted(current.length, 'batch', 'batches')}${files.length > 0 ? `, from ${counted(files.length, 'file')}` : ''}`;
    parts.push(
      html`<details><summary>${name}: ${size}</summary>${files.length > 0 && filesTable(name, files)}${settingsBehind(current)}</details>`,
    );
  }
  return {
    id: 'provenance',
    title: 'Files and settings',
    body: parts.length > 0 ? parts : html`<p>Nothing has been committed yet.</p>`,
  };
}
