import { html, type Section } from '../display/html.ts';
import { isWell, type StageStatus } from '../inspect/status.ts';
import type { Stage } from '../lake/stage.ts';

const BOX = { height: 28, padding: 10, characterWidth: 7.9 };
const GAP = { across: 56, down: 16 };

interface Box {
  readonly name: string;
  readonly sources: readonly Box[];
  readonly column: number;
  row: number;
}

/** A box for each input folder and stage, one column to the right of the last that feeds it. */
function boxesOf(stages: readonly Stage[]): Box[] {
  const boxes = new Map<string, Box>();
  for (const { name, input, upstream = [] } of stages) {
    const folder = input ? [`${input.folder}/`] : [];
    for (const each of folder)
      boxes.set(each, boxes.get(each) ?? { name: each, sources: [], column: 0, row: 0 });
    const sources = [...new Set([...folder, ...upstream.map(({ stage }) => stage.name)])].flatMap(
      (each) => boxes.get(each) ?? [],
    );
    boxes.set(name, {
      name,
      sources,
      column: 1 + Math.max(0, ...sources.map(({ column }) => column)),
      row: 0,
    });
  }
  return [...boxes.values()];
}

/** Puts each box level with those that feed it, or as near below as there is room. */
function arrange(columns: readonly Box[][]): void {
  const level = ({ sources }: Box): number =>
    Math.floor(sources.reduce((sum, { row }) => sum + row, 0) / Math.max(sources.length, 1));
  for (const column of columns) {
    let next = 0;
    for (const box of column.toSorted((a, b) => level(a) - level(b))) {
      box.row = Math.max(next, level(box));
      next = box.row + 1;
    }
  }
}

/** A picture of what feeds what. */
export function flowSection(stages: readonly Stage[], statuses: readonly StageStatus[]): Section {
  const boxes = boxesOf(stages);
  const columns = Array.from({ length: 1 + Math.max(0, ...boxes.map(({ column }) => column)) }, (_, index) =>
    boxes.filter(({ column }) => column === index),
  );
  arrange(columns);
  const widths = columns.map((column) =>
    Math.ceil(Math.max(0, ...column.map(({ name }) => name.length)) * BOX.characterWidth + 2 * BOX.padding),
  );
  const left = (column: number): number =>
    widths.slice(0, column).reduce((sum, width) => sum + width + GAP.across, 1);
  const top = (row: number): number => 1 + row * (BOX.height + GAP.down);

  const arrows = boxes.flatMap((box) =>
    box.sources.map((source) => {
      const [fromX, fromY] = [left(source.column + 1) - GAP.across, top(source.row) + BOX.height / 2];
      const [toX, toY] = [left(box.column), top(box.row) + BOX.height / 2];
      const bend = GAP.across / 2;
      // An arrow that passes other columns runs in the gap below its source's row, so that it crosses no box.
      const lane = top(source.row + 1) - GAP.down / 2;
      const path =
        box.column === source.column + 1
          ? `C${fromX + bend} ${fromY} ${toX - bend} ${toY} ${toX} ${toY}`
          : `C${fromX + bend} ${fromY} ${fromX + bend} ${lane} ${fromX + GAP.across} ${lane} H${toX - GAP.across} C${toX - bend} ${lane} ${toX - bend} ${toY} ${toX} ${toY}`;
      return html`<path d="M${fromX} ${fromY} ${path}" marker-end="url(#arrow)"/>`;
    }),
  );
  const shapes = boxes.map(({ name, column, row, sources }) => {
    const status = statuses.find(({ stage }) => stage === name);
    const [tone, state] = status?.failed.length
      ? ['alert', 'failed']
      : status && !isWell(status)
        ? ['caution', 'behind']
        : [column === 0 ? 'folder' : '', ''];
    const title = `${name}${sources.length > 0 ? `, from ${sources.map((source) => source.name).join(', ')}` : ''}${state && ` (${state})`}`;
    return html`<g class="${tone}" role="img" aria-label="${title}"><title>${title}</title><rect x="${left(column)}" y="${top(row)}" width="${widths[column]}" height="${BOX.height}" rx="6"/><text x="${left(column) + BOX.padding}" y="${top(row) + 18}">${name}</text></g>`;
  });
  const [width, height] = [
    left(columns.length) - GAP.across + 1,
    top(1 + Math.max(0, ...boxes.map(({ row }) => row))),
  ];
  const body = html`<div class="flow" role="region" aria-label="What feeds what" tabindex="0"><svg width="${width}" height="${height}">
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><polygon points="0 0 8 4 0 8"/></marker>
${arrows}${shapes}</svg></div>
<p class="note">Dashed boxes are input folders. A stage is red if a batch has failed, and amber if something is waiting, stale or unread.</p>`;
  return { id: 'flow', title: 'What feeds what', body };
}
