// Excel can mark a range of a sheet as a table. That shows where the rows end, and that notes or totals follow.

import { linksOf, type Sheet, type SheetRow, type Workbook } from './xlsx-workbook.ts';

const RANGE = /^[A-Z]+(\d+):[A-Z]+(\d+)$/;

/** Tells what is written below a table from its rows. */
export class TableEnd {
  readonly #lastRow: number;
  readonly #lastTotal: number;
  #fewestCells = Number.POSITIVE_INFINITY;
  /** The lines of the notes and totals that have come since the last row. */
  readonly notes: number[] = [];

  private constructor(lastRow: number, lastTotal: number) {
    this.#lastRow = lastRow;
    this.#lastTotal = lastTotal;
  }

  /** The end of the table that has its header on this line. Undefined unless there is exactly one. */
  static async of({ archive }: Workbook, sheet: Sheet, headerLine: number): Promise<TableEnd | undefined> {
    const ends: TableEnd[] = [];
    for (const { part } of (await linksOf(archive, sheet.part)).filter(({ type }) => type === 'table')) {
      await archive.read(part, {
        open(element, { ref = '', totalsRowCount }) {
          const [, first, last] = RANGE.exec(ref) ?? [];
          if (element === 'table' && Number(first) === headerLine)
            ends.push(new TableEnd(Number(last) - (totalsRowCount === '1' ? 1 : 0), Number(last)));
        },
      });
    }
    return ends.length === 1 ? ends[0] : undefined;
  }

  /**
   * Looks at the next row. Programs add rows without widening the range, so one below it is a note only if it has
   * fewer cells than every row of the table.
   */
  see({ line, cells }: SheetRow): void {
    const count = cells.filter((cell) => cell?.text.trim()).length;
    if (line <= this.#lastRow) this.#fewestCells = Math.min(this.#fewestCells, count);
    else if (line <= this.#lastTotal || (count < this.#fewestCells && Number.isFinite(this.#fewestCells)))
      this.notes.push(line);
    else this.notes.length = 0;
  }
}
