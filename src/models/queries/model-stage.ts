import { z } from 'zod';
import { type Column, hasFloats, nameList, noRows, typed } from '../../engine/columns.ts';
import { identifier, unionAll } from '../../engine/sql.ts';
import type { Figures, Reporting, Shard } from '../../lake/execute/computation.ts';
import type { Stage, Upstream } from '../../lake/stage.ts';
import { type Dotted, defineStage } from '../../lake/table/definition.ts';
import { counted, figure } from '../../words.ts';
import { withHistory } from '../as-written.ts';
import { dottedUnder, normalised } from '../definition.ts';
import { blamingValues } from '../faults.ts';
import { conditionsIn, type ModelSettings } from '../settings.ts';
import type { KeyPart } from '../sql/analyse.ts';
import { withLine } from '../sql/places.ts';
import { columnsNamed, sameKey, withoutNegativeZero } from '../stored.ts';
import { failedChecks, isUniqueByKey, runChecks } from './checks.ts';
import { keyOfColumns, keysOf, positionOf, withKeyIn } from './keys.ts';
import { BASE_BATCH, type Compiled, DELETED, type Model, modelDataset } from './model.ts';
import { before, OWN_STATE, positionIn, scansOf, touchedIn } from './scans.ts';
import { modelSchedule } from './schedule.ts';

const resultOf = ({ sql, columns }: Model): string =>
  withoutNegativeZero(typed(`\n${sql}\n`, columns), columns);

/** The rows that only one of two queries has, or that one has more often. */
function difference(one: string, other: string, columns: readonly Column[]): string {
  // Only as text does a -0.0 inside a list or a struct differ from 0.0.
  const texts = columns
    .filter((column) => hasFloats(column) && !/^\w+$/.test(column.type))
    .map(({ name }) => `, ${identifier(name)}::varchar`);
  const [a, b] = [one, other].map((rows) => `select *${texts.join('')} from (${rows})`);
  return `((${a}) except all (${b})) union all ((${b}) except all (${a}))`;
}

/** Gives the query its inputs, under their own names. */
async function createInputs(
  shard: Shard,
  { inputs }: Model,
  narrow: (input: string, key: readonly KeyPart[]) => Promise<string>,
): Promise<void> {
  for (const { dataset, columns, key } of inputs) {
    const rows = key ? await narrow(dataset.name, key) : await shard.scan(dataset.name);
    const seen = columns.map(({ name, type, queryType = type }) => ({ name, type: queryType }));
    const query = columns.some(({ queryType }) => queryType) ? typed(rows, seen) : rows;
    await shard.session.run(`create view ${identifier(dataset.name)} as ${query}`);
  }
}

async function fullBatch(shard: Shard, model: Model): Promise<Figures> {
  await createInputs(shard, model, (input) => shard.scan(input));
  const write = (rows: string): ReturnType<Shard['write']> =>
    shard.write(model.dataset, `select *, ${shard.job.batchId} as ${BASE_BATCH.name} from (${rows})`);
  const { query, rows } = await write(`select *, false as ${DELETED.name} from (${resultOf(model)})`);
  const figures = await runChecks(shard, model, query, query);
  if (rows > 0 || !shard.isFirst || !model.settings.incremental) return figures;
  // Without a row, other engines would not see this batch, and would take the one before for the state.
  await write(`${noRows(model.columns)} union all by name select true as ${DELETED.name}`);
  return { ...figures, emptyMarkers: 1 };
}

/** Creates `_touched`: the keys whose input may differ from that of the batch before. */
async function findTouched(shard: Shard, model: Model): Promise<void> {
  const { inputs, by, columns } = model;
  const isRead = (scan: string): boolean =>
    z.array(z.string()).parse(shard.job.parameters.compared).includes(scan);
  const queries = [noRows(columnsNamed(columns, by))];
  for (const {
    dataset: { name },
    columns: read,
    key,
  } of inputs) {
    if (!key) continue;
    if (isRead(touchedIn(name))) queries.push(keysOf(model, key, await shard.scan(touchedIn(name))));
    if (!isRead(before(name))) continue;
    const changed = difference(await shard.scan(before(name)), await shard.scan(name), read);
    queries.push(keysOf(model, key, changed));
  }
  // An input's keys may be of a wider type than the result's, so the union picks the type.
  await shard.session.run(`create table _touched as select distinct * from (${unionAll(queries)})`);
}

