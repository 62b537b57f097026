import { createHash } from 'node:crypto';
import { Html, html, type Section } from '../display/html.ts';
import { readLake } from '../inspect/read-lake.ts';
import { statusOf } from '../inspect/status.ts';
import type { MachineOptions } from '../project/lake.ts';
import { figure } from '../words.ts';
import { flowSection } from './flow.ts';
import { provenanceSection } from './provenance.ts';
import { rejectsSection } from './rejects.ts';
import { runsSection } from './runs.ts';
import { STYLE } from './style.ts';

function page(lake: string, sections: readonly Section[]): Html {
  const script = sections.map((section) => (section.script ? `{${section.script}}` : '')).join('');
  // The page may load nothing, and run no script but its own.
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<title>batchlake report</title>
<style>${new Html(STYLE)}</style>
</head>
<body>
<header>
<h1>batchlake report</h1>
<p class="note">${lake}, as of ${new Date().toISOString().slice(0, 16).replace('T', ' ')} UTC</p>
<nav aria-label="Sections">${sections.map(({ id, title }) => html`<a href="#${id}">${title}</a>`)}</nav>
</header>
<main>
<div class="tiles">${sections.map(({ id, tile }) => tile && html`<a class="tile" href="#${id}"><strong>${figure(tile.value)}</strong> ${tile.label}</a>`)}</div>
${sections.map(({ id, title, body }) => html`<section id="${id}"><h2>${title}</h2>\n${body}</section>\n`)}
</main>
<script>${new Html(script)}</script>
</body>
</html>
`;
}

/** One self-contained HTML page about the lake's current state. */
export function renderReport(location: string, options: MachineOptions): Promise<string> {
  return readLake(location, options, async (reader, lake) => {
    const { stages } = lake.project;
    const statuses = await statusOf(lake, undefined, 1);
    const sections = [flowSection(stages, statuses), await runsSection(reader, statuses)];
    for (const presentation of lake.project.presentations)
      sections.push(...(await presentation.sections(reader)));
    return page(location, [
      ...sections,
      await rejectsSection(reader),
      await provenanceSection(reader, stages),
    ]).markup;
  });
}
