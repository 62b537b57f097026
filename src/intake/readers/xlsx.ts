import { FileError } from '../../errors.ts';
import { Headers, type Layout, titleWarnings } from '../header.ts';
import { LIMITS, rowTooLong } from '../limits.ts';
import type { Pool } from '../pool.ts';
import type { IntakeSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { ColumnSpec, LocalFile } from '../table.ts';
import { ROWS_SAMPLED } from '../values/conventions.ts';
import { infersDates } from '../values/kinds.ts';
import { nullMarkersOf } from '../values/nulls.ts';
import type { StagedRow } from '../values/staging-file.ts';
import { asTotal, MOST_TRAILER_ROWS, trailerRows } from './trailer.ts';
import { withArchive } from './xlsx-archive.ts';
import { MergedCells } from './xlsx-merged.ts';
import { tableAt } from './xlsx-tables.ts';
import {
  readWorkbook,
  type Sheet,
  type SheetCell,
  type SheetRow,
  sheetRows,
  type Workbook,
} from './xlsx-workbook.ts';

interface SheetHeader {
  readonly sheet: Sheet;
  readonly line: number;
  readonly titleRows: number;
  readonly cells: readonly string[];
}

/** Excel shows this many digits; the rest is noise from binary arithmetic. */
const SIGNIFICANT_DIGITS = 15;
const DAYS_FROM_1900_TO_1904 = 1462;
const TOTALS = "the row holds the table's totals, which input.trailer can skip";
const FAULTS: Partial<Record<SheetCell['type'], string>> = {
  error: 'holds a spreadsheet error',
  uncalculated: 'is a formula that was saved without its value',
};

/** The rows near the top of each sheet. */
export function sheetHeaders(file: LocalFile, settings: IntakeSettings): Promise<SheetHeader[]> {
  return withArchive(file, async (archive) =>
    candidatesIn(await readWorkbook(file, archive), file, settings),
  );
}

/** Reads the one sheet that has the table's columns. */
export function readXlsx(pool: Pool, source: Source): Promise<void> {
  const { file, settings } = source;
  return withArchive(file, async (archive) => {
    const workbook = await readWorkbook(file, archive);
    const { header, layout } = chooseHeader(source, await candidatesIn(workbook, file, settings));
    const merged = await MergedCells.of(workbook, header.sheet, header.line);
    const table = await tableAt(workbook, header.sheet, header.line);
    const markers = new Set(nullMarkersOf(settings));
    source.spellsNulls = true;
    source.isWorkbook = true;

    // The first rows are held for the sample, and the last ones for the trailer.
    const held: StagedRow[] = [];
    let isAdmitted = false;
    const release = (count: number): void => {
      if (!isAdmitted) pool.admit(source, held.slice(0, ROWS_SAMPLED));
      isAdmitted = true;
      for (const row of held.splice(0, count)) pool.stage(source, row);
    };
    for await (const rows of sheetRows(workbook, header.sheet)) {
      for (const row of rows.filter(({ line }) => line > header.line)) {
        const staged = stagedRow(merged.filled(row), layout, header.cells, workbook, markers);
        if (staged.text.length > LIMITS.rowCharacters) throw rowTooLong(file, row.line);
        held.push(table?.hasTotals && row.line === table.lastLine ? { ...staged, fault: TOTALS } : staged);
      }
      if (held.length > ROWS_SAMPLED + MOST_TRAILER_ROWS) release(held.length - MOST_TRAILER_ROWS);
    }
    held.length -= trailerRows(
      source,
      held.slice(-MOST_TRAILER_ROWS).map(({ text }) => text),
    );
    // Programs add rows without widening a table's range, so what is below it cannot be skipped.
    if (table && (held.at(-1)?.line ?? 0) > table.lastLine) {
      source.warnings.push(
        `${labelOf(source)}: the table ends on line ${table.lastLine}, and the rows below it were read like any other. ` +
          'If they are notes, put their first words in input.trailer.',
      );
    }
    const total = asTotal(source, held.at(-1));
    if (total !== undefined) held.splice(-1, 1, total);
    release(held.length);

    // A merged name or id stands for each of its rows. A merged amount may be their sum.
    const amounts = layout.columns.filter(
      (column) =>
        merged.repeats(column.position) && /^(?:BIGINT|DOUBLE|DECIMAL)/.test(column.type) && !column.isId,
    );
    source.note({
      warnings: amounts.map(
        ({ name }) => `${file.name}: ${name} has merged cells, and each of their rows got the whole value.`,
      ),
    });
  });
}

/** Several sources can each read a sheet of one file, so a warning names the sheet too. */
function labelOf({ file, settings }: Source): string {
  return settings.sheet ? `${file.name}, ${JSON.stringify(settings.sheet)}` : file.name;
}

function chooseHeader(
  source: Source,
  candidates: readonly SheetHeader[],
): { header: SheetHeader; layout: Layout } {
  const { file, table } = source;
  const headers = new Headers(source);
  const header = headers.best(candidates);
  if (header === undefined) throw new FileError(file.name, 'has no cells. Write it again, or remove it.');
  const layout = headers.layoutOf(header.cells);
  const missing = headers.missing(header.cells).length;
  const sheetsOf = (rows: readonly SheetHeader[]): Sheet[] => [...new Set(rows.map(({ sheet }) => sheet))];
  const fitting = sheetsOf(
    candidates.filter(({ cells }) => headers.suffice(cells) && headers.missing(cells).length <= missing),
  );
  if (fitting.length > 1) {
    throw new FileError(
      file.name,
      `the sheets ${namesOf(fitting)} all have the columns of ${table.name}. Name one in input.sheet, or ` +
        'save each as a file of its own.',
    );
  }
  const others = sheetsOf(candidates).filter((sheet) => sheet !== header.sheet);
  source.note({ warnings: titleWarnings({ name: labelOf(source) }, header.titleRows, header.line) });
  if (others.length > 0) {
    source.warnings.push(`${file.name}: read the sheet ${namesOf([header.sheet])}, not ${namesOf(others)}.`);
  }
  source.note(layout);
  return { header, layout };
}

async function candidatesIn(
  workbook: Workbook,
  file: LocalFile,
  settings: IntakeSettings,
): Promise<SheetHeader[]> {
  const wanted = settings.sheet?.toLowerCase();
  const sheets = workbook.sheets.filter(({ name, isHidden }) =>
    wanted ? name.toLowerCase() === wanted : !isHidden,
  );
  if (wanted && sheets.length === 0) {
    throw new FileError(
      file.name,
      `has no sheet ${JSON.stringify(settings.sheet)}. Set input.sheet to one of ${namesOf(workbook.sheets)}.`,
    );
  }
  const candidates: SheetHeader[] = [];
  for (const sheet of sheets) {
    const top: SheetRow[] = [];
    for await (const rows of sheetRows(workbook, sheet))
      if (top.push(...rows) > LIMITS.rowsAboveHeader) break;
    for (const [titleRows, row] of top.slice(0, LIMITS.rowsAboveHeader + 1).entries()) {
      candidates.push({ sheet, line: row.line, titleRows, cells: textsOf(row) });
    }
  }
  return candidates;
}

function stagedRow(
  row: SheetRow,
  { columns }: Layout,
  headers: readonly string[],
  workbook: Workbook,
  markers: ReadonlySet<string>,
): StagedRow {
  const cells = columns.map(({ position }) => row.cells[position]);
  const [fault] = columns.flatMap(({ name }, index) => {
    const { type = 'text', text = '' } = cells[index] ?? {};
    const problem = markers.has(text) ? undefined : FAULTS[type];
    return problem ? [`${name} ${problem}`] : [];
  });
  const repeats = columns.every(({ position }) => row.cells[position]?.text === headers[position]);
  const allCells = textsOf(row);
  return {
    line: row.line,
    allCells,
    text: allCells
      .map((text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text))
      .join(','),
    fault: repeats ? 'the row repeats the header' : fault,
    cells: columns.map((column, index) => {
      const cell = cells[index];
      if (cell === undefined || markers.has(cell.text.trim())) return column.constant;
      if (cell.type === 'number') return numberText(cell.text, column, workbook);
      return (column.type === 'TIMESTAMP' && cell.moment) || cell.text || null;
    }),
    numbers: cells.map(
      (cell, index) =>
        cell?.type === 'number' || (cell?.moment !== undefined && columns[index]?.format !== undefined),
    ),
  };
}

function numberText(stored: string, column: ColumnSpec, { countsFrom1904 }: Workbook): string {
  const number = Number(stored);
  const isDayNumber =
    column.format === 'excel' || (infersDates(column) && number >= 10_000 && number < 100_000);
  if (isDayNumber && countsFrom1904) return String(number + DAYS_FROM_1900_TO_1904);
  if (column.type === 'DOUBLE' || /^-?\d+$/.test(stored)) return stored;
  const shown = Number(number.toPrecision(SIGNIFICANT_DIGITS));
  // The exponent stays on a number this long, which tells a column of text that digits were lost.
  return Math.abs(shown) < 10 ** SIGNIFICANT_DIGITS ? String(shown) : shown.toExponential();
}

function textsOf(row: SheetRow): string[] {
  return Array.from(row.cells, (cell) => cell?.text ?? '');
}

function namesOf(sheets: readonly Sheet[]): string {
  return sheets.map(({ name }) => JSON.stringify(name)).join(', ');
}
