import { nameList } from '../../engine/columns.ts';
import { literal } from '../../engine/sql.ts';
import { type Row, select } from '../../engine/values.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import { partOf } from '../queries/keys.ts';
import type { Compiled } from '../queries/model.ts';
import type { Declarations } from '../settings.ts';
import { PROVENANCE } from '../sources/dataset.ts';
import { columnNamed } from '../stored.ts';
import { having, type Key } from './key.ts';

/** The rows of a dataset that a key's rows were made from. */
export interface Behind {
  readonly dataset: string;
  /** Null if the dataset lacks the key, so that any of its rows may count. */
  readonly rows: readonly Row[] | null;
}

/** How to find a key's rows in a dataset: a condition and, unless that computes the key, the values of its columns. */
interface Search {
  readonly condition?: string | undefined;
  readonly key?: Key;
}

/** A dataset's rows that meet a condition. */
export async function rowsIn(reader: LakeReader, name: string, condition: string): Promise<Row[]> {
  const { columns } = await reader.dataset(name);
  const order = columnNamed(columns, '_line')
    ? nameList(columns.filter((column) => columnNamed(PROVENANCE, column.name)))
    : 'all';
  return select(
    reader.session,
    `select ${nameList(columns)} from (${await reader.state(name)}) where ${condition} order by ${order}`,
  );
}

/** The search in one of a model's inputs. A key from `by` is followed as the proof found it, and any other by name. */
async function searchIn(
  reader: LakeReader,
  input: string,
  model: Compiled,
  by: readonly string[],
  key: Key,
): Promise<Search> {
  const { columns } = await reader.dataset(input);
  const asked = Object.entries(key).map(([name, value]) => ({
    value,
    type: columnNamed(model.columns, name)?.type,
    index: by.findIndex((each) => each.toLowerCase() === name.toLowerCase()),
  }));
  if (!model.keys || asked.some(({ index }) => index < 0)) return { condition: having(key, columns), key };
  const own = model.keyed.includes(input) ? model.keys[input] : undefined;
  const parts = asked.flatMap(({ index, ...rest }) => (own?.[index] ? [{ ...own[index], ...rest }] : []));
  if (parts.length === 0) return {};
  const conditions = parts.map(
    (part) => `${partOf(part)} = try_cast(${literal(part.value)} as ${part.type})`,
  );
  const renamed = Object.fromEntries(parts.map(({ columns: [name], value }) => [name, value]));
  return { condition: conditions.join(' and '), key: parts.some(({ sql }) => sql) ? undefined : renamed };
}

/** The key's rows in each dataset that a model reads, and so on down to the sources, or to where the key is computed. */
export async function rowsBehind(
  reader: LakeReader,
  { models }: Declarations,
  compiled: readonly Compiled[],
  name: string,
  asked: Key,
): Promise<Behind[]> {
  const behind = new Map<string, Behind>();
  const keys = new Map([[name, asked]]);
  for (const [reading, key] of keys) {
    const model = compiled.find((each) => each.name === reading);
    if (!model) continue;
    for (const dataset of [...model.keyed, ...model.lookups].filter((each) => !behind.has(each))) {
      const { condition, key: own } = await searchIn(reader, dataset, model, models[reading]?.by ?? [], key);
      behind.set(dataset, { dataset, rows: condition ? await rowsIn(reader, dataset, condition) : null });
      if (condition && own) keys.set(dataset, own);
    }
  }
  return [...behind.values()];
}
