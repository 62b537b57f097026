import { titledTable } from '../../display/tables.ts';
import { type Row, select } from '../../engine/values.ts';
import { DataError } from '../../errors.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { Explanation } from '../../lake/reading/presentation.ts';
import { counted, listed } from '../../words.ts';
import type { Compiled } from '../queries/model.ts';
import type { Declarations } from '../settings.ts';
import { type Behind, rowsBehind, rowsIn } from './behind.ts';
import { type Change, historyOf } from './history.ts';
import { describeKey, having, type Key, parseKey } from './key.ts';
import { type Picked, picksOf } from './picks.ts';

const PRINTED_ROWS = 20;
const CELL_WIDTH = 70;

interface KeyExplanation {
  readonly dataset: string;
  readonly key: Key;
  readonly batchId: number;
  readonly rows: readonly Row[];
  readonly changes: readonly Change[];
  /** The first batch that was searched for changes, if there are older ones. */
  readonly searchedFrom: number | null;
  readonly behind: readonly Behind[];
  readonly picks: readonly Picked[];
}

/** A row with its file and line as one column. */
function placed({ _batch, _file, _line, ...row }: Row): Row {
  return _file === undefined ? row : { ...row, from: `${_file}, line ${_line}` };
}

function table(title: string, rows: readonly Row[]): string[] {
  const rest = rows.length - PRINTED_ROWS;
  return [
    ...titledTable(title, rows.slice(0, PRINTED_ROWS).map(placed), undefined, CELL_WIDTH),
    ...(rest > 0 ? [`and ${rest} more; --json lists them all`] : []),
  ];
}

function linesOf({
  dataset,
  key,
  batchId,
  rows,
  changes,
  searchedFrom,
  behind,
  picks,
}: KeyExplanation): string[] {
  const history = changes.map((change) => ({
    batch: change.batchId,
    change: change.change,
    now:
      change.rows.length === 1
        ? Object.values(placed(change.rows[0] ?? {}))
        : counted(change.rows.length, 'row'),
  }));
  const opaque = behind.filter((input) => !input.rows).map((input) => input.dataset);
  return [
    `${dataset}, ${describeKey(key)}, as of batch ${batchId}`,
    ...table('Rows', rows),
    ...table(
      `Batches in which they changed${searchedFrom === null ? '' : `, from batch ${searchedFrom} on`}`,
      history.toReversed(),
    ),
    ...picks.flatMap(({ fields, decidedBy, candidates }) =>
      table(
        `${fields.join(', ')} (decided by: ${decidedBy})`,
        candidates.map(({ row, lostBy }) => ({ result: lostBy ? `beaten by: ${lostBy}` : 'wins', ...row })),
      ),
    ),
    ...behind
      .slice(picks.length > 0 ? 1 : 0)
      .flatMap((input) =>
        input.rows
          ? table(
              input.dataset === dataset ? 'Changes received' : `Rows of ${input.dataset} with this key`,
              input.rows,
            )
          : [],
      ),
    ...(opaque.length > 0
      ? ['', `Read whole, since they lack ${Object.keys(key).join(' or ')}: ${listed(opaque, 10)}.`]
      : []),
  ];
}

/** A key's rows in a source or model, the batches in which they changed, and the rows behind them. */
export async function explainKey(
  reader: LakeReader,
  declarations: Declarations,
  compiled: readonly Compiled[],
  name: string,
  text: string,
): Promise<Explanation> {
  const [source, model] = [declarations.sources[name], declarations.models[name]];
  const { columns } = await reader.dataset(name);
  const key = parseKey(
    text,
    name,
    source?.key ?? model?.by ?? model?.unique ?? columns.slice(0, 1).map((column) => column.name),
    columns,
  );
  const batchId = (await reader.records(name)).at(-1)?.batchId;
  if (batchId === undefined) throw new DataError(`${name} has no batch yet.`);
  // Its inputs may have gone on to batches that it has not.
  const atBatch = reader.at(batchId);
  const condition = having(key, columns) ?? 'false';
  const rows = await rowsIn(atBatch, name, condition);
  const { stored, ...history } = await historyOf(atBatch, name, condition);
  // Behind a source's row are the changes that it outranks, and the delete that ends it.
  const behind =
    source?.holds === 'changes'
      ? [{ dataset: name, rows: await select(reader.session, `${stored} order by _batch`) }]
      : await rowsBehind(atBatch, declarations, compiled, name, key);
  if (rows.length + history.changes.length === 0 && !behind.some((input) => input.rows?.length))
    throw new DataError(`${name} has no row with ${describeKey(key)} as of batch ${batchId}.`);
  const picks = model?.pick ? await picksOf(atBatch, model, key) : [];
  const data = { dataset: name, key, batchId, rows, ...history, behind, picks };
  return { data, lines: linesOf(data) };
}
