import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './files.ts';

/** The first block of code under a heading of a page of the manual. */
export function exampleUnder(heading: string, name = 'reading-the-lake'): string {
  const page = readFileSync(join(projectRoot, `docs/${name}.md`), 'utf8');
  const code = new RegExp(`^###? ${heading}\\n[^]*?\`\`\`\\w+\\n([^\`]*)`, 'm').exec(page)?.[1];
  if (!code) throw new Error(`The manual has no example under "${heading}".`);
  return code;
}
