import { strToU8, zipSync } from 'fflate';

type SheetValue = string | number | null | { xml: string };

/** A workbook whose cell styles 1 to 3 are a built-in date, a custom date and the format `000`. */
export function workbook(
  sheets: Record<string, SheetValue[][]>,
  { from1904 = false, strings = '', merged = [] as string[], table = '' } = {},
) {
  const cell = (value: SheetValue, reference: string) => {
    if (value === null) return '';
    if (typeof value === 'number') return `<c r="${reference}"><v>${value}</v></c>`;
    if (typeof value === 'object') return `<c r="${reference}" ${value.xml}</c>`;
    return `<c r="${reference}" t="inlineStr"><is><t>${value.replaceAll('&', '&amp;')}</t></is></c>`;
  };
  const row = (values: SheetValue[], line: number) =>
    `<row r="${line}">${values.map((value, index) => cell(value, `${'ABCDEFGH'[index]}${line}`)).join('')}</row>`;
  const link = (id: string, type: string, target: string) =>
    `<Relationship Id="${id}" Type="relationships/${type}" Target="${target}"/>`;
  const names = Object.keys(sheets);
  const parts: Record<string, string> = {
    '_rels/.rels': `<Relationships>${link('main', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook><workbookPr date1904="${from1904}"/><sheets>
      ${names.map((name, index) => `<sheet name="${name}" r:id="s${index}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>
      ${link('styles', 'styles', 'styles.xml')}${link('strings', 'sharedStrings', '/xl/strings.xml')}
      ${names.map((_, index) => link(`s${index}`, 'worksheet', `sheet${index}.xml`)).join('')}</Relationships>`,
    'xl/strings.xml': `<sst>${strings}</sst>`,
    'xl/styles.xml': `<styleSheet>
      <numFmts><numFmt numFmtId="164" formatCode="dd\\.mm\\.yyyy"/><numFmt numFmtId="165" formatCode="000"/></numFmts>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`,
  };
  for (const [index, rows] of Object.values(sheets).entries()) {
    parts[`xl/sheet${index}.xml`] =
      `<worksheet><sheetData>${rows.map((values, at) => row(values, at + 1)).join('')}</sheetData>
      <mergeCells>${merged.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells></worksheet>`;
  }
  if (table) {
    parts['xl/_rels/sheet0.xml.rels'] = `<Relationships>${link('t', 'table', 'table.xml')}</Relationships>`;
    parts['xl/table.xml'] = `<table ${table}/>`;
  }
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), {
    mtime: '2020-01-01',
  });
}
