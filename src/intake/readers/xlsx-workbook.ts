import { posix } from 'node:path';
import type { LocalFile } from '../table.ts';
import { type Archive, damagedWorkbook, localName } from './xlsx-archive.ts';

/** A sheet, and the part of the archive that holds it. */
export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

/** What the sheets of a workbook share. */
export interface Workbook {
  readonly archive: Archive;
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** For each cell style: `date`, the number of digits that its format pads to, or nothing. */
  readonly styles: readonly ('date' | number | undefined)[];
  readonly countsFrom1904: boolean;
}

/** One cell. A date is its ISO text. */
export interface SheetCell {
  readonly text: string;
  readonly type: 'text' | 'number' | 'error' | 'uncalculated';
  /** A date with its time of day, in ISO form. */
  readonly moment?: string;
}

/** A row of a sheet. Empty cells are holes. */
export interface SheetRow {
  readonly line: number;
  readonly cells: readonly (SheetCell | undefined)[];
}

/** The ids of the formats that Excel has built in for whole dates. */
const DATE_FORMAT_IDS = new Set([14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58]);
const LITERALS_IN_FORMAT = /"[^"]*"|\[[^\]]*\]|[\\_*]./g;
const DAY_IN_MILLISECONDS = 86_400_000;
const [EPOCH_1900, EPOCH_1904] = [Date.UTC(1899, 11, 30), Date.UTC(1904, 0, 1)];
/** Excel counts a 29 February 1900, so its day numbers are right only from the day after, up to the year 9999. */
const [FIRST_TRUE_DAY, LAST_DAY] = [61, 2_958_465];

/** Reads the list of sheets, the shared strings and the styles. */
export async function readWorkbook(file: LocalFile, archive: Archive): Promise<Workbook> {
  const main = (await linksOf(archive, '')).find(({ type }) => type === 'officeDocument')?.part ?? '';
  const links = await linksOf(archive, main);
  const partOf = (type: string): string => links.find((link) => link.type === type)?.part ?? '';

  const sheets: Sheet[] = [];
  let countsFrom1904 = false;
  await archive.read(main, {
    open(element, attributes) {
      if (element === 'workbookPr') countsFrom1904 ||= ['1', 'true'].includes(attributes.date1904 ?? '');
      if (element !== 'sheet') return;
      const [, id] = Object.entries(attributes).find(([name]) => localName(name) === 'id') ?? [];
      const link = links.find((candidate) => candidate.id === id && candidate.type === 'worksheet');
      const isHidden = (attributes.state ?? 'visible') !== 'visible';
      if (link) sheets.push({ name: attributes.name ?? '', part: link.part, isHidden });
    },
  });
  if (sheets.length === 0) throw damagedWorkbook(file);
  const strings = await readStrings(archive, partOf('sharedStrings'));
  return { archive, sheets, strings, styles: await readStyles(archive, partOf('styles')), countsFrom1904 };
}

/** The rows of a sheet that hold anything, in batches. */
export async function* sheetRows(workbook: Workbook, sheet: Sheet): AsyncGenerator<SheetRow[]> {
  const done: SheetRow[] = [];
  const content = new TextCollector();
  let [line, position, hasFormula] = [0, -1, false];
  let cells: (SheetCell | undefined)[] = [];
  let cell: Readonly<Record<string, string>> = {};
  const chunks = workbook.archive.stream(sheet.part, {
    open(element, attributes) {
      content.open(element);
      if (element === 'f') hasFormula = true;
      if (element === 'row') [line, position, cells] = [nextLine(line, attributes.r), -1, []];
      if (element === 'c')
        [cell, position, hasFormula] = [attributes, columnOf(attributes.r) ?? position + 1, false];
    },
    text: (text) => content.add(text),
    close(element) {
      content.close(element);
      if (element === 'row' && cells.some((filled) => filled?.text.trim() !== '' || filled.type !== 'text')) {
        done.push({ line, cells });
      }
      if (element !== 'c') return;
      const value = cellOf(workbook, cell, content.take(), hasFormula);
      if (value !== undefined) cells[position] = value;
    },
  });
  for await (const _ of chunks) if (done.length > 0) yield done.splice(0);
}

function nextLine(before: number, given: string | undefined): number {
  const line = Number(given) || before + 1;
  if (!Number.isInteger(line) || line <= before || line >= 2 ** 31)
    throw new Error('The rows are out of order.');
  return line;
}