/** Computes the touched keys, and stores those whose rows differ from the state's. */
async function incrementalBatch(shard: Shard, model: Model): Promise<Figures> {
  const { session } = shard;
  const { by, columns, dataset } = model;
  await findTouched(shard, model);
  const { keysComputed, hasNull } = await session.row<{ keysComputed: number; hasNull: boolean }>(
    `select count(*)::double as keysComputed, bool_or(${by.map((name) => `${identifier(name)} is null`).join(' or ')}) as hasNull from _touched`,
  );
  // DuckDB can push only a plain equality down into the scan, where an older file's bloom filter would hide a NaN.
  const equals = hasNull || columnsNamed(columns, by).some(hasFloats) ? 'is not distinct from' : '=';
  const own = keyOfColumns(by);
  const positions = `select ${positionOf(model)} as position from _touched`;
  const touched = async (scan: string, key: readonly KeyPart[]): Promise<string> =>
    withKeyIn(model, key, await shard.scan(scan, positions), '_touched', equals);
  await createInputs(shard, model, touched);
  await session.run(`
    create table _fresh as ${resultOf(model)};
    create table _prior as ${await touched(OWN_STATE, own)};
    create table _changed as select distinct ${nameList(by)} from (${difference('from _fresh', 'from _prior', columns)});
    create table _gone as from _changed anti join _fresh on ${sameKey('_changed', '_fresh', by)}`);
  await shard.write(
    dataset,
    `select *, ${z.number().parse(shard.job.parameters.base)} as ${BASE_BATCH.name} from (
       select *, false as ${DELETED.name} from (${withKeyIn(model, own, 'from _fresh', '_changed', equals)})
       union all by name select *, true as ${DELETED.name} from _gone)`,
  );
  const all = isUniqueByKey(model)
    ? 'from _fresh'
    : `from (${await shard.scan(OWN_STATE)}) _row anti join _touched on ${sameKey('_row', '_touched', by)} union all from _fresh`;
  const counts = await session.row<Figures>(
    'select (select count(*) from _changed)::double as keysChanged, (select count(*) from _gone)::double as keysGone',
  );
  return { keysComputed, ...counts, ...(await runChecks(shard, model, 'from _fresh', all)) };
}

const reporting: Reporting = {
  headline: ({
    mode,
    counts,
    figures: { keysComputed = 0, keysChanged = 0, keysGone = 0, emptyMarkers = 0 },
  }) =>
    mode === 'full'
      ? `${counted(counts.written - emptyMarkers, 'row')} in all.`
      : `${counted(keysComputed, 'key')} computed: ${figure(keysChanged - keysGone)} new or changed, ${figure(keysGone)} gone.`,
  objection: failedChecks,
};

/** What shapes a model's rows: its own settings, and the columns that it reads, with how their batches are merged. */
function definitionOf({
  name,
  sql,
  columns,
  settings,
  by,
  inputs,
  readsOtherwiseThanStored,
}: Model): Stage['definition'] {
  const { incremental, unique = null, checks } = settings;
  const reads = Object.fromEntries(
    inputs.map(({ dataset, columns: read }) => [
      dataset.name,
      {
        columns: read.map(({ name, type, queryType }) => [name, queryType ?? type]),
        merge: dataset.merge?.rule,
      },
    ]),
  );
  const types = Object.fromEntries(columns.map((column) => [column.name, column.type]));
  // Format 2 does not record what was read. A change there shows as a new version of the input all the same.
  const assumed = readsOtherwiseThanStored ? {} : dottedUnder('models', name, { reads });
  return defineStage(
    dottedUnder('models', name, {
      sql,
      by,
      incremental,
      unique,
      checks: conditionsIn(checks),
      columns: types,
      reads,
    }),
    undefined,
    (recorded: Dotted) => normalised({ ...assumed, ...recorded }),
  );
}

/** The stage of a model, which reads these datasets. */
export function modelStage(
  compiled: Compiled,
  settings: ModelSettings,
  upstream: readonly Upstream[],
): Stage {
  const { name, columns, reads, keyed, keys, required = {} } = compiled;
  const { by = [] } = settings;
  const inputs = upstream.map((input) => {
    const { dataset } = input;
    const read = reads ? columnsNamed(dataset.columns, reads[dataset.name] ?? []) : dataset.columns;
    const key = keyed.includes(dataset.name) ? (keys?.[dataset.name] ?? keyOfColumns(by)) : undefined;
    return {
      ...input,
      columns: read,
      key,
      required: new Map(Object.entries(required)).get(dataset.name) ?? [],
    };
  });
  const dataset = withHistory(modelDataset(name, columns, settings));
  const model: Model = { ...compiled, settings, by, inputs, dataset };
  const position = by.length > 0 && isUniqueByKey(model) ? positionOf(model) : undefined;
  return {
    name,
    upstream,
    definition: definitionOf(model),
    scans: scansOf(model),
    datasets: [dataset],
    schedule: modelSchedule(model),
    sharding:
      position === undefined ? undefined : { position: (scan) => positionIn(model, scan), written: position },
    compute: (shard) =>
      blamingValues(`The query of ${name}, or one of its checks,`, () =>
        (shard.job.mode === 'incremental' ? incrementalBatch : fullBatch)(shard, model),
      ),
    reporting: {
      ...reporting,
      warnings: () => compiled.warnings?.map((each) => `${name}: ${withLine(each, compiled.sql)}`) ?? [],
    },
  };
}
