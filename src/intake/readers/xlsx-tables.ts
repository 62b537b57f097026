import { linksOf, type Sheet, type Workbook } from './xlsx-workbook.ts';

const RANGE = /^[A-Z]+(\d+):[A-Z]+(\d+)$/;

/** A range of a sheet that Excel marks as a table. */
export interface MarkedTable {
  readonly lastLine: number;
  /** Whether its last line holds totals. */
  readonly hasTotals: boolean;
}

/** The table that has its header on this line. Undefined unless there is exactly one. */
export async function tableAt(
  { archive }: Workbook,
  sheet: Sheet,
  headerLine: number,
): Promise<MarkedTable | undefined> {
  const tables: MarkedTable[] = [];
  for (const { part } of (await linksOf(archive, sheet.part)).filter(({ type }) => type === 'table')) {
    await archive.read(part, {
      open(element, { ref = '', totalsRowCount }) {
        const [, first, last] = RANGE.exec(ref) ?? [];
        if (element === 'table' && Number(first) === headerLine)
          tables.push({ lastLine: Number(last), hasTotals: totalsRowCount === '1' });
      },
    });
  }
  return tables.length === 1 ? tables[0] : undefined;
}