function cellOf(
  workbook: Workbook,
  { t: type = 'n', s: styleId }: Readonly<Record<string, string>>,
  stored: string,
  hasFormula: boolean,
): SheetCell | undefined {
  if (stored === '') return hasFormula && type !== 'str' ? { text: '', type: 'uncalculated' } : undefined;
  if (type === 's') {
    const text = workbook.strings[Number(stored)];
    return text === undefined ? { text: '', type: 'error' } : { text, type: 'text' };
  }
  if (type === 'e') return { text: stored, type: 'error' };
  if (type === 'b') return { text: stored === '1' ? 'TRUE' : 'FALSE', type: 'text' };
  if (type === 'd') return { text: stored.slice(0, 10), type: 'text', moment: stored };
  if (type !== 'n') return { text: stored, type: 'text' };

  const style = workbook.styles[Number(styleId ?? 0)];
  const day = Math.floor(Number(stored));
  if (style === 'date' && day >= (workbook.countsFrom1904 ? 0 : FIRST_TRUE_DAY) && day <= LAST_DAY) {
    const iso = (days: number): string =>
      new Date(
        (workbook.countsFrom1904 ? EPOCH_1904 : EPOCH_1900) + Math.round(days * DAY_IN_MILLISECONDS),
      ).toISOString();
    return { text: iso(day).slice(0, 10), type: 'text', moment: iso(Number(stored)).slice(0, -1) };
  }
  // An id that shows as 007 is stored as 7.
  const isPadded = typeof style === 'number' && /^\d+$/.test(stored);
  return { text: isPadded ? stored.padStart(style, '0') : stored, type: 'number' };
}

/** The position of the column in a reference such as `AB12`. */
export function columnOf(reference: string | undefined): number | undefined {
  const letters = /^[A-Z]{1,3}/.exec(reference ?? '')?.[0];
  return letters
    ? [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
    : undefined;
}

/** Gathers the text of a value, which may come in several runs, without its phonetic guides. */
class TextCollector {
  #text = '';
  #isInValue = false;
  #isInGuide = false;

  open(element: string): void {
    if (element === 'rPh') this.#isInGuide = true;
    this.#isInValue = (element === 't' || element === 'v') && !this.#isInGuide;
  }

  add(text: string): void {
    if (this.#isInValue) this.#text += text;
  }

  close(element: string): void {
    if (element === 'rPh') this.#isInGuide = false;
    this.#isInValue = false;
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    // Characters that XML cannot hold are written as _x000D_.
    return text.replace(/_x([\dA-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
  }
}

/** The parts that a part refers to. */
export async function linksOf(
  archive: Archive,
  part: string,
): Promise<{ id?: string; type: string; part: string }[]> {
  const folder = posix.dirname(part);
  const links: { id?: string; type: string; part: string }[] = [];
  await archive.read(posix.join(folder, '_rels', `${posix.basename(part)}.rels`), {
    open(element, { Id: id, Type: type = '', Target: target = '' }) {
      if (element !== 'Relationship') return;
      links.push({ id, type: posix.basename(type), part: posix.resolve('/', folder, target).slice(1) });
    },
  });
  return links;
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const content = new TextCollector();
  await archive.read(part, {
    open: (element) => content.open(element),
    text: (text) => content.add(text),
    close(element) {
      content.close(element);
      if (element === 'si') strings.push(content.take());
    },
  });
  return strings;
}

async function readStyles(archive: Archive, part: string): Promise<Workbook['styles']> {
  const codes = new Map<number, string>();
  const formatIds: number[] = [];
  let section = '';
  await archive.read(part, {
    open(element, { numFmtId, formatCode = '' }) {
      if (['numFmts', 'cellXfs', 'cellStyleXfs', 'dxfs'].includes(element)) section = element;
      if (element === 'numFmt' && section === 'numFmts') codes.set(Number(numFmtId), formatCode);
      if (element === 'xf' && section === 'cellXfs') formatIds.push(Number(numFmtId ?? 0));
    },
  });
  return formatIds.map((id) => {
    const code = codes.get(id);
    if (code === undefined) return DATE_FORMAT_IDS.has(id) ? 'date' : undefined;
    if (/^0+$/.test(code)) return code.length;
    return /[dy]/i.test(code.replace(LITERALS_IN_FORMAT, '')) ? 'date' : undefined;
  });
}
