import { badge, type Content, cutNote, html, type Section, table } from '../display/html.ts';
import { display } from '../display/tables.ts';
import { nameList } from '../engine/columns.ts';
import { type Row, select } from '../engine/values.ts';
import type { LakeReader } from '../lake/reading/lake-reader.ts';
import type { Dataset } from '../lake/table/dataset.ts';
import { datasetAt } from '../lake/table/table.ts';
import { counted } from '../words.ts';
import { checksPart } from './checks/report.ts';
import { describeRule } from './queries/pick.ts';
import type { Declarations, ModelSettings, SourceSettings } from './settings.ts';
import { columnsNamed } from './stored.ts';

const LISTED_ROWS = 10;
const NUMBER = /^(?:TINYINT|SMALLINT|INTEGER|BIGINT|FLOAT|DOUBLE|DECIMAL\(.*\))$/;

function aboutSource({ holds, key, order, deleteWhen }: SourceSettings): Content {
  const newest = order ? `, by ${order.join(', ')}` : '';
  return [
    holds === 'snapshot' && 'A source in which each batch replaces all before it.',
    holds === 'additions' && 'A source in which each batch adds rows.',
    holds === 'changes' && `A source of changes: the newest row of each ${key?.join(', ')} counts${newest}.`,
    key && holds !== 'changes' && ` One row for each ${key.join(', ')}.`,
    deleteWhen && html` A key is deleted when <code>${deleteWhen}</code>.`,
  ];
}

function aboutModel({ by, incremental }: ModelSettings, inputs: readonly string[]): string {
  return `${incremental ? 'An incremental' : 'A'} model of ${inputs.join(', ')}${by ? `, by ${by.join(', ')}` : ''}.`;
}

function definition({ sql, pick = {} }: ModelSettings): Content {
  if (sql) return html`<pre tabindex="0"><code>${sql}</code></pre>`;
  const choices = Object.entries(pick).map(
    ([fields, rules]) =>
      html`<li><code>${fields}</code>: ${[...rules.map(describeRule), 'lowest value'].join(', then ')}</li>`,
  );
  return html`<ul>${choices}</ul>`;
}

function describedColumns({ columns }: Dataset): Content {
  const items = columns.flatMap(({ name, description }) =>
    description ? [html`<dt><code>${name}</code></dt><dd class="prose">${description}</dd>`] : [],
  );
  return items.length > 0 && html`<dl>${items}</dl>`;
}

async function sectionOf(
  reader: LakeReader,
  { sources, models }: Declarations,
  name: string,
): Promise<Section> {
  const [source, model] = [sources[name], models[name]];
  const { stage } = reader.find(name);
  const about = source
    ? aboutSource(source)
    : model &&
      aboutModel(
        model,
        (stage.upstream ?? []).map((input) => input.dataset.name),
      );
  const section = { id: `dataset-${name}`, title: name };
  const [today] = stage.datasets;
  const description = today.description && html`<p class="prose">${today.description}</p>`;
  const record = (await reader.records(name)).at(-1);
  if (!record) {
    const intro = html`<p>${about} It has no batch yet.</p>`;
    return {
      ...section,
      body: [
        description,
        intro,
        describedColumns(today),
        model && definition(model),
        await checksPart(reader, stage),
      ],
    };
  }

  const dataset = datasetAt(await reader.table(name), reader.asOf);
  if (!dataset)
    return { ...section, body: html`<p>${about} Only some of its batches have been restated.</p>` };
  const state = await reader.state(name);
  const { total } = await reader.session.row<{ total: number }>(
    `select count(*)::double as total from (${state})`,
  );
  const key = columnsNamed(dataset.columns, source?.key ?? model?.by ?? model?.unique ?? []);
  const rows = await select(
    reader.session,
    `select ${nameList(dataset.columns)} from (${state}) ${key.length > 0 ? `order by ${nameList(key)}` : ''} limit ${LISTED_ROWS}`,
  );
  const columns = dataset.columns.map(({ name: column, type }) => ({
    title: html`${column}<br><span class="note">${type.length > 24 ? `${type.slice(0, 23)}…` : type}</span>`,
    kind: NUMBER.test(type) ? ('number' as const) : undefined,
    cell: (row: Row) => (row[column] === null ? html`<span class="note">null</span>` : display(row[column])),
  }));
  // The record says which checks held, whatever the settings have come to say since.
  const recorded = (setting: string): unknown =>
    record.settings[`${source ? 'sources' : 'models'}.${name}.${setting}`];
  const checks = [
    ...Object.keys(Object(recorded('checks'))),
    ...(recorded('unique') ? [`unique (${String(recorded('unique'))})`] : []),
  ];
  const body = [
    description,
    html`<p>${about} As of batch ${record.batchId} it has ${counted(total, 'row')}.</p>`,
    describedColumns(today),
    model && definition(model),
    checks.length > 0 && html`<p>Every row passes: ${checks.map((check) => [badge(check, 'good'), ' '])}</p>`,
    await checksPart(reader, stage),
    table<Row>(`First rows of ${name}`, columns, rows),
    cutNote(rows.length, total, `batchlake query <lake> "from ${name}" --format csv`),
  ];
  return {
    ...section,
    body,
    tile: model && { value: total, label: `${total === 1 ? 'row' : 'rows'} in ${name}` },
  };
}

/** A section for each source and model: what it is, and its first rows. */
export async function datasetSections(
  reader: LakeReader,
  declarations: Declarations,
  names: readonly string[],
): Promise<Section[]> {
  const sections: Section[] = [];
  for (const name of names) sections.push(await sectionOf(reader, declarations, name));
  return sections;
}
