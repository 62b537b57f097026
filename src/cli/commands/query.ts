import { once } from 'node:events';
import { DuckDBDecimalType, type DuckDBMaterializedResult } from '@duckdb/node-api';
import { type Command, Option } from 'commander';
import { renderTable } from '../../display/tables.ts';
import { chunksOf, type Row, type Value } from '../../engine/values.ts';
import { withQuery } from '../../inspect/query.ts';
import { counted, figure } from '../../words.ts';
import { type Flags, wholeNumber } from '../options.ts';
import { say } from '../terminal.ts';

const TABLE_ROWS = 1000;
/** A spreadsheet runs a cell that starts with one of these as a formula. */
const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@])/;
const PLAIN_NUMBER = /^-\d+(?:\.\d+)?$/;

function csvField(value: Value | undefined): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return String(value);
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  const safe = FORMULA_START.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
  // Some locales split on semicolons or tabs, which would start a new cell.
  return safe === '' || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

const printers = {
  async table(result: DuckDBMaterializedResult): Promise<void> {
    const rows: Row[] = [];
    for await (const chunk of chunksOf(result)) {
      rows.push(...chunk.slice(0, TABLE_ROWS - rows.length));
      if (rows.length === TABLE_ROWS) break;
    }
    const cut =
      result.rowCount > rows.length
        ? `; the first ${figure(rows.length)} are shown, and --format csv gives all`
        : '';
    const columns = result.deduplicatedColumnNames();
    const scales = new Map<string, number>();
    for (const [index, name] of columns.entries()) {
      const type = result.columnType(index);
      if (type instanceof DuckDBDecimalType) scales.set(name, type.scale);
    }
    say(renderTable(rows, { columns, scales }), counted(result.rowCount, 'row') + cut);
  },

  async csv(result: DuckDBMaterializedResult): Promise<void> {
    const names = result.deduplicatedColumnNames();
    await write(`${names.map(csvField).join(',')}\n`);
    for await (const chunk of chunksOf(result)) {
      await write(chunk.map((row) => `${names.map((name) => csvField(row[name])).join(',')}\n`).join(''));
    }
  },

  async json(result: DuckDBMaterializedResult): Promise<void> {
    let opening = '[';
    for await (const chunk of chunksOf(result)) {
      await write(`${opening}\n${chunk.map((row) => JSON.stringify(row)).join(',\n')}`);
      opening = ',';
    }
    await write(opening === '[' ? '[]\n' : '\n]\n');
  },
};

export function addQuery(program: Command): void {
  const command = program
    .command('query')
    .description('run SQL over the committed data; "show tables" lists the views')
    .argument('<lake>', 'the folder that holds the datasets')
    .argument('<sql>', 'a DuckDB query, in which each dataset is a view')
    .addOption(
      new Option('--format <format>', 'how to print the rows')
        .choices(Object.keys(printers))
        .default('table'),
    )
    .option('--as-of <n>', 'read the lake as of this batch', wholeNumber(0))
    .action(async (lake: string, sql: string) => {
      const { format, json, asOf, memory, threads } = command.optsWithGlobals<
        Flags & { format: keyof typeof printers; asOf?: number }
      >();
      await withQuery(lake, sql, { asOf, memoryBytes: memory, threads }, printers[json ? 'json' : format]);
    });
}
